"""Recognise and combine a coordinate in three columns: degrees, minutes and seconds."""

import re
from collections.abc import Sequence

from georisk.tables.columns import header_key
from georisk.tables.numbers import is_blank
from georisk.tables.text import plain
from georisk.tables.texts import Texts, matches

_AXES = {"lat": "緯度|北緯|lat|latitude", "lon": "経度|東経|lon|lng|long|longitude"}
_PARTS = {
    "degrees": "度|°|deg|degrees?",
    "minutes": "分|′|'|min|minutes?",
    "seconds": '秒|′′|"|sec|seconds?',
}
_WHOLE = re.compile(r"(\d{1,3})(?:\.0*)?[度°]?")


def is_part(title: str, part: str, axis: str | None = None) -> bool:
    """Return whether a title names this part, as 分 or 分2 does, or with an axis 緯度(分)."""
    start = f"({_AXES[axis]})" if axis else ""
    return re.fullmatch(rf"{start}({_PARTS[part]})\d?", header_key(title)) is not None


def names_a_part(title: str) -> bool:
    """Return whether a title names the minutes or seconds of a latitude or longitude."""
    return any(is_part(title, part, axis) for part in ("minutes", "seconds") for axis in _AXES)


def are_whole(degrees: Texts) -> bool:
    """Return whether at least half of the filled cells are whole degrees."""
    if 2 * matches(degrees, r"^\d+\.\d*[1-9]").sum() > len(degrees):  # the usual decimals
        return False
    filled = [plain(cell) for cell in degrees.to_pylist() if not is_blank(cell)]
    whole_count = sum(bool(_WHOLE.fullmatch(cell)) for cell in filled)
    return bool(filled) and 2 * whole_count >= len(filled)


def part_positions(titles: Sequence[str], axis: str, position: int) -> list[int]:
    """Return the positions of the minutes and any seconds of the degrees at `position`."""
    positions = []
    for part in ("minutes", "seconds"):
        if position + 1 < len(titles) and is_part(titles[position + 1], part):
            position += 1
        elif named := [i for i, title in enumerate(titles) if is_part(title, part, axis)]:
            position = named[0]
        else:
            break
        positions.append(position)
    return positions


def in_one_cell(degrees: str, minutes: str, seconds: str = "") -> str:
    """Return a coordinate's parts as one cell would hold them."""
    minutes, seconds = _digits(minutes), _digits(seconds)
    if not minutes and not seconds:
        return degrees
    whole = _WHOLE.fullmatch(plain(degrees))
    return f"{whole[1] if whole else degrees}°{minutes}′" + (f"{seconds}″" if seconds else "")


def _digits(cell: str) -> str:
    """Return minutes or seconds without their unit, and with any exponent written out."""
    text = "" if is_blank(cell) else plain(cell).rstrip("分秒′'\"")
    return f"{float(text):f}" if re.fullmatch(r"\d(\.\d+)?[eE][+-]?\d\d?", text) else text
