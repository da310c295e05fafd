"""A table's header: its titles, which of them is which column, and the units that it states."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from georisk.core.language import Message, Phrase
from georisk.core.problems import Problem, some_names, suggestion
from georisk.tables.columns import Column, header_key
from georisk.tables.names import Names


@dataclass
class Header:
    """A table's header, and what each of its cells was taken for."""

    first: int  # index of its first row in the grid
    end: int  # and of the first row after it
    titles: list[str]
    known: dict[str, int] = field(default_factory=dict)  # our column's name -> position
    further: dict[str, list[int]] = field(default_factory=dict)  # read with `known`, in order
    together: set[str] = field(default_factory=set)  # of `further`: all cells count, not the first
    other: dict[str, int] = field(default_factory=dict)  # the user's own columns
    units: dict[int, str] = field(default_factory=dict)  # by position, where stated
    stated: set[str] = field(default_factory=set)  # our columns that the study names
    guessed: set[str] = field(default_factory=set)  # of `known`: recognised only by meaning
    # Of `known`: what an earlier release left unread, and so what made ids must do without.
    unfit_for_ids: set[str] = field(default_factory=set)
    parts: dict[str, list[int]] = field(default_factory=dict)  # a coordinate's minutes and seconds
    implied: dict[str, str] = field(default_factory=dict)  # values that the header itself gives
    problems: list[Problem] = field(default_factory=list)
    faulty: set[str] = field(default_factory=set)  # our columns that those errors leave unread

    def title(self, position: int) -> str:
        """Return a column's title on one line, or "column 3" where it has none."""
        return " ".join(self.titles[position].split()) or f"column {position + 1}"

    def unique_title(self, position: int) -> str:
        """Return a column's title, with its place if another column has the same."""
        title = self.titles[position]
        is_repeated = title and self.titles.count(title) > 1
        return self.title(position) + (f" (column {position + 1})" if is_repeated else "")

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
        read = self.read_as
        return [self.title(index) for index in self.other.values() if index not in read]

    def positions_for(self, name: str) -> list[int]:
        """Return the positions from which one of our columns is read."""
        positions = [self.known[name], *self.further.get(name, ())]
        is_recognised_text = name in self.together and name not in self.stated
        return sorted(positions) if is_recognised_text else positions

    @property
    def read_as(self) -> dict[int, str]:
        """Return our column's name for each position that is read."""
        names = {position: name for name, parts in self.parts.items() for position in parts}
        return names | {i: name for name in self.known for i in self.positions_for(name)}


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
