"""Read the assets of one kind as their registers give them: typed, placed, and each with an id."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from georisk.core.language import Message, Phrase, joined
from georisk.core.problems import InputError, Problem, Problems
from georisk.core.rows import CARRIED, ORIGIN
from georisk.models.kind import AssetKind
from georisk.models.registry import KINDS
from georisk.study.columns import POSITION_FORMS, register_columns
from georisk.study.faulty import FAULTY
from georisk.study.load import KindStudy
from georisk.study.positions import on_jgd
from georisk.tables.assumed import ASSUMED, BUILT_IN, Assumption, assume, assumed_in
from georisk.tables.cells import blank_cells
from georisk.tables.columns import Column
from georisk.tables.directions import check_keys, with_defaults
from georisk.tables.files import SourceFile, StudyFiles
from georisk.tables.header import missing_column_hint
from georisk.tables.identifiers import ids_from_rows
from georisk.tables.source import Source
from georisk.tables.table import Cells, checked_table, read_cells
from georisk.tables.text import identifier
from georisk.tables.unread import Unread, warn_of_unread


@dataclass
class Registers:
    """The tables of one kind's registers, and what their headers left unread."""

    tables: list[pd.DataFrame] = field(default_factory=list)
    # By file: the columns of ours that it lacks, and those of its own that were not used.
    absent: dict[str, set[str]] = field(default_factory=dict)
    unused: dict[str, list[str]] = field(default_factory=dict)
    unread: dict[str, Unread] = field(default_factory=dict)

    def warn_of_unread(self, read_later: Collection[str], problems: Problems) -> None:
        """Warn of unused columns, but for those in `read_later`, which an event tree reads."""
        for file, unread in self.unread.items():
            left = {header: names for header, names in unread.items() if header not in read_later}
            warn_of_unread(left, file, problems)

    def explained(self, problem: Problem) -> Problem:
        """Return the problem, and if a blank's whole column is absent, where else it may be."""
        file = problem.file or ""
        is_blank_error = problem.severity == "error" and problem.code.startswith("blank")
        if not is_blank_error or problem.column not in self.absent.get(file, ()):
            return problem
        ending = Phrase(". The file has no such column") + missing_column_hint(self.unused[file])
        return replace(problem, message=problem.message + ending)


def read_registers(
    study: KindStudy, files: Mapping[str, list[SourceFile]], problems: Problems
) -> Registers:
    """Read every register of a kind. `files` are by their key under [assets]."""
    kind = KINDS[study.kind]
    columns = register_columns(kind)
    registers = Registers()
    for file in files[kind.name]:
        file_problems = Problems()
        try:
            check_keys(file.source, columns, file.name)
            cells = read_cells(file, columns, file_problems, go_on=True)
        except InputError as error:
            problems.extend([*file_problems, *error.problems])
            continue
        if cells.text.empty and not file.source.where:
            file_problems.warn(Message("register-empty", "has a header but no assets"), file.name)
        registers.tables.append(
            _typed_assets(kind, cells, file.name, file.source, file_problems, problems)
        )
        registers.absent[file.name] = {c.name for c in columns} - set(cells.text.columns)
        registers.unused[file.name] = cells.unused
        registers.unread[file.name] = cells.unread
    for source in study.sources[kind.name]:
        if source.from_boreholes:
            with problems.collecting():
                cells = _cells_from_logs(kind, source, files, study.file_name, problems)
                registers.tables.append(
                    _typed_assets(kind, cells, study.file_name, source, Problems(), problems)
                )
    return registers


def asset_files(
    files: StudyFiles, key: str, sources: list[Source], problems: Problems
) -> list[SourceFile]:
    """Return the files of one key under [assets]. A source that is listed twice counts once."""
    distinct = {source.model_dump_json(): source for source in sources if not source.from_boreholes}
    tables: list[SourceFile] = []
    for source in distinct.values():
        with problems.collecting():
            found = files.tables(source)
            if not found:
                message = Message(
                    "folder-empty", "holds no file, though assets.{key} names it", key=key
                )
                problems.warn(message, source.file)
            tables += found
    return tables


def check_unique(ids: pd.DataFrame, problems: Problems) -> None:
    """Report each id that is repeated. `ids` are those of every kind, each with its origin."""
    for asset_id, repeats in ids[ids["asset_id"].duplicated(keep=False)].groupby("asset_id"):
        places = [
            Phrase(
                "{source_file} row {source_row}",
                source_file=row.source_file,
                source_row=row.source_row,
            )
            for row in repeats.head(5).itertuples()
        ]
        in_several_files = repeats["source_file"].nunique() > 1
        message = Message(
            "id-not-unique",
            '"{asset_id}" must be unique: {places}{hint}',
            asset_id=asset_id,
            places=joined(", ", places),
            hint=Phrase("; `id_prefix` keeps two files apart") if in_several_files else "",
        )
        problems.error_at(repeats, "asset_id", message)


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
    for column in columns:
        if column.required and column.name not in (*text.columns, *source.defaults):
            message = Message(
                "default-needed",
                "needs {column}{meaning}, which no log gives",
                column=column.name,
                meaning=column.meaning,
            )
            problems.error(message, file, column=f"assets.{kind.name}.defaults")
    text = with_defaults(text, source, "thousands")
    return Cells(text, commas="thousands", unused=[], guessed=set(), unread={}, faulty=set())


def _typed_assets(
    kind: AssetKind,
    cells: Cells,
    file: str,
    source: Source,
    file_problems: Problems,
    problems: Problems,
) -> pd.DataFrame:
    """Return one register's assets. `file_problems` join the rest once ids can name their rows."""
    has_ids = "asset_id" in cells.text
    columns = [
        replace(column, required=has_ids) if column.name == "asset_id" else column
        for column in register_columns(kind)
    ]
    table = checked_table(cells, columns, file, file_problems)
    table = on_jgd(table, bool(cells.guessed & {"lat", "lon"}), file_problems)
    if has_ids:
        problems.extend(file_problems)
    else:
        _give_ids(table, kind, columns, source, file_problems)
        id_of_row = dict(zip(table["source_row"].tolist(), table["asset_id"].tolist(), strict=True))
        problems.extend(
            replace(problem, asset_id=id_of_row.get(problem.row)) for problem in file_problems
        )
    ours = {*(column.name for column in columns), *ORIGIN, "invalid"}
    users = [name for name in table if name not in ours and not name.startswith((ASSUMED, CARRIED))]
    table = table.rename(columns={name: CARRIED + name for name in users})
    table = _with_defaults_marked(table, cells.text, columns)
    return table.assign(**{FAULTY: " ".join(sorted(cells.faulty))})


def _give_ids(
    table: pd.DataFrame,
    kind: AssetKind,
    columns: Sequence[Column],
    source: Source,
    problems: Problems,
) -> None:
    """Fill `asset_id` from what each row itself says, so that changing a default moves no id."""
    properties = [c.name for c in columns if c not in POSITION_FORMS and c.default is None]
    without_defaults = {name: table[name].mask(assumed_in(table, name)) for name in source.defaults}
    ids, twins = ids_from_rows(table.assign(**without_defaults), kind.name, properties)
    table["asset_id"] = identifier(source.id_prefix) + ids
    message = Message(
        "row-repeated", "repeats another row in all that is read; each is counted as an asset"
    )
    problems.warn_at(table[twins], None, message)


def _with_defaults_marked(
    table: pd.DataFrame, text: pd.DataFrame, columns: Sequence[Column]
) -> pd.DataFrame:
    """Return the table with a mark wherever a column's built-in default filled a blank."""
    everywhere = pd.Series(True, table.index)
    for column in columns:
        if (default := column.default) is not None:
            blank = blank_cells(text[column.name]) if column.name in text else everywhere
            value = default if isinstance(default, str) else f"{default:.12g}"
            table = assume(table, blank, Assumption(column.name, value, BUILT_IN))
    return table
