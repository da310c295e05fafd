"""Join further tables to a register: corrections, records of retrofits, or counts of traffic."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError, Problem, Problems, some_names
from georisk.core.rows import CARRIED, JOINED, ORIGIN
from georisk.study.columns import ASSET_ID
from georisk.study.sources import table_files
from georisk.tables.assumed import unmarked
from georisk.tables.cells import blank_cells
from georisk.tables.columns import Column
from georisk.tables.directions import check_keys, comparable
from georisk.tables.files import SourceFile, StudyFiles
from georisk.tables.named_cells import Cells, read_cells, with_own_columns_marked
from georisk.tables.numbers import CommaRole
from georisk.tables.source import Join
from georisk.tables.table import checked_table
from georisk.tables.text import identifier
from georisk.tables.texts import map_distinct
from georisk.tables.unread import warn_of_unread


@dataclass
class JoinedTable:
    """A table that has been read for joining, and which of its rows have met an asset."""

    file: str
    on: list[str]
    cells: Cells
    values: pd.DataFrame  # the same, typed
    columns: list[Column]  # those of ours that it has
    row_problems: dict[int | None, list[Problem]]  # by row; they count only if it meets an asset
    key_names: list[str] = field(default_factory=list)  # its columns that `on` stands for
    matched_rows: set[int] = field(default_factory=set)


class Joins:
    """The tables that one kind's registers join. One that several join is read once."""

    def __init__(self, columns: Sequence[Column], files: StudyFiles, problems: Problems) -> None:
        self._columns = columns
        self._files = files
        self._problems = problems
        self._tables: dict[str, list[JoinedTable]] = {}

    def tables(self, joins: Sequence[Join]) -> list[JoinedTable]:
        """Return the tables of these joins that can be read, and report the others."""
        for join in joins:
            if (key := join.model_dump_json()) not in self._tables:
                files = table_files(self._files, "join", [join.as_source()], self._problems)
                self._tables[key] = []
                for file in files:
                    with self._problems.collecting():
                        self._tables[key].append(self._read(file, join.on))
        return [table for join in joins for table in self._tables[join.model_dump_json()]]

    def _read(self, file: SourceFile, on: list[str]) -> JoinedTable:
        columns = [
            replace(column, required=False, default=None, needs="")
            for column in self._columns
            if column.name != ASSET_ID.name
        ]
        if ASSET_ID.name in on:
            columns.append(ASSET_ID)
        check_keys(file.source, columns, file.name)
        found = Problems()
        cells = with_own_columns_marked(read_cells(file, columns, found), columns)
        present = [replace(c, required=False) for c in columns if c.name in cells.text]
        if present == [replace(ASSET_ID, required=False)]:  # corrections that correct nothing
            warn_of_unread(cells.unread, file.name, found)
        values = checked_table(cells, present, file.name, found)
        data_rows = set(values["source_row"].tolist())
        row_problems = defaultdict(list)
        for problem in found:
            if problem.row in data_rows:
                row_problems[problem.row].append(problem)
            else:
                self._problems.extend([problem])
        return JoinedTable(file.name, on, cells, values, present, row_problems)

    def warn_of_unmatched(self) -> None:
        """Warn of each joined row that has met no asset in any register."""
        for table in (table for tables in self._tables.values() for table in tables):
            text = table.cells.text
            unmatched = text[~text["source_row"].isin(table.matched_rows)]
            keys = [", ".join(cells) for cells in unmatched[table.key_names].to_numpy().tolist()]
            self._problems.warn_at(
                unmatched[list(ORIGIN)].assign(key=keys),
                ", ".join(table.on),
                lambda row: Message(
                    "join-unmatched",
                    '"{key:.60}" matches no asset, so the row is not used',
                    key=row["key"],
                ),
            )


def with_joined(
    register: Cells, table: JoinedTable, file: str, problems: Problems
) -> tuple[Cells, set[tuple[int, str]]]:
    """Return a register's cells with a table joined, and the row and header of each replaced cell.

    `file` is the register's name. Raises `InputError` if either table lacks a column of `on`.
    """
    pairs, table.key_names = _matching_rows(register, table, file)
    text = register.text.copy(deep=False)
    table.matched_rows.update(pairs["source_row"].tolist())
    _pass_on_problems(pairs, table, text, problems)
    ours = {column.name: column for column in table.columns}
    own = [name for name in table.values if name.startswith(CARRIED)]
    replaced: set[tuple[int, str]] = set()
    for name in (name for name in (*ours, *own) if name not in (*table.key_names, ASSET_ID.name)):
        filled = pairs.assign(value=table.values[name].to_numpy()[pairs["line"]])
        filled = filled[filled["value"].notna() & ~filled["invalid"]]
        filled = filled.drop_duplicates(["position", "value"])
        if name in ours:
            filled = _without_conflicts(filled, name, table, text, problems)
            filled["cell"] = _as_cells(filled, ours[name], table, register.commas)
        else:
            filled["cell"] = _listed(filled)
            filled = filled.drop_duplicates("position")
        filled = filled.set_index("position")
        former = text[name] if name in text else pd.Series("", text.index, "str")
        text[name] = filled["cell"].astype("str").reindex(text.index).fillna(former)
        origins = (f"{table.file}#" + filled["source_row"].astype("str")).reindex(text.index)
        text[JOINED + name] = origins.fillna(text.get(JOINED + name, origins))
        text = unmarked(text, origins.notna(), name)
        if name in ours and name in register.header.known:
            _warn_of_shared_rows(filled, former, ours[name], table, problems)
            titles = [name, *map(register.header.title, register.header.positions_for(name))]
            rows = text["source_row"][filled.index].tolist()
            replaced.update((row, title) for row in rows for title in titles)
    return register._replace(text=text), replaced


def _matching_rows(
    register: Cells, table: JoinedTable, file: str
) -> tuple[pd.DataFrame, list[str]]:
    """Pair each asset's `position` with each `line` of the table that matches it.

    Return too the names of the table's columns that were matched.
    """
    asset_keys, line_keys, names = {}, {}, []
    for title in table.on:
        in_register = _column_named(register, title)
        if in_register is None:
            raise InputError.at(register.header.lacks(title), file, column="join.on")
        # The two tables may have different headers for one of our columns.
        in_table = _column_named(table.cells, title) or _column_named(table.cells, in_register)
        if in_table is None:
            raise InputError.at(table.cells.header.lacks(title), table.file, column="join.on")
        names.append(in_table)
        asset_cells, line_cells = register.text[in_register], table.cells.text[in_table]
        if in_register == ASSET_ID.name:  # the table may give ids with their prefix, or without
            prefixed = identifier(register.source.id_prefix) + line_cells
            line_cells = prefixed.where(prefixed.isin(asset_cells), line_cells)
        asset_keys[f"key {title}"] = _keys(asset_cells, in_register)
        line_keys[f"key {title}"] = _keys(line_cells, in_register)
    assets = pd.DataFrame(asset_keys).assign(position=register.text.index).dropna()
    lines = pd.DataFrame(line_keys).assign(line=range(len(table.values)))
    lines = lines.join(table.values[[*ORIGIN, "invalid"]])
    return assets.merge(lines, on=list(asset_keys)), names


def _column_named(cells: Cells, title: str) -> str | None:
    """Return the name under which a table holds one of our columns, or a header of its own."""
    header = cells.header
    for position in header.positions_of(title):
        if (carried := CARRIED + header.titles[position]) in cells.text and title != ASSET_ID.name:
            return carried
        if header.read_as.get(position) in cells.text:
            return header.read_as[position]
    return title if title in cells.text else None


def _keys(cells: pd.Series, name: str) -> pd.Series:
    """Return the cells as they are matched: ids as they are, and other text without spaces."""
    if name != ASSET_ID.name:
        cells = map_distinct(lambda cell: "".join(comparable(cell).split()), cells)
    return cells.mask(blank_cells(cells))


def _pass_on_problems(
    pairs: pd.DataFrame, table: JoinedTable, text: pd.DataFrame, problems: Problems
) -> None:
    """Report what is wrong with a row for each asset that it meets, which an error rules out."""
    faulty = pairs[pairs["source_row"].isin(table.row_problems)]
    for position, row in zip(faulty["position"], faulty["source_row"], strict=True):
        asset_id = text.at[position, "asset_id"]
        problems.extend(replace(problem, asset_id=asset_id) for problem in table.row_problems[row])
    text.loc[pairs["position"][pairs["invalid"]], "invalid"] = True


def _without_conflicts(
    filled: pd.DataFrame, name: str, table: JoinedTable, text: pd.DataFrame, problems: Problems
) -> pd.DataFrame:
    """Return the cells, less those that give one asset different values, which are errors."""
    conflicts = filled["position"].duplicated(keep=False)
    for position, rows in filled[conflicts].groupby("position")["source_row"]:
        message = Message(
            "join-conflict",
            "rows {rows} match one asset, and differ here; keep one, or narrow them with `where` "
            "or a further column in `on`",
            rows=some_names(map(str, rows)),
        )
        asset_id = text.at[position, "asset_id"]
        problems.extend([Problem(message, table.file, int(rows.iloc[0]), name, asset_id)])
        text.loc[position, "invalid"] = True
    return filled[~conflicts]


def _as_cells(
    filled: pd.DataFrame, column: Column, table: JoinedTable, commas: CommaRole
) -> list[str]:
    """Return the values of one of our columns as the register would write them."""
    if column.type in ("text", "year"):
        return list(table.cells.text[column.name].iloc[filled["line"]])
    point = "," if commas == "decimal" else "."
    return [repr(float(value)).replace(".", point) for value in filled["value"]]


def _listed(filled: pd.DataFrame) -> pd.Series:
    """Return the cells of a column of the user's. An asset that meets several rows has them all."""
    if not filled["position"].duplicated().any():
        return filled["value"]
    return filled.groupby("position")["value"].transform("; ".join)


def _warn_of_shared_rows(
    filled: pd.DataFrame, former: pd.Series, column: Column, table: JoinedTable, problems: Problems
) -> None:
    """Warn where one row replaces several assets' values, as a route's width would bridges'."""
    replacing = filled[~blank_cells(former[filled.index])]
    if column.name not in table.cells.header.stated and replacing["line"].duplicated().any():
        message = Message(
            "join-replaces-many",
            "replaces the register's own value for {count:,} assets, several from one row. In the "
            'join, set columns.{name} to its header if that is meant, or to "" if not',
            count=len(replacing),
            name=column.name,
        )
        problems.warn(message, table.file, column=column.name)


def joined_cells(row: pd.Series) -> Iterator[Phrase]:
    """Yield a sentence for each joined row that gave an asset some of its values."""
    names_by_origin = defaultdict(list)
    for mark, origin in row.dropna().items():
        if mark.startswith(JOINED):
            names_by_origin[origin].append(mark.removeprefix(JOINED).removeprefix(CARRIED))
    for origin, names in names_by_origin.items():
        file, _, number = origin.rpartition("#")
        columns = ", ".join(dict.fromkeys(names))
        yield Phrase("From {file}, row {row}: {columns}", file=file, row=number, columns=columns)
