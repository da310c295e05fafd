"""Share out work, without knowing what the workers are."""

import itertools
import operator
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
Task = tuple[Any, ...]  # a function's arguments
Receiver = Callable[[int, Any], None]  # gets a task's position and its result
# A mapper calls a function with each task, anywhere, and hands each result to the receiver as soon
# as it is ready. The receiver may be called in any order, and from several threads at once.
Mapper = Callable[[Callable[..., Any], Sequence[Task], Receiver], None]

_MOST_THREADS = 4  # each holds a shard in memory, and more would queue for the interpreter


def in_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Map a function over items in this process's threads. After an error, no more are begun."""
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        begun: deque[Future[Result]] = deque()
        try:
            for item in items:
                begun.append(pool.submit(function, item))
                if len(begun) > 2 * _MOST_THREADS:  # or results could pile up unread
                    yield begun.popleft().result()
            while begun:
                yield begun.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


def side_by_side(*calls: Callable[[], Any]) -> list[Any]:
    """Make some unrelated calls at once in this process's threads, and return their results."""
    return list(in_threads(operator.call, calls))


def in_local_threads(
    function: Callable[..., Any], tasks: Sequence[Task], receive: Receiver
) -> None:
    """Be the `Mapper` for tasks that open the study's files, and so must stay on this machine."""
    for position, result in enumerate(in_threads(lambda task: function(*task), tasks)):
        receive(position, result)


def in_this_process(function: Callable[..., Any], tasks: Sequence[Task], receive: Receiver) -> None:
    """Be the `Mapper` that does one task after another."""
    for position, task in enumerate(tasks):
        receive(position, function(*task))


def counting(receive: Receiver, total: int, advanced: Callable[[int, int], None]) -> Receiver:
    """Return a receiver that also tells `advanced` how many of the results have come."""
    lock, count = threading.Lock(), itertools.count(1)

    def receive_and_count(position: int, result: Any) -> None:
        receive(position, result)
        with lock:
            advanced(next(count), total)

    return receive_and_count


@dataclass(frozen=True)
class FanOut(Generic[Result]):
    """Work that is cut into tasks for the workers, and what joins their results.

    Stored work returns one of these, so that it never needs to hold the workers itself.
    """

    function: Callable[..., Any]
    tasks: Sequence[Task]
    join: Callable[[list[Any]], Result]  # gets the results in the order of the tasks

    def compute(
        self,
        mapper: Mapper = in_this_process,
        advanced: Callable[[int, int], None] = lambda done, total: None,
    ) -> Result:
        results: dict[int, Any] = {}
        mapper(self.function, self.tasks, counting(results.__setitem__, len(self.tasks), advanced))
        return self.join([results[position] for position in range(len(self.tasks))])
