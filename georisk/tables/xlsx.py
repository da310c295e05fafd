"""Rewrite an .xlsx so that the workbook library reads what Excel shows.

The library gives a blank for an error cell and for a formula that was never calculated, and knows
no display formats. Such cells become text here. It also allocates a sheet's whole rectangle, so
that is measured first.
"""

import io
import re
import zipfile
from collections.abc import Callable
from functools import partial
from xml.etree.ElementTree import ParseError, fromstring
from xml.sax.saxutils import escape

from georisk.core import limits
from georisk.core.language import Message
from georisk.core.problems import InputError
from georisk.tables.archives import ARCHIVE_DAMAGE, allowed_bytes
from georisk.tables.numbers import shifted

NOT_CALCULATED = "#FORMULA"
SCALED = "#SCALED"

NumberFormat = Callable[[float], str]  # gives the text that a style shows for a number

_PREFIXED_TAG = re.compile(rb"<(/?)\w+:(?=(?:c|f|v)[ />])")
_FORMULA = re.compile(rb"<c\b([^>]*)><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v>(0?)</v>)?</c>")
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}


def as_shown(data: bytes, name: str) -> bytes:
    """Return the workbook with text in each cell that the library would misread."""
    try:
        parts = _parts(data, name)
        styles = _styles(parts.get("xl/styles.xml", b"<none/>"))
    except (*ARCHIVE_DAMAGE, ParseError) as error:
        raise InputError.at(
            Message("workbook-damaged", "cannot be opened as a workbook ({error})", error=error),
            name,
        ) from None
    if "xl/workbook.xml" not in parts:
        raise InputError.at(
            Message("workbook-unreadable", "is not a workbook that can be read; save it as .xlsx"),
            name,
        )
    # Programs that cannot calculate store 0 for each formula, and ask Excel to calculate all.
    uncalculated = re.search(rb'fullCalcOnLoad="(1|true)"', parts["xl/workbook.xml"]) is not None
    total_cells = 0
    rewritten = io.BytesIO()
    with zipfile.ZipFile(rewritten, "w") as book:
        for part, xml in parts.items():
            if b"sheetData" in xml:
                if b"<sheetData" not in xml:  # its tags have a namespace prefix
                    xml = _PREFIXED_TAG.sub(rb"<\1", xml)
                total_cells += _area(xml)
                if total_cells > limits.WORKBOOK_CELLS:
                    message = Message(
                        "workbook-too-large",
                        "spans over {limit:,} cells, the limit; delete any stray value far "
                        "below or beside the table (Ctrl+End finds it)",
                        limit=limits.WORKBOOK_CELLS,
                    )
                    raise InputError.at(message, name)
                xml = _with_text_cells(xml, styles, uncalculated)
            book.writestr(part, xml)
    return rewritten.getvalue()


def _parts(data: bytes, name: str) -> dict[str, bytes]:
    """Return the XML files inside a workbook, by name."""
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        wanted = [part for part in book.infolist() if part.filename.endswith((".xml", ".rels"))]
        allowed = min(allowed_bytes(len(data)), limits.TABLE_BYTES)
        if sum(part.file_size for part in wanted) > allowed:
            raise InputError.at(limits.archive_too_large(allowed), name)
        return {part.filename.replace("\\", "/"): book.read(part) for part in wanted}


def _area(sheet: bytes) -> int:
    """Count the cells from A1 to the last row and column with a value, and not just a style."""
    filled = rb"[^>]*+(?<!/)>"
    letters = set(re.findall(rb' r="([A-Z]{1,7})\d+"' + filled, sheet))
    rows = set(re.findall(rb' r="[A-Z]+(\d{1,12})"' + filled, sheet))
    return max(map(_column_number, letters), default=0) * max(map(int, rows), default=0)


def _column_number(letters: bytes) -> int:
    """Return 1 for A and 27 for AA."""
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number


def _with_text_cells(sheet: bytes, styles: dict[bytes, NumberFormat], uncalculated: bool) -> bytes:
    """Return a sheet with text for each error, uncalculated formula and specially shown number."""

    def formula(cell: re.Match[bytes]) -> bytes:
        attributes, zero = cell.groups()  # the pattern matches only a value of 0, or none
        has_result = not uncalculated if zero else b't="str"' in attributes
        return cell[0] if has_result else _text_cell(attributes, NOT_CALCULATED)

    def styled(cell: re.Match[bytes]) -> bytes:
        attributes, style, number = cell.groups()
        if re.search(rb' t="(?!n")', attributes):  # not a number
            return cell[0]
        return _text_cell(attributes, styles[style](float(number)))

    if re.search(rb"<f[ >]", sheet):
        sheet = _FORMULA.sub(formula, sheet)
    if styles:
        opening = rb'<c\b([^>]*? s="(' + b"|".join(styles) + rb')"[^>]*)>'
        value = rb"(?:<f\b[^>]*(?:/>|>[^<]*</f>))?<v>(-?\d+\.?\d*(?:[eE][+-]?\d\d?)?)</v></c>"
        sheet = re.sub(opening + value, styled, sheet)
    return sheet.replace(b' t="e"', b' t="str"')


def _text_cell(attributes: bytes, text: str) -> bytes:
    place = b"".join(re.findall(rb' r="\w+"', attributes))
    return b'<c%b t="str"><v>%b</v></c>' % (place, escape(text).encode())


def _styles(xml: bytes) -> dict[bytes, NumberFormat]:
    """Return the format of each style that shows something other than the stored number."""
    if b"<!DOCTYPE" in xml:
        raise ValueError("its styles declare a document type")
    root = fromstring(xml)
    codes = _BUILT_IN_FORMATS | {
        element.get("numFmtId", ""): element.get("formatCode", "")
        for element in root.iterfind("{*}numFmts/{*}numFmt")
    }
    formats = {}
    for number, style in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
        if number_format := _number_format(codes.get(style.get("numFmtId", ""), "")):
            formats[b"%d" % number] = number_format
    return formats


def _number_format(code: str) -> NumberFormat | None:
    """Return how a format code shows a number, or None if that leaves its meaning as it is."""
    positive = re.sub(r"\[.*?\]|_.", "", code.split(";")[0])
    placeholders = re.sub(r'".*?"|\\.', "", positive)
    if "%" in placeholders:
        return lambda number: f"{shifted(number, 2)!r}%"
    bare = re.sub(r'["\\]', "", positive).strip()
    unit = re.search(r"(?<=[0#, ])(%|[千百万億]+円)$", bare)
    # Each comma after the digits divides what is shown by 1,000.
    commas = re.search(r"[0#](,+)(?![,0#?])", placeholders)
    places = -3 * len(commas[1]) if commas else 0
    if unit:
        return lambda number: f"{shifted(number, places)!r}{unit[1]}"
    if places:  # a header's unit could refer to the stored number or to the one shown
        return lambda number: f"{SCALED} {number!r}"
    has_only_zeros = re.fullmatch(r"[0 -]*0", placeholders)
    if has_only_zeros and re.fullmatch(r"[A-Z]+-0|[^.]*00[^.]*(?<=0)", bare):  # an id, as in B-000
        return partial(_padded, bare)
    return None


def _padded(pattern: str, number: float) -> str:
    """Return a number in a pattern of zeros: 7 as 007 or B-007, and 1203 as 12-03."""
    if not number.is_integer() or number < 0:
        return repr(number)
    first, *rest = pattern.split("0")
    digits = str(int(number)).zfill(len(rest))
    spare = len(digits) - len(rest)
    return first + digits[:spare] + "".join(map(str.__add__, digits[spare:], rest))
