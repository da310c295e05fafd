"""One writer at a time in a results folder. The lock of a killed process is freed.

Object stores have no locks, so each holder creates the next numbered object, and rewrites it until
done. One that has stopped changing was left by a killed run. No two machines' clocks are compared.
"""

import math
import secrets
import shutil
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from filelock import FileLock, Timeout

from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError, RunError
from georisk.store.folder import SCRATCH, Folder

ABANDONED_SECONDS = 60.0
_LEASES = ".lock"
_FREE = b"free"


@contextmanager
def locked(
    folder: Folder, waiting: Callable[[], None] = lambda: None, most_seconds: float = math.inf
) -> Iterator[None]:
    if folder.local is None:
        with _leased(folder, waiting, most_seconds):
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
        try:
            lock.acquire(timeout=-1 if most_seconds == math.inf else most_seconds)
        except Timeout:
            raise _given_up(folder, most_seconds) from None
    try:
        shutil.rmtree(folder.local / SCRATCH, ignore_errors=True)  # left by a killed run
        yield
    finally:
        lock.release()


@contextmanager
def _leased(folder: Folder, waiting: Callable[[], None], most_seconds: float) -> Iterator[None]:
    number, done = _acquire(folder, waiting, most_seconds), threading.Event()
    path, before = f"{_LEASES}/{number}", folder.check_lock

    def check() -> None:
        if max(_numbers(folder), default=0) != number:
            raise RunError(
                Phrase(
                    "this process stood still for so long that another took over {address}, so "
                    "it changes nothing more there",
                    address=folder.address,
                )
            )

    def renew() -> None:
        while not done.wait(ABANDONED_SECONDS / 12):
            with suppress(RunError):
                folder.write(path, secrets.token_bytes(8))

    renewing = threading.Thread(target=renew, daemon=True)
    renewing.start()
    folder.check_lock = check
    try:
        yield
    finally:
        folder.check_lock = before
        done.set()
        renewing.join()
        with suppress(RunError):  # it lapses by itself
            folder.write(path, _FREE)


def _given_up(folder: Folder, seconds: float) -> RunError:
    return RunError(
        Phrase(
            "another process has held the lock of {address} for {minutes:g} minutes; end it if "
            "it is stuck, or raise serve.wait_minutes",
            address=folder.address,
            minutes=seconds / 60,
        )
    )


def _acquire(folder: Folder, waiting: Callable[[], None], most_seconds: float) -> int:
    seen, since, deadline = None, time.monotonic(), time.monotonic() + most_seconds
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
                return number + 1
        if time.monotonic() > deadline:
            raise _given_up(folder, most_seconds)
        time.sleep(ABANDONED_SECONDS / 60)


def _numbers(folder: Folder) -> list[int]:
    return [int(name) for name in folder.names(_LEASES) if name.isdecimal()]
