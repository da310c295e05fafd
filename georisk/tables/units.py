"""Units as headers state them: in brackets, or in a row of their own."""

import re

from georisk.tables.notations import ERA_NAMES
from georisk.tables.numbers import YEN_POWERS
from georisk.tables.text import plain

# How a header may spell the unit in which a column's name ends. Longer endings come first.
SPELLINGS = {
    "_kn_m3": ("kn/m3",),
    "_cm_s": ("cm/s", "kine", "cm/sec"),
    "_m_s": ("m/s", "m/sec"),
    "_per_m": ("1/m", "/m", "回/m"),
    "_per_h": ("1/h", "/h"),
    "_mm_per_day": ("mm/day", "mm/d", "mm/日"),
    "_per_day": ("1/day", "/day", "台/日"),
    "_yen": ("yen", "円", "jpy", "¥", "\\"),
    "_deg": ("deg", "度", "°", "degrees"),
    "_pct": ("%",),
    "_kpa": ("kpa", "kn/m2"),
    "_gal": ("gal", "cm/s2"),
    "_years": ("years", "年"),
    "_years_stood": ("years", "年"),
    "_days": ("days", "日"),
    "_minutes": ("min", "分", "minutes"),
    "_mm": ("mm",),
    "_cm": ("cm",),
    "_km": ("km",),
    "_mn": ("mn",),
    "_kn": ("kn",),
    "_m3": ("m3", "立方メートル"),
    "_m2": ("m2", "平方メートル", "平米"),
    "_m": ("m", "gl-m"),
    "_s": ("s", "sec", "秒"),
}
YEN_MULTIPLES = tuple(f"{word}円" for word in YEN_POWERS if word)
VOLUME_MULTIPLES = tuple(f"{word}m3" for word in YEN_POWERS if word)
CALENDARS = ("年", "年度", "西暦", "和暦", "年月", "年月日", *ERA_NAMES)
GRADIENTS = ("1:n", "割")
SEXAGESIMAL = ("dms", "度分秒", "60進", "60進数", "ddmmss")
DECIMAL_DEGREES = ("10進", "10進数", "十進", "世界測地系", "jgd2011", "jgd2000", "wgs84")
# What stands in brackets without changing the meaning of a number.
NEUTRAL = ("", "-", "―", "ー", "回", "倍", "無次元", "必須", "任意", "required", "optional")
_OTHERS = ("ft", "g", "t", "tf", "mpa", "tf/m2", "tf/m3", "g/cm3", "m/s2", "rad")
_SIZES = (*VOLUME_MULTIPLES, "坪", "ha", "km2")
KNOWN = frozenset[str]().union(
    *SPELLINGS.values(), YEN_MULTIPLES, SEXAGESIMAL, CALENDARS, GRADIENTS, _SIZES, _OTHERS
)

BRACKETED = re.compile(r"(.*?)\s*[(\[【〔](.+)[)\]】〕]", re.DOTALL)


def unit_key(text: str) -> str:
    """Return a unit in lower case, without spaces, brackets or the word 単位."""
    text = re.sub(r"[\s^]|単位:?", "", plain(text).lower())
    match = BRACKETED.fullmatch(text)
    return match[2] if match and not match[1] else text
