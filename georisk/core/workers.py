"""Share out work, without knowing what the workers are."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
# Calls a function on each tuple of arguments, anywhere; yields (position, result) in any order.
Mapper = Callable[[Callable[..., Any], Iterable[tuple[Any, ...]]], Iterator[tuple[int, Any]]]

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


def in_this_process(
    function: Callable[..., Any], arguments: Iterable[tuple[Any, ...]]
) -> Iterator[tuple[int, Any]]:
    return enumerate(function(*each) for each in arguments)


@dataclass(frozen=True)
class FanOut(Generic[Result]):
    """Work that is cut into tasks for the workers, and what joins their results.

    Stored work returns one of these, so that it never needs to hold the workers itself.
    """

    function: Callable[..., Any]
    tasks: Sequence[tuple[Any, ...]]  # the function's arguments
    join: Callable[[list[Any]], Result]  # gets the results in the order of the tasks

    def compute(
        self,
        mapper: Mapper = in_this_process,
        advanced: Callable[[int, int], None] = lambda done, total: None,
    ) -> Result:
        results = {}
        for position, result in mapper(self.function, self.tasks):
            results[position] = result
            advanced(len(results), len(self.tasks))
        return self.join([results[position] for position in range(len(self.tasks))])


@dataclass(frozen=True)
class Workers:
    map: Mapper = in_this_process
    advanced: Callable[[int, int], None] = lambda done, total: None
    fingerprint = None  # they cannot move a result, so they are no part of a key

    def in_order(
        self, function: Callable[..., Result], tasks: Sequence[tuple[Any, ...]], *, brief: bool
    ) -> list[Result]:
        """`brief` work is done here, as it takes less time than starting the workers."""
        results = {}
        for position, result in (in_this_process if brief else self.map)(function, tasks):
            results[position] = result
            self.advanced(len(results), len(tasks))
        return [results[position] for position in range(len(tasks))]
