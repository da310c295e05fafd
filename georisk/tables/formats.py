"""Any table file as rows of text: delimited in any encoding, a workbook, Parquet or a GIS layer."""

import csv
import io
import re
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import islice

import pyarrow as pa
import pyarrow.parquet as pq

from georisk.core import limits
from georisk.core.collector import collector_paused
from georisk.core.language import Message
from georisk.core.problems import InputError
from georisk.tables.files import GIS_SUFFIXES, WORKBOOK_SUFFIXES, SourceFile
from georisk.tables.gis import is_geojson, read_layers
from georisk.tables.grid import HEAD_ROWS, Grid, cell_text
from georisk.tables.text import decode
from georisk.tables.workbook import is_workbook, read_sheets


def read_grids(file: SourceFile) -> list[Grid]:
    """One grid, or one for each sheet of a workbook that holds anything."""
    data = file.read_bytes()
    if is_workbook(data):  # by content: many a register system exports text and calls it .xls
        grids = read_sheets(data, file) or [Grid([])]
    elif file.suffix in GIS_SUFFIXES or is_geojson(file):
        grids = [replace(g, short_names=file.suffix == ".shp") for g in read_layers(data, file)]
    elif file.suffix == ".parquet":
        grids = [_parquet(data, file.name)]
    else:
        grids = [_split_text(decode(data, file.name), file.name)]
    for grid in grids:
        _check_size(len(grid.rows), max(map(len, grid.rows), default=0), file.name)
    return grids


def head_rows(file: SourceFile) -> list[list[str]]:
    """The first rows (of every sheet), to recognise a table by. Empty if it is no table."""
    try:
        if file.suffix in (*WORKBOOK_SUFFIXES, ".parquet"):
            return [row for grid in read_grids(file) for row in grid.rows[:HEAD_ROWS]]
        lines = file.head.splitlines()[:HEAD_ROWS]
        return list(csv.reader(lines, delimiter=_delimiter(lines)))
    except (InputError, csv.Error):
        return []


def several_sheets(file: SourceFile, grids: list[Grid]) -> InputError:
    names = ", ".join(str(grid.sheet) for grid in grids)
    example = f"{file.name}#{grids[0].sheet}"
    return InputError.at(
        Message(
            "several-sheets",
            'has several sheets ({names}); name one, as in "{example}"',
            names=names,
            example=example,
        ),
        file.name,
    )


def _split_text(text: str, name: str) -> Grid:
    text = text.removesuffix("\x1a")  # the end-of-file mark of old DOS programs
    if re.match(r"\s*<(!doctype|html|table|\?xml)", text, re.IGNORECASE):
        raise InputError.at(
            Message(
                "file-is-web-page", "is a web page or XML, not a table; save it as .xlsx or CSV"
            ),
            name,
        )
    lines = io.StringIO(text, None)
    delimiter = _delimiter([line.rstrip() for line in islice(lines, HEAD_ROWS)])
    height = max(text.count("\n"), text.count("\r"), 1)
    _check_size(height, text.count(delimiter) // height, name)  # before the memory is spent
    lines.seek(0)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    stripped = cache(str.strip)  # equal cells become one object, which saves memory and time
    try:
        with collector_paused():
            rows = [list(map(stripped, row)) for row in reader]
    except csv.Error as error:
        reason = Message(
            "cells-unsplittable",
            "cannot be split into cells ({error}); is a quotation mark left open above?",
            error=error,
        )
        raise InputError.at(reason, name, reader.line_num) from None
    if reader.line_num > len(rows):
        _check_quotes(rows, delimiter, name)
    return Grid(rows, delimiter)


def _check_quotes(rows: list[list[str]], delimiter: str, name: str) -> None:
    """A stray quotation mark folds the rows after it into one cell, and they would be lost."""
    width = Counter(len(row) for row in rows if any(row)).most_common(1)
    enough = max(width[0][0] - 1, 1) if width else 1
    for number, row in enumerate(rows, 1):
        for cell in row:
            if "\n" in cell and cell.count(delimiter) >= enough:
                raise InputError.at(
                    Message("quote-unclosed", 'a quotation mark (") opens here and runs on'),
                    name,
                    number,
                )


def _delimiter(lines: list[str]) -> str:
    if lines and (stated := re.fullmatch(r'"?sep=([,;|\t])"?', lines[0])):
        return stated[1]
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines]
    # Commas inside numbers (1,200 or 1,5) outnumber the real delimiter only in rows of data.
    wordy = [re.sub(r"(?<=\d),(?=\d)", "", line) for line in bare]
    return max(",\t;|", key=lambda mark: sum(line.count(mark) for line in wordy))


def _check_size(rows: int, columns: int, name: str) -> None:
    if rows > limits.TABLE_ROWS:
        raise InputError.at(
            Message("too-many-rows", "has over {limit:,} rows, the limit", limit=limits.TABLE_ROWS),
            name,
        )
    if columns > limits.TABLE_COLUMNS:
        raise InputError.at(
            Message(
                "too-many-columns",
                "has over {limit:,} columns, the limit",
                limit=limits.TABLE_COLUMNS,
            ),
            name,
        )
    if rows * columns > limits.TABLE_CELLS:
        raise InputError.at(
            Message(
                "too-many-cells", "has over {limit:,} cells, the limit", limit=limits.TABLE_CELLS
            ),
            name,
        )


def _parquet(data: bytes, name: str) -> Grid:
    try:
        source = pq.ParquetFile(pa.BufferReader(data))
        _check_size(source.metadata.num_rows, source.metadata.num_columns, name)
        table = source.read()
        columns = [[cell_text(cell) for cell in column.to_pylist()] for column in table.columns]
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError.at(
            Message("parquet-damaged", "cannot be opened as Parquet ({error})", error=error), name
        ) from None
    return Grid([table.column_names, *map(list, zip(*columns, strict=True))])
