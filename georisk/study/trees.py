"""Give each row its event tree, and check the columns that the tree reads."""

import pandas as pd

from georisk.core import limits
from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError, Problems, suggestion
from georisk.core.rows import CARRIED, ORIGIN, skipped
from georisk.loss.fragility import decode_ladders
from georisk.loss.tree import PEOPLE, SUM_TOLERANCE, EventTree, parse_tree
from georisk.models.kind import AssetKind
from georisk.study.columns import register_columns
from georisk.tables.columns import Column
from georisk.tables.files import StudyFiles
from georisk.tables.numbers import CommaRole
from georisk.tables.table import typed_table
from georisk.tables.text import decode

_LARGEST_COST_YEN = 1e15
_ROW_IDENTITY = ("asset_id", "option", *ORIGIN)


def attach_trees(
    kind: AssetKind, rows: pd.DataFrame, files: StudyFiles, problems: Problems
) -> tuple[pd.DataFrame, list[str]]:
    """Return the rows with their tree's text in `tree`, and all the columns that the trees read.

    The text is empty for a row that has no tree.
    """
    rows = rows.assign(tree=_tree_texts(kind, rows, files, problems))
    # A row that has had an error is not checked again: one cause, one message.
    sound = rows.loc[~skipped(rows, problems.errors), ["tree", "states"]]
    ours = set(rows.columns)
    derived = ours - {column.name for column in register_columns(kind)}
    used: set[str] = set()
    for (text, states), index in sound.groupby(["tree", "states"], observed=True).groups.items():
        if not text:
            continue
        tree = parse_tree(text, decode_ladders(states))
        supplied = [
            _supply(rows, index, name, name in tree.needed_columns, ours, derived, problems)
            for name in tree.columns
        ]
        if all(supplied):
            _check_values(tree, rows.loc[index, [*_ROW_IDENTITY, *tree.columns]], problems)
            used.update(tree.columns)
        for name in sorted(ours.intersection(PEOPLE).difference(tree.columns)):
            message = Message(
                "deaths-not-in-tree", "is not used, as no branch of the event tree has `deaths`"
            )
            problems.warn_at(rows.loc[index[rows.loc[index, name].notna()]], name, message)
    for position, use in enumerate(files.uses):
        if use.read_as is None and use.header in used:
            files.uses[position] = use._replace(read_as=use.header)
    return rows, sorted(used)


def _tree_texts(
    kind: AssetKind, rows: pd.DataFrame, files: StudyFiles, problems: Problems
) -> pd.Categorical:
    """Return each row's tree: the user's file, or else the one that its kind gives it."""
    default = kind.tree.read_text(encoding="utf-8") if kind.tree else ""
    # Objects, so that the rows share each text of some kilobytes and do not copy it.
    texts = pd.Series(default, rows.index, dtype=object)
    if "tree" in rows:
        texts = rows["tree"].astype(object).fillna(default)
    with_file = rows[rows["event_tree"].notna()]
    for (path, states), group in with_file.groupby(["event_tree", "states"]):
        try:
            file = files.file(path)
            text = decode(file.read_bytes(limits.TOML_BYTES), file.name)
            parse_tree(text, decode_ladders(states), file.name)
        except InputError as error:
            problems.error_at(group, "event_tree", error.as_message())
            text = ""
        texts.loc[group.index] = text
    # `astype("category")` would hash the whole text of every row again.
    code_of = {text: code for code, text in enumerate(sorted(set(texts.tolist())))}
    return pd.Categorical.from_codes([code_of[text] for text in texts.tolist()], list(code_of))


def _supply(
    rows: pd.DataFrame,
    index: pd.Index,
    name: str,
    needed: bool,
    ours: set[str],
    derived: set[str],
    problems: Problems,
) -> bool:
    """Make `name` a column of numbers in these rows, and return whether that could be done.

    It comes from the user's own column, unless it is one of `ours`. Those that are `derived` are
    no columns of a register, so the user may have meant another of the same name.
    """
    is_users = CARRIED + name in rows
    if is_users and name not in ours:
        cells = rows.loc[index, list(_ROW_IDENTITY)].assign(invalid=False)
        cells[name] = rows.loc[index, CARRIED + name].fillna("")
        column = Column(name, "the event tree reads it", required=needed)
        commas: CommaRole = "thousands" if name.endswith("_yen") else "unclear"
        typed = typed_table(cells, [column], problems, commas)
        # A blank that is needed has had its error.
        rows.loc[index, name] = typed[name].fillna(0.0) if needed else typed[name]
        return True
    if name in ours:
        if pd.api.types.is_numeric_dtype(rows[name]) and not (is_users and name in derived):
            return True
        message = Message(
            "tree-column-reserved",
            'the tree reads the column "{name}", which is not a number of yours; use another name',
            name=name,
        )
    else:
        message = Message(
            "tree-column-missing",
            'the tree reads the column "{name}", which this table lacks{hint}',
            name=name,
            hint=suggestion(name, (column.removeprefix(CARRIED) for column in rows.columns)),
        )
    problems.error_at(rows.loc[index], "event_tree", message)
    return False


def _check_values(tree: EventTree, rows: pd.DataFrame, problems: Problems) -> None:
    """Report each blank or impossible value that a tree reads, and then each wrong sum."""
    sound = pd.Series(True, index=rows.index)
    for name in tree.columns:
        values = rows[name].astype(float)
        is_probability = name in tree.chance_columns
        in_range = values.between(0, 1 if is_probability else _LARGEST_COST_YEN)
        if in_range.all():
            continue
        if name in tree.needed_columns:
            message = Message("blank-tree-input", "is blank, but the event tree reads it")
            problems.error_at(rows[values.isna()], name, message)
        if is_probability:
            expected = Phrase("a probability (expected 0 to 1)")
        else:
            expected = Phrase("a cost (expected 0 to 1e15)")
        for value, group in rows[values.notna() & ~in_range].groupby(name):
            message = Message(
                "tree-value-impossible", "{value:g} is not {what}", value=value, what=expected
            )
            problems.error_at(group, name, message)
        sound &= in_range
    _check_sums(tree, rows[sound], problems)


def _check_sums(tree: EventTree, rows: pd.DataFrame, problems: Problems) -> None:
    """Report where a question's probabilities do not sum to 1, or with a `rest` to at most 1."""
    for terms, has_rest in tree.sums.values():
        names = [term for term in terms if isinstance(term, str)]
        if not names:
            continue
        total = pd.Series(sum(rows[term] if isinstance(term, str) else term for term in terms))
        wrong = total > 1 + SUM_TOLERANCE
        if not has_rest:
            wrong |= total < 1 - SUM_TOLERANCE
        for value, group in rows[wrong].groupby(total[wrong]):
            message = Message(
                "tree-sum",
                "{formula} is {value:g} (expected {bound})",
                formula=" + ".join(map(str, terms)),
                value=value,
                bound=Phrase("at most 1") if has_rest else "1",
            )
            problems.error_at(group, names[0], message)
