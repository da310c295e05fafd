"""Tables as an Excel workbook in which text is always text."""

import io
import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any
from unicodedata import east_asian_width

import pandas as pd
import xlsxwriter

from georisk.core.language import Message
from georisk.core.problems import InputError

# These are Excel's limits.
_SHEET_ROWS = 1_048_576
_CELL_CHARACTERS = 32_767
_NUMBER_FORMATS = {  # by the end of a column's name
    "_yen": "#,##0",
    **dict.fromkeys(("probability", "deaths", "deaths_avoided", "deaths_after_plan"), "0.00E+00"),
    **dict.fromkeys(("_pays", "_changes"), "0%"),
    "_ratio": "0.000",
    "share": "0.0%",
}
_WIDTH_SAMPLE = 200  # rows, from which a column's width is judged


def workbook(tables: Mapping[str, pd.DataFrame], about: Sequence[tuple[str, str]]) -> bytes:
    """Return a workbook with a sheet for each table, and a last one that says their source."""
    for name, table in tables.items():
        if len(table) >= _SHEET_ROWS:
            raise InputError.at(
                Message(
                    "sheet-too-long",
                    "{name} has {count:,} rows, more than a sheet holds; export it as .csv",
                    name=name,
                    count=len(table),
                )
            )
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"constant_memory": True, "remove_timezone": True}) as book:
        sheets = {**tables, "about": pd.DataFrame(about, columns=["item", "value"])}
        for name, table in sheets.items():
            _write_sheet(book, name, table)
    return stream.getvalue()


def _write_sheet(book: Any, name: str, table: pd.DataFrame) -> None:
    sheet = book.add_worksheet(name)
    heading = book.add_format({"bold": True, "bg_color": "#e6eff6", "bottom": 1})
    for position, (label, column) in enumerate(table.items()):
        cell_format = book.add_format({"num_format": _number_format(label, column)})
        sheet.set_column(position, position, _width(label, column), cell_format)
        _write_text(sheet, 0, position, label, heading)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
    for row, cells in enumerate(table.to_numpy(dtype=object, na_value=None).tolist(), 1):
        for position, cell in enumerate(cells):
            if isinstance(cell, str) or cell in (math.inf, -math.inf):
                _write_text(sheet, row, position, str(cell))
            elif isinstance(cell, bool):
                sheet.write_boolean(row, position, cell)
            elif isinstance(cell, datetime):
                sheet.write_datetime(row, position, cell)
            elif cell is not None:
                sheet.write_number(row, position, cell)


def _write_text(sheet: Any, row: int, position: int, text: str, cell_format: Any = None) -> None:
    if len(text) > _CELL_CHARACTERS:
        message = Message(
            "cell-too-long", "has a longer text than Excel's cells hold; export it as .csv"
        )
        raise InputError.at(message, f"table {sheet.name}", row + 1)
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would copy such text into the file as XML. In pieces, it is escaped.
        formats = [cell_format] if cell_format else []
        sheet.write_rich_string(row, position, text[0], text[1], text[2:], *formats)
    else:
        sheet.write_string(row, position, text, cell_format)


def _number_format(label: str, column: pd.Series) -> str:
    if column.dtype.kind == "f":
        formats = (pattern for end, pattern in _NUMBER_FORMATS.items() if label.endswith(end))
        return next(formats, "General")
    # With "@", text stays text even after the cell is edited.
    return {"M": "yyyy-mm-dd hh:mm", "O": "@"}.get(column.dtype.kind, "General")


def _width(label: str, column: pd.Series) -> int:
    sample = column.head(_WIDTH_SAMPLE).dropna()
    if column.dtype.kind == "f":
        sample = pd.Series([f"{column.abs().max():,.0f}", "0.00000000"])
    texts = [f"{label}  ", *map(str, sample)]  # the heading also has its filter's button
    return min(max(map(_text_width, texts)) + 2, 80)


def _text_width(text: str) -> int:
    """Return a text's width in Latin letters, of which a full-width character takes two."""
    return sum(2 if east_asian_width(character) in "WFA" else 1 for character in text)
