"""A coordinate in three columns: degrees, minutes and seconds."""

import re
from collections.abc import Sequence

from georisk.tables.columns import header_key
from georisk.tables.numbers import is_blank
from georisk.tables.text import plain

_AXES = {"lat": "緯度|北緯|lat|latitude", "lon": "経度|東経|lon|lng|long|longitude"}
_PARTS = {
    "degrees": "度|°|deg|degrees?",
    "minutes": "分|′|'|min|minutes?",
    "seconds": '秒|′′|"|sec|seconds?',
}
_WHOLE = re.compile(r"(\d{1,3})(?:\.0*)?[度°]?")


def is_part(title: str, part: str, axis: str | None = None) -> bool:
    """分 or 分2; with an axis, 緯度(分) or lat_min."""
    start = f"({_AXES[axis]})" if axis else ""
    return re.fullmatch(rf"{start}({_PARTS[part]})\d?", header_key(title)) is not None


def names_a_part(title: str) -> bool:
    return any(is_part(title, part, axis) for part in ("minutes", "seconds") for axis in _AXES)


def are_whole(degrees: Sequence[str]) -> bool:
    filled = [plain(cell) for cell in degrees if not is_blank(cell)]
    return 2 * sum(bool(_WHOLE.fullmatch(cell)) for cell in filled) >= len(filled) > 0


def part_positions(titles: Sequence[str], axis: str, position: int) -> list[int]:
    """Of the minutes and any seconds that go with the degrees at `position`."""
    positions = []
    for part in ("minutes", "seconds"):
        beside = [i for i in range(len(titles)) if i == position + 1 and is_part(titles[i], part)]
        named = [i for i, title in enumerate(titles) if is_part(title, part, axis)]
        if not beside + named:
            break
        position = (beside + named)[0]
        positions.append(position)
    return positions


def joined(degrees: str, *parts: str) -> str:
    """As one cell would hold them."""
    minutes, seconds, *_ = map(_digits, (*parts, ""))
    if not minutes and not seconds:
        return degrees
    whole = _WHOLE.fullmatch(plain(degrees))
    return f"{whole[1] if whole else degrees}°{minutes}′" + (f"{seconds}″" if seconds else "")


def _digits(cell: str) -> str:
    text = "" if is_blank(cell) else plain(cell).rstrip("分秒′'\"")
    return f"{float(text):f}" if re.fullmatch(r"\d(\.\d+)?[eE][+-]?\d\d?", text) else text
