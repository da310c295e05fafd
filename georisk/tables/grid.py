"""The form that every kind of table file is brought to: rows of text."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property
from itertools import zip_longest

import numpy as np
import pyarrow as pa

from georisk.core import limits
from georisk.core.arrays import Flags, Indices
from georisk.core.language import Message
from georisk.core.problems import InputError
from georisk.tables.texts import Texts, as_texts

HEAD_ROWS = 40  # among which a header is sought


@dataclass(frozen=True)
class Rows:
    """Rows of text, held column by column."""

    numbers: Indices  # of the rows, as a spreadsheet shows them
    widths: Indices  # how many cells each row had in the file
    columns: Sequence[Texts]  # with empty cells beyond a row's width

    def __len__(self) -> int:
        return len(self.numbers)

    def column(self, position: int) -> Texts:
        """Return a column's cells, which are all empty if no row reaches that far."""
        return self.columns[position] if position < len(self.columns) else _empty_cells(len(self))

    def after(self, count: int) -> "Rows":
        """Return all but the first `count` rows."""
        columns = [column[count:] for column in self.columns]
        return Rows(self.numbers[count:], self.widths[count:], columns)

    def filter(self, wanted: Flags) -> "Rows":
        if wanted.all():
            return self
        columns = [column.filter(wanted) for column in self.columns]
        return Rows(self.numbers[wanted], self.widths[wanted], columns)

    def as_lists(self, wanted: Flags) -> dict[int, list[str]]:
        """Return the wanted rows as the file has them, by their position here."""
        if not wanted.any():
            return {}
        chosen = self.filter(wanted)
        padded_rows = zip(*(column.to_pylist() for column in chosen.columns), strict=True)
        rows = (list(row[:width]) for row, width in zip(padded_rows, chosen.widths, strict=True))
        return dict(zip(np.flatnonzero(wanted).tolist(), rows, strict=True))


@dataclass(frozen=True)
class Grid:
    """One table or sheet. `rows[i]` is row i + 1 as a spreadsheet shows it, empty or not."""

    rows: list[list[str]]
    delimiter: str | None = None
    sheet: str | None = None
    warnings: tuple[Message, ...] = ()
    # These three are for a GIS layer.
    has_field_names: bool = False  # so its first row is the header for certain
    has_short_names: bool = False  # cut to ten bytes, as in a Shapefile
    geometry_columns: dict[str, int] = field(default_factory=dict)  # our column's name -> position
    # Of a clean CSV file, `rows` may be only the first. These are then the columns of the rest.
    tail: Sequence[Texts] = ()

    @property
    def shape(self) -> tuple[int, int]:
        """Return the number of rows, and of cells in the widest."""
        row_count = len(self.rows) + (len(self.tail[0]) if self.tail else 0)
        return row_count, max(len(self.tail), max(map(len, self.rows), default=0))

    @cached_property
    def all_rows(self) -> Rows:
        """Return `rows` and `tail` together."""
        widths = np.array([len(row) for row in self.rows], dtype=np.intp)
        columns = [as_texts(cells) for cells in zip_longest(*self.rows, fillvalue="")]
        head = Rows(np.arange(1, len(widths) + 1), widths, columns)
        if not self.tail:
            return head
        tail_count = len(self.tail[0])
        tail_numbers = len(head) + np.arange(1, tail_count + 1)
        tail = Rows(tail_numbers, np.full(tail_count, len(self.tail)), self.tail)
        positions = range(max(len(head.columns), len(tail.columns)))
        return Rows(
            np.concatenate([head.numbers, tail.numbers]),
            np.concatenate([head.widths, tail.widths]),
            [pa.concat_arrays([head.column(i), tail.column(i)]) for i in positions],
        )


def check_size(row_count: int, column_count: int, name: str) -> None:
    """Raise `InputError` for a table that is over one of the limits."""
    if row_count > limits.TABLE_ROWS:
        limit = limits.TABLE_ROWS
        message = Message("too-many-rows", "has over {limit:,} rows, the limit", limit=limit)
    elif column_count > limits.TABLE_COLUMNS:
        limit = limits.TABLE_COLUMNS
        message = Message("too-many-columns", "has over {limit:,} columns, the limit", limit=limit)
    elif row_count * column_count > limits.TABLE_CELLS:
        limit = limits.TABLE_CELLS
        message = Message("too-many-cells", "has over {limit:,} cells, the limit", limit=limit)
    else:
        return
    raise InputError.at(message, name)


def _empty_cells(count: int) -> Texts:
    return pa.repeat(pa.scalar("", pa.large_string()), count)


def cell_text(cell: object) -> str:
    """Return a typed cell of a workbook, Parquet file or GIS layer as a CSV file would have it."""
    if isinstance(cell, str):
        return cell.strip()
    if cell is None or cell != cell:  # NaN is how pandas leaves a blank
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, timedelta):  # how Excel keeps a typed 135:24:43
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:02g}"
    return str(cell)
