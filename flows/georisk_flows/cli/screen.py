"""Fit a long list of problems to one screen."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import NamedTuple

from rich.cells import cell_len

from georisk.core.causes import by_cause
from georisk.core.language import Phrase
from georisk.core.problems import Problem, some_names
from georisk_flows.hosting.terminal import console, counted, inert

_SCREEN = (100, 40)  # columns and lines, where the terminal is smaller or there is none


class Line(NamedTuple):
    text: str
    style: str = ""
    error: bool = False  # goes to stderr


def screen_rows() -> int:
    terminal = console()
    return max(_SCREEN[1], terminal.height if terminal.is_terminal else 0)


def rows_of(lines: Sequence[Line]) -> int:
    """Once they are wrapped."""
    return sum(max(-(-cell_len(inert(line.text)) // _columns()), 1) for line in lines)


def cause_lines(
    problems: Sequence[Problem], start: str, look: Line, rows: int | None
) -> list[Line]:
    """A line for each cause. With `rows`, the costliest that fit, and a count of the others."""
    causes = by_cause(problems)
    lines = [look._replace(text=start + cause.line) for cause in causes]
    fuller = [look._replace(text=start + text) for cause in causes for text in cause.lines]
    if rows is None or rows_of(fuller) <= rows:
        return fuller
    if rows_of(lines) <= rows:
        return lines
    causes = by_cause(map(_without_folder, problems))
    lines = [look._replace(text=start + cause.line) for cause in causes]
    shown = len(lines)
    while shown > 1 and rows_of(lines[:shown]) + 2 * (shown < len(lines)) > rows:
        shown -= 1
    if rest := causes[shown:]:
        more, codes = (
            counted(len(rest), "more cause"),
            dict.fromkeys(c.problems[0].code for c in rest),
        )
        count = sum(len(cause.problems) for cause in rest)
        lines[shown:] = [
            look._replace(
                text=Phrase(
                    "  and {more}, {count:,} times in all: {codes}",
                    more=more,
                    count=count,
                    codes=some_names(codes, 4),
                )
            )
        ]
    return lines


def error_lines(problems: Sequence[Problem], rows: int | None) -> list[Line]:
    count, look = sum(p.severity == "error" for p in problems), Line("", "red", error=True)
    title = (
        [look._replace(text=Phrase("{count:,} problems in the input:", count=count))]
        if count > 1
        else []
    )
    return title + cause_lines(problems, "", look, rows)


def _columns() -> int:
    terminal = console()
    return max(_SCREEN[0], terminal.width if terminal.is_terminal else 0)


def _without_folder(problem: Problem) -> Problem:
    return replace(problem, file=problem.file and PureWindowsPath(problem.file).name)  # / or \
