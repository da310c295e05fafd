"""Problems by their cause, so that each is said once however many rows it concerns."""

from collections.abc import Iterable
from dataclasses import dataclass

from georisk.core.collector import collector_paused
from georisk.core.language import Phrase
from georisk.core.problems import Problem, some_names

_PLACES = 3


@dataclass(frozen=True)
class Cause:
    problems: list[Problem]  # the costliest first

    @property
    def value_yen(self) -> float:
        """Each asset counts once. A problem of no one asset has the value of all it touches."""
        by_asset = {p.asset_id: p.value_yen or 0 for p in self.problems if p.asset_id}
        of_files = (p.value_yen or 0 for p in self.problems if not p.asset_id)
        return max([sum(by_asset.values()), *of_files])

    @property
    def lines(self) -> list[Phrase]:
        """A few that each say something else are quicker read than summed up."""
        messages = {problem.message for problem in self.problems}
        if len(messages) == len(self.problems) <= _PLACES:
            return [problem.line for problem in self.problems]
        return [self.line]

    @property
    def line(self) -> Phrase:
        """The first problem stands for the rest."""
        first, *others = self.problems
        if not others:
            return first.line
        count = len(others)
        if all(p.file == first.file and p.row not in (None, first.row) for p in others):
            rows = some_names(dict.fromkeys(str(p.row) for p in others), _PLACES)
            return first.line + Phrase(
                " ({count:,} more like it: rows {rows})", count=count, rows=rows
            )
        names = dict.fromkeys(filter(None, (p.asset_id or p.file for p in others)))
        places = some_names(names, _PLACES) if names else "…"
        return first.line + Phrase(
            " ({count:,} more like it: {places})", count=count, places=places
        )


@collector_paused()
def by_cause(problems: Iterable[Problem]) -> list[Cause]:
    """Those that touch the most yen first, and then those of most rows."""
    alike: dict[object, list[Problem]] = {}
    for problem in sorted(problems, key=lambda problem: -(problem.value_yen or 0)):
        unused = problem.message.values.get("unused")  # other headers call for another remedy
        alike.setdefault((problem.severity, problem.code, problem.column, unused), []).append(
            problem
        )
    causes = map(Cause, alike.values())
    return sorted(causes, key=lambda cause: (-cause.value_yen, -len(cause.problems)))
