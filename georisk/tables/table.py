"""Read a table that a user keeps, against its declared columns."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import pandas as pd

from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError, Problems
from georisk.core.rows import ORIGIN
from georisk.tables import sexagesimal
from georisk.tables.assumed import ASSUMED
from georisk.tables.body import data_rows, misalignments
from georisk.tables.cells import blank_cells, converted, report_faults, typed_table
from georisk.tables.columns import Column, header_key
from georisk.tables.directions import check_keys, select_rows, with_defaults
from georisk.tables.files import SourceFile
from georisk.tables.formats import head_rows, read_grids, several_sheets
from georisk.tables.grid import HEAD_ROWS, Grid, Rows
from georisk.tables.header import Header, find_header, has_columns
from georisk.tables.identifiers import settle_id_column
from georisk.tables.names import Names
from georisk.tables.numbers import CommaRole, comma_role
from georisk.tables.source import ColumnUse, Source
from georisk.tables.suspect_cells import gradients_for_angles, suspect_columns
from georisk.tables.text import identifier
from georisk.tables.texts import are_blank, are_filled, as_series, as_texts, map_distinct, matches
from georisk.tables.unread import Unread, unread_columns, warn_of_unread

__all__ = ["Column", "is_table", "read_cells", "read_rows", "read_table", "typed_table"]

_FEWEST_TO_GO_ON = 2  # of our columns; with fewer it is another table altogether
_KEPT_AS_TEXT = re.compile(r'^\s*="(.*)"\s*$')  # how exports stop Excel from turning 007 into 7


class Cells(NamedTuple):
    """A table whose header has been read, and whose cells are still text."""

    text: pd.DataFrame  # under our column names and the user's, with `ORIGIN` and `invalid`
    commas: CommaRole
    unused: list[str]  # headers
    guessed: set[str]  # columns recognised only by meaning
    unread: Unread
    faulty: set[str]  # columns that an error in the header leaves unread


def is_table(file: SourceFile, columns: Sequence[Column]) -> bool:
    """Return whether the file's header names every required column."""
    return has_columns(head_rows(file), columns)


def read_table(
    file: SourceFile, columns: Sequence[Column], problems: Problems, *, keep_invalid: bool = False
) -> pd.DataFrame:
    """Return the declared columns with their types, the file's others as text, and `ORIGIN`.

    A bad cell is an error in `problems` and its row is left out, or with `keep_invalid` stays,
    marked in the column `invalid`. A file that cannot be used at all raises `InputError`.
    """
    check_keys(file.source, columns, file.name)
    cells = read_cells(file, columns, problems)
    warn_of_unread(cells.unread, file.name, problems)
    frame = checked_table(cells, columns, file.name, problems)
    if keep_invalid:
        return frame
    return frame[~frame.pop("invalid")].reset_index(drop=True)


def read_rows(file: SourceFile, columns: Sequence[Column], problems: Problems) -> pd.DataFrame:
    """Return what `read_table` does, and warn if the file holds only its header."""
    table = read_table(file, columns, problems, keep_invalid=True)
    if table.empty:
        problems.warn(Message("table-empty", "has a header but no rows"), file.name)
    return table[~table.pop("invalid")].reset_index(drop=True)


def checked_table(
    cells: Cells, columns: Sequence[Column], file: str, problems: Problems
) -> pd.DataFrame:
    """Return the cells as typed values, and report bad cells and suspect columns."""
    frame = typed_table(cells.text, columns, problems, cells.commas)
    for name, message in suspect_columns(frame, columns):
        problems.warn(message, file, column=name)
    return frame


def read_cells(
    file: SourceFile,
    columns: Sequence[Column],
    problems: Problems,
    *,
    check_spelling: bool = True,
    go_on: bool = False,
) -> Cells:
    """Return the file's cells under our column names, following all that the study says of it.

    With `go_on`, an error in the header makes every row invalid, and the rest is still checked.
    Without `check_spelling`, no unused column is suspected of being one of ours.
    """
    grid = _sheet_with(file, columns)
    if not any(map(any, grid.rows)):
        raise InputError.at(Message("file-empty", "is empty"), file.name)
    header = find_header(grid, columns, file.name, file.source, check_spelling=check_spelling)
    problems.extend(problem for problem in header.problems if problem.severity == "warning")
    errors = Problems(header.problems).errors
    try:
        if errors and not (go_on and len(header.known) >= _FEWEST_TO_GO_ON):
            raise InputError(errors)
        problems.extend(errors)
        rows = data_rows(grid, header, columns, file.name, problems)
        rows, tested = select_rows(rows, header, file, problems)
    except InputError:
        _record_uses(file, header, grid.all_rows.after(header.end), tested=[], blank_counts={})
        raise
    for message in grid.warnings:
        problems.warn(message, file.name)
    settle_id_column(header, rows, columns, file, problems)
    _warn_of_untitled(rows, header, tested, file.name, problems)
    cells = _name_columns(rows, header)
    cells = cells.assign(source_file=file.name, source_row=rows.numbers, invalid=bool(errors))
    present = [column for column in columns if column.name in header.known.keys() - header.faulty]
    numeric = [column.name for column in present if column.type != "text"]
    numeric_cells = chain.from_iterable(cells[name].unique().tolist() for name in numeric)
    commas = comma_role(numeric_cells, grid.delimiter)
    by_name = {column.name: column for column in columns}
    for column in present:
        _respell(cells, column, header, by_name)
    prefix = identifier(file.source.id_prefix)
    if prefix and "asset_id" in cells:
        ids = cells["asset_id"]
        cells["asset_id"] = ids.where(blank_cells(ids), prefix + ids)
    _check_alignment(cells, rows, header, problems)
    for column in present:
        if column.type == "angle":
            _check_angles(cells, column, header, problems)
        if column.name in header.guessed and not column.required:
            _blank_the_unreadable(cells, column, header, commas, problems)
    for name, value in header.implied.items():
        cells[name] = cells[name].mask(blank_cells(cells[name]), value) if name in cells else value
    blank_counts = {
        name: int(blank_cells(cells[name]).sum()) for name in header.known if name in cells
    }
    _record_uses(file, header, rows, tested, blank_counts)
    unread: Unread = {}
    if check_spelling and (absent := _absent_columns(columns, header, file.source, blank_counts)):
        positions = _unexplained_positions(header, file.source, tested)
        unread = unread_columns(
            {header.title(i): rows.column(i) for i in positions}, absent, commas
        )
    cells = with_defaults(cells, file.source, commas)
    return Cells(cells, commas, header.unused, header.guessed, unread, header.faulty)


def _absent_columns(
    columns: Sequence[Column], header: Header, source: Source, blank_counts: Mapping[str, int]
) -> list[Column]:
    """Return the columns that neither the table nor the study gives, and that would be of use."""
    covered = {*header.known, *header.implied, *header.faulty, *source.columns, *source.defaults}

    def would_be_of_use(column: Column) -> bool:
        if column.needs and column.needs not in covered:
            return False
        overriding = column.overridden_by
        return not overriding or any(blank_counts.get(name) != 0 for name in overriding)

    return [column for column in columns if column.name not in covered and would_be_of_use(column)]


def _unexplained_positions(header: Header, source: Source, tested: list[int]) -> list[int]:
    """Return where the columns are that are not read, tested by `where`, or listed as `unused`."""
    explained = {*header.known.values(), *tested}
    for title in source.unused:
        explained.update(header.positions_of(title))
    return [position for position in header.other.values() if position not in explained]


def _sheet_with(file: SourceFile, columns: Sequence[Column]) -> Grid:
    """Return the file's only grid, or else the one sheet that has these columns."""
    grids = read_grids(file, allow_tail=True)
    if len(grids) == 1:
        return grids[0]
    source, names = file.source, Names(columns)
    stated_keys = source.stated_header_keys()
    sought = [c for c in columns if c.name not in (*source.columns, *source.defaults)]
    with_usual = [replace(column, required=column.required or column.usual) for column in sought]

    def fits(grid: Grid, needed: Sequence[Column]) -> bool:
        head = grid.rows[:HEAD_ROWS]
        if not has_columns(head, needed):
            return False
        if stated_keys:
            return any(header_key(cell) in stated_keys for row in head for cell in row)
        return any(len(names.found_in(row)) >= min(2, len(columns)) for row in head)

    fitting = [grid for grid in grids if fits(grid, with_usual)]
    fitting = fitting or [grid for grid in grids if fits(grid, sought)]
    if len(fitting) != 1:
        raise several_sheets(file, fitting or grids)
    return fitting[0]


def _warn_of_untitled(
    rows: Rows, header: Header, tested: list[int], file: str, problems: Problems
) -> None:
    """Warn of values under a gap in the header. Those beyond its end are a misalignment."""
    read = {*header.known.values(), *tested}
    for position, title in enumerate(header.titles):
        is_gap = not title and any(header.titles[position:])
        if is_gap and position not in read and are_filled(rows.column(position)).any():
            message = Message(
                "column-without-header",
                "column {number} has values but no header, and was not read",
                number=position + 1,
            )
            problems.warn(message, file)


def _name_columns(rows: Rows, header: Header) -> pd.DataFrame:
    """Return the cells under our names and the user's, without the header's faulty columns."""
    positions = dict(header.known)
    for name, position in header.other.items():
        is_reserved = name in (*ORIGIN, "invalid") or name.startswith(ASSUMED)
        positions[f"input_{name}" if is_reserved else name] = position
    texts = {name: rows.column(position) for name, position in positions.items()}
    for name, part_positions in header.parts.items():
        parts = [rows.column(position).to_pylist() for position in part_positions]
        texts[name] = as_texts(list(map(sexagesimal.in_one_cell, texts[name].to_pylist(), *parts)))
    sound = {name: as_series(cells) for name, cells in texts.items() if name not in header.faulty}
    return pd.DataFrame(sound, index=range(len(rows)))


def _respell(
    cells: pd.DataFrame, column: Column, header: Header, by_name: Mapping[str, Column]
) -> None:
    """Rewrite a column's cells so that each can be converted without knowing its header."""
    name = column.name
    if column.is_identifier:
        if matches(as_texts(cells[name]), "=|[^[:ascii:]]").any():
            cells[name] = map_distinct(_respell_identifier, cells[name])
    elif unit := header.units.get(name):
        cells[name] = map_distinct(lambda cell: column.in_unit(cell, unit), cells[name])
    if column.unknown_words:
        cells[name] = map_distinct(
            lambda cell: "" if header_key(cell) in column.unknown_words else cell, cells[name]
        )
    other = by_name.get(column.words_for)
    if other and other.classify:
        belongs_to_other = cells[name].isin(list(filter(other.classify, cells[name].unique())))
        if belongs_to_other.any():
            cells[other.name] = cells[name].where(belongs_to_other, cells.get(other.name, ""))
            cells[name] = cells[name].mask(belongs_to_other, "")


def _respell_identifier(cell: str) -> str:
    return identifier(_KEPT_AS_TEXT.sub(r"\1", cell))


def _check_alignment(cells: pd.DataFrame, rows: Rows, header: Header, problems: Problems) -> None:
    faults = list(misalignments(rows, header))
    errors = {position: message for position, message, severity in faults if severity == "error"}
    warnings = {position: message for position, message, _ in faults if position not in errors}
    report_faults(cells, errors, None, problems)
    report_faults(cells, warnings, None, problems, "warning")
    if errors:
        cells.loc[list(errors), "invalid"] = True


def _check_angles(cells: pd.DataFrame, column: Column, header: Header, problems: Problems) -> None:
    """Report angles that look like gradients: as errors, unless the header states degrees."""
    title = header.title(header.known[column.name])
    too_flat = gradients_for_angles(cells[column.name], title, column)
    in_degrees = column.name in header.units or header_key(title) == header_key(column.name)
    report_faults(cells, too_flat, column.name, problems, "warning" if in_degrees else "error")
    if not in_degrees:
        cells.loc[list(too_flat), "invalid"] = True


def _blank_the_unreadable(
    cells: pd.DataFrame, column: Column, header: Header, commas: CommaRole, problems: Problems
) -> None:
    """Blank each bad cell with a warning, as a column that was only guessed need not suit us."""
    _, faults = converted(column, cells[column.name], commas)
    ending = Phrase("; {column} was taken as blank", column=column.name)
    warnings = {position: fault + ending for position, fault in faults.items()}
    report_faults(cells, warnings, header.title(header.known[column.name]), problems, "warning")
    if faults:
        cells.loc[list(faults), column.name] = ""


def _record_uses(
    file: SourceFile, header: Header, rows: Rows, tested: list[int], blank_counts: Mapping[str, int]
) -> None:
    """Add to `file.uses` what became of each column. `blank_counts` are by our column's name."""
    table_name = f"{file.name}#{file.sheet}" if file.sheet else file.name
    title_counts = Counter(header.titles)
    read_as = dict.fromkeys(tested, "where")
    read_as |= {position: name for name, parts in header.parts.items() for position in parts}
    read_as |= {position: name for name, position in header.known.items()}
    for position, title in enumerate(header.titles):
        name = read_as.get(position, "")
        is_ours = header.known.get(name) == position
        if is_ours and name in blank_counts:
            blank_rows = blank_counts[name]
        else:
            blank_rows = int(are_blank(rows.column(position)).sum())
        if not title and blank_rows == len(rows):
            continue
        shown = header.title(position)
        if title and title_counts[title] > 1:
            shown += f" (column {position + 1})"
        default = file.source.defaults.get(name) if is_ours else None
        file.uses.append(ColumnUse(table_name, shown, name or None, blank_rows, default))
    for name, default in file.source.defaults.items():
        if name not in header.known:
            file.uses.append(ColumnUse(table_name, None, name, len(rows), default))
