"""One writer at a time in a results folder. The lock of a killed process is freed.

Object stores have no locks, so each holder creates the next numbered object, and rewrites it until
done. One that has stopped changing was left by a killed run. No two machines' clocks are compared.
"""

import secrets
import shutil
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from filelock import FileLock, Timeout

from georisk.core.language import Message
from georisk.core.problems import InputError, RunError
from georisk.store.folder import SCRATCH, Folder

ABANDONED_SECONDS = 60.0
_LEASES = ".lock"
_FREE = b"free"


@contextmanager
def locked(folder: Folder, waiting: Callable[[], None] = lambda: None) -> Iterator[None]:
    if folder.local is None:
        with _leased(folder, waiting):
            yield
        return
    if folder.local.exists() and not folder.local.is_dir():
        raise InputError.at(
            Message("results-not-a-folder", "is a file, not a folder"), folder.address
        )
    folder.local.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder.local / ".lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        waiting()
        lock.acquire()
    try:
        shutil.rmtree(folder.local / SCRATCH, ignore_errors=True)  # left by a killed run
        yield
    finally:
        lock.release()


@contextmanager
def _leased(folder: Folder, waiting: Callable[[], None]) -> Iterator[None]:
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


def _acquire(folder: Folder, waiting: Callable[[], None]) -> str:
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


def _numbers(folder: Folder) -> list[int]:
    return [int(name) for name in folder.names(_LEASES) if name.isdecimal()]
