"""Numbers and coordinates as people type them. What is ambiguous is refused, with the cause."""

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
    return len(cell) <= LONGEST_BLANK and plain(cell) in _BLANKS


def comma_role(cells: Iterable[str], delimiter: str | None) -> CommaRole:
    """What a comma inside a number means in this file, judged from all its numeric cells."""
    if delimiter in (",", None):
        return "thousands"
    decimal = point = False
    for cell in set(cells):
        if "," in cell or "." in cell:
            if _GROUPED.fullmatch(cell):
                point |= cell.count(",") > 1 or "." in cell
            elif _DOT_GROUPED.fullmatch(cell):
                decimal |= cell.count(".") > 1 or "," in cell
            else:
                decimal |= _DECIMAL_COMMA.fullmatch(cell) is not None
                point |= _NUMBER.fullmatch(cell) is not None
    if decimal != point:
        return "decimal" if decimal else "thousands"
    return "thousands" if delimiter == "\t" and not decimal else "unclear"


def parse_number(cell: str, commas: CommaRole = "thousands") -> float:
    """Raises ValueError with the end of a sentence that starts with the cell's text."""
    text = plain(cell).replace("−", "-")
    if _SPACED.fullmatch(text):
        text = text.replace(" ", "")
    if commas == "decimal":
        if _DOT_GROUPED.fullmatch(text):
            if text.count(".") == 1 and "," not in text:
                raise ValueError(
                    Message(
                        "number-point-unclear",
                        "is unclear in a file with decimal commas; leave out the point",
                    )
                )
            text = text.replace(".", "")
        text = text.replace(",", ".")
    elif "," in text:
        if not _GROUPED.fullmatch(text):
            if _DECIMAL_COMMA.fullmatch(text):
                raise ValueError(
                    Message("number-decimal-comma", "has a comma; write decimals with a point")
                )
        elif commas == "unclear" and text.count(",") == 1 and "." not in text:
            raise ValueError(
                Message(
                    "number-comma-unclear",
                    "may have a decimal comma or a thousands mark; leave out the comma",
                )
            )
        else:
            text = text.replace(",", "")
    if not _NUMBER.fullmatch(text) or not math.isfinite(number := float(text)):
        raise ValueError(Message("not-a-number", "is not a number"))
    return number


def shifted(number: float, places: int) -> float:
    """The decimal point moved right. Multiplying would leave 1.1億 a hair off 110,000,000."""
    return float(Decimal(repr(number)).scaleb(places)) if places else number


def parse_yen(cell: str, commas: CommaRole = "thousands") -> float:
    """Also ¥1,200 (cp932 stores the sign as a backslash), 1200円 and 1億2000万円."""
    text = re.sub(r"^(¥|\\|JPY)|(円|JPY|¥|yen|\.?-)$", "", plain(cell)).strip()
    parts = _YEN_PART.findall(text)
    powers = [YEN_POWERS[unit] for _, unit in parts]
    whole = "".join(number + unit for number, unit in parts) == text
    if not parts or not whole or powers != sorted(set(powers), reverse=True):
        raise ValueError(Message("not-yen", "is not an amount of yen"))
    if len(parts) > 1 and powers[-1] < 4 < powers[-2] and "万" not in parts[-2][1]:
        raise ValueError(
            Message("yen-unclear", "is unclear; write it in digits")
        )  # 1億2千 is said for 1億2千万
    yen = sum(shifted(parse_number(number, commas), YEN_POWERS[unit]) for number, unit in parts)
    if not math.isfinite(yen):
        raise ValueError(Message("not-yen", "is not an amount of yen"))
    return yen


def parse_degrees(cell: str, commas: CommaRole = "thousands") -> float:
    """Decimal degrees, or degrees, minutes and seconds."""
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
    """343853.2 or 34.38532, known to be degrees, minutes and seconds, as 34 38 53.2."""
    text = plain(cell)
    if match := _PACKED_DEGREES.fullmatch(text):
        return " ".join(match.groups())
    if match := re.fullmatch(r"(\d{1,3})[.,](\d+)", text):
        digits = match[2].ljust(5, "0")  # a spreadsheet drops zeros at the end
        return f"{match[1]} {digits[:2]} {digits[2:4]}.{digits[4:]}"
    return cell
