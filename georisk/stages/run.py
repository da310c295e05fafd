"""What the stages of one run share: the study, the store, the workers and the tally."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVarTuple

import pandas as pd

from georisk.core.language import Phrase
from georisk.core.problems import UnreachableError
from georisk.core.workers import FanOut, Mapper, counting, in_this_process, in_threads
from georisk.stages.steps import Step
from georisk.stages.tables import EncodedTables, encoded
from georisk.store import parquet
from georisk.store.cache import Entry, Store, StoredTable
from georisk.store.keys import make_key
from georisk.study.disclosure import COLUMN_USES
from georisk.study.load import Study
from georisk.tables.files import StudyFiles

Arguments = TypeVarTuple("Arguments")


@dataclass
class Tally:
    """How much of a stage was computed and how much was found in the store."""

    computed: int = 0
    reused: int = 0
    seconds: float = 0.0


class Watcher:
    """A watcher is told of a run's progress. This one keeps quiet."""

    def started(self, stage: str) -> None: ...

    def advanced(self, done: int, total: int) -> None: ...

    def stored(self, stage: str, tables: Sequence[StoredTable]) -> None: ...

    def finished(self, stage: str, tally: Tally) -> None: ...

    def waiting(self, reason: str) -> None: ...


class Run:
    """One run of a study. Its stages ask it for work, which it finds in the store or computes."""

    def __init__(
        self,
        study: Study,
        store: Store,
        *,
        skip_invalid: bool = False,
        mapper: Mapper = in_this_process,
        watcher: Watcher | None = None,
    ) -> None:
        self.study, self.settings, self.store = study, study.settings, store
        self.skip_invalid = skip_invalid
        self.mapper = mapper
        self.watcher = watcher or Watcher()
        self.tallies: dict[str, Tally] = defaultdict(Tally)
        self._tables: dict[str, list[StoredTable]] = defaultdict(list)  # that each stage gave
        self._outages: dict[str, UnreachableError] = {}  # that cut a stage short

    @contextmanager
    def stage(self, name: str) -> Iterator[Tally]:
        """Time a stage and tell the watcher of it. A stage that is retried is counted afresh."""
        self.watcher.started(name)
        began = time.perf_counter()
        tally = self.tallies[name] = Tally()
        self._tables[name] = []
        if outage := self._outages.pop(name, None):
            self.watcher.waiting(
                Phrase("{stage} is being tried again ({outage})", stage=name, outage=outage)
            )
        try:
            yield tally
        except UnreachableError as error:
            self._outages[name] = error
            raise
        parquet.release_memory()
        tally.seconds = time.perf_counter() - began
        self.watcher.stored(name, self._tables.pop(name))
        self.watcher.finished(name, tally)

    def cached(
        self,
        stage: str,
        work: Callable[[*Arguments], EncodedTables | FanOut[EncodedTables]],
        *arguments: *Arguments,
    ) -> Entry:
        """Return the stored result of some work, computing it in this process if there is none.

        The key is made from the arguments, and they are all that `work` can reach. Work that is
        too long for one process returns a `FanOut`, whose tasks then go to the workers.
        """
        key = make_key(work, arguments)
        if (entry := self.store.find(stage, key)) is not None:
            return self.counted(stage, entry, reused=1)
        tables = work(*arguments)
        if isinstance(tables, FanOut):
            tables = tables.compute(self.mapper, self.watcher.advanced)
        return self.counted(stage, self.store.put(stage, key, tables), computed=1)

    def cached_steps(
        self, stage: str, steps: Sequence[Step], mapper: Mapper | None = None
    ) -> list[Entry]:
        """Return the stored result of each step, in order.

        The run's workers compute the missing ones, unless another `mapper` is given.
        """

        def look_up(step: Step) -> tuple[str, Entry | None]:
            key = step.key()
            return key, self.store.find(stage, key)

        looked_up = list(in_threads(look_up, steps))
        entries = {index: entry for index, (_, entry) in enumerate(looked_up) if entry is not None}
        missing = [index for index in range(len(steps)) if index not in entries]

        def store(position: int, tables: EncodedTables) -> None:
            key, _ = looked_up[missing[position]]
            entries[missing[position]] = self.store.put(stage, key, tables)

        tasks = [(steps[index],) for index in missing]
        mapper = mapper or self.mapper
        mapper(Step.compute, tasks, counting(store, len(tasks), self.watcher.advanced))
        for index, (step, (_, found)) in enumerate(zip(steps, looked_up, strict=True)):
            if found is None:
                self.counted(stage, entries[index], computed=step.count)
            else:
                self.counted(stage, found, reused=step.count)
        return [entries[index] for index in range(len(steps))]

    def cached_reading(
        self,
        stage: str,
        work: Callable[[StudyFiles, *Arguments], EncodedTables],
        *arguments: *Arguments,
    ) -> Entry:
        """Return the stored result of work that opens the study's files, or else compute it."""
        return self.cached_readings(stage, work, [arguments])[0]

    def cached_readings(
        self,
        stage: str,
        work: Callable[[StudyFiles, *Arguments], EncodedTables],
        argument_lists: Sequence[tuple[*Arguments]],
        *,
        side_by_side: bool = False,
    ) -> list[Entry]:
        """Return the stored result of each reading, in order, and compute the missing ones.

        A reading learns of some files only on the way, so the paths that it asked for last time
        are noted. If they and the arguments are unchanged, it would ask for the same again.
        """
        files = self.study.files
        note_keys = [make_key(work, arguments) for arguments in argument_lists]

        def look_up(note_key: str) -> Entry | None:
            paths = self.store.recall(stage, note_key)
            if not isinstance(paths, list):
                return None
            return self.store.find(stage, make_key(note_key, files.hashes_of(paths)))

        def read(position: int) -> tuple[list[str], EncodedTables]:
            with files.recording() as recorder:
                tables = work(recorder, *argument_lists[position])
            if recorder.uses:
                tables |= encoded({COLUMN_USES.name: pd.DataFrame(recorder.uses)}, [COLUMN_USES])
            return sorted(recorder.requests), tables

        stored = [look_up(note_key) for note_key in note_keys]
        missing = [position for position, entry in enumerate(stored) if not entry]
        results = in_threads(read, missing) if side_by_side else map(read, missing)
        readings = dict(zip(missing, results, strict=True))
        entries = []
        for position, note_key in enumerate(note_keys):
            if entry := stored[position]:
                entries.append(self.counted(stage, entry, reused=1))
                continue
            paths, tables = readings[position]
            self.store.note(stage, note_key, paths)
            entry = self.store.put(stage, make_key(note_key, files.hashes_of(paths)), tables)
            entries.append(self.counted(stage, entry, computed=1))
        return entries

    def keep(self, stage: str, tables: EncodedTables) -> Entry:
        """Store tables that are made anew in every run."""
        return self.counted(stage, self.store.keep(stage, tables))

    def counted(self, stage: str, entry: Entry, *, computed: int = 0, reused: int = 0) -> Entry:
        """Add an entry to its stage's tally and list of tables, and return the entry."""
        self.tallies[stage].computed += computed
        self.tallies[stage].reused += reused
        self._tables[stage] += entry.values()
        return entry
