"""The assets of one kind as their registers give them: typed, placed, and each with an id."""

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
from georisk.tables.header import where_else
from georisk.tables.identifiers import made_ids
from georisk.tables.source import Source
from georisk.tables.table import Cells, checked_table, read_cells
from georisk.tables.text import identifier
from georisk.tables.unread import Unread, warn_of_unread


@dataclass
class Registers:
    tables: list[pd.DataFrame] = field(default_factory=list)
    # By file: the columns of ours that it lacks, and those of its own that were not used.
    absent: dict[str, set[str]] = field(default_factory=dict)
    unused: dict[str, list[str]] = field(default_factory=dict)
    unread: dict[str, Unread] = field(default_factory=dict)

    def warn_of_unread(self, read_later: Collection[str], problems: Problems) -> None:
        """`read_later` are the columns that an event tree has turned out to read."""
        for file, unread in self.unread.items():
            left = {header: names for header, names in unread.items() if header not in read_later}
            warn_of_unread(left, file, problems)

    def explained(self, problem: Problem) -> Problem:
        """Where a value is wanted whose whole column is absent, say where else it may be."""
        file = problem.file or ""
        wanted = problem.severity == "error" and problem.code.startswith("blank")
        if not wanted or problem.column not in self.absent.get(file, ()):
            return problem
        ending = Phrase(". The file has no such column") + where_else(self.unused[file])
        return replace(problem, message=problem.message + ending)


def read_registers(
    study: KindStudy, files: Mapping[str, list[SourceFile]], problems: Problems
) -> Registers:
    """`files` are by key under [assets]."""
    kind, registers = KINDS[study.kind], Registers()
    columns = register_columns(kind)
    for file in files[kind.name]:
        own = Problems()
        try:
            check_keys(file.source, columns, file.name)
            cells = read_cells(file, columns, own, go_on=True)
        except InputError as error:
            problems.extend([*own, *error.problems])
            continue
        if cells.text.empty and not file.source.where:
            own.warn(Message("register-empty", "has a header but no assets"), file.name)
        registers.tables.append(_assets(kind, cells, file.name, file.source, own, problems))
        registers.absent[file.name] = {c.name for c in columns} - set(cells.text.columns)
        registers.unused[file.name], registers.unread[file.name] = cells.unused, cells.unread
    for source in study.sources[kind.name]:
        if source.from_boreholes:
            with problems.collecting():
                cells = _from_inputs(kind, source, files, study.file_name, problems)
                registers.tables.append(
                    _assets(kind, cells, study.file_name, source, Problems(), problems)
                )
    return registers


def asset_files(
    files: StudyFiles, key: str, sources: list[Source], problems: Problems
) -> list[SourceFile]:
    tables: list[SourceFile] = []
    for source in {s.model_dump_json(): s for s in sources if not s.from_boreholes}.values():
        with problems.collecting():
            if not (own := files.tables(source)):
                problems.warn(
                    Message("folder-empty", "holds no file, though assets.{key} names it", key=key),
                    source.file,
                )
            tables += own
    return tables


def check_unique(ids: pd.DataFrame, problems: Problems) -> None:
    """`ids` are those of every kind, each with its origin."""
    for asset_id, same in ids[ids["asset_id"].duplicated(keep=False)].groupby("asset_id"):
        places = joined(
            ", ",
            (
                Phrase(
                    "{source_file} row {source_row}",
                    source_file=r.source_file,
                    source_row=r.source_row,
                )
                for r in same.head(5).itertuples()
            ),
        )
        hint = (
            Phrase("; `id_prefix` keeps two files apart")
            if same["source_file"].nunique() > 1
            else ""
        )
        message = Message(
            "id-not-unique",
            '"{asset_id}" must be unique: {places}{hint}',
            asset_id=asset_id,
            places=places,
            hint=hint,
        )
        problems.error_at(same, "asset_id", message)


def _from_inputs(
    kind: AssetKind,
    source: Source,
    inputs: Mapping[str, list[SourceFile]],
    file: str,
    problems: Problems,
) -> Cells:
    """The settings allow `from_boreholes` only to a kind that can do it."""
    assert kind.extras.assets_from_inputs
    columns = register_columns(kind)
    check_keys(source, columns, file)
    text = kind.extras.assets_from_inputs(inputs)
    text = text.assign(asset_id=identifier(source.id_prefix) + text["asset_id"], invalid=False)
    for column in columns:
        if column.required and column.name not in (*text.columns, *source.defaults):
            problems.error(
                Message(
                    "default-needed",
                    "needs {column}{meaning}, which no log gives",
                    column=column.name,
                    meaning=column.meaning,
                ),
                file,
                column=f"assets.{kind.name}.defaults",
            )
    return Cells(with_defaults(text, source, "thousands"), "thousands", [], set(), {}, set())


def _assets(
    kind: AssetKind, cells: Cells, file: str, source: Source, own: Problems, problems: Problems
) -> pd.DataFrame:
    """`own` are this file's problems. They join the rest once its rows have ids to be named by."""
    has_ids = "asset_id" in cells.text
    columns = [
        replace(column, required=has_ids) if column.name == "asset_id" else column
        for column in register_columns(kind)
    ]
    table = checked_table(cells, columns, file, own)
    table = on_jgd(table, bool(cells.guessed & {"lat", "lon"}), own)
    if not has_ids:
        properties = [c.name for c in columns if c not in POSITION_FORMS and c.default is None]
        # An id must not move when a default is changed.
        own_values = {name: table[name].mask(assumed_in(table, name)) for name in source.defaults}
        ids, twins = made_ids(table.assign(**own_values), kind.name, properties)
        table["asset_id"] = identifier(source.id_prefix) + ids
        message = Message(
            "row-repeated", "repeats another row in all that is read; each is counted as an asset"
        )
        own.warn_at(table[twins], None, message)
        by_row = dict(zip(table["source_row"].tolist(), table["asset_id"].tolist(), strict=True))
        own = Problems(replace(problem, asset_id=by_row.get(problem.row)) for problem in own)
    problems.extend(own)
    ours = {*(column.name for column in columns), *ORIGIN, "invalid"}
    table = table.rename(
        columns=lambda n: n if n in ours or n.startswith((ASSUMED, CARRIED)) else CARRIED + n
    )
    return _with_defaults_marked(table, cells.text, columns).assign(
        **{FAULTY: " ".join(sorted(cells.faulty))}
    )


def _with_defaults_marked(
    table: pd.DataFrame, text: pd.DataFrame, columns: Sequence[Column]
) -> pd.DataFrame:
    everywhere = pd.Series(True, table.index)
    for column in columns:
        if (default := column.default) is not None:
            blank = blank_cells(text[column.name]) if column.name in text else everywhere
            value = default if isinstance(default, str) else f"{default:.12g}"
            table = assume(table, blank, Assumption(column.name, value, BUILT_IN))
    return table
