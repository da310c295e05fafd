"""Run plain functions on Dask: on this machine's threads, or on a cluster that is given."""

import logging
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from itertools import islice
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any

from georisk.core.language import Phrase
from georisk.core.problems import RunError, UnreachableError
from georisk.core.version import source_digest, versions
from georisk.core.workers import Receiver, Task
from georisk_tasks.threads import map_in_threads, one_blas_thread

if TYPE_CHECKING:
    from distributed import Client

_WAIT_SECONDS = 60
_KEPT = Phrase("what was finished is kept, so run again")
_QUEUED_PER_THREAD = 3  # keeps workers busy without holding every shard in memory
# Tasks carry their own data by design, as workers share no disk.
_DASK_SETTINGS = {"distributed.admin.large-graph-warning-threshold": "4GB"}


class Cluster:
    """The workers of a run, whose `map` is a `Mapper`. Close it to leave the scheduler."""

    def __init__(
        self, workers: int | None, scheduler: str | None, *, verbose: bool = False
    ) -> None:
        self._threads, self._scheduler, self._verbose = workers, scheduler, verbose
        self._client: Client | None = None
        self._has_joined = False
        self._cleanup = ExitStack()

    def map(self, function: Callable[..., Any], tasks: Sequence[Task], receive: Receiver) -> None:
        if not tasks:
            return
        if self._scheduler:
            self._map_on_cluster(self._scheduler, function, tasks, receive)
        else:
            map_in_threads(function, tasks, receive, self._threads)

    def close(self) -> None:
        self._client = None
        self._cleanup.close()

    def _map_on_cluster(
        self, address: str, function: Callable[..., Any], tasks: Sequence[Task], receive: Receiver
    ) -> None:
        from distributed import KilledWorker
        from distributed.comm.core import CommClosedError

        try:
            self._client = self._client or self._join(address)
            _submit_all(self._client, function, tasks, receive)
        except KilledWorker as error:
            raise RunError(
                Phrase(
                    "Dask workers died on the same task, perhaps for lack of memory: {error}",
                    error=error,
                )
            ) from None
        except (CancelledError, CommClosedError):
            self.close()  # so that a retry connects anew
            raise UnreachableError(
                Phrase("the Dask scheduler was lost; {kept}", kept=_KEPT)
            ) from None

    def _join(self, address: str) -> "Client":
        """Connect to a scheduler, and check that its workers have the same code as this run."""
        import dask
        from distributed import Client

        if not self._verbose:
            self._cleanup.enter_context(_quiet())
        self._cleanup.enter_context(dask.config.set(_DASK_SETTINGS))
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
            # An address that has never answered is more likely wrong than down.
            raise (UnreachableError if self._has_joined else RunError)(
                Phrase(
                    "no Dask scheduler with workers at {address}: {error}",
                    address=address,
                    error=error,
                )
            ) from None
        for worker, identity in identities.items():
            _check(_identity(), identity, Phrase("the Dask worker {worker}", worker=worker))
        self._has_joined = True
        return client


def _submit_all(
    client: "Client", function: Callable[..., Any], tasks: Sequence[Task], receive: Receiver
) -> None:
    """Keep a few tasks queued for each thread of the cluster, until every result has come."""
    identity = _identity()  # checked with every task, since a worker can join at any time
    waiting = enumerate(tasks)
    position_of = {}
    finished: SimpleQueue[Any] = SimpleQueue()

    def submit(count: int) -> None:
        for position, task in islice(waiting, count):
            # In one piece, or Dask would send each of a shard's small arrays as a separate frame.
            future = client.submit(_call, identity, function, pickle.dumps(task), pure=False)
            position_of[future] = position
            future.add_done_callback(finished.put)

    submit(_QUEUED_PER_THREAD * max(_thread_count(client), 1))
    while position_of:
        future = _next_finished(finished, client)
        result = _result_of(future, client)
        position = position_of.pop(future)
        future.release()
        submit(1)
        receive(position, result)


def _next_finished(finished: "SimpleQueue[Any]", client: "Client") -> Any:
    """Wait for the next finished task, but not for ever once the last worker has gone."""
    last_staffed = time.monotonic()
    while time.monotonic() - last_staffed < _WAIT_SECONDS:
        with suppress(Empty):
            return finished.get(timeout=1)
        if _thread_count(client):
            last_staffed = time.monotonic()
    raise _no_worker()


def _no_worker() -> UnreachableError:
    return UnreachableError(
        Phrase(
            "the Dask cluster has had no worker for {wait_seconds} s; {kept}",
            wait_seconds=_WAIT_SECONDS,
            kept=_KEPT,
        )
    )


def _result_of(future: Any, client: "Client") -> Any:
    """Fetch a finished task's result, unless it has died with the last worker."""
    seconds = _WAIT_SECONDS
    while future.status != "error":
        with suppress(TimeoutError):
            return future.result(timeout=seconds)
        if not _thread_count(client):
            raise _no_worker()
        seconds *= 2  # the link may only be slow
    return future.result()  # raises the task's error


def _thread_count(client: "Client") -> int:
    if client.status != "running":
        raise CancelledError
    try:
        return int(sum(client.nthreads().values()))
    except OSError:
        raise CancelledError from None


def _call(expected_identity: str, function: Callable[..., Any], task: bytes) -> Any:
    _check(expected_identity, _identity(), Phrase("a Dask worker"))
    _limit_blas()
    return function(*pickle.loads(task))


@cache
def _limit_blas() -> None:
    """Limit a worker's BLAS for good, as its other threads may be in the middle of a task."""
    one_blas_thread()


def _identity() -> str:
    """Describe the code and libraries, which the keys take to be the same on every worker."""
    libraries = ", ".join(f"{name} {version}" for name, version in versions().items())
    return f"{libraries} (source {source_digest()[:12]})"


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
def _quiet() -> Iterator[None]:
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)
