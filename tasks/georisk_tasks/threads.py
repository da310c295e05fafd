"""Run tasks on one machine, with Dask's threaded scheduler.

The models spend their time in compiled loops, NumPy and Arrow, which let other threads run. Threads
start at once, share what is loaded, and need no table sent to them.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib import import_module
from typing import Any

from threadpoolctl import threadpool_limits

from georisk.core.workers import Receiver, Task

_MOST_THREADS = 8  # by default; each holds a shard in memory, and they share one interpreter


def map_in_threads(
    function: Callable[..., Any], tasks: Sequence[Task], receive: Receiver, threads: int | None
) -> None:
    """Be a `Mapper` on this many threads, or by default on one for each core."""
    import dask.threaded
    from dask.system import CPU_COUNT

    def call(position: int) -> None:
        receive(position, function(*tasks[position]))

    # Dask starts with the greatest key, and the first tasks are the longest.
    graph = {
        f"task-{len(tasks) - position:09}": (partial(call, position),)
        for position in range(len(tasks))
    }
    with one_blas_thread(), ThreadPoolExecutor(threads or min(CPU_COUNT, _MOST_THREADS)) as pool:
        dask.threaded.get(graph, list(graph), pool=pool)


def one_blas_thread() -> Any:
    """Limit BLAS to one thread, as more could round sums differently from machine to machine."""
    import_module("scipy.linalg")  # it has a BLAS of its own, which must be loaded to be limited
    return threadpool_limits(1)


def load_models() -> None:
    """Load the libraries that the first shard of any run would otherwise stop to load."""
    from numba.core.registry import cpu_target

    for module in ("dask.threaded", "scipy.linalg", "scipy.sparse", "scipy.special"):
        import_module(module)
    cpu_target.target_context.refresh()  # numba does this before it first reads a cached kernel
