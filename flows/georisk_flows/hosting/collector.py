"""Make Python's garbage collector sweep less often."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_NEW_OBJECTS_BETWEEN_SWEEPS = 200_000  # Python's own figure is 700


@contextmanager
def rare_sweeps() -> Iterator[None]:
    """Raise the collector's threshold for the length of a block.

    Importing Prefect and pandas makes a million lasting objects, which the collector would search
    for cycles again and again.
    """
    thresholds = gc.get_threshold()
    if thresholds[0] >= _NEW_OBJECTS_BETWEEN_SWEEPS:  # whoever raised it will put it back
        yield
        return
    gc.set_threshold(_NEW_OBJECTS_BETWEEN_SWEEPS, *thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
