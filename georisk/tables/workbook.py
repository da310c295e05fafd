"""Read the sheets of an Excel workbook as rows of text."""

import io

from georisk.core.language import Message
from georisk.core.problems import InputError, suggestion
from georisk.tables.files import SourceFile
from georisk.tables.grid import Grid, cell_text
from georisk.tables.xlsx import as_shown

_XLSX_START = b"PK\x03\x04"
_XLS_START = b"\xd0\xcf\x11\xe0"  # also that of an .xlsx with a password

Corners = tuple[tuple[int, int], tuple[int, int]]


def is_workbook(data: bytes) -> bool:
    return data.startswith((_XLSX_START, _XLS_START))


def read_sheets(data: bytes, file: SourceFile) -> list[Grid]:
    """Return the sheet that the file names, or else each visible one that holds anything."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    if data.startswith(_XLS_START):
        # The library reads its error cells as blank, and a damaged one can use up all memory.
        raise InputError.at(
            Message(
                "workbook-old-or-locked",
                "is an old .xls workbook, or has a password; save it as .xlsx without one",
            ),
            file.name,
        )
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(as_shown(data, file.name)))
        if file.sheet and file.sheet not in book.sheet_names:
            hint = suggestion(file.sheet, book.sheet_names)
            raise InputError.at(
                Message(
                    "sheet-not-found", 'has no sheet "{sheet}"{hint}', sheet=file.sheet, hint=hint
                ),
                file.name,
            )
        visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        sheets = []
        for name in [file.sheet] if file.sheet else visible:
            sheet = book.get_sheet_by_name(name)
            rows = [list(map(cell_text, row)) for row in sheet.to_python(skip_empty_area=False)]
            warnings = _fill_merged(rows, sheet.merged_cell_ranges or [])
            sheets.append(Grid(rows, sheet=name, warnings=warnings))
    except BaseException as error:
        # Some damage makes the library panic, with an exception class that cannot be imported.
        if not isinstance(error, CalamineError) and type(error).__name__ != "PanicException":
            raise
        raise InputError.at(
            Message("workbook-damaged", "cannot be opened as a workbook ({error})", error=error),
            file.name,
        ) from None
    return [sheet for sheet in sheets if sheet.rows]


def _fill_merged(rows: list[list[str]], ranges: list[Corners]) -> tuple[Message, ...]:
    """Copy a merged cell to each of its rows, and a number to each column too. Return warnings."""
    rows_with_numbers = []
    for (top, left), (bottom, right) in ranges:
        if top >= len(rows) or left >= len(rows[top]):
            continue
        text = rows[top][left]
        is_number = text.lstrip("-").replace(".", "", 1).isdigit()
        width = len(rows[top][left : right + 1]) if is_number else 1
        for row in rows[top : bottom + 1]:
            row[left : left + width] = [text] * width
        if is_number:
            rows_with_numbers.append(top + 1)
    if not rows_with_numbers:
        return ()
    message = Message(
        "merged-numbers",
        "has merged numbers, first in row {row}; each cell takes the whole number",
        row=min(rows_with_numbers),
    )
    return (message,)
