"""What the stages of one run share: the study, the store, the workers and the tally."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVarTuple

import pandas as pd
import pyarrow as pa

from georisk.core.collector import collector_paused
from georisk.core.problems import Problem
from georisk.core.schema import TableSchema
from georisk.core.workers import Mapper, Workers, in_this_process
from georisk.store import parquet
from georisk.store.cache import Entry, Store
from georisk.store.keys import make_key
from georisk.study.disclosure import COLUMN_USES, PROBLEMS, problem_record, stored_problem
from georisk.study.load import Study
from georisk.tables.files import StudyFiles

Tables = dict[str, bytes]  # encoded Parquet, by name
Arguments = TypeVarTuple("Arguments")


@dataclass
class Tally:
    computed: int = 0
    reused: int = 0
    seconds: float = 0.0


class Watcher:
    """Told of a run's progress. This one keeps quiet."""

    def started(self, stage: str) -> None: ...

    def advanced(self, done: int, total: int) -> None: ...

    def finished(self, stage: str, tally: Tally) -> None: ...

    def waiting(self, reason: str) -> None: ...


class Run:
    def __init__(
        self,
        study: Study,
        store: Store,
        *,
        skip_invalid: bool = False,
        mapper: Mapper = in_this_process,
        at_hand: Callable[[], bool] = lambda: False,
        watcher: Watcher | None = None,
    ) -> None:
        self.study, self.store, self.skip_invalid = study, store, skip_invalid
        self.settings, self.watcher = study.settings, watcher or Watcher()
        self.workers = Workers(mapper, self.watcher.advanced, at_hand)
        self.tallies: dict[str, Tally] = defaultdict(Tally)
        self.done_ahead: dict[str, Tally] = {}  # by another process, for this run
        self.carried: set[str] = set()  # keys of the steps that this run has worked out

    @contextmanager
    def stage(self, name: str) -> Iterator[Tally]:
        self.watcher.started(name)
        began, tally = time.perf_counter(), self.tallies[name]
        yield tally
        parquet.release_memory()
        tally.seconds += time.perf_counter() - began
        if ahead := self.done_ahead.pop(name, None):
            tally.seconds += ahead.seconds
            if not tally.computed:
                tally.computed, tally.reused = ahead.computed, ahead.reused
        self.watcher.finished(name, tally)

    def cached(
        self,
        stage: str,
        work: Callable[[*Arguments], Tables],
        *arguments: *Arguments,
        count: int = 1,
    ) -> Entry:
        """The key is made from the arguments, and they are all that `work` can reach."""
        key = make_key(work, arguments)
        if (entry := self.store.find(stage, key)) is not None:
            self.tallies[stage].reused += count
            return entry
        self.tallies[stage].computed += count
        return self.store.put(stage, key, work(*arguments))

    def cached_reading(
        self, stage: str, work: Callable[[StudyFiles, *Arguments], Tables], *arguments: *Arguments
    ) -> Entry:
        """For work that opens the study's files, some of which it only learns of on the way.

        The paths that it asked for last time are noted. If they and the arguments are unchanged, it
        would ask for the same again. So are the parts that it stored, for pruning to spare them.
        """
        files, note_key = self.study.files, make_key(work, arguments)
        note = self.store.recall(stage, note_key)
        if isinstance(note, list):
            paths, parts = note
            if entry := self.store.find(stage, make_key(note_key, files.hashes_of(paths))):
                self.store.used.update(parts)
                self.tallies[stage].reused += 1
                return entry
        before = set(self.store.used)
        with files.recording() as asked:
            tables = work(files, *arguments)
        if files.uses:
            tables |= encoded({COLUMN_USES.name: pd.DataFrame(files.uses)}, [COLUMN_USES])
        self.tallies[stage].computed += 1
        self.store.note(stage, note_key, [sorted(asked), sorted(self.store.used - before)])
        return self.store.put(stage, make_key(note_key, files.hashes_of(asked)), tables)


def conformed(
    frames: Mapping[str, pd.DataFrame],
    schemas: Sequence[TableSchema],
    problems: Iterable[Problem] = (),
) -> dict[str, pa.Table]:
    """With a table `problems`, if there are any."""
    if listed := list(problems):
        frames = {**frames, PROBLEMS.name: pd.DataFrame(map(problem_record, listed), dtype=object)}
    by_name = {schema.name: schema for schema in (*schemas, PROBLEMS)}
    return {name: parquet.stamped(by_name[name].conform(frame)) for name, frame in frames.items()}


def encoded(
    frames: Mapping[str, pd.DataFrame],
    schemas: Sequence[TableSchema],
    problems: Iterable[Problem] = (),
) -> Tables:
    tables = conformed(frames, schemas, problems)
    return {name: parquet.as_bytes(table) for name, table in tables.items()}


@collector_paused()
def problems_in(entries: Iterable[Entry]) -> list[Problem]:
    tables = (entry[PROBLEMS.name] for entry in entries if PROBLEMS.name in entry)
    return [stored_problem(record) for table in tables for record in table.arrow().to_pylist()]
