"""Carry shards through a chain of steps, each stored under its own key.

One task does all that a shard still lacks, so its tables pass from step to step in the worker's
memory. A key follows from the keys before it, and so all are known before any work is done.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import pyarrow as pa

from georisk.core.workers import in_threads
from georisk.stages.run import Run, Tables
from georisk.store import parquet
from georisk.store.cache import Entry
from georisk.store.keys import make_key
from georisk.study.disclosure import PROBLEMS

Made = dict[str, pa.Table]  # stamped tables, by name
# With no sampling to do, threads get through this many rows while workers would be starting.
_BRIEF_ROWS = 200_000


class Later:
    """An argument that is made only for its task, as those of all shards would fill the memory."""

    def __init__(self, make: Callable[[], object], fingerprint: str | None = None) -> None:
        self.make, self.fingerprint = make, fingerprint or make_key(make())


class Step:
    """`work` gets the arguments, with an earlier step's tables in the place of that step."""

    def __init__(
        self,
        stage: str,
        work: Callable[..., Made],
        *arguments: object,
        count: int = 1,
        samples: bool = False,
    ) -> None:
        self.stage, self.work, self.arguments = stage, work, arguments
        self.count, self.samples = count, samples
        self.fingerprint = make_key(work, arguments)
        self.entry: Entry = {}  # until it is found or worked out


@dataclass(frozen=True)
class Chain:
    steps: list[Step]
    rows: int

    @property
    def missing(self) -> list[Step]:
        return [step for step in self.steps if not step.entry]


class _Earlier(NamedTuple):
    """Stands for a step in a task."""

    key: str


_Call = tuple[str, Callable[..., Made], list[object]]


def find_stored(run: Run, chains: Sequence[Chain]) -> None:
    def find(chain: Chain) -> None:
        for step in chain.steps:
            step.entry = run.store.find(step.stage, step.fingerprint) or {}

    list(in_threads(find, chains))


def carry(run: Run, chains: Sequence[Chain], stage: str) -> None:
    """Finish every chain that lacks a step of this stage, and count the stage's steps."""
    due = [chain for chain in chains if any(step.stage == stage for step in chain.missing)]
    rows, done = sum(chain.rows for chain in due), 0
    if rows > _BRIEF_ROWS or any(step.samples for chain in due for step in chain.missing):
        results = run.workers.map(work_through, map(_task, due))
    else:
        results = enumerate(in_threads(lambda chain: work_through(*_task(chain)), due))
    for position, by_key in results:
        for step in due[position].missing:
            if step.fingerprint in by_key:
                step.entry = run.store.put(step.stage, step.fingerprint, by_key[step.fingerprint])
                run.carried.add(step.fingerprint)
        run.workers.advanced(done := done + due[position].rows, rows)
    tally = run.tallies[stage]
    for step in (step for chain in chains for step in chain.steps if step.stage == stage):
        if step.fingerprint in run.carried:
            tally.computed += step.count
        else:
            tally.reused += step.count


def rehearse(chain: Chain) -> None:
    """Do its work here and keep nothing, so that numba has compiled what it needs."""
    work_through(*_task(chain))


def work_through(calls: list[_Call], stored: dict[str, Tables]) -> dict[str, Tables]:
    """Runs on a worker, which needs no disk. It stops at a step that finds an error in a row."""
    made = {
        key: {name: parquet.decode(data) for name, data in tables.items()}
        for key, tables in stored.items()
    }
    for key, work, arguments in calls:
        made[key] = work(*(made[a.key] if isinstance(a, _Earlier) else a for a in arguments))
        if PROBLEMS.name in made[key] and "error" in made[key]["problems"]["severity"].to_pylist():
            break
    return {
        key: {name: parquet.as_bytes(table) for name, table in tables.items()}
        for key, tables in made.items()
        if key not in stored
    }


def _task(chain: Chain) -> tuple[list[_Call], dict[str, Tables]]:
    stored: dict[str, Tables] = {}

    @cache
    def sent(argument: Later | Step) -> Any:
        if isinstance(argument, Later):
            return argument.make()
        if argument.entry:
            stored[argument.fingerprint] = {n: table.read() for n, table in argument.entry.items()}
        return _Earlier(argument.fingerprint)

    def arguments(step: Step) -> list[object]:
        return [sent(a) if isinstance(a, Later | Step) else a for a in step.arguments]

    return [(step.fingerprint, step.work, arguments(step)) for step in chain.missing], stored
