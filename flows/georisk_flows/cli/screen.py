"""Fit a long list of problems to one screen."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from rich.cells import cell_len

from georisk.core.causes import Cause, by_cause
from georisk.core.language import Phrase
from georisk.core.problems import Problem, some_names
from georisk_flows.hosting.terminal import console, counted, printable

# The size of a screen, where the terminal is smaller or there is none.
_LEAST_COLUMNS = 100
_LEAST_ROWS = 40
_SUMMARY_ROWS = 2  # for the line that counts the causes that are left out


class Line(NamedTuple):
    """A line to print, which may wrap over several rows of the screen."""

    text: str
    style: str = ""
    error: bool = False  # goes to stderr


def screen_rows() -> int:
    """Return the height of the screen."""
    terminal = console()
    return max(_LEAST_ROWS, terminal.height if terminal.is_terminal else 0)


def rows_needed(lines: Sequence[Line]) -> int:
    """Return the rows of the screen that these lines take once they are wrapped."""
    columns = _screen_columns()
    return sum(max(math.ceil(cell_len(printable(line.text)) / columns), 1) for line in lines)


def cause_lines(
    causes: Sequence[Cause], prefix: str, template: Line, most_rows: int | None
) -> list[Line]:
    """Return the causes as lines styled like `template`, in as much detail as fits.

    Where not even a line for each cause fits `most_rows`, the costliest come with a count of the
    others.
    """

    def line_of(text: str) -> Line:
        return template._replace(text=prefix + text)

    detailed = [line_of(text) for cause in causes for text in cause.lines]
    if most_rows is None or rows_needed(detailed) <= most_rows:
        return detailed
    brief = [line_of(cause.line) for cause in causes]
    if rows_needed(brief) <= most_rows:
        return brief

    briefest = [line_of(cause.short_line) for cause in causes]
    if len(briefest) <= 1 or rows_needed(briefest) <= most_rows:
        return briefest
    shown = len(briefest) - 1
    while shown > 1 and rows_needed(briefest[:shown]) + _SUMMARY_ROWS > most_rows:
        shown -= 1
    return [*briefest[:shown], template._replace(text=_summary_of(causes[shown:]))]


def error_lines(problems: Sequence[Problem], most_rows: int | None) -> list[Line]:
    """Return the problems as red lines for stderr, under a count if there are several errors."""
    template = Line("", "red", error=True)
    lines = cause_lines(by_cause(problems), "", template, most_rows)
    error_count = sum(problem.severity == "error" for problem in problems)
    if error_count <= 1:
        return lines
    title = Phrase("{count:,} problems in the input:", count=error_count)
    return [template._replace(text=title), *lines]


def _summary_of(causes: Sequence[Cause]) -> Phrase:
    codes = dict.fromkeys(cause.problems[0].code for cause in causes)
    return Phrase(
        "  and {more}, {count:,} times in all: {codes}",
        more=counted(len(causes), "more cause"),
        count=sum(len(cause.problems) for cause in causes),
        codes=some_names(codes, 4),
    )


def _screen_columns() -> int:
    terminal = console()
    return max(_LEAST_COLUMNS, terminal.width if terminal.is_terminal else 0)
