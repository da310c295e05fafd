"""Problems by their cause, so that each is said once however many rows it concerns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import PureWindowsPath

from georisk.core.language import Phrase
from georisk.core.problems import Problem, some_names

# A message's value that sets it apart from others of its code: other headers need another remedy.
DISTINGUISHING_VALUE = "unused"
_NAMED_PLACES = 3


@dataclass(frozen=True)
class Cause:
    """A cause is the problems of one severity, code and column, the costliest first.

    The lists have a cell for each problem, so that a cause can be summed up from its first
    `Problem` alone. Those of a stored run are made only when they are asked for.
    """

    problems: Sequence[Problem]
    files: Sequence[str | None]
    rows: Sequence[int | None]
    asset_ids: Sequence[str | None]
    values_yen: Sequence[float | None]

    @property
    def value_yen(self) -> float:
        """Return the yen that the problems touch, counting each asset once.

        A problem of no one asset already has the value of all that it touches.
        """
        of_assets: dict[str, float] = {}
        of_files = 0.0
        for asset_id, value_yen in zip(self.asset_ids, self.values_yen, strict=True):
            if asset_id:
                of_assets[asset_id] = value_yen or 0
            else:
                of_files = max(of_files, value_yen or 0)
        return max(sum(of_assets.values()), of_files)

    @property
    def lines(self) -> list[Phrase]:
        """Return a line for each problem if they are few and all differ, or else `line` alone."""
        if len(self.problems) <= _NAMED_PLACES:
            messages = {problem.message for problem in self.problems}
            if len(messages) == len(self.problems):
                return [problem.line for problem in self.problems]
        return [self.line]

    @property
    def line(self) -> Phrase:
        """Return the first problem's line, with a count of the others and some of their places."""
        return self._summary(self.problems[0], self.files[1:])

    @property
    def short_line(self) -> Phrase:
        """Return `line` with the files named without their folders."""
        # A Windows path is parted by either kind of slash.
        names = {file: file and PureWindowsPath(file).name for file in set(self.files)}
        first = replace(self.problems[0], file=names[self.files[0]])
        return self._summary(first, [names[file] for file in self.files[1:]])

    def _summary(self, first: Problem, other_files: Sequence[str | None]) -> Phrase:
        count = len(other_files)
        if not count:
            return first.line
        other_rows = dict.fromkeys(self.rows[1:])
        in_one_file = set(other_files) == {first.file}
        if in_one_file and None not in other_rows and first.row not in other_rows:
            rows = some_names(map(str, other_rows), _NAMED_PLACES)
            return first.line + Phrase(
                " ({count:,} more like it: rows {rows})", count=count, rows=rows
            )
        others = zip(self.asset_ids[1:], other_files, strict=True)
        names = dict.fromkeys(filter(None, (asset_id or file for asset_id, file in others)))
        places = some_names(names, _NAMED_PLACES) if names else "…"
        return first.line + Phrase(
            " ({count:,} more like it: {places})", count=count, places=places
        )


def by_cause(problems: Iterable[Problem]) -> list[Cause]:
    """Group problems by their cause, and return the causes as `costliest_first` orders them."""
    groups: dict[object, list[Problem]] = {}
    for problem in sorted(problems, key=lambda problem: -(problem.value_yen or 0)):
        distinction = problem.message.values.get(DISTINGUISHING_VALUE)
        key = problem.severity, problem.code, problem.column, distinction
        groups.setdefault(key, []).append(problem)
    return costliest_first(
        Cause(
            group,
            files=[problem.file for problem in group],
            rows=[problem.row for problem in group],
            asset_ids=[problem.asset_id for problem in group],
            values_yen=[problem.value_yen for problem in group],
        )
        for group in groups.values()
    )


def costliest_first(causes: Iterable[Cause]) -> list[Cause]:
    """Sort causes by the yen that they touch, and then by their number of problems."""
    return sorted(causes, key=lambda cause: (-cause.value_yen, -len(cause.problems)))
