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
    import dask.local
    from dask.system import CPU_COUNT

    def call(position: int) -> None:
        receive(position, function(*tasks[position]))

    # Dask starts with the greatest key, and the first tasks are the longest.
    graph = {
        f"task-{len(tasks) - position:09}": (partial(call, position),)
        for position in range(len(tasks))
    }
    threads = threads or min(CPU_COUNT, _MOST_THREADS)
    pool = ThreadPoolExecutor(threads)
    with one_blas_thread():
        try:
            # This is `dask.threaded.get` with a task in hand for each thread, so that none waits.
            dask.local.get_async(pool.submit, 2 * threads, graph, list(graph))
        finally:
            pool.shutdown(cancel_futures=True)


def one_blas_thread() -> Any:
    """Limit BLAS to one thread, as more could round sums differently from machine to machine."""
    import_module("scipy.linalg")  # it has a BLAS of its own, which must be loaded to be limited
    return threadpool_limits(1)
