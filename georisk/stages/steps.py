"""A step is one shard's work in one stage. It is stored under its own key, and can run anywhere."""

from collections.abc import Callable
from dataclasses import dataclass

from georisk.stages.tables import EncodedTables
from georisk.store.keys import make_key


@dataclass(frozen=True)
class Step:
    """A plain function with its arguments. `count` is what it adds to its stage's tally."""

    work: Callable[..., EncodedTables]
    arguments: tuple[object, ...]
    count: int = 1

    def key(self) -> str:
        return make_key(self.work, self.arguments)

    def compute(self) -> EncodedTables:
        return self.work(*self.arguments)
