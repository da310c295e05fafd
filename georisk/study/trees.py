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


def attach_trees(
    kind: AssetKind, rows: pd.DataFrame, files: StudyFiles, problems: Problems
) -> tuple[pd.DataFrame, list[str]]:
    """Rows with their tree's text in `tree` (empty for none), and all columns that trees read."""
    default = kind.tree.read_text(encoding="utf-8") if kind.tree else ""
    text = rows["tree"].fillna(default).astype(object) if "tree" in rows else default
    rows = rows.assign(tree=text).astype({"tree": object})
    for (path, states), own in rows.groupby(["event_tree", "states"]):
        try:
            file = files.file(path)
            text = decode(file.read_bytes(limits.TOML_BYTES), file.name)
            parse_tree(text, decode_ladders(states), file.name)
        except InputError as error:
            problems.error_at(own, "event_tree", error.as_message())
            text = ""
        rows.loc[own.index, "tree"] = text
    rows["tree"] = rows["tree"].astype("category")
    sound = rows[~skipped(rows, problems.errors)]  # one cause, one message
    used: set[str] = set()
    groups = sound.groupby(["tree", "states"], observed=True).groups
    ours = set(rows.columns)
    worked_out = ours - {column.name for column in register_columns(kind)}
    for (text, states), index in groups.items():
        if text:
            tree = parse_tree(text, decode_ladders(states))
            supplied = [
                _supply(
                    rows,
                    index,
                    name,
                    name in tree.needed_columns,
                    ours,
                    name in worked_out and CARRIED + name in rows,
                    problems,
                )
                for name in tree.columns
            ]
            if all(supplied):
                _check_values(
                    tree, rows.loc[index, ["asset_id", "option", *ORIGIN, *tree.columns]], problems
                )
                used.update(tree.columns)
            for name in ours.intersection(PEOPLE).difference(tree.columns):
                uncounted = Message(
                    "deaths-not-in-tree", "is not used, as no branch of the event tree has `deaths`"
                )
                problems.warn_at(rows.loc[index[rows.loc[index, name].notna()]], name, uncounted)
    for position, use in enumerate(files.uses):
        if use.read_as is None and use.header in used:
            files.uses[position] = use._replace(read_as=use.header)
    return rows, sorted(used)


def _supply(
    rows: pd.DataFrame,
    index: pd.Index,
    name: str,
    needed: bool,
    ours: set[str],
    clashes: bool,
    problems: Problems,
) -> bool:
    """Make `name` a column of numbers in these rows, from the user's own column if need be."""
    if CARRIED + name in rows and name not in ours:
        cells = rows.loc[index, ["asset_id", "option", *ORIGIN]].assign(invalid=False)
        cells[name] = rows.loc[index, CARRIED + name].fillna("")
        column = Column(name, "the event tree reads it", required=needed)
        commas: CommaRole = "thousands" if name.endswith("_yen") else "unclear"
        typed = typed_table(cells, [column], problems, commas)
        # A blank that is needed has had its error.
        rows.loc[index, name] = typed[name].fillna(0.0) if needed else typed[name]
        return True
    if name in ours and pd.api.types.is_numeric_dtype(rows[name]) and not clashes:
        return True
    if name in ours:
        message = Message(
            "tree-column-reserved",
            'the tree reads the column "{name}", which is not a number of yours; use another name',
            name=name,
        )
    else:
        hint = suggestion(name, (column.removeprefix(CARRIED) for column in rows.columns))
        message = Message(
            "tree-column-missing",
            'the tree reads the column "{name}", which this table lacks{hint}',
            name=name,
            hint=hint,
        )
    problems.error_at(rows.loc[index], "event_tree", message)
    return False


def _check_values(tree: EventTree, rows: pd.DataFrame, problems: Problems) -> None:
    sound = pd.Series(True, index=rows.index)
    for name in tree.columns:
        values = rows[name].astype(float)
        most = 1 if name in tree.chance_columns else 1e15
        if (within := values.between(0, most)).all():
            continue
        wrong = values.notna() & ~within
        problems.error_at(
            rows[values.isna() & (name in tree.needed_columns)],
            name,
            Message("blank-tree-input", "is blank, but the event tree reads it"),
        )
        what = (
            Phrase("a probability (expected 0 to 1)")
            if most == 1
            else Phrase("a cost (expected 0 to 1e15)")
        )
        for value, group in rows[wrong].groupby(name):
            problems.error_at(
                group,
                name,
                Message("tree-value-impossible", "{value:g} is not {what}", value=value, what=what),
            )
        sound &= values.notna() & ~wrong
    for terms, has_rest in tree.sums.values():
        if not (names := [term for term in terms if isinstance(term, str)]):
            continue
        total = sum(rows[term] if isinstance(term, str) else term for term in terms)
        wrong = (total > 1 + SUM_TOLERANCE) | (not has_rest and total < 1 - SUM_TOLERANCE)
        formula = " + ".join(map(str, terms))
        bound = Phrase("at most 1") if has_rest else "1"
        for value, group in rows[wrong & sound].groupby(pd.Series(total)[wrong & sound]):
            problems.error_at(
                group,
                names[0],
                Message(
                    "tree-sum",
                    "{formula} is {value:g} (expected {bound})",
                    formula=formula,
                    value=value,
                    bound=bound,
                ),
            )
