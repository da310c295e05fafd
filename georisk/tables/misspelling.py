"""Tell a misspelt header, whose column would give way to a default, from one of the user's own."""

import re

from rapidfuzz.distance.OSA import distance as slips

from georisk.tables import units
from georisk.tables.columns import Column, header_key
from georisk.tables.text import plain

# Each is one slip away from a column of ours.
_ORDINARY_WORDS = frozenset(
    "user used alt lot log loc last late mode node core cove state station stations "  # noqa: SIM905
    "story store form nome fame same none vote date model label soiltype".split()
)
# A slip is a letter added, dropped, changed or swapped with its neighbour.
_SHORTEST_WITH_A_SLIP = 3  # letters in a name
_SHORTEST_WITH_TWO_SLIPS = 12


def resembles(cell: str, column: Column) -> bool:
    """Return whether a header's cell looks like a misspelling of the column's name or alias."""
    parts = units.BRACKETED.fullmatch(plain(cell))
    key = header_key(cell)
    bare = header_key(parts[1] if parts else cell)  # without its brackets
    name = header_key(column.name)
    stem = header_key(column.stem)
    if key in _ORDINARY_WORDS or (column.type == "text" and re.fullmatch(rf"{name}\d+", key)):
        return False
    if bare == stem or (key.startswith(stem) and key[len(stem) :] in units.KNOWN):
        return True  # without its unit, or with another
    allowed_slips = 2 if len(name) >= _SHORTEST_WITH_TWO_SLIPS else 1
    if len(name) >= _SHORTEST_WITH_A_SLIP and slips(key, name) <= allowed_slips:
        return True
    if len(stem) > _SHORTEST_WITH_A_SLIP + 1 and slips(bare, stem) <= 1:
        return True
    return any(_resembles_alias(bare, header_key(alias), column) for alias in column.aliases)


def _resembles_alias(key: str, alias: str, column: Column) -> bool:
    if alias.isascii():
        return key == alias or (len(alias) > 5 and slips(key, alias) <= 1)
    # Japanese headers often add the symbol, as in 粘着力c. One character changed is another word.
    symbol = "[a-zα-ω0-9'′]{0,4}" if column.type != "text" else ""
    return re.fullmatch(re.escape(alias) + symbol, key) is not None
