"""Read a table that a user keeps, against its declared columns."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError, Problems
from georisk.core.rows import ORIGIN
from georisk.tables import sexagesimal
from georisk.tables.assumed import ASSUMED
from georisk.tables.body import data_rows, misalignments
from georisk.tables.cells import blank_cells, converted, remark, typed_table
from georisk.tables.columns import Column, header_key
from georisk.tables.directions import check_keys, selected, with_defaults
from georisk.tables.files import SourceFile
from georisk.tables.formats import head_rows, read_grids, several_sheets
from georisk.tables.grid import HEAD_ROWS, Grid
from georisk.tables.header import Header, find_header, has_columns
from georisk.tables.identifiers import with_id_column
from georisk.tables.names import Names
from georisk.tables.numbers import CommaRole, comma_role
from georisk.tables.source import ColumnUse, Source
from georisk.tables.suspect_cells import gradients_for_angles, suspect_columns
from georisk.tables.text import identifier
from georisk.tables.unread import Unread, unread_columns, warn_of_unread

__all__ = ["Column", "is_table", "read_cells", "read_rows", "read_table", "typed_table"]

_FEWEST_TO_GO_ON = 2  # of our columns; with fewer it is another table altogether
_KEPT_AS_TEXT = re.compile(r'^\s*="(.*)"\s*$')  # how exports stop Excel from turning 007 into 7


class Cells(NamedTuple):
    text: pd.DataFrame  # under our column names and the user's, with `ORIGIN` and `invalid`
    commas: CommaRole
    unused: list[str]  # headers
    guessed: set[str]  # columns recognised only by meaning
    unread: Unread
    faulty: set[str]  # columns that an error in the header leaves unread


def is_table(file: SourceFile, columns: Sequence[Column]) -> bool:
    """Whether the file's header names every required column."""
    return has_columns(head_rows(file), columns)


def read_table(
    file: SourceFile, columns: Sequence[Column], problems: Problems, *, keep_invalid: bool = False
) -> pd.DataFrame:
    """The declared columns, typed; the file's other columns as text; and `ORIGIN`.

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
    """`read_table`, with a warning if the file holds only its header."""
    table = read_table(file, columns, problems, keep_invalid=True)
    if table.empty:
        problems.warn(Message("table-empty", "has a header but no rows"), file.name)
    return table[~table.pop("invalid")].reset_index(drop=True)


def checked_table(
    cells: Cells, columns: Sequence[Column], file: str, problems: Problems
) -> pd.DataFrame:
    """The second half of `read_table`."""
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
    """The first half of `read_table`, which follows all that the study says of the file.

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
        numbers, rows = data_rows(grid, header, columns, file.name, problems)
        numbers, rows, tested = selected(numbers, rows, header, file, problems)
    except InputError:
        _record_uses(file, header, _block(grid.rows[header.end :], header), [], {})
        raise
    for message in grid.warnings:
        problems.warn(message, file.name)
    block = _block(rows, header)
    with_id_column(header, block, columns, file, problems)
    cells = (
        _by_column(block, header, tested, file.name, problems)
        .assign(
            source_file=file.name,
            source_row=np.array(numbers, dtype=np.int64),
            invalid=bool(errors),
        )
        .drop(columns=list(header.faulty), errors="ignore")
    )
    present = [column for column in columns if column.name in header.known.keys() - header.faulty]
    numeric = (cell for column in present if column.type != "text" for cell in cells[column.name])
    commas = comma_role(numeric, grid.delimiter)
    by_name = {column.name: column for column in columns}
    for column in present:
        _respell(cells, column, header, by_name)
    if "asset_id" in cells and (prefix := identifier(file.source.id_prefix)):
        cells["asset_id"] = cells["asset_id"].where(
            blank_cells(cells["asset_id"]), prefix + cells["asset_id"]
        )
    _check_alignment(cells, rows, header, problems)
    for column in present:
        if column.type == "angle":
            _check_angles(cells, column, header, problems)
        if column.name in header.guessed and not column.required:
            _blank_the_unreadable(cells, column, header, commas, problems)
    for name, value in header.implied.items():
        cells[name] = cells[name].mask(blank_cells(cells[name]), value) if name in cells else value
    blanks = {name: int(blank_cells(cells[name]).sum()) for name in header.known if name in cells}
    _record_uses(file, header, block, tested, blanks)
    unread = (
        _unread(header, block, tested, columns, file.source, commas, blanks)
        if check_spelling
        else {}
    )
    cells = with_defaults(cells, file.source, commas)
    return Cells(cells, commas, header.unused, header.guessed, unread, header.faulty)


def _unread(
    header: Header,
    block: np.ndarray,
    tested: list[int],
    columns: Sequence[Column],
    source: Source,
    commas: CommaRole,
    blanks: dict[str, int],
) -> Unread:
    given = {*header.known, *header.implied, *header.faulty, *source.columns, *source.defaults}
    absent = [
        column
        for column in columns
        if column.name not in given
        and (not column.needs or column.needs in given)
        and not (column.overridden_by and all(blanks.get(n) == 0 for n in column.overridden_by))
    ]
    known = {*header.known.values(), *tested, *chain(*map(header.positions_of, source.unused))}
    unused = {header.title(i): block[:, i] for i in header.other.values() if i not in known}
    return unread_columns(unused, absent, commas) if absent else {}


def _sheet_with(file: SourceFile, columns: Sequence[Column]) -> Grid:
    grids = read_grids(file)
    if len(grids) == 1:
        return grids[0]
    source, names = file.source, Names(columns)
    asked = source.asked_headers()
    wanted = [c for c in columns if c.name not in (*source.columns, *source.defaults)]
    usual = [replace(column, required=column.required or column.usual) for column in wanted]

    def fits(grid: Grid, needed: Sequence[Column]) -> bool:
        head = grid.rows[:HEAD_ROWS]
        stated = asked & {header_key(cell) for row in head for cell in row}
        named = any(len(names.found_in(row)) >= min(2, len(columns)) for row in head)
        return has_columns(head, needed) and bool(stated if asked else named)

    for needed in (usual, wanted):
        if fitting := [grid for grid in grids if fits(grid, needed)]:
            break
    if len(fitting) != 1:
        raise several_sheets(file, fitting or grids)
    return fitting[0]


def _block(rows: list[list[str]], header: Header) -> np.ndarray:
    width = len(header.titles)
    even = (row if len(row) == width else (row + [""] * width)[:width] for row in rows)
    return np.fromiter(chain.from_iterable(even), object, len(rows) * width).reshape(-1, width)


def _by_column(
    block: np.ndarray, header: Header, tested: list[int], file: str, problems: Problems
) -> pd.DataFrame:
    read = {*header.known.values(), *tested}
    for index, title in enumerate(header.titles):
        if not title and index not in read and any(header.titles[index:]) and any(block[:, index]):
            problems.warn(
                Message(
                    "column-without-header",
                    "column {number} has values but no header, and was not read",
                    number=index + 1,
                ),
                file,
            )
    reserved = (*ORIGIN, "invalid")
    others = {
        f"input_{name}" if name in reserved or name.startswith(ASSUMED) else name: index
        for name, index in header.other.items()
    }
    texts: dict[str, Iterable[str]] = {
        name: block[:, index] for name, index in (header.known | others).items()
    }
    for name, parts in header.parts.items():
        texts[name] = list(map(sexagesimal.joined, texts[name], *block[:, parts].T))
    return pd.DataFrame(texts, dtype=object, index=range(len(block)))


def _respell(
    cells: pd.DataFrame, column: Column, header: Header, by_name: dict[str, Column]
) -> None:
    """Make each cell say by itself what it says in its place."""
    name = column.name
    if column.is_identifier:
        cells[name] = pd.Series(_identifiers(cells[name].tolist()), cells.index, object)
    elif unit := header.units.get(name):
        cells[name] = pd.Series([column.in_unit(c, unit) for c in cells[name]], cells.index, object)

    if column.unknown_words:
        unknown = [t for t in cells[name].unique() if header_key(t) in column.unknown_words]
        cells[name] = cells[name].mask(cells[name].isin(unknown), "")
    if (other := by_name.get(column.words_for)) and other.classify:
        moved = cells[name].isin(list(filter(other.classify, cells[name].unique())))
        if moved.any():
            cells[other.name] = cells[name].where(moved, cells.get(other.name, ""))
            cells[name] = cells[name].mask(moved, "")


def _identifiers(texts: list[str]) -> Iterable[str]:
    joined = "".join(texts)
    if joined.isascii() and "=" not in joined:
        return texts
    spelt = {text: identifier(_KEPT_AS_TEXT.sub(r"\1", text)) for text in set(texts)}
    return [spelt[text] for text in texts]


def _check_alignment(
    cells: pd.DataFrame, rows: list[list[str]], header: Header, problems: Problems
) -> None:
    misaligned = list(misalignments(rows, header))
    errors = {row: message for row, message, severity in misaligned if severity == "error"}
    warnings = {row: message for row, message, _ in misaligned if row not in errors}
    remark(cells, errors, None, problems)
    remark(cells, warnings, None, problems, "warning")
    cells.loc[list(errors), "invalid"] = True


def _check_angles(cells: pd.DataFrame, column: Column, header: Header, problems: Problems) -> None:
    """Under a header that names no unit, such a cell is an error."""
    title = header.title(header.known[column.name])
    flat = gradients_for_angles(cells[column.name], title, column)
    in_degrees = column.name in header.units or header_key(title) == header_key(column.name)
    remark(cells, flat, column.name, problems, "warning" if in_degrees else "error")
    cells.loc[list(flat), "invalid"] |= not in_degrees


def _blank_the_unreadable(
    cells: pd.DataFrame, column: Column, header: Header, commas: CommaRole, problems: Problems
) -> None:
    """Nobody said that this column is ours, so its cells need not suit us."""
    _, faults = converted(column, cells[column.name], commas)
    ending = Phrase("; {column} was taken as blank", column=column.name)
    title = header.title(header.known[column.name])
    remark(cells, {i: fault + ending for i, fault in faults.items()}, title, problems, "warning")
    cells.loc[list(faults), column.name] = ""


def _record_uses(
    file: SourceFile, header: Header, block: np.ndarray, tested: list[int], blanks: dict[str, int]
) -> None:
    name = f"{file.name}#{file.sheet}" if file.sheet else file.name
    repeats = Counter(header.titles)
    read_as = dict.fromkeys(tested, "where")
    read_as |= {index: ours for ours, parts in header.parts.items() for index in parts}
    read_as |= {index: ours for ours, index in header.known.items()}
    for index, title in enumerate(header.titles):
        ours = read_as.get(index, "")
        if header.known.get(ours) == index and ours in blanks:
            blank_rows = blanks[ours]
        else:
            blank_rows = int(blank_cells(pd.Series(block[:, index], dtype=object)).sum())
        if title or blank_rows < len(block):
            default = file.source.defaults.get(ours) if header.known.get(ours) == index else None
            place = f" (column {index + 1})" if title and repeats[title] > 1 else ""
            file.uses.append(
                ColumnUse(name, header.title(index) + place, ours or None, blank_rows, default)
            )
    for ours, default in file.source.defaults.items():
        if ours not in header.known:
            file.uses.append(ColumnUse(name, None, ours, len(block), default))
