"""What is wrong with the input, and where: collected, so that one message lists all of it."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypeVar, cast

from georisk.core.language import Message, Phrase, joined

if TYPE_CHECKING:
    import pandas as pd

Severity = Literal["error", "warning", "skipped"]
Wording = Message | Callable[[dict[str, Any]], Message]  # a message, or what makes one from a row
Item = TypeVar("Item")
Result = TypeVar("Result")

GIVEN_TWICE = Message("given-twice", "is given twice; keep one")
IDLE_SETTING = Message("setting-no-effect", "has no effect on any asset of this study")


@dataclass(frozen=True)
class Problem:
    """One remark. An error with an `asset_id` can be skipped; any other stops the run."""

    message: Message
    file: str | None = None
    row: int | None = None
    column: str | None = None
    asset_id: str | None = None
    option: str | None = None
    severity: Severity = "error"
    value_yen: float | None = field(default=None, compare=False)  # of the assets that it concerns

    @property
    def code(self) -> str:
        return self.message.code

    @property
    def message_ja(self) -> str:
        return self.message.ja

    @classmethod
    def of_row(
        cls,
        row: Mapping[str, Any],
        column: str | None,
        message: Message,
        severity: Severity = "error",
    ) -> Problem:
        """Return a problem placed at the file and row from which a table's row was read."""
        return cls(
            message,
            file=row["source_file"],
            row=int(row["source_row"]),
            column=column,
            asset_id=row.get("asset_id"),
            option=row.get("option"),
            severity=severity,
        )

    @property
    def line(self) -> Phrase:
        """Return the message as the user reads it, after its place and before its asset."""
        row = None if self.row is None else Phrase("row {row}", row=self.row)
        place = joined(", ", filter(None, (self.file, row, self.column)))
        asset = f" [{self.asset_id}]" if self.asset_id else ""
        return joined(": ", filter(None, (place, self.message))) + asset

    def __str__(self) -> str:
        return str(self.line)


class InputError(Exception):
    """The input cannot be used. `problems` holds every reason."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = list(problems)
        super().__init__(self.problems)

    @classmethod
    def at(
        cls,
        message: Message,
        file: str | None = None,
        row: int | None = None,
        column: str | None = None,
    ) -> InputError:
        """Return an error of a single problem."""
        return cls([Problem(message, file, row, column)])

    def as_message(self) -> Message:
        """Return every problem in one message, for the assets that depend on the faulty file."""
        return cast(Message, joined("; ", (problem.line for problem in self.problems)))

    @property
    def ja(self) -> str:
        return self.as_message().ja

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class RunError(Exception):
    """Something other than the input is wrong, and the message says what to do about it."""


class UnreachableError(RunError):
    """A bucket or a cluster did not answer, so that the same work may succeed a little later."""


class Problems:
    """Collects errors and warnings, each once, while reading goes on."""

    def __init__(self, problems: Iterable[Problem] = ()) -> None:
        self._problems = dict.fromkeys(problems)

    def __iter__(self) -> Iterator[Problem]:
        return iter(self._problems)

    @property
    def errors(self) -> list[Problem]:
        return [problem for problem in self if problem.severity == "error"]

    @property
    def warnings(self) -> list[Problem]:
        return [problem for problem in self if problem.severity == "warning"]

    def extend(self, problems: Iterable[Problem]) -> None:
        self._problems.update(dict.fromkeys(problems))

    def error(
        self,
        message: Message,
        file: str | None = None,
        row: int | None = None,
        column: str | None = None,
    ) -> None:
        self.extend([Problem(message, file, row, column)])

    def warn(
        self,
        message: Message,
        file: str | None = None,
        row: int | None = None,
        column: str | None = None,
    ) -> None:
        self.extend([Problem(message, file, row, column, severity="warning")])

    def error_at(self, rows: pd.DataFrame, column: str | None, message: Wording) -> None:
        """Record an error for each of `rows`, which come from `read_table` with their origin."""
        self.extend(_problems_of_rows(rows, column, message, "error"))

    def warn_at(self, rows: pd.DataFrame, column: str | None, message: Wording) -> None:
        """Record a warning for each of `rows`, which come from `read_table` with their origin."""
        self.extend(_problems_of_rows(rows, column, message, "warning"))

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Record an `InputError` from the block and go on after it."""
        try:
            yield
        except InputError as error:
            self.extend(error.problems)

    def each(self, read: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Return what `read` makes of each item, recording any `InputError` in place of one."""
        results = []
        for item in items:
            with self.collecting():
                results.append(read(item))
        return results

    def raise_errors(self) -> None:
        """Raise an `InputError` with every error so far, if there is any."""
        if self.errors:
            raise InputError(self.errors)


def _problems_of_rows(
    rows: pd.DataFrame, column: str | None, message: Wording, severity: Severity
) -> Iterator[Problem]:
    if not len(rows):
        return  # `to_dict` is slow even with no rows
    for row in rows.to_dict("records"):
        row_message = message if isinstance(message, Message) else message(row)
        yield Problem.of_row(row, column, row_message, severity)


def message_of(error: Exception) -> Message:
    """Return the message that one of our parsers raised, or one that quotes a library's error."""
    if error.args and isinstance(error.args[0], Message):
        return error.args[0]
    return Message("value-refused", "cannot be used ({reason})", reason=error)


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return the end of a message about an unknown word: the nearest known word, or all of them."""
    choices = list(known)
    if close := difflib.get_close_matches(word, choices, n=1):
        return Phrase('; did you mean "{meant}"?', meant=close[0])
    if 0 < len(choices) <= 20:
        return Phrase(" (expected one of {choices})", choices=", ".join(choices))
    return ""


def some_names(names: Iterable[str], most: int = 5) -> Phrase:
    """Return the first few names for a message, with a count of the rest."""
    all_names = list(names)
    shown = joined(", ", all_names[:most])
    more = len(all_names) - most
    return shown + (Phrase(" and {more:,} more", more=more) if more > 0 else "")
