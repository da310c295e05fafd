"""Read the lines of a J-SHIS table, whose header is the last of the remarks above its rows."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import InputError, Problems
from georisk.tables.columns import Column
from georisk.tables.files import SourceFile
from georisk.tables.numbers import comma_role
from georisk.tables.table import typed_table

Line = tuple[int, str]  # its number, counted from 1, and its text
Row = tuple[int, list[str]]  # its line's number, and its cells

_PREAMBLE_LINES = 500


@dataclass(frozen=True)
class Header:
    names: list[str]
    delimiter: str


def numbered_lines(file: SourceFile) -> Iterator[Line]:
    """Return the lines of a file that is small enough to hold."""
    return enumerate(io.StringIO(file.read_text().removesuffix("\x1a"), None), 1)


def find_header(lines: Iterator[Line], columns: Sequence[Column], file_name: str) -> Header:
    """Read on to the line that starts with the first column's name, and return that header."""
    start = re.compile(rf'[#"\s]*{columns[0].name}[" ]*([,;\t|])', re.I)
    for number, line in islice(lines, _PREAMBLE_LINES):
        if match := start.match(line):
            delimiter = match[1]
            names = [name.strip('#" \r\n').upper() for name in line.split(delimiter)]
            if missing := [column.name for column in columns if column.name not in names]:
                message = Message("column-missing", "this column is missing")
                raise InputError.at(message, file_name, number, missing[0])
            return Header(names, delimiter)
    message = Message(
        "jshis-header-missing",
        'has no header line "# {wanted}"; download it again',
        wanted=", ".join(column.name for column in columns),
    )
    raise InputError.at(message, file_name)


def split_rows(lines: Iterable[Line], delimiter: str, file_name: str) -> list[Row]:
    """Return the cells of the lines that hold data."""
    rows = []
    for number, line in lines:
        try:
            cells = [cell.strip() for cell in _split(line, delimiter)]
        except csv.Error as error:
            message = Message(
                "cells-unsplittable", "cannot be split into cells ({error})", error=error
            )
            raise InputError.at(message, file_name, number) from None
        if any(cells) and not cells[0].startswith("#"):
            rows.append((number, cells))
    return rows


def _split(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(delimiter)


def typed_rows(
    rows: list[Row], header: Header, columns: Sequence[Column], file_name: str
) -> pd.DataFrame:
    """Return the columns as `read_table` would. Any bad cell refuses the whole file."""
    width = max(index for index, name in enumerate(header.names) if name) + 1
    ends_in_name = header.names[width - 1] == "NAME"  # which may hold commas
    problems = Problems()
    for number, cells in rows:
        if len(cells) < width or (any(cells[width:]) and not ends_in_name):
            message = Message(
                "jshis-row-width",
                "has {count} cells where {width} are expected; download the file again",
                count=len(cells),
                width=width,
            )
            problems.error(message, file_name, number)
    problems.raise_errors()

    texts = {}
    for column in columns:
        index = header.names.index(column.name)
        if ends_in_name and index == width - 1:
            texts[column.name] = [", ".join(filter(None, cells[index:])) for _, cells in rows]
        else:
            texts[column.name] = [cells[index] for _, cells in rows]
    numeric_columns = [texts[column.name] for column in columns if column.type != "text"]
    commas = comma_role(chain.from_iterable(numeric_columns), header.delimiter)
    line_numbers = np.array([number for number, _ in rows], int)
    untyped = pd.DataFrame(texts, dtype=object).assign(
        source_file=file_name, source_row=line_numbers, invalid=False
    )
    frame = typed_table(untyped, columns, problems, commas)
    problems.raise_errors()
    return frame.drop(columns="invalid")


def read_whole(file: SourceFile, columns: Sequence[Column]) -> pd.DataFrame:
    """Return every row of a table that is small enough to hold. It must have some."""
    lines = numbered_lines(file)
    header = find_header(lines, columns, file.name)
    rows = split_rows(lines, header.delimiter, file.name)
    if not rows:
        message = Message("jshis-no-rows", "has a header but no rows; download it again")
        raise InputError.at(message, file.name)
    return typed_rows(rows, header, columns, file.name)
