"""Read the assets of one kind as their registers give them: typed, placed, and each with an id."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError, Problem, Problems
from georisk.core.rows import CARRIED
from georisk.models.kind import AssetKind
from georisk.models.registry import KINDS
from georisk.study.columns import POSITION_FORMS, register_columns
from georisk.study.duplicates import AssetList
from georisk.study.faulty import FAULTY, RELATED_COLUMNS
from georisk.study.joins import JoinedTable, Joins, with_joined
from georisk.study.load import KindStudy
from georisk.study.lookalikes import lookalikes
from georisk.study.positions import on_jgd
from georisk.tables.assumed import BUILT_IN, Assumption, assume, assumed_in
from georisk.tables.cells import blank_cells
from georisk.tables.columns import Column
from georisk.tables.directions import check_keys, with_defaults
from georisk.tables.files import SourceFile, StudyFiles
from georisk.tables.header import Header, missing_column_hint
from georisk.tables.identifiers import ids_from_rows
from georisk.tables.layouts import read_layouts
from georisk.tables.named_cells import Cells, read_cells, with_own_columns_marked
from georisk.tables.notations import is_rough_year, parse_rough_year
from georisk.tables.source import Source
from georisk.tables.table import checked_table
from georisk.tables.text import identifier, plain
from georisk.tables.texts import as_texts, flag_distinct
from georisk.tables.unread import Unread, warn_of_unread

_RECENT = {c.name for kind in KINDS.values() for c in register_columns(kind) if c.recent}


@dataclass
class Registers:
    """The tables of one kind's registers, and what their headers left unread."""

    lists: list[AssetList] = field(default_factory=list)
    # By file: the columns of ours that it lacks, those in which some cells say that the value is
    # unknown, and those of its own that were not used.
    absent: dict[str, set[str]] = field(default_factory=dict)
    with_unknowns: dict[str, set[str]] = field(default_factory=dict)
    unused: dict[str, list[str]] = field(default_factory=dict)
    unread: dict[str, Unread] = field(default_factory=dict)

    def warn_of_unread(self, read_later: Collection[str], problems: Problems) -> None:
        """Warn of unused columns, but for those in `read_later`, which an event tree reads."""
        for file, unread in self.unread.items():
            left = {header: names for header, names in unread.items() if header not in read_later}
            warn_of_unread(left, file, problems)

    def explained(self, problem: Problem) -> Problem:
        """Return the problem, and if it is a blank that the file does not show as one, why."""
        file = problem.file or ""
        if problem.severity != "error" or not problem.code.startswith("blank"):
            return problem
        columns = {problem.column, *RELATED_COLUMNS.get(problem.code, ())}
        if columns & self.with_unknowns.get(file, set()):
            ending = Phrase(
                ". 不明, 0 and 9999 count as blank here; `defaults` or `join` can give a value"
            )
        elif problem.column in self.absent.get(file, ()):
            ending = Phrase(". The file has no such column") + missing_column_hint(
                self.unused[file]
            )
        else:
            return problem
        return replace(problem, message=problem.message + ending)


def read_registers(
    study: KindStudy, inputs: Mapping[str, list[SourceFile]], files: StudyFiles, problems: Problems
) -> Registers:
    """Read every register of a kind. `inputs` are its files by their key under [assets]."""
    kind = KINDS[study.kind]
    columns = register_columns(kind)
    registers = Registers()
    joins = Joins(columns, files, problems)
    for file in inputs[kind.name]:
        file_problems = Problems()
        joined_tables = joins.tables(file.source.join)
        supplied = {column.name for table in joined_tables for column in table.columns}
        try:
            cells = _cells_from_file(kind, file, supplied, file_problems)
            table = _assets(kind, cells, joined_tables, file.name, file_problems, problems)
        except InputError as error:
            problems.extend([*file_problems, *error.problems])
            continue
        registers.lists.append(AssetList(table, file.source.duplicates))
        registers.absent[file.name] = {c.name for c in columns} - {*cells.text, *supplied}
        registers.with_unknowns[file.name] = set(filter(cells.unknown_counts.get, cells.text))
        registers.unused[file.name] = cells.header.unused
        registers.unread[file.name] = {
            title: absent
            for title, names in cells.unread.items()
            if (absent := [name for name in names if name not in supplied])
        }
    for source in study.sources[kind.name]:
        if source.from_boreholes:
            with problems.collecting():
                cells = _cells_from_logs(kind, source, inputs, study.file_name, problems)
                joined_tables = joins.tables(source.join)
                table = _assets(kind, cells, joined_tables, study.file_name, Problems(), problems)
                registers.lists.append(AssetList(table, source.duplicates))
    if not any(error.asset_id is None for error in problems.errors):  # or a list may be unread
        joins.warn_of_unmatched()
    return registers


def _cells_from_file(
    kind: AssetKind, file: SourceFile, supplied: Collection[str], problems: Problems
) -> Cells:
    """Return a register's cells. It may lack the columns that joined tables have `supplied`."""
    columns = [
        replace(column, required=False, telltale="") if column.name in supplied else column
        for column in register_columns(kind)
    ]
    check_keys(file.source, columns, file.name)
    layouts = read_layouts(kind.extras.layouts)
    cells = read_cells(file, columns, problems, layouts=layouts, go_on=True)
    if cells.text.empty and not file.source.where:
        problems.warn(Message("register-empty", "has a header but no assets"), file.name)
    _warn_of_recent_columns(kind, cells, file.name, problems)
    _warn_of_unconfirmed_priority(cells, file.name, problems)
    words = lookalikes(kind, cells.text, file.sheet or file.name)
    problems.warn_at(
        cells.text.assign(word=words)[words.notna()],
        "name",
        lambda row: Message(
            "no-model",
            "seems to be a {word}, for which georisk has no model; it is ranked among the "
            "{kind}. Leave it out with `where`, or give it your own curves as `general`",
            word=row["word"],
            kind=kind.name,
        ),
    )
    return cells


def _warn_of_recent_columns(kind: AssetKind, cells: Cells, file: str, problems: Problems) -> None:
    """Ask the user to confirm a recognised column that an older study may hold for other ends."""
    header = cells.header
    for column in kind.columns:
        if not column.recent or column.name not in header.known.keys() - header.stated:
            continue
        title, texts = header.title(header.known[column.name]), cells.text[column.name]
        texts = texts[~blank_cells(texts) & ~assumed_in(cells.text, column.name)]
        is_in_our_words = title == column.name and texts.isin(column.choices).all()
        if len(texts) and not is_in_our_words:
            message = Message(
                "column-recognised",
                "is read as {name} for {count:,} asset(s), and changes their strength. In the "
                'study, confirm it with columns.{name} = "{title}", or set that to ""',
                name=column.name,
                count=len(texts),
                title=title,
            )
            problems.warn(message, file, column=title)


def _warn_of_unconfirmed_priority(cells: Cells, file: str, problems: Problems) -> None:
    """Ask the user to confirm a `priority`. If it is a rank, it would put the last first."""
    header = cells.header
    if "priority" not in header.known.keys() - header.stated - cells.source.values.keys():
        return
    numbers = pd.to_numeric(pd.Series(map(plain, cells.text["priority"].dropna())), errors="coerce")
    if (numbers.dropna() != 1).any():
        title = header.title(header.known["priority"])
        message = Message(
            "priority-like-rank",
            "is read as a weight, so the plan favours a larger number. If that is meant, confirm "
            'it in the study with columns.priority = "{title}". If it is a rank, list it under '
            "`unused`, or give each rank its weight under `values`",
            title=title,
        )
        problems.warn(message, file, column=title)


def _cells_from_logs(
    kind: AssetKind,
    source: Source,
    inputs: Mapping[str, list[SourceFile]],
    file: str,
    problems: Problems,
) -> Cells:
    """Return the cells of a register that has one asset for each borehole log."""
    assert kind.extras.assets_from_inputs  # the settings allow `from_boreholes` to no other kind
    columns = register_columns(kind)
    check_keys(source, columns, file)
    text = kind.extras.assets_from_inputs(inputs)
    text = text.assign(asset_id=identifier(source.id_prefix) + text["asset_id"], invalid=False)
    for column in columns if not source.join else ():  # a joined table may give them
        if column.required and column.name not in (*text.columns, *source.defaults):
            message = Message(
                "default-needed",
                "needs {column}{meaning}, which no log gives",
                column=column.name,
                meaning=column.meaning,
            )
            problems.error(message, file, column=f"assets.{kind.name}.defaults")
    text = with_defaults(text, source, "thousands")
    return Cells(text, "thousands", Header(0, 0, []), source, unread={}, unknown_counts={})


def _assets(
    kind: AssetKind,
    cells: Cells,
    joined_tables: Sequence[JoinedTable],
    file: str,
    file_problems: Problems,
    problems: Problems,
) -> pd.DataFrame:
    """Return one register's assets. `file_problems` join the rest once ids can name their rows."""
    columns = register_columns(kind)
    makes_ids = "asset_id" not in cells.text
    if makes_ids and joined_tables:  # from the register alone, so that no correction moves an id
        as_listed = _typed(cells, columns, file, Problems())
        ids = _made_ids(as_listed, kind, cells, file_problems)
        cells = cells._replace(text=cells.text.assign(asset_id=ids))
    cells = with_own_columns_marked(cells, columns)
    unwanted = _not_kept(cells)
    corrected: set[tuple[int, str]] = set()
    for joined_table in joined_tables:
        cells, replaced = with_joined(cells, joined_table, file, problems)
        corrected |= replaced
    found = Problems(p for p in file_problems if (p.row, p.column) not in corrected)
    table = _typed(cells, columns, file, found)
    if "asset_id" not in cells.text:
        table["asset_id"] = _made_ids(table, kind, cells, found)
    if makes_ids:
        id_of_row = dict(zip(table["source_row"].tolist(), table["asset_id"].tolist(), strict=True))
        found = Problems(replace(p, asset_id=id_of_row.get(p.row)) for p in found)
    problems.extend(found)
    table = _with_defaults_marked(table.drop(columns=unwanted), cells.text, columns)
    return table.assign(**{FAULTY: " ".join(sorted(cells.header.faulty))})


def _typed(cells: Cells, columns: Sequence[Column], file: str, problems: Problems) -> pd.DataFrame:
    """Return the cells as typed values, with positions on JGD2011. Any ids must all be there."""
    columns = [
        replace(column, required="asset_id" in cells.text) if column.name == "asset_id" else column
        for column in columns
    ]
    table = checked_table(cells, columns, file, problems)
    return on_jgd(table, bool(cells.header.guessed & {"lat", "lon"}), problems)


def _not_kept(cells: Cells) -> list[str]:
    """Return the user's columns that `keep` leaves out. A recent column of ours is always kept."""
    header, keep = cells.header, cells.source.keep
    kept = {position for title in keep for position in header.positions_of(title)}
    for name in header.known.keys() & _RECENT:
        kept.update(header.positions_for(name))
    names = [name for name, position in header.other.items() if keep and position not in kept]
    return [CARRIED + name.removeprefix(CARRIED) for name in names]


def _made_ids(table: pd.DataFrame, kind: AssetKind, cells: Cells, problems: Problems) -> pd.Series:
    """Return ids from what each row itself says, so that changing a default moves no id."""
    columns, header, source = register_columns(kind), cells.header, cells.source
    properties = [
        column.name
        for column in columns
        if column not in POSITION_FORMS and column.default is None and not column.recent
    ]
    stated = {name: table[name].mask(assumed_in(table, name)) for name in source.defaults}
    for name in header.together.intersection(properties) - header.stated:
        # Nor does recognising one more header.
        stated[name] = table[CARRIED + header.titles[header.known[name]]]
    stated |= {name: table[name].iloc[:0] for name in header.unfit_for_ids}
    ids, twins = ids_from_rows(table.assign(**stated), kind.name, properties)
    recent = [c.name for c in columns if c.recent or c.name in header.unfit_for_ids]
    of_twins = table.loc[twins, recent].assign(
        unnumbered=ids[twins].str.replace(r"-\d+$", "", regex=True)
    )
    message = Message(
        "row-repeated", "repeats another row in all that is read; each is counted as an asset"
    )
    problems.warn_at(table[twins][of_twins.duplicated(keep=False)], None, message)
    return identifier(source.id_prefix) + ids


def _with_defaults_marked(
    table: pd.DataFrame, text: pd.DataFrame, columns: Sequence[Column]
) -> pd.DataFrame:
    """Return the table with a mark where a built-in default or a rough year stood in."""
    everywhere = pd.Series(True, table.index)
    for column in columns:
        if (default := column.default) is not None:
            blank = blank_cells(text[column.name]) if column.name in text else everywhere
            value = default if isinstance(default, str) else f"{default:.12g}"
            table = assume(table, blank, Assumption(column.name, value, BUILT_IN))
        if column.reader is parse_rough_year and column.name in text:
            is_rough = flag_distinct(is_rough_year, as_texts(text[column.name]))
            earliest = Assumption(column.name, Phrase("the start of its range"), "assumption")
            table = assume(table, pd.Series(is_rough, table.index), earliest)
    return table
