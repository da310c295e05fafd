"""Find which rows of a table are its header: one or two of names, and perhaps one of units."""

import re
from collections.abc import Callable
from itertools import zip_longest

from georisk.tables import sexagesimal, units
from georisk.tables.columns import header_key
from georisk.tables.grid import HEAD_ROWS
from georisk.tables.names import Match, Names
from georisk.tables.source import Source

_STARTS_AS_NUMBER = re.compile(r"[¥\\+-]?\d[\d,.]*(?![\d,.]*[/進:])")


def find_header_rows(
    rows: list[list[str]], names: Names, stated_keys: set[str]
) -> tuple[int, int, list[str]]:
    """Return the index of the header's first row, that of the row after it, and the titles.

    A header of two rows has some names in the upper and some in the lower. `stated_keys` are those
    of the titles that the study names.
    """

    def meaning(cell: str) -> str | None:
        if stated_keys and header_key(cell) in stated_keys:
            return header_key(cell)
        match = names.match(cell) if cell else None
        return match.column.name if match else None

    meanings = [set(map(meaning, row)) - {None} for row in rows[: HEAD_ROWS + 1]]
    best = max(range(min(len(rows), HEAD_ROWS)), key=lambda i: (len(meanings[i]), any(rows[i])))
    if not meanings[best]:
        best = next(index for index, row in enumerate(rows) if any(row))
        return best, best + 1, list(rows[best])
    titles, end = list(rows[best]), best + 1
    for index in (best - 1, best + 1):
        if not 0 <= index < len(meanings) or any(map(_STARTS_AS_NUMBER.fullmatch, rows[index])):
            continue
        if meanings[index]:
            titles += [""] * (len(rows[index]) - len(titles))
        for position, cell in enumerate(rows[index]):
            if meaning(cell) in (None, *meanings[best]):
                continue
            title = titles[position]
            # Under a title, a word that only might be a name may as well be data.
            is_sure = (
                names.by_name(cell) or header_key(cell) in stated_keys or len(meanings[index]) > 1
            )
            title_gives_way = index > best and is_sure and meaning(title) is None
            if not title or title_gives_way or sexagesimal.is_part(title, "degrees"):
                titles[position] = cell
                end = max(end, index + 1)
    if best + 1 < len(rows):
        if end == best + 1 and _has_subtitles(rows[best], rows[end], names):
            titles = _with_subtitles(titles, rows[end], meaning)
            end += 1
        _name_parts(titles, rows[best + 1])
    return best, end, titles


def _has_subtitles(titles: list[str], below: list[str], names: Names) -> bool:
    """Return whether the next row is the header's too, and divides some titles into several.

    The other titles are then merged down: a workbook repeats them, and an export leaves blanks.
    """
    pairs = list(zip_longest(titles, below, fillvalue=""))
    subtitles = [cell for title, cell in pairs if cell not in ("", title)]
    if any(map(_STARTS_AS_NUMBER.match, subtitles)) or all(map(_is_unit, subtitles)):
        return False
    under_ours = [(title, cell) for title, cell in pairs if title and names.match(title)]
    if any(cell == title for title, cell in under_ours):
        return True
    is_blank_under_ours = all(not cell or _is_unit(cell) for _, cell in under_ours)
    divides_a_title = any(cell and not title for title, cell in pairs)
    return len(under_ours) > 1 and is_blank_under_ours and divides_a_title


def _is_unit(cell: str) -> bool:
    return units.unit_key(cell) in (*units.KNOWN, *units.NEUTRAL)


def _with_subtitles(
    titles: list[str], below: list[str], meaning: Callable[[str], str | None]
) -> list[str]:
    """Return the titles, with each that means nothing to us replaced by its subtitle.

    A subtitle that stands under several titles keeps its own in front.
    """
    named = []
    group = ""  # a title that is merged across stands only in its first cell
    for title, cell in zip_longest(titles, below, fillvalue=""):
        group = title or group
        if not cell or cell == title or meaning(title) or (title and _is_unit(cell)):
            named.append(title)
        else:
            named.append(cell if below.count(cell) == 1 else f"{group}_{cell}")
    return named


def _name_parts(titles: list[str], below: list[str]) -> None:
    """Turn 緯度 over 度, 分 and 秒 into 緯度, 分 and 秒, as a header of one row has them."""
    for position in range(1, len(below)):
        for before, part in (("degrees", "minutes"), ("minutes", "seconds")):
            follows = sexagesimal.is_part(below[position - 1], before)
            if follows and sexagesimal.is_part(below[position], part):
                titles += [""] * (position + 1 - len(titles))
                titles[position] = below[position]


def find_units(
    rows: list[list[str]],
    titles: list[str],
    first: int,
    end: int,
    names: Names,
    source: Source,
) -> tuple[dict[int, str], int]:
    """Return the units by position, and the header's end, which moves past a row of units."""
    stated_matches = {
        header_key(title): Match(names.columns[name], "")
        for name in source.columns.keys() & names.columns.keys()
        for title in source.titles_for(name)
    }
    matches = [stated_matches.get(header_key(title)) or names.match(title) for title in titles]
    lower_row = rows[end - 1] if end - first > 1 else []  # of a header of two rows
    beside_names = {
        position: unit
        for position, unit in enumerate(map(units.unit_key, lower_row))
        if unit in units.KNOWN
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
