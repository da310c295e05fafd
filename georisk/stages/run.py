"""What the stages of one run share: the study, the store, the workers and the tally."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pandas as pd

from georisk.core.problems import Problem, Problems
from georisk.core.schema import INTEGER, TEXT, TableSchema
from georisk.store import parquet
from georisk.store.cache import Entry, Store, make_key
from georisk.study.disclosure import COLUMN_USES
from georisk.study.load import Study

Tables = dict[str, bytes]  # encoded Parquet, by name
# Calls a function on each tuple of arguments, anywhere; yields (position, result) in any order.
Mapper = Callable[[Callable[..., Any], Iterable[tuple[Any, ...]]], Iterator[tuple[int, Any]]]

PROBLEMS = TableSchema(
    "problems",
    "Warnings, and what was left out",
    {
        "severity": (TEXT, "`warning`, or `skipped` for an error passed over by `--skip-invalid`"),
        "asset_id": (TEXT, "the asset concerned, if one is"),
        "option": (TEXT, "its option, or `as_is`"),
        "file": (TEXT, "where"),
        "row": (INTEGER, "as a spreadsheet numbers it"),
        "column": (TEXT, "or key"),
        "message": (TEXT, "what is the matter"),
    },
)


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


def in_this_process(
    function: Callable[..., Any], arguments: Iterable[tuple[Any, ...]]
) -> Iterator[tuple[int, Any]]:
    return enumerate(function(*each) for each in arguments)


class Run:
    def __init__(
        self,
        study: Study,
        store: Store,
        *,
        skip_invalid: bool = False,
        mapper: Mapper = in_this_process,
        watcher: Watcher | None = None,
    ) -> None:
        self.study, self.store, self.skip_invalid = study, store, skip_invalid
        self.map, self.watcher = mapper, watcher or Watcher()
        self.settings = study.settings
        self.tallies: dict[str, Tally] = defaultdict(Tally)

    @contextmanager
    def stage(self, name: str) -> Iterator[Tally]:
        self.watcher.started(name)
        began, tally = time.perf_counter(), self.tallies[name]
        yield tally
        tally.seconds += time.perf_counter() - began
        self.watcher.finished(name, tally)

    def cached(
        self, stage: str, inputs: object, compute: Callable[[], Tables], count: int = 1
    ) -> Entry:
        """`inputs` (plain JSON values) must stand for everything that `compute` reads."""
        key = make_key(stage, inputs)
        if entry := self.store.find(stage, key):
            self.tallies[stage].reused += count
            return entry
        self.tallies[stage].computed += count
        return self.store.put(stage, key, compute())

    def cached_reading(self, stage: str, inputs: object, compute: Callable[[], Tables]) -> Entry:
        """For work that opens the study's files, some of which it only learns of on the way.

        The paths that it asked for last time are noted. If they and `inputs` are unchanged, it
        would ask for the same again.
        """
        files, note_key = self.study.files, make_key(stage, inputs, "paths")
        paths = self.store.recall(stage, note_key)
        if isinstance(paths, list) and (
            entry := self.store.find(stage, make_key(stage, inputs, files.fingerprint(paths)))
        ):
            self.tallies[stage].reused += 1
            return entry
        with files.recording() as asked:
            tables = compute()
        if files.uses:
            tables |= encoded({COLUMN_USES.name: pd.DataFrame(files.uses)}, [COLUMN_USES])
        self.tallies[stage].computed += 1
        self.store.note(stage, note_key, sorted(asked))
        return self.store.put(stage, make_key(stage, inputs, files.fingerprint(asked)), tables)

    def problems(self, entries: Iterable[Entry]) -> list[Problem]:
        return [
            Problem(**record)
            for entry in entries
            if "problems" in entry.hashes
            for record in self.store.arrow(entry, "problems").to_pylist()
        ]


def encoded(frames: Mapping[str, pd.DataFrame], schemas: Sequence[TableSchema]) -> Tables:
    by_name = {schema.name: schema for schema in schemas}
    return {name: parquet.encode(by_name[name].conform(frame)) for name, frame in frames.items()}


def problems_frame(problems: Iterable[Problem]) -> pd.DataFrame:
    frame = pd.DataFrame(map(vars, problems), columns=list(PROBLEMS.columns), dtype=object)
    return frame.astype({"row": "Int64"})


def problems_table(problems: Problems | Sequence[Problem]) -> Tables:
    """Nothing at all if there are none."""
    frame = problems_frame(problems)
    return encoded({"problems": frame}, [PROBLEMS]) if len(frame) else {}
