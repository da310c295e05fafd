"""What a flow run holds open: the study, the lock on its results, and the workers."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import datetime
from uuid import UUID

from georisk.core.language import Phrase
from georisk.results.attempt import attempting
from georisk.stages.run import Run, Watcher
from georisk.store.cache import Store
from georisk.store.folder import Folder
from georisk.store.lock import locked
from georisk.study.load import Study, open_study
from georisk_flows.hosting.engine import prefect_api, wait_for_history
from georisk_tasks.cluster import Cluster


@dataclass
class Caller:
    """What passes between a flow and a caller in the same process, outside its parameters."""

    watcher: Watcher = field(default_factory=Watcher)
    verbose: bool = False
    open_study: Callable[[str], Study] = open_study
    next_due_at: datetime | None = None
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


@contextmanager
def session(
    study: str, out: Folder, workers: int | None, scheduler: str | None, skip_invalid: bool
) -> Iterator[Run]:
    caller = current_caller()
    # The study is read under the lock, so that a run that had to wait sees the newest files.
    with (
        locked(
            out, lambda: caller.watcher.waiting(Phrase("another run is writing to these results"))
        ),
        attempting(out, caller.next_due_at),
        closing(Cluster(workers, scheduler, verbose=caller.verbose)) as cluster,
    ):
        opened = caller.open_study(study)
        store, watcher = Store(out), caller.watcher
        run = Run(opened, store, skip_invalid=skip_invalid, mapper=cluster.map, watcher=watcher)
        try:
            yield run
            caller.tasks_begun += 1  # the announcement, which is no stage
        finally:
            caller.tasks_begun += len(run.tallies)
            opened.files.close()
