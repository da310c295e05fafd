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
    """Hold a folder's lock for the length of the block.

    If another process has the lock, call `waiting` once, and raise `RunError` after `most_seconds`.
    """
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
            raise _timeout_error(folder, most_seconds) from None
    try:
        shutil.rmtree(folder.local / SCRATCH, ignore_errors=True)  # left by a killed run
        yield
    finally:
        lock.release()


@contextmanager
def _leased(folder: Folder, waiting: Callable[[], None], most_seconds: float) -> Iterator[None]:
    """Hold the lock of a folder in an object store, renewing its lease from another thread."""
    lease_number = _acquire_lease(folder, waiting, most_seconds)
    lease_path = _lease_path(lease_number)
    released = threading.Event()

    def check_still_held() -> None:
        if max(_lease_numbers(folder), default=0) != lease_number:
            raise RunError(
                Phrase(
                    "this process stood still for so long that another took over {address}, so "
                    "it changes nothing more there",
                    address=folder.address,
                )
            )

    def renew() -> None:
        while not released.wait(ABANDONED_SECONDS / 12):
            with suppress(RunError):
                folder.write(lease_path, secrets.token_bytes(8))

    renewer = threading.Thread(target=renew, daemon=True)
    renewer.start()
    earlier_check = folder.check_lock
    folder.check_lock = check_still_held
    try:
        yield
    finally:
        folder.check_lock = earlier_check
        released.set()
        renewer.join()
        with suppress(RunError):  # the lease then lapses by itself
            folder.write(lease_path, _FREE)


def _timeout_error(folder: Folder, seconds: float) -> RunError:
    return RunError(
        Phrase(
            "another process has held the lock of {address} for {minutes:g} minutes; end it if "
            "it is stuck, or raise serve.wait_minutes",
            address=folder.address,
            minutes=seconds / 60,
        )
    )


def _acquire_lease(folder: Folder, waiting: Callable[[], None], most_seconds: float) -> int:
    """Wait until the newest lease is free or abandoned, create the next, and return its number."""
    last_seen = None
    unchanged_since = time.monotonic()
    deadline = time.monotonic() + most_seconds
    while True:
        number = max(_lease_numbers(folder), default=0)
        content = folder.read(_lease_path(number)) if number else _FREE
        if content != _FREE and last_seen != (number, content):
            if last_seen is None:
                waiting()
            last_seen = (number, content)
            unchanged_since = time.monotonic()
        is_abandoned = time.monotonic() - unchanged_since > ABANDONED_SECONDS
        if (content == _FREE or is_abandoned) and _create_lease(folder, number + 1):
            return number + 1
        if time.monotonic() > deadline:
            raise _timeout_error(folder, most_seconds)
        time.sleep(ABANDONED_SECONDS / 60)


def _create_lease(folder: Folder, number: int) -> bool:
    """Create a lease and remove the older ones. Return False if a rival came first."""
    if not folder.create(_lease_path(number), b"held"):
        return False
    # A slow process could create a number that has been used and removed meanwhile.
    numbers = _lease_numbers(folder)
    if max(numbers) != number:
        return False
    for older in set(numbers) - {number}:
        folder.remove(_lease_path(older))
    return True


def _lease_path(number: int) -> str:
    return f"{_LEASES}/{number}"


def _lease_numbers(folder: Folder) -> list[int]:
    return [int(name) for name in folder.names(_LEASES) if name.isdecimal()]
