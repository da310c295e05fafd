"""What a flow run holds open: the study, the lock on its results, and the workers."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import datetime
from uuid import UUID

from georisk.acquire.status import fetch_times
from georisk.core.language import Phrase
from georisk.core.problems import InputError
from georisk.results.attempt import Attempt, attempting
from georisk.stages.run import Run, Watcher
from georisk.store.cache import Store
from georisk.store.folder import Folder
from georisk.store.lock import locked
from georisk.study.load import Study, open_study, study_path
from georisk.tables.files import StudyFiles
from georisk_flows.hosting.engine import prefect_api, wait_for_history
from georisk_tasks.cluster import Cluster


@dataclass
class Caller:
    """What passes between a flow and a caller in the same process, outside its parameters."""

    watcher: Watcher = field(default_factory=Watcher)
    verbose: bool = False
    open_study: Callable[[str], Study] = open_study
    next_due_at: datetime | None = None
    wait_seconds: float = math.inf  # for a lock
    flow_run_id: UUID | None = None
    tasks_begun: int = 0


_CALLER: ContextVar[Caller | None] = ContextVar("georisk_caller", default=None)


@contextmanager
def calling(caller: Caller) -> Iterator[None]:
    token = _CALLER.set(caller)
    try:
        yield
    finally:
        _CALLER.reset(token)


@contextmanager
def hosted() -> Iterator[None]:
    """Prefect made ready for one flow run, whose history is then seen to be recorded."""
    caller = _CALLER.get() or Caller()
    with calling(caller), prefect_api(verbose=caller.verbose) as in_process:
        try:
            yield
        finally:
            if in_process and caller.flow_run_id:
                wait_for_history(caller.flow_run_id, caller.tasks_begun)


def current_caller() -> Caller:
    """From inside a flow run, whose id the caller is given."""
    from prefect.context import FlowRunContext

    caller, context = _CALLER.get() or Caller(), FlowRunContext.get()
    caller.flow_run_id = context.flow_run.id if context and context.flow_run else None
    return caller


def in_turn(folder: Folder, reason: Phrase) -> AbstractContextManager[None]:
    """The folder's lock. A wait for it is told to the caller and to Prefect's log."""
    caller = current_caller()

    def waiting() -> None:
        caller.watcher.waiting(reason)
        to_prefect(Phrase("Waiting: {reason}.", reason=reason), "yellow")

    return locked(folder, waiting, caller.wait_seconds)


def to_prefect(line: str, style: str = "") -> None:
    from prefect import get_run_logger
    from prefect.context import FlowRunContext

    if FlowRunContext.get():
        level = logging.WARNING if style in ("red", "yellow") else logging.INFO
        get_run_logger().log(level, "%s", line)


@contextmanager
def session(
    study: str, out: Folder, workers: int | None, scheduler: str | None, skip_invalid: bool
) -> Iterator[Run]:
    caller = current_caller()
    # The study is read under the lock, so that a run that had to wait sees the newest files.
    with (
        in_turn(out, Phrase("another run is writing to these results")),
        attempting(out, caller.next_due_at) as attempt,
        closing(Cluster(workers, scheduler, verbose=caller.verbose)) as cluster,
        _judging(study, attempt) as opened,
    ):
        store, watcher = Store(out), caller.watcher
        run = Run(opened, store, skip_invalid=skip_invalid, mapper=cluster.map, watcher=watcher)
        try:
            yield run
            caller.tasks_begun += "publish" in run.tallies  # the announcement, which is no stage
        finally:
            caller.tasks_begun += len(run.tallies)


@contextmanager
def _judging(study: str, attempt: Attempt) -> Iterator[Study]:
    """Notes the files that gave a result or were found faulty. They need no second try."""
    path = study_path(study)
    files = StudyFiles(path.parent)
    files.digests([path.name])
    try:
        opened = current_caller().open_study(study)
        files, attempt.fetched_at = opened.files, fetch_times(opened)
        yield opened
        attempt.requests = files.digests()
    except InputError:
        attempt.requests = files.digests()
        raise
    finally:
        files.close()
