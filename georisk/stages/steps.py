"""A step is one shard's work in one stage. It is stored under its own key, and can run anywhere."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from georisk.stages.tables import EncodedTables
from georisk.store.keys import make_key


class LazyArgument:
    """An argument that is made only when its step runs, as those of all shards would fill memory.

    It is also made once for the key, so nothing reaches the work that the key does not cover.
    """

    def __init__(self, make: Callable[[], object]) -> None:
        self.make = make

    @property
    def fingerprint(self) -> str:
        return make_key(self.make())

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets the argument itself, and not all that it is cut from."""
        return _unchanged, (self.make(),)


@dataclass(frozen=True)
class Step:
    """A plain function with its arguments. `count` is what it adds to its stage's tally."""

    work: Callable[..., EncodedTables]
    arguments: tuple[object, ...]
    count: int = 1

    def key(self) -> str:
        return make_key(self.work, self.arguments)

    def compute(self) -> EncodedTables:
        return self.work(
            *(
                value.make() if isinstance(value, LazyArgument) else value
                for value in self.arguments
            )
        )


def _unchanged(value: object) -> object:
    return value
