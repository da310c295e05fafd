"""Give a flow a Prefect API: the server that is configured, or else one in a side process."""

import logging
import os
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any
from uuid import UUID

from georisk.core.language import Phrase
from georisk.core.problems import RunError
from georisk_flows.hosting.api import prefect_home
from georisk_flows.hosting.side_api import SideApi

if TYPE_CHECKING:
    from prefect.client.orchestration import SyncPrefectClient

_HISTORY_SECONDS = 10
_BUSY_RETRIES = 4  # Prefect's client waits about 2, 4, 8 and 16 s before them

_side_api: SideApi | None = None
_side_api_lock = threading.Lock()


def start_prefect_early(*, verbose: bool = False) -> None:
    """Set Prefect's API starting, if one will be needed. Call this before any slow import."""
    if not os.environ.get("PREFECT_API_URL"):
        _running_side_api(verbose)


def configured_server() -> str | None:
    """Load Prefect, with a home of georisk's own, and return the address that it is set to use."""
    if "prefect" not in sys.modules and not os.environ.get("PREFECT_API_URL"):
        os.environ.setdefault("PREFECT_HOME", str(prefect_home()))
    from prefect.settings import PREFECT_API_URL

    address: str | None = PREFECT_API_URL.value()
    return address


@contextmanager
def prefect_api(*, verbose: bool = False) -> Iterator[bool]:
    """Point Prefect's client at an API, and yield whether that API ends with this process."""
    address = configured_server()
    import prefect.main  # noqa: F401 (it sets Prefect's logging up)
    from prefect import settings

    with _console_logs(verbose):
        if address:
            check_server(address)
            yield False
            return
        api = _running_side_api(verbose)
        with settings.temporary_settings(
            {
                settings.PREFECT_API_URL: api.address(),
                settings.PREFECT_API_AUTH_STRING: api.password,
            }
        ):
            yield True


def check_server(address: str) -> None:
    """Raise `RunError` at once unless the server answers and takes our password."""
    with using_server(address, retries=0) as client:
        client.read_flows(limit=1)


@contextmanager
def using_server(
    address: str, password: str | None = None, *, retries: int = _BUSY_RETRIES
) -> Iterator["SyncPrefectClient"]:
    """Yield a client whose failures say what to check. It waits for no server that is down.

    It does ask again after status 503. A server on SQLite gives that to a request that writes just
    as one of its own services does, and the request would otherwise be lost.
    """
    import httpx
    from prefect import settings
    from prefect.client.orchestration import get_client

    changes: dict[Any, Any] = {
        settings.PREFECT_API_URL: address,
        settings.PREFECT_CLIENT_MAX_RETRIES: retries,
    }
    if password:
        changes[settings.PREFECT_API_AUTH_STRING] = password
    try:
        with settings.temporary_settings(changes), get_client(sync_client=True) as client:
            yield client
    except (httpx.HTTPError, RuntimeError, ValueError) as error:
        reason = str(error).partition("\n")[0] or type(error).__name__
        raise RunError(
            Phrase(
                "the Prefect server at {address} cannot be used ({reason}); check PREFECT_API_URL "
                "and PREFECT_API_AUTH_STRING, or unset both to do without that server",
                address=address,
                reason=reason,
            )
        ) from None


def wait_for_history(flow_run_id: UUID) -> None:
    """Wait until a flow run's tasks are recorded, as the queue for them ends with this process."""
    import httpx
    from prefect.client.orchestration import get_client
    from prefect.client.schemas.filters import FlowRunFilter
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    from georisk_tasks.task import tasks_begun

    task_count = tasks_begun.pop(flow_run_id, 0)
    # In a thread, since under an event loop, as in a notebook, these would only return coroutines.
    with ThreadPoolExecutor(1) as pool:
        for worker in (EventsWorker, APILogWorker):
            pool.submit(worker.drain_all, timeout=_HISTORY_SECONDS).result()
    deadline = time.monotonic() + _HISTORY_SECONDS
    this_run = FlowRunFilter.model_validate({"id": {"any_": [flow_run_id]}})
    # A gap in the history must not replace the outcome of the run.
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            recorded = client.read_task_runs(flow_run_filter=this_run)
            if sum(bool(task.state and task.state.is_final()) for task in recorded) >= task_count:
                return
            time.sleep(0.05)


def _running_side_api(verbose: bool) -> SideApi:
    """Return this process's side API, starting one if there is none or it has failed."""
    global _side_api
    with _side_api_lock:
        if _side_api is None or _side_api.has_failed:
            _side_api = SideApi(verbose=verbose)
        return _side_api


@contextmanager
def _console_logs(verbose: bool) -> Iterator[None]:
    """Keep Prefect's logs off the terminal unless `verbose`. They go to its API either way."""
    from prefect.logging.handlers import PrefectConsoleHandler

    loggers = [logging.root, *map(logging.getLogger, logging.root.manager.loggerDict)]
    consoles = {
        handler
        for logger in loggers
        for handler in logger.handlers
        if isinstance(handler, PrefectConsoleHandler)
    }

    def shown(record: logging.LogRecord) -> bool:
        return verbose

    for handler in consoles:
        handler.addFilter(shown)
    try:
        yield
    finally:
        for handler in consoles:
            handler.removeFilter(shown)
