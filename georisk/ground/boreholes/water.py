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


class _Timing(NamedTuple):
    """When a reading was taken."""

    rank: int  # 0 for the most trusted
    words: str


# The hole has had time to settle once it is finished, and to a lesser degree overnight.
_TIMINGS = {"4": _Timing(0, " after drilling"), "1": _Timing(1, " at the start of a day")}
_UNSETTLED = _Timing(2, "")


class Water(NamedTuple):
    """The water table of one log."""

    depth_m: float  # NaN if the log gives none
    source: str  # how it was chosen, or why there is none
    suspicion: Message | None = None  # why the depth is suspect, if it is
    dry_to_m: float = math.nan  # the hole's depth, if it records that there was no water


class _Reading(NamedTuple):
    """A reading of the water. Readings sort by trust, and then from shallow to deep."""

    zero: bool  # which may mean "not measured"
    confined: bool
    timing: _Timing
    depth_m: float


def water_table(core: Element, hole_depth_m: float) -> Water:
    """Return the water table by the most trusted of a log's readings, or say why there is none."""
    readings = []
    unusable = []
    is_dry = False
    for record in core.findall("孔内水位"):
        text = text_of(record, "孔内水位_孔内水位")
        code = text_of(record, "孔内水位_水位種別コード")
        remark = text_of(record, "孔内水位_水位種別備考") + text_of(record, "孔内水位_水位種別")
        depth_m = _depth_m(text)
        if code.endswith("1") or re.search("水位(無|な)", remark) or _STAND_IN.fullmatch(text):
            is_dry = True
        elif -100 < depth_m <= hole_depth_m:
            timing_code = text_of(record, "孔内水位_掘削状況コード")
            timing_code = timing_code or text_of(record, "孔内水位_削孔状況コード")
            confined = code.endswith("3") or "被圧" in remark
            timing = _TIMINGS.get(timing_code.lstrip("0"), _UNSETTLED)
            readings.append(_Reading(depth_m == 0, confined, timing, depth_m))
        elif text.strip("-"):
            unusable.append(text)
    if not readings:
        if unusable:
            return Water(
                math.nan,
                Phrase('its water level "{level:.20}" is no depth in the hole', level=unusable[0]),
            )
        if is_dry:
            return Water(math.nan, Phrase("it records no water"), dry_to_m=hole_depth_m)
        return Water(math.nan, Phrase("it has no water reading"))
    best = min(readings)
    as_trusted = sum(reading._replace(depth_m=best.depth_m) == best for reading in readings)
    which = "the reading" if as_trusted == 1 else f"the shallowest of {as_trusted} readings"
    source = f"log: {which}{best.timing.words}"
    return Water(max(best.depth_m, 0.0), source, _why_suspect(best, readings))


def _depth_m(text: str) -> float:
    try:
        return float(_PADDED_NEGATIVE.sub("-", text))
    except ValueError:
        return math.nan


def _why_suspect(reading: _Reading, readings: list[_Reading]) -> Message | None:
    """Return a warning about the chosen reading, if it deserves one."""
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
