"""The year of a bridge's design code, from a register's words for it."""

import re

from georisk.core.language import Message
from georisk.tables.notations import parse_year
from georisk.tables.text import plain

_YEAR = re.compile(r"(?:(?<![A-Z])[TSHR]|大正?|昭和?|平成?|令和?)\.?(?:\d\d?|元)(?!\d)|\d{4}")
_EARLIER = re.compile("前|古い|未満|^[~〜]|PRE|BEFORE")
_LATER = re.compile("以[降後]|から")
_DENIAL = re.compile("未(?!満)|[不非外]|ない|NOT?")
_FIRST_DUCTILE_CODE_YEAR = 1980  # every bridge designed before it is of one era
_RESTORATION_RULES_YEAR = 1996  # those of 1995 for Kobe's bridges became the code of this year


def design_code_year(cell: str) -> float:
    """Return the year of a code such as S55道示, or for S46指針より前 the year before."""
    text = plain(cell).upper().replace(" ", "").removesuffix(".0")
    years = [parse_year(year) for year in _YEAR.findall(text)]
    is_earlier = _EARLIER.search(text) and not _LATER.search(text)  # a range gives its start
    if "復旧仕様" in text and set(years) <= {1995, _RESTORATION_RULES_YEAR}:
        years = [_RESTORATION_RULES_YEAR]
    if not years or _DENIAL.search(text):
        raise ValueError(
            Message("not-a-design-code", "names no design code; write it as S55道示 or 1980")
        )
    if is_earlier and min(years) > _FIRST_DUCTILE_CODE_YEAR:
        raise ValueError(
            Message("design-code-open", "does not say which of the earlier codes was used")
        )
    return min(years) - 1 if is_earlier else min(years)
