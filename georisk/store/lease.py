"""A lock for object stores, which have none, but can create an object only if it is absent.

Each holder creates the next numbered object, and rewrites it every few seconds. One that has
stopped changing was left by a killed run. No clocks are compared, as two machines' can differ.
"""

import secrets
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from georisk.core.problems import RunError

if TYPE_CHECKING:
    from georisk.store.folder import Folder

ABANDONED_SECONDS = 60.0
_LEASES = ".lock"
_FREE = b"free"


@contextmanager
def leased(folder: "Folder", waiting: Callable[[], None]) -> Iterator[None]:
    path, done = _acquire(folder, waiting), threading.Event()

    def renew() -> None:
        while not done.wait(ABANDONED_SECONDS / 12):
            with suppress(RunError):
                folder.write(path, secrets.token_bytes(8))

    renewing = threading.Thread(target=renew, daemon=True)
    renewing.start()
    try:
        yield
    finally:
        done.set()
        renewing.join()
        with suppress(RunError):  # it lapses by itself
            folder.write(path, _FREE)


def _acquire(folder: "Folder", waiting: Callable[[], None]) -> str:
    seen, since = None, time.monotonic()
    while True:
        number = max(_numbers(folder), default=0)
        state = folder.read(f"{_LEASES}/{number}") if number else _FREE
        if state != _FREE and seen != (number, state):
            if seen is None:
                waiting()
            seen, since = (number, state), time.monotonic()
        if state == _FREE or time.monotonic() - since > ABANDONED_SECONDS:
            path = f"{_LEASES}/{number + 1}"
            # A slow rival could create a number that has been used and removed meanwhile.
            if folder.create(path, b"held") and max(held := _numbers(folder)) == number + 1:
                for old in set(held) - {number + 1}:
                    folder.remove(f"{_LEASES}/{old}")
                return path
        time.sleep(ABANDONED_SECONDS / 60)


def _numbers(folder: "Folder") -> list[int]:
    return [int(name) for name in folder.names(_LEASES) if name.isdecimal()]
