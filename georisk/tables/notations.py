"""Parse years and gradients as registers write them."""

import re

from georisk.core.language import Message
from georisk.tables.text import plain

# Each era's first year, and how many it had. The last is still running.
_ERAS = {
    "明治": (1868, 45), "大正": (1912, 15), "昭和": (1926, 64),
    "平成": (1989, 31), "令和": (2019, 99),
}  # fmt: skip
ERA_NAMES = tuple(_ERAS)
_ERA_OF = {
    spelling: era
    for era, letter in zip(_ERAS, "MTSHR", strict=True)
    for spelling in (era, era[0], letter)
}
_MONTH_AND_DAY = r"(?:[./-]\d\d?){0,2}(?:[ T][\d:]+)?|年度?(?:\d\d?月(?:\d\d?日)?)?"
_ERA_YEAR = re.compile(rf"({'|'.join(_ERA_OF)})\.?(\d\d?|元)(?:{_MONTH_AND_DAY})")
_WESTERN_YEAR = re.compile(rf"(?:西暦)?(\d{{4}})(?:{_MONTH_AND_DAY}|(?:0\d|1[012])(?:[0-3]\d)?)")
_YEAR = rf"(?:(?:{'|'.join(_ERA_OF)})\.?(?:\d\d?|元)|\d{{4}})(?:年度?)?"
_ROUGH_YEAR = re.compile(
    rf"(?P<start>{_YEAR})(?:[~〜](?:{_YEAR}|\d\d?(?:年度?)?)?|-{_YEAR}|以[降後])"
    rf"|[~〜](?P<end>{_YEAR})|(?P<before>{_YEAR})(?:以前|より前)"
    rf"|(?P<first>{_YEAR})(?:代|頃|ごろ|S|\(?推[定測]\)?)"
)
_RATIO = re.compile(r"1(?:\.0+)?[:対](0?\.\d+|[1-9]\d*(?:\.\d+)?)")
_WARI = re.compile(r"(?=.)(?:(\d+(?:\.\d+)?)割)?(?:(\d)分)?(?:勾配)?")


def parse_year(cell: str) -> float:
    """Return the year of 1974, 昭和49年, S49.3, 1974/3/31, or a pair such as 昭和49年(1974)."""
    text = re.sub(r" (?!\d\d:)", "", plain(cell).upper())  # a space stays only before a time
    parts = re.split(r"[()]", text)
    years = {_one_year(part) for part in parts if part not in ("", "年", "年度")}
    if not years:
        raise ValueError(Message("not-a-year", "is not a year"))
    if len(years) > 1:
        raise ValueError(Message("years-differ", "gives two different years"))
    return years.pop()


def parse_rough_year(cell: str) -> float:
    """Return a year, or the earliest that a cell such as 2001～2010年, 昭和40年代 or 1970頃 allows.

    One with no start, such as 1980年以前, gives the year before its end.
    """
    text = plain(cell).upper().replace(" ", "")
    if not (match := _ROUGH_YEAR.fullmatch(text)):
        return parse_year(cell)
    if end := match["end"] or match["before"]:
        return parse_year(end) - 1
    return parse_year(match["start"] or match["first"])


def is_rough_year(cell: str) -> bool:
    return _ROUGH_YEAR.fullmatch(plain(cell).upper().replace(" ", "")) is not None


def _one_year(text: str) -> int:
    if match := _WESTERN_YEAR.fullmatch(text):
        return int(match[1])
    if not (match := _ERA_YEAR.fullmatch(text)):
        raise ValueError(Message("not-a-year", "is not a year; write it as 1974, 昭和49年 or S49"))
    era = _ERA_OF[match[1]]
    number = 1 if match[2] == "元" else int(match[2])
    first, length = _ERAS[era]
    if not 1 <= number <= length:
        raise ValueError(Message("year-outside-era", "is not a year of {era}", era=era))
    return first + number - 1


def run_per_rise(cell: str) -> float | None:
    """Return 1.5 for 1:1.5 or 1割5分, and None for anything else, such as a plain number."""
    text = plain(cell).replace(" ", "")
    if match := _RATIO.fullmatch(text):
        return float(match[1])
    if (match := _WARI.fullmatch(text)) and any(match.groups()):
        return float(match[1] or 0) + float(match[2] or 0) / 10
    return None
