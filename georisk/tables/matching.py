"""Find a table's header, and give each of our columns its cells there."""

import re
from collections import defaultdict
from collections.abc import Sequence

from georisk.core.language import Message, Phrase, joined
from georisk.core.problems import Problem, Severity, some_names
from georisk.core.rows import CARRIED
from georisk.tables import sexagesimal, units
from georisk.tables.columns import Column, header_key
from georisk.tables.grid import HEAD_ROWS, Grid, Rows
from georisk.tables.header import Header, missing_column_hint
from georisk.tables.header_rows import find_header_rows, find_units
from georisk.tables.misspelling import resembles
from georisk.tables.names import Match, Names, split_unit
from georisk.tables.source import PLUS, Source
from georisk.tables.text import plain


def find_header(
    grid: Grid, columns: Sequence[Column], file: str, source: Source, *, check_spelling: bool = True
) -> Header:
    """Return the header: the early row that names most columns. A title may stand above it."""
    names = Names(columns, cut_short=grid.has_short_names)
    if grid.has_field_names:
        first, end, titles = 0, 1, grid.rows[0]
    else:
        first, end, titles = find_header_rows(grid.rows, names, source.stated_header_keys())
    units_below, end = find_units(grid.rows, titles, first, end, names, source)
    header = Header(first, end, titles, stated=set(source.columns))
    matcher = _Matcher(header, names, file, source, units_below)
    matcher.take_geometry(grid)
    matcher.take_stated()
    matcher.take_named(qualified=False)
    matcher.take_meant()
    matcher.take_named(qualified=True)
    matcher.take_companions()
    matcher.take_parts(grid.all_rows.after(end))
    matcher.keep_others()
    matcher.check_absent(check_spelling)
    matcher.settle_faults()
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
        self, header: Header, names: Names, file: str, source: Source, units_below: dict[int, str]
    ) -> None:
        self.header = header
        self.names = names
        self.file = file
        self.source = source
        self.disowned = set(map(header_key, source.unused))
        self.faults: list[tuple[Column, str, Message]] = []  # each with the cell that it is in
        self.units_below = units_below  # by position, from a row of units
        self.settled: set[str] = set()  # columns that the study or the file's format has named
        self.carried: set[int] = set()  # positions that are read, and yet stay the user's own

    def report(self, cell: str, message: Message, severity: Severity = "error") -> None:
        on_one_line = " ".join(cell.split())
        problem = Problem(message, self.file, self.header.first + 1, on_one_line, severity=severity)
        self.header.problems.append(problem)

    def free_cells(self) -> list[tuple[int, str]]:
        """Return the position and title of each cell that no column has taken."""
        taken = self.header.read_as
        return [(i, cell) for i, cell in enumerate(self.header.titles) if cell and i not in taken]

    def take_geometry(self, grid: Grid) -> None:
        """Take the position from a GIS layer's geometry, unless the study names columns for it."""
        if not grid.geometry_columns or {"lat", "plane_x_m"} & self.header.stated:
            return
        for name, position in grid.geometry_columns.items():
            if name in self.names.columns:
                self.header.known[name] = position
        self.settled |= {"lat", "lon", "plane_x_m", "plane_y_m", *self.header.known}

    def take_stated(self) -> None:
        """Take the cells that the study names under `columns`."""
        for name in self.source.columns:
            self.settled.add(name)
            self.header.known.pop(name, None)
            column, titles = self.names.columns.get(name), self.source.titles_for(name)
            if not column:
                continue
            if len(titles) == 1 and PLUS in titles[0] and not self.header.positions_of(titles[0]):
                titles = titles[0].split(PLUS)
                self.header.together.add(name)
            elif column.in_parts:
                self.header.together.add(name)
            for title in titles:
                self._take_title(column, title)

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
        if column.recent:  # it was the user's own before it was ours
            self.carried.add(positions[0])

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
                self.report(cell, message, "warning" if match.column.descriptive else "error")

    def take_meant(self) -> None:
        """Take for each remaining column the cell with its surest meaning, if just one has it."""
        candidates: dict[str, dict[int, Match]] = defaultdict(dict)  # by name, then by position
        for position, cell in self.free_cells():
            match = None if sexagesimal.names_a_part(cell) else self.names.by_meaning(cell)
            if match and not (match.column.recent and header_key(cell) in self.disowned):
                candidates[match.column.name][position] = match
        for name, matches in candidates.items():
            if name in self.settled or name in self.header.known:
                continue
            best_rank = min(match.rank for match in matches.values())
            best = [i for i, match in matches.items() if match.rank == best_rank]
            column, titles = self.names.columns[name], self.header.titles
            # A companion is no rival, as it is read with whichever is taken.
            leading = [i for i in best if not self.names.as_companion(column, titles[i])]
            position, *rivals = leading or best[:1]
            if len(best) > 1:
                self.header.unfit_for_ids.add(name)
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

    def take_companions(self) -> None:
        """Take the further cells that go with a column that the study has not named."""
        for name in self.header.known.keys() - self.settled:
            column = self.names.columns[name]
            companions = [
                (match.rank, position, match)
                for position, cell in (self.free_cells() if column.companions else ())
                if header_key(cell) not in self.disowned
                and (match := self.names.as_companion(column, cell))
            ]
            for _, position, match in sorted(companions):
                self.take(position, match)
            if companions and column.type == "text":
                self.header.together.add(name)

    def take(self, position: int, match: Match) -> None:
        """Give a column the cell at this position, and check the units that are stated for it."""
        header, column = self.header, match.column
        cell = header.titles[position]
        is_guess, is_further = match.rank > 0, column.name in header.known
        stated_units = {match.unit, self.units_below.get(position, "")} - set(units.NEUTRAL)
        for unit in sorted(stated_units):
            if value := self.names.implied(column, unit):
                header.implied[column.implies] = value
                stated_units.remove(unit)
        faults = _unit_faults(column, sorted(stated_units))
        if faults and is_guess and (is_further or not column.required):
            self.report(cell, faults[0] + Phrase(". It was not read"), "warning")
            return
        self.faults += [(column, cell, fault) for fault in faults]
        if stated_units and not faults:
            # 度分秒 says more than the 度 that may stand beside it.
            header.units[position] = min(stated_units & {*units.SEXAGESIMAL} or stated_units)
        if is_further:
            header.further.setdefault(column.name, []).append(position)
            self.carried.update(header.positions_for(column.name))
            return
        header.known[column.name] = position
        if is_guess:
            header.guessed.add(column.name)
            self.carried.add(position)

    def changes_nothing(self, column: Column) -> bool:
        """Return whether no figure can depend on a column, whatever it holds."""
        given = {*self.header.known, *self.source.defaults}
        return column.descriptive or bool(column.needs and column.needs not in given)

    def settle_faults(self) -> None:
        """Report each fault of a column: as an error, unless the column changes nothing."""
        for column, cell, message in self.faults:
            self.header.faulty.add(column.name)
            self.report(cell, message, "warning" if self.changes_nothing(column) else "error")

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
        for title in self.source.keep:
            if not (positions := header.positions_of(title)):
                self.report("keep", header.lacks(title), "warning")
            self.carried.update(set(positions) - free_positions)
        for position in sorted(free_positions | self.carried):
            cell = header.titles[position]
            key = CARRIED + cell if position in self.carried or cell in self.names.columns else cell
            if key not in header.other:
                header.other[key] = position
            elif not self.source.keep:
                message = Message(
                    "header-twice", "this header stands twice; only its first column is kept"
                )
                self.report(cell, message, "warning")

    def check_absent(self, check_spelling: bool) -> None:
        """Report required columns that are missing, and unused cells that may be one of ours."""
        source, known = self.source, self.header.known
        unused = [title for title in self.header.unused if header_key(title) not in self.disowned]
        reported = {problem.column for problem in self.header.problems}
        for name, column in self.names.columns.items():
            if check_spelling:
                self._warn_of_telltales(column, [cell for cell in unused if cell not in reported])
            if name in known or source.titles_for(name):
                continue
            if column.needs and self.changes_nothing(column):
                continue
            misspelt = None
            if name not in self.settled and (column.required or check_spelling):
                misspelt = next((cell for cell in unused if resembles(cell, column)), None)
            is_covered = name in source.defaults or known.keys() & column.overridden_by
            if misspelt and not (column.incidental and misspelt in reported):
                self._report_misspelt(column, misspelt)
            elif column.required and not is_covered:
                message = Message(
                    "column-missing", "this column is missing{meaning}", meaning=column.meaning
                )
                self.report(name, message + missing_column_hint(self.header.unused))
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
            self.faults.append((column, cell, message))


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
