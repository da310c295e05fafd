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
# The elements that date a range of depths, with the children that may name its age.
_DATING_ELEMENTS = {"地質時代": ("地質時代名", "時代名"), "地層岩体区分": ("地層岩体名",)}


class Period(NamedTuple):
    """A range of depths, with the age that the log gives it."""

    top_m: float
    bottom_m: float
    name: str
    old: bool


def periods(core: Element) -> list[Period]:
    """Return the dated depths, the old first, so that the young overrule any that they overlap."""
    dated = []
    for tag, name_tags in _DATING_ELEMENTS.items():
        for record in core.findall(tag):
            name = "".join(text_of(record, f"{tag}_{name_tag}") for name_tag in name_tags)
            code = text_of(record, f"{tag}_形成年代上限") or text_of(record, f"{tag}_コード")
            if not name and code in _PLEISTOCENE_CODES:
                name = "更新世"
            top_m = number_of(record, f"{tag}_上端深度")
            bottom_m = number_of(record, f"{tag}_下端深度")
            if top_m < bottom_m and (_YOUNG.search(name) or _OLD.search(name)):
                dated.append(Period(top_m, bottom_m, name, old=not _YOUNG.search(name)))
    return sorted(dated, key=lambda period: not period.old)
