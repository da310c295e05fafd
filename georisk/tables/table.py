"""Read a table that a user keeps, against its declared columns."""

from collections.abc import Sequence

import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import Problems
from georisk.tables.cells import typed_table
from georisk.tables.columns import Column
from georisk.tables.directions import check_keys
from georisk.tables.files import SourceFile
from georisk.tables.formats import head_rows
from georisk.tables.header import has_columns
from georisk.tables.named_cells import Cells, read_cells
from georisk.tables.suspect_cells import suspect_columns
from georisk.tables.unread import warn_of_unread

__all__ = ["Column", "is_table", "read_cells", "read_rows", "read_table", "typed_table"]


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
