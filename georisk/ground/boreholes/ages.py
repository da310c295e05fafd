"""The depths that a log dates to before the Holocene, which the design codes do not assess."""

import re
from typing import NamedTuple
from xml.etree.ElementTree import Element

from georisk.tables.xml import number_of, text_of

_YOUNG = re.compile("完新|沖積|現世|盛土|埋土|holocene|alluvi", re.I)
_OLD = re.compile(
    "[更鮮中漸始暁]新[世統]|洪積|第[三3]紀|[中古]生[代層界]|白亜|ジュラ|三畳|二畳|ペルム|石炭紀"
    "|pleistocene|diluvi",
    re.I,
)
# Where only a code is given: that of version 2.10, or of 3.00 and 4.00.
_PLEISTOCENE_CODES = ("11200", "111020000")


class Period(NamedTuple):
    top_m: float
    bottom_m: float
    name: str
    old: bool


def periods(core: Element) -> list[Period]:
    """The old ones first, so that where the log contradicts itself the young can overrule them."""
    dated = []
    for tag, names in (("地質時代", ("地質時代名", "時代名")), ("地層岩体区分", ("地層岩体名",))):
        for record in core.findall(tag):
            name = "".join(text_of(record, f"{tag}_{child}") for child in names)
            code = text_of(record, f"{tag}_形成年代上限") or text_of(record, f"{tag}_コード")
            name = name or ("更新世" if code in _PLEISTOCENE_CODES else "")
            top_m, bottom_m = (number_of(record, f"{tag}_{end}端深度") for end in "上下")
            if top_m < bottom_m and (_YOUNG.search(name) or _OLD.search(name)):
                dated.append(Period(top_m, bottom_m, name, old=not _YOUNG.search(name)))
    return sorted(dated, key=lambda period: not period.old)
