"""Parse numbers and coordinates as people type them, and refuse what is ambiguous."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Literal

from georisk.core.language import Message
from georisk.tables.text import plain

CommaRole = Literal["thousands", "decimal", "unclear"]

_BLANKS = {"", "-", "--", "―", "—", "–", "‐", "ー", "−"}
LONGEST_BLANK = 2  # characters
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}( \d{3})+([.,]\d*)?")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?")
_DOT_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?")
YEN_POWERS = {"兆": 12, "億": 8, "千万": 7, "百万": 6, "万": 4, "千": 3, "": 0}
_YEN_PART = re.compile(r"([^兆億万千百]+)(兆|億|千万|百万|万|千|)")
_DEGREES = re.compile(
    r"(?:北緯|東経|[NE])? ?(\d{1,3}) ?[°度: -] ?(\d+(?:\.\d+)?) ?"
    r"(?:['′’分: -] ?(?:(\d+(?:\.\d+)?) ?(?:\"|′′|''|’’|”|秒)?)?)? ?[NE]?"
)
_PACKED_DEGREES = re.compile(r"(\d{2,3})(\d\d)(\d\d(?:\.\d+)?)")  # 343853.2
_DOTTED_DEGREES = re.compile(r"(\d{1,3})\.(\d\d?)\.(\d\d?(?:\.\d+)?)")  # 34.38.53.2


def is_blank(cell: str) -> bool:
    """Return whether a cell is empty, or holds only a dash."""
    return len(cell) <= LONGEST_BLANK and plain(cell) in _BLANKS


def comma_role(cells: Iterable[str], delimiter: str | None) -> CommaRole:
    """Return what a comma inside a number means in a file, judged from all its numeric cells."""
    if delimiter in (",", None):
        return "thousands"
    has_decimal_comma = has_decimal_point = False
    for cell in set(cells):
        if "," in cell or "." in cell:
            if _GROUPED.fullmatch(cell):
                has_decimal_point |= cell.count(",") > 1 or "." in cell
            elif _DOT_GROUPED.fullmatch(cell):
                has_decimal_comma |= cell.count(".") > 1 or "," in cell
            else:
                has_decimal_comma |= _DECIMAL_COMMA.fullmatch(cell) is not None
                has_decimal_point |= _NUMBER.fullmatch(cell) is not None
    if has_decimal_comma != has_decimal_point:
        return "decimal" if has_decimal_comma else "thousands"
    return "thousands" if delimiter == "\t" and not has_decimal_comma else "unclear"


def parse_number(cell: str, commas: CommaRole = "thousands") -> float:
    """Return the number in a cell.

    Raises `ValueError` with the end of a sentence that starts with the cell's text.
    """
    text = plain(cell).replace("−", "-")
    if _SPACED.fullmatch(text):
        text = text.replace(" ", "")
    if commas == "decimal":
        text = _with_decimal_point(text)
    elif "," in text:
        text = _without_thousands_commas(text, commas)
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise ValueError(Message("not-a-number", "is not a number"))
    return float(text)


def _with_decimal_point(text: str) -> str:
    """Return a number from a file of decimal commas, such as 1.200,5, in the form 1200.5."""
    if _DOT_GROUPED.fullmatch(text):
        if text.count(".") == 1 and "," not in text:
            message = Message(
                "number-point-unclear",
                "is unclear in a file with decimal commas; leave out the point",
            )
            raise ValueError(message)
        text = text.replace(".", "")
    return text.replace(",", ".")


def _without_thousands_commas(text: str, commas: CommaRole) -> str:
    if _GROUPED.fullmatch(text):
        if commas == "unclear" and text.count(",") == 1 and "." not in text:
            message = Message(
                "number-comma-unclear",
                "may have a decimal comma or a thousands mark; leave out the comma",
            )
            raise ValueError(message)
        return text.replace(",", "")
    if _DECIMAL_COMMA.fullmatch(text):
        message = Message("number-decimal-comma", "has a comma; write decimals with a point")
        raise ValueError(message)
    return text


def shifted(number: float, places: int) -> float:
    """Move the decimal point right. Multiplying would leave 1.1億 a hair off 110,000,000."""
    return float(Decimal(repr(number)).scaleb(places)) if places else number


def parse_yen(cell: str, commas: CommaRole = "thousands") -> float:
    """Return an amount such as 1200円, 1億2000万円 or ¥1,200. In cp932, ¥ is a backslash."""
    text = re.sub(r"^(¥|\\|JPY)|(円|JPY|¥|yen|\.?-)$", "", plain(cell)).strip()
    parts = _YEN_PART.findall(text)
    powers = [YEN_POWERS[unit] for _, unit in parts]
    is_all_parts = "".join(number + unit for number, unit in parts) == text
    if not parts or not is_all_parts or powers != sorted(set(powers), reverse=True):
        raise ValueError(Message("not-yen", "is not an amount of yen"))
    # People say 1億2千 for 1億2千万.
    if len(parts) > 1 and powers[-1] < 4 < powers[-2] and "万" not in parts[-2][1]:
        raise ValueError(Message("yen-unclear", "is unclear; write it in digits"))
    yen = sum(shifted(parse_number(number, commas), YEN_POWERS[unit]) for number, unit in parts)
    if not math.isfinite(yen):
        raise ValueError(Message("not-yen", "is not an amount of yen"))
    return yen


def parse_degrees(cell: str, commas: CommaRole = "thousands") -> float:
    """Return the degrees of a cell in decimals, or in degrees, minutes and seconds."""
    text = " ".join(plain(re.sub("[º˚゜]", "°", cell)).split())
    pointed = text.replace(",", ".") if commas == "decimal" else text
    if match := _DEGREES.fullmatch(pointed) or _DOTTED_DEGREES.fullmatch(text):
        degrees, minutes, seconds = (float(part or 0) for part in match.groups())
        if minutes > 60 or seconds > 60:  # exactly 60 is what rounding 59.6 leaves
            raise ValueError(Message("minutes-over-60", "has over 60 minutes or seconds"))
        return degrees + minutes / 60 + seconds / 3600
    text = re.sub(r"^(北緯|東経|[NE])|[°度]? ?[NE]?$", "", pointed)
    if _PACKED_DEGREES.fullmatch(text):
        raise ValueError(
            Message(
                "degrees-packed",
                "is not in degrees; if it is degrees, minutes and seconds run together, add "
                '"(DMS)" to the header',
            )
        )
    return parse_number(text)


def spaced_degrees(cell: str) -> str:
    """Return 343853.2 or 34.38532, known to be degrees, minutes and seconds, as 34 38 53.2."""
    text = plain(cell)
    if match := _PACKED_DEGREES.fullmatch(text):
        return " ".join(match.groups())
    if match := re.fullmatch(r"(\d{1,3})[.,](\d+)", text):
        digits = match[2].ljust(5, "0")  # a spreadsheet drops zeros at the end
        return f"{match[1]} {digits[:2]} {digits[2:4]}.{digits[4:]}"
    return cell
