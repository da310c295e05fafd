"""Show each stage in Prefect: its progress while it runs, and then the tables that it gave."""

import contextvars
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from uuid import UUID

from prefect import get_run_logger
from prefect.artifacts import (
    create_progress_artifact,
    create_table_artifact,
    update_progress_artifact,
)

from georisk.stages.run import Tally, Watcher
from georisk.store.cache import StoredTable

_PROGRESS_SECONDS = 2  # between updates; a stage that is over by then shows no progress


class ArtifactWatcher(Watcher):
    """A watcher that records artifacts, and passes all that it is told on to another.

    The calls to Prefect are made in a thread, so that no stage waits for them. Close it before the
    flow ends.
    """

    def __init__(self, results_name: str, watcher: Watcher) -> None:
        self._results_name, self._watcher = results_name, watcher
        self._sender = ThreadPoolExecutor(1)
        self._task_context = contextvars.copy_context()
        self._stage = ""
        self._progress_ids: dict[str, UUID] = {}  # by stage; only the sender's thread uses them
        self._progress_shown_at = 0.0
        self._has_progress = False

    def started(self, stage: str) -> None:
        self._task_context = contextvars.copy_context()  # it ties an artifact to this task
        self._stage = stage
        self._progress_shown_at = time.monotonic()
        self._has_progress = False
        self._watcher.started(stage)

    def advanced(self, done: int, total: int) -> None:
        if time.monotonic() - self._progress_shown_at >= _PROGRESS_SECONDS:
            self._progress_shown_at = time.monotonic()
            self._has_progress = True
            self._send(self._show_progress, self._stage, 100 * done / total)
        self._watcher.advanced(done, total)

    def stored(self, stage: str, tables: Sequence[StoredTable]) -> None:
        if tables:
            self._send(self._show_tables, stage, tables)
        self._watcher.stored(stage, tables)

    def finished(self, stage: str, tally: Tally) -> None:
        if self._has_progress:
            self._send(self._show_progress, stage, 100.0)
        self._watcher.finished(stage, tally)

    def waiting(self, reason: str) -> None:
        self._watcher.waiting(reason)

    def close(self) -> None:
        self._sender.shutdown()

    def _send(self, call: Callable[..., None], *arguments: object) -> None:
        def call_or_warn() -> None:
            try:
                call(*arguments)
            except Exception as error:  # the manifest has the same facts, so the run goes on
                get_run_logger().warning("An artifact was not recorded: %s", error)

        self._sender.submit(self._task_context.run, call_or_warn)

    def _show_progress(self, stage: str, percent: float) -> None:
        if stage in self._progress_ids:
            update_progress_artifact(self._progress_ids[stage], percent)
        else:
            self._progress_ids[stage] = create_progress_artifact(percent, description=stage)  # type: ignore[assignment]

    def _show_tables(self, stage: str, tables: Sequence[StoredTable]) -> None:
        by_path = {table.path: table for table in tables}
        lines = [
            {
                "table": table.name,
                "rows": table.row_count,
                "sha256": table.fingerprint,
                "path": path,
            }
            for path, table in by_path.items()
        ]
        create_table_artifact(
            lines, f"{self._results_name}-{stage}-tables", f"The Parquet files of {stage}"
        )
