"""Host Prefect's API in a thread of this process.

This relies on Prefect's internals, which is why its version is pinned. Prefect's own temporary
server takes twice as long to start, loses task history, and is orphaned when a run is killed.
"""

import contextvars
import logging
import socket
import threading
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from georisk.core.language import Phrase
from georisk.core.problems import RunError
from georisk_flows.hosting.privacy import georisk_home


def prefect_home() -> Path:
    # A database that one version of Prefect has migrated may not open in another.
    home = georisk_home() / f"prefect-{version('prefect')}"
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    return home


def start_api(listener: socket.socket, home: Path, *, standing: bool) -> Callable[[], None]:
    """Start the API, and return what stops it. A `standing` one has the scheduler and the UI."""
    import uvicorn
    from prefect.server.api.server import create_app

    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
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
            raise api_failure(home)
        time.sleep(0.01)

    def stop() -> None:
        # The process is ending, and a query that this cuts short would print a traceback.
        logging.disable()
        server.should_exit = True
        thread.join(5)

    return stop


def api_failure(home: Path) -> RunError:
    return RunError(
        Phrase(
            "Prefect's API did not start (--verbose shows why). {home} holds only its history, and "
            "can be deleted",
            home=home,
        )
    )
