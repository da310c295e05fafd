"""Share out work, without knowing what the workers are."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
# Calls a function on each tuple of arguments, anywhere; yields (position, result) in any order.
Mapper = Callable[[Callable[..., Any], Iterable[tuple[Any, ...]]], Iterator[tuple[int, Any]]]

_MOST_THREADS = 4  # each holds a shard in memory, and more would queue for the interpreter


def in_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """As `map`, for work too short for the cluster. After an error, the rest is not begun."""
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
class Workers:
    map: Mapper = in_this_process
    advanced: Callable[[int, int], None] = lambda done, total: None
    at_hand: Callable[[], bool] = lambda: False  # whether workers of our own are running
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
