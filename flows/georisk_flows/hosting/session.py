"""What a flow run holds open: the study, the lock on its results, and the workers."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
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
from georisk_flows.hosting.collector import rare_sweeps
from georisk_flows.hosting.engine import prefect_api, wait_for_history
from georisk_tasks.cluster import Cluster
from georisk_tasks.names import short_name


@dataclass
class Caller:
    """What passes between a flow and a caller in the same process, outside its parameters."""

    watcher: Watcher = field(default_factory=Watcher)
    verbose: bool = False
    open_study: Callable[[str], Study] = open_study
    next_due_at: datetime | None = None
    wait_seconds: float = math.inf  # for a lock
    flow_run_id: UUID | None = None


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
    """Make Prefect ready for one flow run, and afterwards see its history recorded."""
    caller = _CALLER.get() or Caller()
    with calling(caller), prefect_api(verbose=caller.verbose) as ends_with_process:
        try:
            yield
        finally:
            if ends_with_process and caller.flow_run_id:
                wait_for_history(caller.flow_run_id)


def current_caller() -> Caller:
    """Return the caller of the flow run that is under way, and give it that run's id."""
    from prefect.context import FlowRunContext

    caller, context = _CALLER.get() or Caller(), FlowRunContext.get()
    caller.flow_run_id = context.flow_run.id if context and context.flow_run else None
    return caller


def in_turn(folder: Folder, reason: Phrase) -> AbstractContextManager[None]:
    """Return the folder's lock. A wait for it is told to the caller and to Prefect's log."""
    caller = current_caller()

    def waiting() -> None:
        caller.watcher.waiting(reason)
        to_prefect(Phrase("Waiting: {reason}.", reason=reason), "yellow")

    return locked(folder, waiting, caller.wait_seconds)


def to_prefect(line: str, style: str = "") -> None:
    """Write a line to the flow run's log, if there is a flow run."""
    from prefect import get_run_logger
    from prefect.context import FlowRunContext

    if FlowRunContext.get():
        level = logging.WARNING if style in ("red", "yellow") else logging.INFO
        get_run_logger().log(level, "%s", line)


@contextmanager
def session(
    study: str, out: Folder, workers: int | None, scheduler: str | None, skip_invalid: bool
) -> Iterator[Run]:
    """Yield a run of the study, which holds the lock on its results."""
    caller = current_caller()
    # The study is read under the lock, so that a run that had to wait sees the newest files.
    with (
        in_turn(out, Phrase("another run is writing to these results")),
        attempting(out, caller.next_due_at) as attempt,
        closing(Cluster(workers, scheduler, verbose=caller.verbose)) as cluster,
        _noting_files(study, attempt) as opened,
        _watching(caller, out) as watcher,
        rare_sweeps(),
    ):
        yield Run(
            opened, Store(out), skip_invalid=skip_invalid, mapper=cluster.map, watcher=watcher
        )


def _watching(caller: Caller, out: Folder) -> AbstractContextManager[Watcher]:
    if caller.flow_run_id is None:
        return nullcontext(caller.watcher)
    from georisk_tasks.artifacts import ArtifactWatcher

    return closing(ArtifactWatcher(short_name(out.address), caller.watcher))


@contextmanager
def _noting_files(study: str, attempt: Attempt) -> Iterator[Study]:
    """Open the study, and note which files gave a result or an error and so need no second try."""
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
