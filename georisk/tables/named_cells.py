"""Read a table's cells as text under our column names, following what the study says of it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from georisk.core.arrays import Flags
from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError, Problems
from georisk.core.rows import CARRIED, JOINED, ORIGIN
from georisk.tables import sexagesimal
from georisk.tables.assumed import ASSUMED
from georisk.tables.body import data_rows, misalignments
from georisk.tables.cells import blank_cells, converted, overridden, report_faults
from georisk.tables.columns import Column, header_key
from georisk.tables.directions import select_rows, with_defaults
from georisk.tables.files import SourceFile
from georisk.tables.formats import read_grids, several_sheets
from georisk.tables.grid import HEAD_ROWS, Grid, Rows
from georisk.tables.header import Header, has_columns
from georisk.tables.identifiers import settle_id_column
from georisk.tables.layouts import Layout, find_layout, with_layout
from georisk.tables.matching import find_header
from georisk.tables.names import Names
from georisk.tables.numbers import CommaRole, comma_role
from georisk.tables.source import Source
from georisk.tables.spelling import all_filled, first_filled, move_words, respelt
from georisk.tables.suspect_cells import gradients_for_angles
from georisk.tables.text import identifier
from georisk.tables.texts import are_filled, as_series, as_texts
from georisk.tables.unread import Unread, unread_columns
from georisk.tables.uses import record_uses

_FEWEST_TO_GO_ON = 2  # of our columns; with fewer it is another table altogether


class Cells(NamedTuple):
    """A table whose header has been read, and whose cells are still text."""

    text: pd.DataFrame  # under our column names and the user's, with `ORIGIN` and `invalid`
    commas: CommaRole
    header: Header
    source: Source  # the directions that were followed, with those of a known layout
    unread: Unread
    unknown_counts: dict[str, int]  # by our column: the blanks that said that they are unknown


def read_cells(
    file: SourceFile,
    columns: Sequence[Column],
    problems: Problems,
    *,
    layouts: Sequence[Layout] = (),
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
    has_own_columns = bool(file.source.columns)
    if layout := find_layout(layouts, grid.rows[:HEAD_ROWS]):
        file = replace(file, source=with_layout(file.source, layout))
    source = file.source
    header = find_header(grid, columns, file.name, source, check_spelling=check_spelling)
    if layout and not has_own_columns:
        header.unfit_for_ids.add("name")
    problems.extend(problem for problem in header.problems if problem.severity == "warning")
    errors = Problems(header.problems).errors
    try:
        if errors and not (go_on and len(header.known) >= _FEWEST_TO_GO_ON):
            raise InputError(errors)
        problems.extend(errors)
        rows = data_rows(grid, header, columns, file.name, problems)
        rows, left_out = select_rows(rows, header, file, problems)
    except InputError:
        record_uses(file, header, grid.all_rows.after(header.end), {}, {}, {})
        raise
    for message in grid.warnings:
        problems.warn(message, file.name)
    settle_id_column(header, rows, columns, file, problems)
    _warn_of_untitled(rows, header, left_out, file.name, problems)
    cells = _name_columns(rows, header)
    cells = cells.assign(source_file=file.name, source_row=rows.numbers, invalid=bool(errors))
    present = [column for column in columns if column.name in header.known.keys() - header.faulty]
    numeric = [column.name for column in present if column.type != "text"]
    numeric_cells = chain.from_iterable(cells[name].unique().tolist() for name in numeric)
    commas = comma_role(numeric_cells, grid.delimiter)
    unknown_counts = {
        column.name: _respell(cells, rows, column, header, source, commas, problems)
        for column in present
    }
    by_name = {column.name: column for column in columns}
    for column in present:
        for name in by_name.keys() & column.words_for:
            move_words(cells, column, by_name[name])
    prefix = identifier(source.id_prefix)
    if prefix and "asset_id" in cells:
        ids = cells["asset_id"]
        cells["asset_id"] = ids.where(blank_cells(ids), prefix + ids)
    _check_alignment(cells, rows, header, problems)
    # A column that overrides another comes first, as a bad cell of its own overrides nothing.
    for column in sorted(present, key=lambda column: bool(column.overridden_by)):
        if column.type == "angle":
            _check_angles(cells, column, header, problems)
        if (is_lenient := _where_lenient(cells, column, header, source)).any():
            title = header.title(header.known[column.name])
            texts = cells[column.name]
            cells[column.name] = _readable(
                cells, texts, is_lenient, column, title, commas, problems
            )
    for name, value in header.implied.items():
        cells[name] = cells[name].mask(blank_cells(cells[name]), value) if name in cells else value
    blank_counts = {
        name: int(blank_cells(cells[name]).sum()) for name in header.known if name in cells
    }
    record_uses(file, header, rows, left_out, blank_counts, unknown_counts)
    unread: Unread = {}
    absent = _absent_columns(columns, header, source, blank_counts)
    if absent and check_spelling and not layout:  # what a known layout leaves unread is of no use
        positions = _unexplained_positions(header, source, left_out)
        unread = unread_columns(
            {header.title(i): rows.column(i) for i in positions}, absent, commas
        )
    cells = with_defaults(cells, source, commas)
    return Cells(cells, commas, header, source, unread, unknown_counts)


def with_own_columns_marked(cells: Cells, columns: Sequence[Column]) -> Cells:
    """Return the cells with `CARRIED` before the name of each of the user's own columns."""
    ours = {*(column.name for column in columns), *ORIGIN, "invalid"}
    marks = (ASSUMED, CARRIED, JOINED)
    users = [name for name in cells.text if name not in ours and not name.startswith(marks)]
    return cells._replace(text=cells.text.rename(columns={name: CARRIED + name for name in users}))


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


def _unexplained_positions(header: Header, source: Source, tested: Collection[int]) -> list[int]:
    """Return where the columns are that are not read, tested by `where`, or listed as `unused`."""
    if source.keep:  # which says that the rest is of no use, and that these are only to be shown
        return []
    explained = {*header.read_as, *tested}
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
    rows: Rows, header: Header, tested: Collection[int], file: str, problems: Problems
) -> None:
    """Warn of values under a gap in the header. Those beyond its end are a misalignment."""
    read = {*header.read_as, *tested}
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
        is_reserved = name in (*ORIGIN, "invalid") or name.startswith((ASSUMED, JOINED))
        positions[f"input_{name}" if is_reserved else name] = position
    texts = {name: rows.column(position) for name, position in positions.items()}
    for name, part_positions in header.parts.items():
        parts = [rows.column(position).to_pylist() for position in part_positions]
        texts[name] = as_texts(list(map(sexagesimal.in_one_cell, texts[name].to_pylist(), *parts)))
    sound = {name: as_series(cells) for name, cells in texts.items() if name not in header.faulty}
    return pd.DataFrame(sound, index=range(len(rows)))


def _respell(
    cells: pd.DataFrame,
    rows: Rows,
    column: Column,
    header: Header,
    source: Source,
    commas: CommaRole,
    problems: Problems,
) -> int:
    """Make one of our columns from all its headers, and return how many cells are unknown."""
    name = column.name
    parts: list[pd.Series] = []
    said_unknown = np.zeros(len(cells), dtype=bool)
    for position in header.positions_for(name):
        is_first = position == header.known[name]
        part = cells[name] if is_first else as_series(rows.column(position))
        unit = header.units.get(position, "")
        part, is_unknown = respelt(part, column, unit, source.values.get(name, {}))
        if parts and name not in (*header.together, *header.stated):  # it was only recognised
            is_used = blank_cells(first_filled(parts)).to_numpy()
            part = _readable(cells, part, is_used, column, header.title(position), commas, problems)
        parts.append(part)
        said_unknown |= is_unknown
    in_parts = name in header.together and len(parts) > 1
    cells[name] = all_filled(parts) if in_parts else first_filled(parts)
    return int(blank_cells(cells[name][said_unknown]).sum())


def _where_lenient(cells: pd.DataFrame, column: Column, header: Header, source: Source) -> Flags:
    """Return the rows in which a bad cell is only a warning.

    A column that was only guessed need not suit us, and one that changes nothing need not be right.
    """
    is_idle = column.needs and column.needs not in (*header.known, *source.defaults)
    if column.descriptive or is_idle or (column.name in header.guessed and not column.required):
        return np.ones(len(cells), dtype=bool)
    return overridden(cells, column)


def _readable(
    cells: pd.DataFrame,
    texts: pd.Series,
    where: Flags,
    column: Column,
    title: str,
    commas: CommaRole,
    problems: Problems,
) -> pd.Series:
    """Return the texts with each bad one `where` blanked, and warn of those."""
    _, faults = converted(replace(column, required=False), texts, commas)
    ending = Phrase("; {column} was taken as blank", column=column.name)
    if column.choices:
        ending += Phrase(". `values` in the study can translate it")
    warnings = {position: fault + ending for position, fault in faults.items() if where[position]}
    report_faults(cells, warnings, title, problems, "warning")
    return texts.mask(texts.index.isin(list(warnings)), "") if warnings else texts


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
    in_degrees = header.known[column.name] in header.units or header_key(title) == header_key(
        column.name
    )
    report_faults(cells, too_flat, column.name, problems, "warning" if in_degrees else "error")
    if not in_degrees:
        cells.loc[list(too_flat), "invalid"] = True
