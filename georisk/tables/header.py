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
from georisk.tables.grid import HEAD_ROWS, Grid, Rows
from georisk.tables.header_rows import find_header_rows, find_units
from georisk.tables.misspelling import resembles
from georisk.tables.names import Match, Names, split_unit
from georisk.tables.source import Source
from georisk.tables.text import plain


@dataclass
class Header:
    """A table's header, and what each of its cells was taken for."""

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
        """Return a column's title on one line, or "column 3" where it has none."""
        return " ".join(self.titles[position].split()) or f"column {position + 1}"

    def positions_of(self, title: str) -> list[int]:
        """Return the positions of the columns that a study may mean by this title."""
        positions = range(len(self.titles))
        exact = [position for position in positions if title in self._spellings(position)]
        return exact or [i for i in positions if header_key(title) == header_key(self.title(i))]

    def _spellings(self, position: int) -> tuple[str, ...]:
        title, place = self.title(position), f"column {position + 1}"
        return title, place, f"{title} ({place})"

    def lacks(self, title: str) -> Message:
        """Return the error for a title that the study names and the header does not have."""
        titles = [self.title(index) for index, text in enumerate(self.titles) if text]
        return Message(
            "header-not-found",
            'has no column "{title}"{hint}',
            title=title,
            hint=suggestion(title, titles),
        )

    @property
    def unused(self) -> list[str]:
        """Return the titles of the columns that are read as none of ours."""
        read = set(self.known.values())
        return [self.title(index) for index in self.other.values() if index not in read]


def has_columns(rows: Sequence[Sequence[str]], columns: Sequence[Column]) -> bool:
    """Return whether one of `rows` names every required column."""
    names = Names(columns)
    required = {column.name for column in columns if column.required}
    return any(required <= names.found_in(row) for row in rows)


def missing_column_hint(unused: Sequence[str]) -> str:
    """Return the end of a message about a missing column."""
    if not unused:
        return Phrase("; `defaults` in the study can stand in for it")
    return Phrase(
        ". Unused columns: {unused}. In the study, name one under `columns`, or give `defaults`",
        unused=some_names(unused, 40),
    )


def find_header(
    grid: Grid, columns: Sequence[Column], file: str, source: Source, *, check_spelling: bool = True
) -> Header:
    """Return the header: the early row that names most columns. A title may stand above it."""
    names = Names(columns, cut_short=grid.has_short_names)
    if grid.has_field_names:
        first, end, titles = 0, 1, grid.rows[0]
    else:
        first, end, titles = find_header_rows(grid.rows, names, source.stated_header_keys())
    units_below, end = find_units(grid.rows, titles, first, end, names, source.columns)
    header = Header(first, end, titles)
    matcher = _Matcher(header, names, file, units_below)
    matcher.take_geometry(grid, source)
    matcher.take_stated(source)
    matcher.take_named(qualified=False)
    matcher.take_meant()
    matcher.take_named(qualified=True)
    matcher.take_parts(grid.all_rows.after(end))
    matcher.keep_others()
    matcher.check_absent(source, check_spelling)
    if not header.known and len(grid.all_rows.columns) > len(titles):
        message = Message(
            "header-unrecognised",
            "has no header that is recognised in its first {head_rows} rows",
            head_rows=HEAD_ROWS,
        )
        header.problems.append(Problem(message, file))
    return header


class _Matcher:
    """This gives each of our columns its cell of the header. An earlier step wins over a later."""

    def __init__(
        self, header: Header, names: Names, file: str, units_below: dict[int, str]
    ) -> None:
        self.header = header
        self.names = names
        self.file = file
        self.units_below = units_below  # by position, from a row of units
        self.settled: set[str] = set()  # columns that the study or the file's format has named
        self.carried: set[int] = set()  # positions that are read, and yet stay the user's own

    def report(self, cell: str, message: Message, severity: Severity = "error") -> None:
        on_one_line = " ".join(cell.split())
        problem = Problem(message, self.file, self.header.first + 1, on_one_line, severity=severity)
        self.header.problems.append(problem)

    def free_cells(self) -> list[tuple[int, str]]:
        """Return the position and title of each cell that no column has taken."""
        taken = {*self.header.known.values(), *chain(*self.header.parts.values())}
        return [(i, cell) for i, cell in enumerate(self.header.titles) if cell and i not in taken]

    def take_geometry(self, grid: Grid, source: Source) -> None:
        """Take the position from a GIS layer's geometry, unless the study names columns for it."""
        if not grid.geometry_columns or {"lat", "plane_x_m"} & set(source.columns):
            return
        for name, position in grid.geometry_columns.items():
            if name in self.names.columns:
                self.header.known[name] = position
        self.settled |= {"lat", "lon", "plane_x_m", "plane_y_m", *self.header.known}

    def take_stated(self, source: Source) -> None:
        """Take the cells that the study names under `columns`."""
        for name, title in source.columns.items():
            self.settled.add(name)
            if title and name in self.names.columns:
                self._take_title(self.names.columns[name], title)
            else:
                self.header.known.pop(name, None)

    def _take_title(self, column: Column, title: str) -> None:
        header = self.header
        # A study may add the unit that the header lacks: "価額 (千円)".
        stem, added_unit = (title, "") if header.positions_of(title) else split_unit(title)
        positions = header.positions_of(stem)
        if len(positions) != 1:
            message = _ambiguous(title, positions) if positions else header.lacks(title)
            self.report(f"columns.{column.name}", message)
            header.faulty.add(column.name)
            return
        cell = header.titles[positions[0]]
        _, bracketed = split_unit(cell)
        unit = bracketed if self.names.is_unit(column, bracketed) else ""
        meant = None if self.names.by_name(cell) else self.names.by_meaning(cell)
        # Writing down what would be recognised anyway changes nothing.
        rank = meant.rank if meant and meant.column is column and column.name != "asset_id" else 0
        self.take(positions[0], Match(column, added_unit or unit, rank))

    def take_named(self, *, qualified: bool) -> None:
        """Take the cells that bear a column's name or alias.

        A `qualified` one has a word in brackets that is no unit, as 緯度(終点) has.
        """
        for position, cell in self.free_cells():
            match = self.names.by_name(cell)
            if not match or match.column.name in self.settled:
                continue
            if match.column.type == "degrees" and sexagesimal.names_a_part(cell):
                continue
            is_qualified = not self.names.is_unit(match.column, match.unit)
            if is_qualified != qualified:
                continue
            if match.column.name not in self.header.known:
                self.take(position, match)
            elif not qualified:
                message = Message(
                    "column-twice",
                    "is a second {name} column; name one of them under `columns`",
                    name=match.column.name,
                )
                self.report(cell, message)

    def take_meant(self) -> None:
        """Take for each remaining column the cell with its surest meaning, if just one has it."""
        candidates: dict[str, dict[int, Match]] = defaultdict(dict)  # by name, then by position
        for position, cell in self.free_cells():
            if not sexagesimal.names_a_part(cell) and (match := self.names.by_meaning(cell)):
                candidates[match.column.name][position] = match
        for name, matches in candidates.items():
            if name in self.settled or name in self.header.known:
                continue
            best_rank = min(match.rank for match in matches.values())
            position, *rivals = (i for i, match in matches.items() if match.rank == best_rank)
            if rivals:
                message = Message(
                    "column-rivals",
                    "or {others} may be {name}, so none is read; name one under `columns`",
                    others=some_names(map(self.header.title, rivals)),
                    name=name,
                )
                self.report(self.header.titles[position], message, "warning")
            else:
                self.take(position, matches[position])

    def take(self, position: int, match: Match) -> None:
        """Give a column the cell at this position, and check the units that are stated for it."""
        header, column = self.header, match.column
        cell = header.titles[position]
        is_guess = match.rank > 0
        stated_units = {match.unit, self.units_below.get(position, "")} - set(units.NEUTRAL)
        for unit in sorted(stated_units):
            if value := self.names.implied(column, unit):
                header.implied[column.implies] = value
                stated_units.remove(unit)
        faults = _unit_faults(column, sorted(stated_units))
        if faults and is_guess and not column.required:
            self.report(cell, faults[0] + Phrase(". It was not read"), "warning")
            return
        header.known[column.name] = position
        for fault in faults:
            self.report(cell, fault)
            header.faulty.add(column.name)
        if stated_units and not faults:
            # 度分秒 says more than the 度 that may stand beside it.
            header.units[column.name] = min(stated_units & {*units.SEXAGESIMAL} or stated_units)
        if is_guess:
            header.guessed.add(column.name)
            self.carried.add(position)

    def take_parts(self, rows: Rows) -> None:
        """Take the columns of minutes and seconds that go with a coordinate in whole degrees."""
        header = self.header
        for axis in ("lat", "lon"):
            position = header.known.get(axis)
            if position is None or not sexagesimal.are_whole(rows.column(position)):
                continue
            if parts := sexagesimal.part_positions(header.titles, axis, position):
                header.parts[axis] = parts
            elif any(sexagesimal.is_part(title, "minutes") for _, title in self.free_cells()):
                message = Message(
                    "minutes-apart",
                    "is in whole degrees; put its minutes and seconds in the next columns",
                )
                header.faulty.add(axis)
                self.report(header.titles[position], message)

    def keep_others(self) -> None:
        """Keep the remaining cells, and those that were only guessed, as the user's own columns."""
        header = self.header
        free_positions = {position for position, _ in self.free_cells()}
        for position in sorted(free_positions | self.carried):
            cell = header.titles[position]
            key = CARRIED + cell if position in self.carried or cell in self.names.columns else cell
            if key in header.other:
                message = Message(
                    "header-twice", "this header stands twice; only its first column is kept"
                )
                self.report(cell, message, "warning")
            else:
                header.other[key] = position

    def check_absent(self, source: Source, check_spelling: bool) -> None:
        """Report required columns that are missing, and unused cells that may be one of ours."""
        disowned = {header_key(title) for title in source.unused}
        unused = [title for title in self.header.unused if header_key(title) not in disowned]
        reported = {problem.column for problem in self.header.problems}
        for name, column in self.names.columns.items():
            if check_spelling:
                self._warn_of_telltales(column, [cell for cell in unused if cell not in reported])
            if name in self.header.known or source.columns.get(name):
                continue
            misspelt = None
            if name not in self.settled and (column.required or check_spelling):
                misspelt = next((cell for cell in unused if resembles(cell, column)), None)
            if misspelt and not (column.incidental and misspelt in reported):
                self._report_misspelt(column, misspelt)
            elif column.required and name not in source.defaults:
                message = Message(
                    "column-missing", "this column is missing{meaning}", meaning=column.meaning
                )
                self.report(name, message + missing_column_hint(unused))
                self.header.faulty.add(name)

    def _warn_of_telltales(self, column: Column, unused: list[str]) -> None:
        is_found = column.name in self.settled or column.name in self.header.known
        if not column.telltale or (is_found and not column.rivalled):
            return
        for cell in unused:
            if re.search(column.telltale, plain(cell)):
                message = Message(
                    "column-may-be",
                    "is not used; if it holds {name}, name it under `columns`",
                    name=column.name,
                )
                self.report(cell, message, "warning")

    def _report_misspelt(self, column: Column, cell: str) -> None:
        message = Message(
            "column-misspelt",
            'unknown column; did you mean "{name}"? Set columns.{name} to it in the '
            'study, or to "" if not',
            name=column.name,
        )
        if column.incidental:
            self.report(cell, message, "warning")
        else:
            self.report(cell, message)
            self.header.faulty.add(column.name)


def _ambiguous(title: str, positions: list[int]) -> Message:
    return Message(
        "header-ambiguous",
        'has several columns "{title}"; name one by its place: {numbers}',
        title=title,
        numbers=joined(Phrase(" or "), (f'"column {position + 1}"' for position in positions)),
    )


def _unit_faults(column: Column, stated_units: list[str]) -> list[Message]:
    faults = [_wrong_unit(column, unit) for unit in stated_units if not column.takes(unit)]
    if len(stated_units) > 1 and any(unit in units.YEN_MULTIPLES for unit in stated_units):
        message = Message(
            "units-conflict",
            "is said to be in both {unit} and {other_unit}",
            unit=min(stated_units),
            other_unit=max(stated_units),
        )
        faults.append(message)
    return faults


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
