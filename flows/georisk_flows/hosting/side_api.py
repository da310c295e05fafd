"""Prefect's API in a side process, which starts while this one loads georisk and Prefect's client.

One side process serves every run of its parent. It ends when its standard input closes, and so
cannot outlive the parent, however that is ended.
"""

import atexit
import os
import secrets
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from filelock import FileLock

from georisk_flows.hosting.api import api_failure, prefect_home, start_api
from georisk_flows.hosting.collector import rare_sweeps
from georisk_flows.hosting.privacy import LOOPBACK

_STOP_SECONDS = 10


class SideApi:
    """The parent's handle on a side process. Making one starts the process, and does not wait.

    If the process is killed, it is started again on the same port, and Prefect's client reconnects.
    """

    def __init__(self, *, verbose: bool) -> None:
        self.home = prefect_home()
        self.password = f"georisk:{secrets.token_urlsafe(16)}"
        self.has_failed = False
        self._verbose = verbose
        self._port = 0  # any free one, until the first process has chosen
        self._settled = threading.Event()  # set while the API answers, or once it has failed
        self._launching = threading.Lock()
        self._is_stopped = False
        self._process = self._launch()
        threading.Thread(target=self._keep_running, daemon=True).start()
        atexit.register(self._stop)

    def address(self) -> str:
        """Wait until the API answers, and return its address."""
        while not self._settled.wait(0.5):  # on Windows, an endless wait would ignore Ctrl+C
            pass
        if self.has_failed:
            raise api_failure(self.home)
        return f"http://{LOOPBACK}:{self._port}/api"

    def _launch(self) -> "subprocess.Popen[bytes]":
        settings = {
            "PREFECT_HOME": str(self.home),
            "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{self.home}/prefect.db",
            "PREFECT_SERVER_MEMO_STORE_PATH": str(self.home / "memo_store.toml"),
            "PREFECT_SERVER_API_AUTH_STRING": self.password,
            "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
            "PREFECT_SERVER_UI_ENABLED": "false",
            "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",  # georisk uses no blocks
        }
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(self._port)],
            env=os.environ | settings,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if self._verbose else subprocess.DEVNULL,
        )

    def _keep_running(self) -> None:
        while True:
            with self._process as process:
                printed = process.stdout.readline().strip() if process.stdout else b""
                self.has_failed = not printed.isdigit()
                if self.has_failed:
                    self._settled.set()
                    return
                self._port = int(printed)
                self._settled.set()
                process.wait()
            with self._launching:
                if self._is_stopped:
                    return
                self._settled.clear()
                self._process = self._launch()

    def _stop(self) -> None:
        with self._launching:
            self._is_stopped = True
        if self._process.stdin:
            self._process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_STOP_SECONDS)


def _serve(port: int) -> None:
    """Serve the API and print its port. This is the side process."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent still has its interruption to record
    migrating = threading.Lock()

    def end_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        with migrating:
            os._exit(0)  # the parent has seen its history recorded, so nothing needs to be flushed

    ending = threading.Thread(target=end_with_parent, daemon=True)
    # On Windows, a library cannot be loaded while another thread waits on standard input.
    if os.name != "nt":
        ending.start()
    home = Path(os.environ["PREFECT_HOME"])
    migrated = home / "migrated"  # each version of Prefect has a home; a second check costs 0.2 s
    if migrated.exists() and (home / "prefect.db").exists():
        os.environ["PREFECT_SERVER_DATABASE_MIGRATE_ON_START"] = "false"
    else:
        migrated.unlink(missing_ok=True)
    import_module("prefect.server.api.server")
    listener = socket.create_server((LOOPBACK, port))
    # Two first runs at once must not both migrate the database.
    with FileLock(home / "start.lock"), migrating:
        start_api(listener, home, standing=False)
        migrated.touch()
    print(listener.getsockname()[1], flush=True)
    if os.name == "nt":
        ending.start()
    ending.join()


if __name__ == "__main__":
    with rare_sweeps():
        _serve(int(sys.argv[1]))
