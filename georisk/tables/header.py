"""Find a table's header, which of its cells is which column, and the units that it states."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain

from georisk.core.language import Message, Phrase, joined
from georisk.core.problems import Problem, Severity, some_names, suggestion
from georisk.core.rows import CARRIED
from georisk.tables import sexagesimal, units
from georisk.tables.columns import Column, header_key
from georisk.tables.grid import HEAD_ROWS, Grid
from georisk.tables.header_rows import header_rows, units_row
from georisk.tables.misspelling import resembles
from georisk.tables.names import Match, Names, split_unit
from georisk.tables.source import Source
from georisk.tables.text import plain


@dataclass
class Header:
    first: int  # index of its first row in the grid
    end: int  # and of the first row after it
    titles: list[str]
    known: dict[str, int] = field(default_factory=dict)  # our column's name -> position
    other: dict[str, int] = field(default_factory=dict)  # the user's own columns
    units: dict[str, str] = field(default_factory=dict)  # by our column's name, where stated
    guessed: set[str] = field(default_factory=set)  # of `known`: recognised only by meaning
    parts: dict[str, list[int]] = field(default_factory=dict)  # a coordinate's minutes and seconds
    implied: dict[str, str] = field(default_factory=dict)  # values that the header itself gives
    problems: list[Problem] = field(default_factory=list)
    faulty: set[str] = field(default_factory=set)  # our columns that those errors leave unread

    def title(self, position: int) -> str:
        return " ".join(self.titles[position].split()) or f"column {position + 1}"

    def positions_of(self, title: str) -> list[int]:
        """Of the columns that a study may mean by this title."""
        everywhere = range(len(self.titles))
        same = [
            i
            for i in everywhere
            if title in (self.title(i), place := f"column {i + 1}", f"{self.title(i)} ({place})")
        ]
        return same or [i for i in everywhere if header_key(title) == header_key(self.title(i))]

    def lacks(self, title: str) -> Message:
        titles = [self.title(index) for index, text in enumerate(self.titles) if text]
        return Message(
            "header-not-found",
            'has no column "{title}"{hint}',
            title=title,
            hint=suggestion(title, titles),
        )

    @property
    def unused(self) -> list[str]:
        read = set(self.known.values())
        return [self.title(index) for index in self.other.values() if index not in read]


def has_columns(rows: Sequence[Sequence[str]], columns: Sequence[Column]) -> bool:
    """Whether one of `rows` names every required column."""
    names = Names(columns)
    required = {column.name for column in columns if column.required}
    return any(required <= names.found_in(row) for row in rows)


def where_else(unused: Sequence[str]) -> str:
    """The end of a message about a missing column."""
    if not unused:
        return Phrase("; `defaults` in the study can stand in for it")
    return Phrase(
        ". Unused columns: {unused}. In the study, name one under `columns`, or give `defaults`",
        unused=some_names(unused, 40),
    )


def find_header(
    grid: Grid, columns: Sequence[Column], file: str, source: Source, *, check_spelling: bool = True
) -> Header:
    """The header is the early row that names most columns; a title may stand above it."""
    names = Names(columns, cut_short=grid.short_names)
    asked = source.asked_headers()
    first, end, titles = (
        (0, 1, grid.rows[0]) if grid.fields else header_rows(grid.rows, names, asked)
    )
    below, end = units_row(grid.rows, titles, first, end, names, source.columns)
    reader = _Reader(Header(first, end, titles), names, file, below)
    reader.take_stated(grid, source)
    reader.take_named(qualified=False)
    reader.take_meant()
    reader.take_named(qualified=True)
    reader.take_parts(grid.rows[end:])
    reader.keep_others()
    reader.check_absent(source, check_spelling)
    if not reader.header.known and any(len(row) > len(titles) for row in grid.rows):
        message = Message(
            "header-unrecognised",
            "has no header that is recognised in its first {head_rows} rows",
            head_rows=HEAD_ROWS,
        )
        reader.header.problems.append(Problem(message, file))
    return reader.header


class _Reader:
    """Gives each column its cell of the header. An earlier step wins over a later one."""

    def __init__(self, header: Header, names: Names, file: str, below: dict[int, str]) -> None:
        self.header, self.names, self.file, self.units_below = header, names, file, below
        self.settled: set[str] = set()  # columns that the study or the file's format has named
        self.carried: set[int] = set()  # positions that are read, and yet stay the user's own

    def remark(self, cell: str, message: Message, severity: Severity = "error") -> None:
        shown, row = " ".join(cell.split()), self.header.first + 1
        self.header.problems.append(Problem(message, self.file, row, shown, severity=severity))

    def free(self) -> list[tuple[int, str]]:
        taken = {*self.header.known.values(), *chain(*self.header.parts.values())}
        return [(i, cell) for i, cell in enumerate(self.header.titles) if cell and i not in taken]

    def take_stated(self, grid: Grid, source: Source) -> None:
        header, columns = self.header, self.names.columns
        if not {"lat", "plane_x_m"} & set(source.columns):
            for name in columns.keys() & grid.positions:
                header.known[name] = grid.positions[name]
            self.settled |= {"lat", "lon", "plane_x_m", "plane_y_m"} if grid.positions else set()
            self.settled |= set(header.known)
        for name, title in source.columns.items():
            self.settled.add(name)
            if not title or name not in columns:
                header.known.pop(name, None)
                continue
            # A study may add the unit that the header lacks: "価額 (千円)".
            stem, added = (title, "") if header.positions_of(title) else split_unit(title)
            positions = header.positions_of(stem)
            if len(positions) != 1:
                numbers = joined(Phrase(" or "), (f'"column {index + 1}"' for index in positions))
                twice = Message(
                    "header-ambiguous",
                    'has several columns "{title}"; name one by its place: {numbers}',
                    title=title,
                    numbers=numbers,
                )
                self.remark(f"columns.{name}", twice if positions else header.lacks(title))
                header.faulty.add(name)
                continue
            column, cell = columns[name], header.titles[positions[0]]
            unit = own if self.names.is_unit(column, own := split_unit(cell)[1]) else ""
            meant = None if self.names.by_name(cell) else self.names.by_meaning(cell)
            # Writing down what would be recognised anyway changes nothing.
            rank = meant.rank if meant and meant.column is column and name != "asset_id" else 0
            self.take(positions[0], Match(column, added or unit, rank))

    def take_named(self, *, qualified: bool) -> None:
        """`qualified`: with a word in brackets that is no unit, as in 緯度(終点)."""
        for position, cell in self.free():
            match = self.names.by_name(cell)
            if not match or match.column.name in self.settled:
                continue
            if match.column.type == "degrees" and sexagesimal.names_a_part(cell):
                continue
            if self.names.is_unit(match.column, match.unit) == qualified:
                continue
            if (name := match.column.name) not in self.header.known:
                self.take(position, match)
            elif not qualified:
                self.remark(
                    cell,
                    Message(
                        "column-twice",
                        "is a second {name} column; name one of them under `columns`",
                        name=name,
                    ),
                )

    def take_meant(self) -> None:
        candidates: dict[str, list[tuple[int, Match]]] = defaultdict(list)
        for position, cell in self.free():
            if not sexagesimal.names_a_part(cell) and (match := self.names.by_meaning(cell)):
                candidates[match.column.name].append((position, match))
        for name, matches in candidates.items():
            if name in self.settled or name in self.header.known:
                continue
            best = min(match.rank for _, match in matches)
            (position, match), *rivals = (pair for pair in matches if pair[1].rank == best)
            if rivals:
                others = some_names(self.header.title(index) for index, _ in rivals)
                message = Message(
                    "column-rivals",
                    "or {others} may be {name}, so none is read; name one under `columns`",
                    others=others,
                    name=name,
                )
                self.remark(self.header.titles[position], message, "warning")
            else:
                self.take(position, match)

    def take(self, position: int, match: Match) -> None:
        header, column, cell = self.header, match.column, self.header.titles[position]
        stated = {match.unit, self.units_below.get(position, "")} - set(units.NEUTRAL)
        for unit in sorted(stated):
            if value := self.names.implied(column, unit):
                header.implied[column.implies] = value
                stated.remove(unit)
        faults = [_wrong_unit(column, unit) for unit in sorted(stated) if not column.takes(unit)]
        if len(stated) > 1 and stated & {*units.YEN_MULTIPLES}:
            faults.append(
                Message(
                    "units-conflict",
                    "is said to be in both {unit} and {other_unit}",
                    unit=min(stated),
                    other_unit=max(stated),
                )
            )
        if faults and match.rank and not column.required:
            self.remark(cell, faults[0] + Phrase(". It was not read"), "warning")
            return
        for fault in faults:
            self.remark(cell, fault)
        header.faulty |= {column.name} if faults else set()
        header.known[column.name] = position
        if stated and not faults:
            header.units[column.name] = max(sorted(stated), key=units.SEXAGESIMAL.__contains__)
        if match.rank:
            header.guessed.add(column.name)
            self.carried.add(position)

    def take_parts(self, rows: list[list[str]]) -> None:
        header = self.header
        for axis in ("lat", "lon"):
            if (position := header.known.get(axis)) is None:
                continue
            if not sexagesimal.are_whole([row[position] for row in rows if position < len(row)]):
                continue
            if parts := sexagesimal.part_positions(header.titles, axis, position):
                header.parts[axis] = parts
            elif any(sexagesimal.is_part(title, "minutes") for _, title in self.free()):
                message = Message(
                    "minutes-apart",
                    "is in whole degrees; put its minutes and seconds in the next columns",
                )
                header.faulty.add(axis)
                self.remark(header.titles[position], message)

    def keep_others(self) -> None:
        header = self.header
        for position in sorted({*(index for index, _ in self.free()), *self.carried}):
            cell = header.titles[position]
            key = CARRIED + cell if position in self.carried or cell in self.names.columns else cell
            if key in header.other:
                message = Message(
                    "header-twice", "this header stands twice; only its first column is kept"
                )
                self.remark(cell, message, "warning")
            else:
                header.other[key] = position

    def check_absent(self, source: Source, check_spelling: bool) -> None:
        disowned = {header_key(title) for title in source.unused}
        unused = [title for title in self.header.unused if header_key(title) not in disowned]
        remarked = {problem.column for problem in self.header.problems}
        for name, column in self.names.columns.items():
            sought = column.rivalled or name not in (*self.settled, *self.header.known)
            for cell in unused if column.telltale and sought and check_spelling else ():
                if cell not in remarked and re.search(column.telltale, plain(cell)):
                    message = Message(
                        "column-may-be",
                        "is not used; if it holds {name}, name it under `columns`",
                        name=name,
                    )
                    self.remark(cell, message, "warning")
            if name in self.header.known or source.columns.get(name):
                continue
            spelling = name not in self.settled and (column.required or check_spelling)
            near = next((cell for cell in unused if spelling and resembles(cell, column)), None)
            if near and not (column.incidental and near in remarked):
                message = Message(
                    "column-misspelt",
                    'unknown column; did you mean "{name}"? Set columns.{name} to it in the '
                    'study, or to "" if not',
                    name=name,
                )
                self.remark(near, message, "warning" if column.incidental else "error")
                self.header.faulty |= set() if column.incidental else {name}
            elif column.required and name not in source.defaults:
                self.remark(
                    name,
                    Message(
                        "column-missing", "this column is missing{meaning}", meaning=column.meaning
                    )
                    + where_else(unused),
                )
                self.header.faulty.add(name)


def _wrong_unit(column: Column, unit: str) -> Message:
    if column.unit_spellings:
        wanted = column.unit_spellings[0]
        return Message(
            "unit-wrong",
            "is in {unit}, but {column} takes {wanted}; convert the values",
            unit=unit,
            column=column.name,
            wanted=wanted,
        )
    return Message(
        "unit-unexpected",
        'states "{unit}", but {column} takes no unit{meaning}; check, and remove it',
        unit=unit,
        column=column.name,
        meaning=column.meaning,
    )
