"""Run plain functions on Dask: on a cluster that is given, or on one started when first needed."""

import logging
import pickle
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from itertools import islice
from queue import Empty, SimpleQueue
from types import ModuleType
from typing import TYPE_CHECKING, Any

from georisk.core.language import Phrase
from georisk.core.problems import RunError
from georisk.core.version import source_digest, versions

if TYPE_CHECKING:
    from distributed import Client

_WAIT_SECONDS = 60
_KEPT = Phrase("what was finished is kept, so run again")
_QUEUED_PER_THREAD = 3  # keeps workers busy without holding every shard in memory
_DASK_SETTINGS = {
    # Dask has every freed array handed back to the system, which triples the time that ponds take.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**28,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
    "distributed.worker.profile.enabled": False,
    # Tasks carry their own data by design, as workers share no disk.
    "distributed.admin.large-graph-warning-threshold": "4GB",
}


class Cluster:
    """`map` is a `Mapper`. Close it to stop whatever it started."""

    def __init__(
        self, workers: int | None, scheduler: str | None, *, verbose: bool = False
    ) -> None:
        self._workers, self._scheduler, self._verbose = workers, scheduler, verbose
        self._client: Client | None = None
        self._cleanup = ExitStack()

    def map(
        self, function: Callable[..., Any], arguments: Iterable[tuple[Any, ...]]
    ) -> Iterator[tuple[int, Any]]:
        if not arguments:
            return
        from distributed import KilledWorker
        from distributed.comm.core import CommClosedError

        try:
            yield from self._map(function, arguments)
        except KilledWorker as error:
            raise RunError(
                Phrase(
                    "Dask workers died on the same task, perhaps for lack of memory: {error}",
                    error=error,
                )
            ) from None
        except (CancelledError, CommClosedError):
            raise RunError(Phrase("the Dask scheduler was lost; {kept}", kept=_KEPT)) from None

    def _map(
        self, function: Callable[..., Any], arguments: Iterable[tuple[Any, ...]]
    ) -> Iterator[tuple[int, Any]]:
        client = self._client = self._client or self._connect()
        # Checked with every task, since a worker can join at any time.
        expected = _identity() if self._scheduler else None
        waiting, positions = enumerate(arguments), {}
        finished: SimpleQueue[Any] = SimpleQueue()

        def submit(count: int) -> None:
            for position, each in islice(waiting, count):
                # In one piece: Dask would send each of a shard's small arrays as its own frame.
                future = client.submit(_call, expected, function, pickle.dumps(each), pure=False)
                positions[future] = position
                future.add_done_callback(finished.put)

        submit(_QUEUED_PER_THREAD * max(_threads(client), 1))
        while positions:
            future = _next_finished(finished, client)
            result, position = _fetched(future, client), positions.pop(future)
            future.release()
            submit(1)
            yield position, result

    def start(self) -> None:
        """Ahead of the first task, so that the workers can load georisk meanwhile."""
        if not self._scheduler:
            self._client = self._client or self._connect()
            self._client.run(_load, wait=False)

    def at_hand(self) -> bool:
        return self._client is not None and not self._scheduler

    def close(self) -> None:
        self._cleanup.close()

    def _connect(self) -> "Client":
        import dask
        from dask.system import CPU_COUNT
        from distributed import Client, LocalCluster

        if not self._verbose:
            self._cleanup.enter_context(_quiet())
        self._cleanup.enter_context(dask.config.set(_DASK_SETTINGS))
        if self._scheduler:
            return self._join(self._scheduler)
        self._cleanup.enter_context(_main_hidden())
        cluster = LocalCluster(
            n_workers=self._workers or min(CPU_COUNT, 16),
            threads_per_worker=1,
            memory_limit=0,  # or Dask kills a worker at its equal share, though others use none
            # Dask's defaults listen on every interface.
            host="127.0.0.1",
            protocol="tcp://",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.INFO if self._verbose else logging.CRITICAL,
        )
        self._cleanup.enter_context(cluster)
        client: Client = self._cleanup.enter_context(Client(cluster, set_as_default=False))
        return client

    def _join(self, address: str) -> "Client":
        from distributed import Client

        try:
            client: Client = self._cleanup.enter_context(
                Client(address, timeout=15, set_as_default=False)
            )
            client.wait_for_workers(1, timeout=_WAIT_SECONDS)
            identities = client.run(_identity)
        except ImportError as error:
            raise RunError(
                Phrase(
                    "the workers of {address} lack georisk ({error}); install it",
                    address=address,
                    error=error,
                )
            ) from None
        except (OSError, ValueError) as error:
            raise RunError(
                Phrase(
                    "no Dask scheduler with workers at {address}: {error}",
                    address=address,
                    error=error,
                )
            ) from None
        for worker, identity in identities.items():
            _check(_identity(), identity, Phrase("the Dask worker {worker}", worker=worker))
        return client


def _next_finished(finished: "SimpleQueue[Any]", client: "Client") -> Any:
    """Dask itself would wait for ever once the last worker has gone."""
    last_staffed = time.monotonic()
    while time.monotonic() - last_staffed < _WAIT_SECONDS:
        with suppress(Empty):
            return finished.get(timeout=1)
        if _threads(client):
            last_staffed = time.monotonic()
    raise _no_worker()


def _no_worker() -> RunError:
    return RunError(
        Phrase(
            "the Dask cluster has had no worker for {wait_seconds} s; {kept}",
            wait_seconds=_WAIT_SECONDS,
            kept=_KEPT,
        )
    )


def _fetched(future: Any, client: "Client") -> Any:
    """A result dies with the worker that holds it, and Dask then waits for another to repeat it."""
    seconds = _WAIT_SECONDS
    while future.status != "error":
        with suppress(TimeoutError):
            return future.result(timeout=seconds)
        if not _threads(client):
            raise _no_worker()
        seconds *= 2  # the link may only be slow
    return future.result()  # raises the task's error


def _threads(client: "Client") -> int:
    if client.status != "running":
        raise CancelledError
    try:
        return int(sum(client.nthreads().values()))
    except OSError:
        raise CancelledError from None


def _call(expected: str | None, function: Callable[..., Any], arguments: bytes) -> Any:
    if expected:
        _check(expected, _identity(), Phrase("a Dask worker"))
    return function(*pickle.loads(arguments))


async def _load() -> None:
    for name in ("georisk.stages.robustness", "scipy.stats", "numba"):
        import_module(name)


def _identity() -> str:
    """All that the cache's keys take to be the same wherever the work is done."""
    listed = ", ".join(f"{name} {version}" for name, version in versions().items())
    return f"{listed} (source {source_digest()[:12]})"


def _check(expected: str, actual: str, who: str) -> None:
    if actual != expected:
        raise RunError(
            Phrase(
                "{who} has {actual}, but this run has {expected}; install the same there and "
                "restart the workers",
                who=who,
                actual=actual,
                expected=expected,
            )
        )


@contextmanager
def _main_hidden() -> Iterator[None]:
    """A spawned worker would run the caller's script again, unless that has a `__main__` guard."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


@contextmanager
def _quiet() -> Iterator[None]:
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)
