"""The Prefect server that `georisk serve` hosts, and how other commands find it.

It lives in a thread, so it cannot outlive the command, however that is ended.
"""

import os
import secrets
import socket
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from georisk.core.language import Phrase
from georisk.core.problems import RunError
from georisk_flows.hosting.api import prefect_home, start_api
from georisk_flows.hosting.privacy import LOOPBACK


@dataclass(frozen=True)
class Server:
    """The server of one set of results. Each has a history of its own."""

    home: Path

    @classmethod
    def named(cls, name: str) -> "Server":
        return cls(prefect_home() / "servers" / name)

    @property
    def password_file(self) -> Path:
        return self.home / "password"

    @property
    def password(self) -> str:
        return self.password_file.read_text(encoding="utf-8").strip()

    @property
    def address(self) -> str:
        return (self.home / "address").read_text(encoding="utf-8")

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Hold the lock that lets only one `georisk serve` have these results."""
        self.home.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = FileLock(self.home / "serve.lock")
        try:
            lock.acquire(timeout=1)  # `running_servers` holds it for an instant
        except Timeout:
            raise RunError(
                Phrase("another `georisk serve` is already serving these results")
            ) from None
        try:
            (self.home / "address").unlink(missing_ok=True)
            yield
        finally:
            lock.release()

    @contextmanager
    def hosted(self, port: int) -> Iterator[None]:
        """Serve on this port. Prefect must not be loaded yet, as the environment sets it up."""
        try:
            listener = socket.create_server((LOOPBACK, port))
        except OSError as error:
            reason = os.strerror(error.errno or 0)
            raise RunError(
                Phrase(
                    "port {port} cannot be used ({reason}); choose one with --port",
                    port=port,
                    reason=reason,
                )
            ) from None
        with closing(listener):
            port, password = listener.getsockname()[1], self._choose_password()
            origin = f"http://{LOOPBACK}:{port}"
            os.environ.update(
                PREFECT_HOME=str(self.home),
                PREFECT_API_URL=f"{origin}/api",
                PREFECT_API_AUTH_STRING=password,
                PREFECT_SERVER_API_AUTH_STRING=password,
                PREFECT_SERVER_UI_API_URL=f"{origin}/api",
                PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS=f"{origin},http://localhost:{port}",
                # By default it is copied into the installation, which may be read-only.
                PREFECT_SERVER_UI_STATIC_DIRECTORY=str(self.home / "ui"),
            )
            stop = start_api(listener, self.home, standing=True)
            try:
                (self.home / "address").write_text(f"{origin}/api", encoding="utf-8")
                yield
            finally:
                stop()

    def _choose_password(self) -> str:
        self.password_file.touch(mode=0o600)
        password = os.environ.get("PREFECT_API_AUTH_STRING") or self.password
        password = password or f"georisk:{secrets.token_urlsafe(16)}"
        self.password_file.write_text(f"{password}\n", encoding="utf-8")
        return password


def running_servers() -> list[Server]:
    """Return this user's live servers. A stopped one's address may be another program's by now."""
    running = []
    for path in sorted(prefect_home().glob("servers/*/address")):
        try:
            with FileLock(path.with_name("serve.lock"), timeout=0.2):
                pass
        except Timeout:
            running.append(Server(path.parent))
    return running
