"""Give a flow a Prefect API: the server that is configured, or else one inside this process.

Prefect's own temporary server is a child process that takes twice as long to start, loses task
history, and is orphaned when the run is killed. Hosting the API in a thread relies on Prefect's
internals, which is why its version is pinned.
"""

import atexit
import contextvars
import gc
import logging
import os
import secrets
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any
from uuid import UUID

from filelock import FileLock

from georisk.core.collector import collector_paused
from georisk.core.language import Phrase
from georisk.core.problems import RunError
from georisk_flows.hosting.privacy import LOOPBACK, georisk_home

if TYPE_CHECKING:
    from prefect.client.orchestration import SyncPrefectClient

_HISTORY_SECONDS = 10


def configured_server() -> str | None:
    """Load Prefect, with a home of georisk's own, and return the address that it is set to use."""
    if "prefect" not in sys.modules and not os.environ.get("PREFECT_API_URL"):
        os.environ.setdefault("PREFECT_HOME", str(prefect_home()))
    with _without_collection():
        from prefect.settings import PREFECT_API_URL

        address: str | None = PREFECT_API_URL.value()
    return address


@contextmanager
def prefect_api(*, verbose: bool = False) -> Iterator[bool]:
    """Yields whether the API is in this process."""
    address = configured_server()
    with _without_collection():
        import prefect.main  # noqa: F401 (it sets Prefect's logging up)
        from prefect.settings import temporary_settings
    with _console_logs(verbose):
        if address:
            with using_server(address) as client:
                client.read_flows(limit=1)
            yield False
            return
        with temporary_settings(_host_api()):
            yield True


@contextmanager
def using_server(address: str, password: str | None = None) -> Iterator["SyncPrefectClient"]:
    """A client that does not wait for a server that is down, and says what to check."""
    import httpx
    from prefect import settings
    from prefect.client.orchestration import get_client

    changes: dict[Any, Any] = {
        settings.PREFECT_API_URL: address,
        settings.PREFECT_CLIENT_MAX_RETRIES: 0,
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


def wait_for_history(flow_run_id: UUID, tasks: int) -> None:
    """Task runs are recorded through a queue, which would be lost with the process."""
    from prefect.client.orchestration import get_client
    from prefect.client.schemas.filters import FlowRunFilter
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    EventsWorker.drain_all(timeout=_HISTORY_SECONDS)
    APILogWorker.drain_all(timeout=_HISTORY_SECONDS)
    deadline = time.monotonic() + _HISTORY_SECONDS
    this_run = FlowRunFilter.model_validate({"id": {"any_": [flow_run_id]}})
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            recorded = client.read_task_runs(flow_run_filter=this_run)
            if len(recorded) >= tasks and all(r.state and r.state.is_final() for r in recorded):
                return
            time.sleep(0.05)


def prefect_home() -> Path:
    # A database that one version of Prefect has migrated may not open in another.
    home = georisk_home() / f"prefect-{version('prefect')}"
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    return home


@cache
def _host_api() -> dict[Any, Any]:
    """Start the API, once for the process. Returns the settings that reach it."""
    from prefect import settings

    home, password = prefect_home(), f"georisk:{secrets.token_urlsafe(16)}"
    listener = socket.create_server((LOOPBACK, 0))
    server_side = {
        settings.PREFECT_HOME: home,
        settings.PREFECT_SERVER_DATABASE_CONNECTION_URL: f"sqlite+aiosqlite:///{home}/prefect.db",
        settings.PREFECT_SERVER_MEMO_STORE_PATH: home / "memo_store.toml",
        settings.PREFECT_SERVER_API_AUTH_STRING: password,
        settings.PREFECT_SERVER_ANALYTICS_ENABLED: False,
        settings.PREFECT_SERVER_UI_ENABLED: False,
    }
    # Two first runs at once must not both migrate the database.
    with settings.temporary_settings(server_side), FileLock(home / "start.lock"):
        atexit.register(start_api(listener, home, standing=False))
    return {
        settings.PREFECT_API_URL: f"http://{LOOPBACK}:{listener.getsockname()[1]}/api",
        settings.PREFECT_API_AUTH_STRING: password,
    }


def start_api(listener: socket.socket, home: Path, *, standing: bool) -> Callable[[], None]:
    """Returns what stops it. A `standing` server also schedules runs, and has the UI."""
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    with _without_collection():
        import uvicorn
        from prefect.server.api.server import create_app

        config = uvicorn.Config(
            create_app(ephemeral=not standing),
            log_config=None,
            lifespan="on",
            timeout_graceful_shutdown=2,  # an open page of the UI never hangs up
        )
        logging.getLogger("uvicorn").setLevel(logging.ERROR)
        server = uvicorn.Server(config)
        thread = threading.Thread(
            target=contextvars.copy_context().run, args=(server.run, [listener]), daemon=True
        )
        thread.start()
        while not server.started:
            if not thread.is_alive():
                raise RunError(
                    Phrase(
                        "Prefect's API did not start (--verbose shows why). {home} holds only its "
                        "history, and can be deleted",
                        home=home,
                    )
                )
            time.sleep(0.01)

    def stop() -> None:
        # The process is ending, and a query that this cuts short would print a traceback.
        logging.disable()
        server.should_exit = True
        thread.join(5)

    return stop


@contextmanager
def _console_logs(verbose: bool) -> Iterator[None]:
    """Prefect's logs go to its API either way."""
    from prefect.logging.handlers import PrefectConsoleHandler

    loggers = [logging.root, *map(logging.getLogger, logging.root.manager.loggerDict)]
    consoles = {
        h for each in loggers for h in each.handlers if isinstance(h, PrefectConsoleHandler)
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


@contextmanager
def _without_collection() -> Iterator[None]:
    """Prefect's import makes a million lasting objects; sweeping them doubles its time."""
    loaded = len(sys.modules)
    with collector_paused():
        try:
            yield
        finally:
            if len(sys.modules) > loaded:
                gc.freeze()  # nor need any later sweep look at them, as the one at exit would
