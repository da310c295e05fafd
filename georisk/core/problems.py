"""What is wrong with the input, and where: collected, so that one message lists all of it."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeVar

if TYPE_CHECKING:
    import pandas as pd

Severity = Literal["error", "warning", "skipped"]
Wording = str | Callable[[dict[str, Any]], str]  # a message, or what makes one from a row
Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_ALIKE = 10


@dataclass(frozen=True)
class Problem:
    """One remark. An error with an `asset_id` can be skipped; any other stops the run."""

    message: str
    file: str | None = None
    row: int | None = None
    column: str | None = None
    asset_id: str | None = None
    option: str | None = None
    severity: Severity = "error"

    @classmethod
    def of_row(
        cls, row: Mapping[str, Any], column: str | None, message: str, severity: Severity = "error"
    ) -> Problem:
        origin = row["source_file"], int(row["source_row"])
        return cls(message, *origin, column, row.get("asset_id"), row.get("option"), severity)

    def __str__(self) -> str:
        place = [self.file, None if self.row is None else f"row {self.row}", self.column]
        where = ", ".join(part for part in place if part)
        whose = f" [{self.asset_id}]" if self.asset_id else ""
        return f"{where}: {self.message}{whose}" if where else f"{self.message}{whose}"


class InputError(Exception):
    """The input cannot be used. `problems` holds every reason."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = list(problems)
        super().__init__(self.problems)

    @classmethod
    def at(
        cls,
        message: str,
        file: str | None = None,
        row: int | None = None,
        column: str | None = None,
    ) -> InputError:
        return cls([Problem(message, file, row, column)])

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class RunError(Exception):
    """Something other than the input is wrong, and the message says what to do about it."""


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
        message: str,
        file: str | None = None,
        row: int | None = None,
        column: str | None = None,
    ) -> None:
        self.extend([Problem(message, file, row, column)])

    def warn(
        self,
        message: str,
        file: str | None = None,
        row: int | None = None,
        column: str | None = None,
    ) -> None:
        self.extend([Problem(message, file, row, column, severity="warning")])

    def error_at(self, rows: pd.DataFrame, column: str | None, message: Wording) -> None:
        """For each of `rows`, which come from `read_table` and so know their origin."""
        self.extend(_of_rows(rows, column, message, "error"))

    def warn_at(self, rows: pd.DataFrame, column: str | None, message: Wording) -> None:
        self.extend(_of_rows(rows, column, message, "warning"))

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Record an `InputError` from the block and go on after it."""
        try:
            yield
        except InputError as error:
            self.extend(error.problems)

    def each(self, read: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """What `read` makes of each item, but for those of which it raises an `InputError`."""
        results = []
        for item in items:
            with self.collecting():
                results.append(read(item))
        return results

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(self.errors)


def _of_rows(
    rows: pd.DataFrame, column: str | None, message: Wording, severity: Severity
) -> Iterator[Problem]:
    for row in rows.to_dict("records") if len(rows) else ():  # it is slow even with no rows
        yield Problem.of_row(
            row, column, message if isinstance(message, str) else message(row), severity
        )


def in_brief(problems: Iterable[Problem]) -> list[str]:
    """A line each, but where many differ only in their numbers, the first stands for the rest."""
    alike: dict[object, list[Problem]] = {}
    for problem in problems:
        wording = re.sub(r"\d([\d.,]*\d)?(e[+-]\d+)?", "0", problem.message)
        alike.setdefault((problem.file, problem.column, wording), []).append(problem)
    lines: list[str] = []
    for same in alike.values():
        repeated = len(same) > 2 and len({problem.message for problem in same}) == 1
        if len(same) <= _MOST_ALIKE and not repeated:
            lines += map(str, same)
        else:
            rows = some_names((str(problem.row) for problem in same[1:] if problem.row), 8)
            where = f": rows {rows}" if rows else ""
            lines.append(f"{same[0]} ({len(same) - 1:,} more like it{where})")
    return lines


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else the choice."""
    choices = list(known)
    if close := difflib.get_close_matches(word, choices, n=1):
        return f'; did you mean "{close[0]}"?'
    return f" (expected one of {', '.join(choices)})" if 0 < len(choices) <= 20 else ""


def some_names(names: Iterable[str], most: int = 5) -> str:
    """For a message: the first few, and how many are left."""
    listed = list(names)
    more = len(listed) - most
    return ", ".join(listed[:most]) + (f" and {more:,} more" if more > 0 else "")
