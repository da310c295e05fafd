"""Keep a large study's memory, and the time spent looking after it, in bounds."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa


def release_memory() -> None:
    """Arrow keeps what it has freed for itself, and NumPy cannot use it."""
    pa.default_memory_pool().release_unused()


@contextmanager
def collector_paused() -> Iterator[None]:
    """Python would search many new objects for cycles again and again as they pile up."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
