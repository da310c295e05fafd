"""Parse single cells of a JMA table.

The message of a `ValueError` is the end of a sentence that starts with the cell's text.
"""

import math
import re
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache

from georisk.core.language import Message
from georisk.hazard.jma.records import Quality
from georisk.tables.numbers import CommaRole, parse_number
from georisk.tables.text import plain

# Above every Japanese record, and below the usual stand-ins for a missing value.
MOST_HOURLY_MM = 250
MOST_DAILY_MM = 1500
FIRST_YEAR = 1850
LAST_YEAR = 2200

_CODES = {
    "8": Quality.GOOD,
    "5": Quality.GOOD,
    "4": Quality.LOWER_BOUND,
    "2": Quality.WITHDRAWN,
    "1": Quality.WITHDRAWN,
    "0": Quality.WITHDRAWN,
}
_NO_RAIN = "--"
_WITHDRAWN = ("#", "×", "///", "x", "X")
_EXCEL_MONTH = re.compile(r"[A-Z][a-z]{2}-\d\d")
_TIME = re.compile(
    r"(\d{4})(?:[-/.年 ]+(\d\d?)(?:[-/.月 ]+(\d\d?)"
    r"(?:[T日 ]+(\d\d?)(?:[:時](\d\d)(?::(\d\d)(?:\.\d+)?)?)?(?:\+09:?00)?)?)?)?[年月日時分]?"
)
_COMPACT_DATE = re.compile(r"^(\d{4})(\d\d)(\d\d)\b")


@lru_cache(maxsize=2**14)
def parse_rain(
    cell: str, code: str, no_rain_flag: str, most_mm: float, commas: CommaRole = "thousands"
) -> tuple[float, Quality]:
    """Return a cell's rain in mm and its quality, by its symbol or 品質情報 and 現象なし情報."""
    text, code = plain(cell), plain(code).removesuffix(".0")
    if code and code not in _CODES:
        raise ValueError(
            Message(
                "rain-quality-unknown",
                'has the quality code "{quality}" (expected one of {known})',
                quality=code,
                known=", ".join(_CODES),
            )
        )
    quality = _CODES.get(code, Quality.GOOD)
    if quality == Quality.WITHDRAWN or text in _WITHDRAWN or text.endswith("#"):
        return math.nan, Quality.WITHDRAWN
    if text.endswith("]"):
        quality = Quality.LOWER_BOUND
    text = text.rstrip(")]* ")  # the star marks a value that occurred more than once
    is_flagged_dry = code and quality == Quality.GOOD and no_rain_flag == "1"
    if text == _NO_RAIN or (not text and is_flagged_dry):
        return 0.0, quality
    if not text:
        return math.nan, Quality.BLANK
    rain_mm = parse_number(text.removesuffix("mm"), commas)
    if not 0 <= rain_mm <= most_mm:
        raise ValueError(
            Message(
                "rain-impossible",
                "is not possible rain (expected 0 to {most_mm:,} mm); correct or blank it",
                most_mm=most_mm,
            )
        )
    return rain_mm, quality


def parse_time(cell: str, parts: int = 3) -> datetime:
    """Return the time, to the minute, of a date written from the year down.

    `parts` is how many of year, month and day it must have. Hour 24 is the next day's midnight.
    """
    text = _COMPACT_DATE.sub(r"\1/\2/\3", plain(cell))
    if parts == 2 and _EXCEL_MONTH.fullmatch(text):
        # Excel saves 2010/1 as Jan-10; the century is the latest that is not in the future.
        with suppress(ValueError):
            month = datetime.strptime(text, "%b-%y")
            return month.replace(year=month.year - 100) if month > datetime.now() else month
    match = _TIME.fullmatch(text)
    if not match:
        raise ValueError(
            Message(
                "not-a-date",
                "is not a date (expected year first, as in 2020/7/31 or 2020/7/31 15:00)",
            )
        )
    if not match[parts]:
        raise ValueError(Message("date-incomplete", "is not a whole date"))
    year, month_number, day = (int(part or 1) for part in match.groups()[:3])
    hour, minute, second = (int(part or 0) for part in match.groups()[3:])
    if FIRST_YEAR <= year <= LAST_YEAR and hour * 60 + minute <= 24 * 60 and minute < 60:
        # A workbook's times can fall a moment short of the hour.
        clock = timedelta(hours=hour, minutes=minute + round(second / 60))
        with suppress(ValueError):
            return datetime(year, month_number, day) + clock
    raise ValueError(Message("date-impossible", "is not a date that exists"))
