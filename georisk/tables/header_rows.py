"""Which rows of a table are its header: one or two of names, and perhaps one of units."""

import re
from collections.abc import Mapping

from georisk.tables import sexagesimal, units
from georisk.tables.columns import header_key
from georisk.tables.grid import HEAD_ROWS
from georisk.tables.names import Match, Names

_STARTS_AS_NUMBER = re.compile(r"[¥\\+-]?\d[\d,.]*(?![\d,.]*[/進:])")


def header_rows(rows: list[list[str]], names: Names, asked: set[str]) -> tuple[int, int, list[str]]:
    """The index of its first row and of the next after it, and a title for each column.

    A header of two rows has some names in the upper and some in the lower. `asked` are the keys
    of the titles that the study names.
    """

    def meaning(cell: str) -> str | None:
        if asked and (key := header_key(cell)) in asked:
            return key
        return match.column.name if cell and (match := names.match(cell)) else None

    meanings = [set(map(meaning, row)) - {None} for row in rows[: HEAD_ROWS + 1]]
    best = max(range(min(len(rows), HEAD_ROWS)), key=lambda i: (len(meanings[i]), any(rows[i])))
    if not meanings[best]:
        best = next(index for index, row in enumerate(rows) if any(row))
        return best, best + 1, list(rows[best])
    titles, end = list(rows[best]), best + 1
    for index in (best - 1, best + 1):
        if not 0 <= index < len(meanings) or any(map(_STARTS_AS_NUMBER.fullmatch, rows[index])):
            continue
        titles += [""] * (len(rows[index]) - len(titles) if meanings[index] else 0)
        for position, cell in enumerate(rows[index]):
            if meaning(cell) in (None, *meanings[best]):
                continue
            title = titles[position]
            # Under a title, a word that only might be a name may as well be data.
            firm = names.by_name(cell) or header_key(cell) in asked or len(meanings[index]) > 1
            gives_way = index > best and firm and meaning(title) is None
            if not title or gives_way or sexagesimal.is_part(title, "degrees"):
                titles[position] = cell
                end = max(end, index + 1)
    if best + 1 < len(rows):
        _name_parts(titles, rows[best + 1])
    return best, end, titles


def _name_parts(titles: list[str], below: list[str]) -> None:
    """緯度 over 度, 分 and 秒 becomes 緯度, 分 and 秒, as a header of one row has them."""
    for position in range(1, len(below)):
        for before, part in (("degrees", "minutes"), ("minutes", "seconds")):
            follows = sexagesimal.is_part(below[position - 1], before)
            if follows and sexagesimal.is_part(below[position], part):
                titles += [""] * (position + 1 - len(titles))
                titles[position] = below[position]


def units_row(
    rows: list[list[str]],
    titles: list[str],
    first: int,
    end: int,
    names: Names,
    stated: Mapping[str, str],
) -> tuple[dict[int, str], int]:
    """The units by position, and the header's end, which moves down if a row holds only them."""
    own = {
        header_key(title): Match(names.columns[name], "")
        for name, title in stated.items()
        if title and name in names.columns
    }
    matches = [own.get(header_key(title)) or names.match(title) for title in titles]
    beside_names = {
        position: unit
        for position, cell in enumerate(rows[end - 1] if end - first > 1 else [])
        if (unit := units.unit_key(cell)) in units.KNOWN
    }
    below = {}
    next_row = rows[end] if end < len(rows) else []
    for position, (match, cell) in enumerate(zip(matches, next_row, strict=False)):
        if match is None or cell == titles[position]:  # a merged header fills both of its rows
            continue
        if match.column.type != "text":
            below[position] = units.unit_key(cell)
        elif not match.rank and units.unit_key(cell) not in (*units.NEUTRAL, "unit", "units"):
            return beside_names, end
    if any(map(_STARTS_AS_NUMBER.match, below.values())):
        return beside_names, end
    if not any(unit in units.KNOWN or unit == "-" for unit in below.values()):
        return beside_names, end
    return beside_names | below, end + 1
