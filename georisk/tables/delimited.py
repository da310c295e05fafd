"""Split delimited text into cells: any text with the `csv` module, and clean text with Arrow."""

import csv
import io
import re
from collections import Counter
from functools import cache
from itertools import groupby

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from georisk.core.language import Message
from georisk.core.problems import InputError
from georisk.tables.grid import HEAD_ROWS, Grid, check_size
from georisk.tables.texts import Texts, as_texts, matches

_DELIMITERS = ",\t;|"
_LISTED_ROWS = 2 * HEAD_ROWS  # of a clean file; enough for any title, header and row of units
# What `str.strip` removes.
_WHITESPACE = "".join(character for character in map(chr, range(0x3001)) if character.isspace())


def split_text(text: str, name: str, *, allow_tail: bool = False) -> Grid:
    """Return the cells of a text. With `allow_tail`, most of a clean one is in `Grid.tail`."""
    text = text.removesuffix("\x1a")  # the end-of-file mark of old DOS programs
    if re.match(r"\s*<(!doctype|html|table|\?xml)", text, re.IGNORECASE):
        message = Message(
            "file-is-web-page", "is a web page or XML, not a table; save it as .xlsx or CSV"
        )
        raise InputError.at(message, name)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    delimiter = guess_delimiter([line.rstrip() for line in _first_lines(text, HEAD_ROWS)])
    line_count = max(text.count("\n"), 1)
    check_size(line_count, text.count(delimiter) // line_count, name)  # before memory is spent
    if allow_tail and (grid := _split_clean(text, delimiter)):
        return grid
    return _split_any(text, delimiter, name)


def guess_delimiter(lines: list[str]) -> str:
    """Return the delimiter that a first line of `sep=` states, or else that of the header.

    If the lines are too ragged to show which is the header, return the most frequent delimiter.
    """
    if lines and (stated := re.fullmatch(r'"?sep=([,;|\t])"?', lines[0])):
        return stated[1]
    lines = [re.sub(r'"[^"]*"', "", line) for line in lines if line]
    header_lines = {delimiter: _header_line(lines, delimiter) for delimiter in _DELIMITERS}
    earliest = min(header_lines, key=header_lines.__getitem__)
    return earliest if header_lines[earliest] < len(lines) else _most_frequent(lines)


def _header_line(lines: list[str], delimiter: str) -> int:
    """Return which line starts a table of this delimiter, or the number of lines if none does.

    Such a line has as many cells as most of those after it, and no other delimiter as often.
    """
    start = 0
    for count, run in groupby(line.count(delimiter) for line in lines):
        length = len(list(run))
        if count and 2 * length > len(lines) and _most_frequent([lines[start]]) == delimiter:
            return start if _without_number_commas(lines[start]).count(delimiter) else len(lines)
        start += length
    return len(lines)


def _most_frequent(lines: list[str]) -> str:
    return max(_DELIMITERS, key=_without_number_commas("\n".join(lines)).count)


def _without_number_commas(text: str) -> str:
    """Remove the commas of 1,200 and 1,5, which can outnumber the delimiter in rows of data."""
    return re.sub(r"(?<=\d),(?=\d)", "", text)


def _first_lines(text: str, count: int) -> list[str]:
    """Return up to `count` lines with their ends, without copying the rest of the text."""
    lines: list[str] = []
    start = 0
    while len(lines) < count and start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        lines.append(text[start:end])
        start = end
    return lines


def _split_any(text: str, delimiter: str, name: str) -> Grid:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    stripped = cache(str.strip)  # equal cells become one object, which saves memory
    try:
        rows = [list(map(stripped, row)) for row in reader]
    except csv.Error as error:
        message = Message(
            "cells-unsplittable",
            "cannot be split into cells ({error}); is a quotation mark left open above?",
            error=error,
        )
        raise InputError.at(message, name, reader.line_num) from None
    if reader.line_num > len(rows):
        _check_quotes(rows, delimiter, name)
    return Grid(rows, delimiter)


def _check_quotes(rows: list[list[str]], delimiter: str, name: str) -> None:
    """Refuse a cell into which a stray quotation mark has folded the rows after it."""
    widths = Counter(len(row) for row in rows if any(row))
    usual_width = widths.most_common(1)[0][0] if widths else 0
    delimiters_in_row = max(usual_width - 1, 1)
    for number, row in enumerate(rows, 1):
        if any("\n" in cell and cell.count(delimiter) >= delimiters_in_row for cell in row):
            message = Message("quote-unclosed", 'a quotation mark (") opens here and runs on')
            raise InputError.at(message, name, number)


def _split_clean(text: str, delimiter: str) -> Grid | None:
    """Return the cells that `_split_any` would, or None if the text is short or not clean.

    In a clean text no cell spans lines, and the rows after the first few are of one width.
    """
    lines = _first_lines(text, _LISTED_ROWS + 1)
    try:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return None
    if len(rows) <= _LISTED_ROWS:  # there are no more lines, or some row takes several
        return None
    head = [[cell.strip() for cell in row] for row in rows[:_LISTED_ROWS]]
    if not any(map(any, head[:HEAD_ROWS])):  # then the header may be anywhere
        return None
    head_length = sum(map(len, lines[:_LISTED_ROWS]))
    tail = _split_regular(text[head_length:], delimiter, width=len(rows[-1]))
    return Grid(head, delimiter, tail=tail) if tail else None


def _split_regular(text: str, delimiter: str, width: int) -> list[Texts] | None:
    """Return the columns of a text, or None if Arrow might read it otherwise than `csv` does."""
    if not width or text.startswith("\ufeff"):  # Arrow would drop this as a byte-order mark
        return None
    in_arrow = as_texts([text])
    if '"' in text and not matches(in_arrow, _well_quoted(delimiter))[0]:
        return None
    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(in_arrow[0].as_buffer()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:  # a row of another width
        return None
    longest_cell = max(pc.max(pc.binary_length(column)).as_py() for column in table.columns)
    if longest_cell > csv.field_size_limit():
        return None
    return [pc.utf8_trim(column.combine_chunks(), _WHITESPACE) for column in table.columns]


def _well_quoted(delimiter: str) -> str:
    """Return the pattern of a text whose quotation marks only enclose whole cells of one line."""
    cell = rf'("([^"\n]|"")*"|[^"\n{delimiter}]*)'
    return rf"^{cell}([\n{delimiter}]{cell})*$"
