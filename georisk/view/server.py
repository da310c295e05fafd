"""Listen for the dashboard's requests."""

import ipaddress
import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing import get_context, parent_process

import psutil
import uvicorn

from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError, RunError
from georisk.store.folder import Folder
from georisk.view.app import make_app
from georisk.view.board import Board
from georisk.view.guard import Guard

LOOPBACK = "127.0.0.1"
PASSWORD_VARIABLE = "GEORISK_VIEW_PASSWORD"


def listen(host: str, port: int) -> socket.socket:
    """Open the dashboard's socket. One that other machines can reach needs a password."""
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        is_local = ipaddress.ip_address(address[0]).is_loopback
        if not is_local and not os.environ.get(PASSWORD_VARIABLE):
            message = Message(
                "view-needs-password",
                "other machines could read the results at this address; set a password in "
                "{variable}",
                variable=PASSWORD_VARIABLE,
            )
            raise InputError.at(message, column="--host")
        return socket.create_server(address, family=family)
    except OSError as error:
        raise RunError(
            Phrase(
                "the dashboard cannot listen on {host}, port {port} ({reason}); choose another",
                host=host,
                port=port,
                reason=error.strerror,
            )
        ) from None


def address_of(listener: socket.socket, host: str) -> str:
    """Return the URL at which to open the dashboard."""
    name = socket.gethostname() if _is_on_every_interface(listener) else host
    if ":" in name:  # IPv6
        name = f"[{name}]"
    return f"http://{name}:{listener.getsockname()[1]}/"


def own_names(listener: socket.socket, host: str) -> set[str]:
    """Return the host names and addresses by which a request may call the dashboard."""
    names = {host, listener.getsockname()[0], "localhost"}
    if _is_on_every_interface(listener):
        names |= {socket.gethostname(), socket.getfqdn()}
        for interface in psutil.net_if_addrs().values():
            names |= {entry.address for entry in interface}
    return names


def _is_on_every_interface(listener: socket.socket) -> bool:
    return ipaddress.ip_address(listener.getsockname()[0]).is_unspecified


def serve_view(board: Board, listener: socket.socket, host: str, stopped: threading.Event) -> None:
    """Answer requests until `stopped` is set, or a signal comes."""
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    app = Guard(make_app(board), own_names(listener, host), os.environ.get(PASSWORD_VARIABLE))
    server = uvicorn.Server(
        uvicorn.Config(
            app,
            lifespan="off",
            ws="none",
            timeout_keep_alive=60,
            timeout_graceful_shutdown=2,
            log_level="error",
            proxy_headers=False,
        )
    )

    def stop() -> None:
        stopped.wait()
        server.should_exit = True

    threading.Thread(target=stop, daemon=True).start()
    board.follow(stopped)
    try:
        server.run([listener])
    finally:
        stopped.set()


@contextmanager
def dashboard_in_subprocess(out: str, port: int) -> Iterator[str]:
    """Serve the dashboard from another process, where it delays no estimate. Yield its URL."""
    with listen(LOOPBACK, port) as listener:
        process = get_context("spawn").Process(
            target=_while_parent_lives, args=(out, listener), daemon=True
        )
        process.start()
        try:
            yield address_of(listener, LOOPBACK)
        finally:
            process.kill()
            process.join()


def _while_parent_lives(out: str, listener: socket.socket) -> None:
    stopped = threading.Event()

    def stop_with_parent() -> None:
        if parent := parent_process():
            parent.join()
            stopped.set()

    threading.Thread(target=stop_with_parent, daemon=True).start()
    with suppress(KeyboardInterrupt):
        serve_view(Board(Folder(out)), listener, LOOPBACK, stopped)
