"""Tell which of our columns a header stands for: by its name, or else by what it means."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from georisk.tables import units
from georisk.tables.columns import Column, header_key
from georisk.tables.text import plain

_SHAPEFILE_NAME_BYTES = 10
_NO_WORD = re.compile("[-0-9./: ]*")  # most cells are such, and name nothing


class Match(NamedTuple):
    """A column that a header's cell stands for."""

    column: Column
    unit: str  # stated in brackets
    rank: int = 0  # among the column's meanings, from 1; 0 for one of its names


@lru_cache(maxsize=4096)
def split_unit(header: str) -> tuple[str, str]:
    """Return the header without its last brackets, and what they hold."""
    parts = units.BRACKETED.fullmatch(plain(header).strip("*※"))
    return (parts[1], units.unit_key(parts[2])) if parts else (header, "")


class Names:
    """The names, aliases and meanings by which a table's columns are recognised."""

    def __init__(self, columns: Sequence[Column], *, cut_short: bool = False) -> None:
        """With `cut_short` the headers are a Shapefile's, and have only their first ten bytes."""
        self.columns = {column.name: column for column in columns}
        self._cut_short = cut_short
        named = [column for column in columns if not column.incidental]
        self._whole = {header_key(alias): column for column in named for alias in column.aliases}
        self._whole |= {header_key(column.name): column for column in named}
        self._before_unit = {header_key(column.stem): column for column in named} | self._whole
        self._meanings: list[tuple[Column, int, re.Pattern[str]]] = []  # each with its rank
        for column in columns:
            if column.meanings or column.incidental:
                patterns = (re.escape(header_key(column.name)), *column.meanings)
                for rank, pattern in enumerate(patterns, 1):
                    self._meanings.append((column, rank, re.compile(pattern)))

    def match(self, cell: str) -> Match | None:
        return self.by_name(cell) or self.by_meaning(cell)

    def by_name(self, cell: str) -> Match | None:
        stem, unit = split_unit(cell)
        if column := self._whole.get(header_key(cell)):
            return Match(column, unit if column.takes(unit) else "")
        if unit and (column := self._before_unit.get(header_key(stem))):
            if self._whole.get(header_key(unit)) is column:  # 緯度(lat)
                return Match(column, "")
            if column.type != "text" or unit in units.NEUTRAL:
                return Match(column, unit)
        return None

    def by_meaning(self, cell: str) -> Match | None:
        stem, unit = split_unit(cell)
        whole, bare = header_key(cell), header_key(stem)
        for column, rank, meaning in self._meanings:
            if meaning.fullmatch(whole):
                return Match(column, unit if self.is_unit(column, unit) else "", rank)
            if unit and meaning.fullmatch(bare) and self.is_unit(column, unit):
                return Match(column, unit, rank)
        return self._by_start(cell) if self._cut_short else None

    def as_companion(self, column: Column, cell: str) -> Match | None:
        """Return the match if a cell is one of the column's `companions`, ranked among those."""
        stem, unit = split_unit(cell)
        if not self.is_unit(column, unit):
            stem, unit = cell, ""
        for rank, pattern in enumerate(column.companions, 1):
            if re.fullmatch(pattern, header_key(cell)) or re.fullmatch(pattern, header_key(stem)):
                return Match(column, unit, rank)
        return None

    def is_unit(self, column: Column, text: str) -> bool:
        """Return whether text in brackets is a unit, and not a word such as that of 延長(歩道)."""
        known = text in units.KNOWN or text in units.NEUTRAL
        return known or column.takes(text) or self.implied(column, text) is not None

    def implied(self, column: Column, text: str) -> str | None:
        """Return the value that brackets give another column: the datum, in 緯度(日本測地系)."""
        other = self.columns.get(column.implies)
        return other.classify(text) if other and other.classify else None

    def found_in(self, row: Sequence[str]) -> set[str]:
        """Return the names of the columns that a row's cells stand for."""
        words = (cell for cell in row if not _NO_WORD.fullmatch(cell))
        return {match.column.name for cell in words if (match := self.match(cell))}

    def _by_start(self, cell: str) -> Match | None:
        """Return the one column whose name a Shapefile may have cut down to this cell."""
        if len(cell.encode()) < _SHAPEFILE_NAME_BYTES - 1:
            return None
        closed = self.by_name(f"{cell})")  # 橋長(m
        if closed and closed.unit and closed.column.takes(closed.unit):
            return closed._replace(rank=1)
        begun = [
            column
            for column in self.columns.values()
            # The end of a number's Japanese header may have held another unit.
            for name in (column.name, *(column.aliases if column.type in ("text", "year") else ()))
            if name.lower().startswith(cell.lower())
        ]
        return Match(begun[0], "", 1) if len(set(begun)) == 1 else None
