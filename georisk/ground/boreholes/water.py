"""One water table from a log's readings of the water in the hole."""

import math
import re
from typing import NamedTuple
from xml.etree.ElementTree import Element

from georisk.core.language import Message, Phrase
from georisk.tables.xml import text_of

_DISAGREEING_M = 2.0
_STAND_IN = re.compile(r"-?0*99+(\.(9+0*|0*))?")
_PADDED_NEGATIVE = re.compile(r"^0+-")
# The hole has had time to settle once it is finished, and to a lesser degree overnight.
_TIMINGS = {"4": (0, " after drilling"), "1": (1, " at the start of a day")}


class Water(NamedTuple):
    depth_m: float  # NaN if the log gives none
    source: str  # how it was chosen, or why there is none
    doubt: Message | None = None
    dry_to_m: float = math.nan  # the hole's depth, if it records that there was no water


class _Reading(NamedTuple):
    """Ordered from the most to the least trusted, and then from shallow to deep."""

    zero: bool  # which may mean "not measured"
    confined: bool
    timing: tuple[int, str]
    depth_m: float


def water_table(core: Element, hole_depth_m: float) -> Water:
    readings, unusable, dry = [], [], False
    for record in core.findall("孔内水位"):
        text = text_of(record, "孔内水位_孔内水位")
        code = text_of(record, "孔内水位_水位種別コード")
        remark = text_of(record, "孔内水位_水位種別備考") + text_of(record, "孔内水位_水位種別")
        depth_m = _depth_m(text)
        if code.endswith("1") or re.search("水位(無|な)", remark) or _STAND_IN.fullmatch(text):
            dry = True
        elif -100 < depth_m <= hole_depth_m:
            timing = text_of(record, "孔内水位_掘削状況コード") or text_of(
                record, "孔内水位_削孔状況コード"
            )
            confined = code.endswith("3") or "被圧" in remark
            when = _TIMINGS.get(timing.lstrip("0"), (2, ""))
            readings.append(_Reading(depth_m == 0, confined, when, depth_m))
        elif text.strip("-"):
            unusable.append(text)
    if not readings:
        if unusable:
            return Water(
                math.nan,
                Phrase('its water level "{level:.20}" is no depth in the hole', level=unusable[0]),
            )
        if dry:
            return Water(math.nan, Phrase("it records no water"), dry_to_m=hole_depth_m)
        return Water(math.nan, Phrase("it has no water reading"))
    best = min(readings)
    alike = sum(reading[:3] == best[:3] for reading in readings)
    source = "log: " + ("the reading" if alike == 1 else f"the shallowest of {alike} readings")
    return Water(max(best.depth_m, 0.0), source + best.timing[1], _doubt(best, readings))


def _depth_m(text: str) -> float:
    try:
        return float(_PADDED_NEGATIVE.sub("-", text))
    except ValueError:
        return math.nan


def _doubt(reading: _Reading, readings: list[_Reading]) -> Message | None:
    if reading.zero:
        return Message(
            "water-level-zero",
            "its only water level is 0, which may mean not measured; taken as the surface",
        )
    if reading.depth_m < 0:
        return Message(
            "water-above-ground",
            "its water stands {height_m:g} m above the collar; taken as the surface",
            height_m=-reading.depth_m,
        )
    if reading.confined:
        return Message("water-confined", "its only water level is that of confined water")
    highest_m = min(other.depth_m for other in readings if not other.zero)
    if reading.depth_m - highest_m > _DISAGREEING_M:
        return Message(
            "water-readings-differ",
            "{depth_m:g} m was taken, but another reading is as high as {highest_m:g} m",
            depth_m=reading.depth_m,
            highest_m=highest_m,
        )
    return None
