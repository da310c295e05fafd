"""Share things out by their names alone, so that a change to one disturbs only its own batch."""

import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import TypeVar

Item = TypeVar("Item")


def batch_count(at_least: float, start: int = 1) -> int:
    """Return `start`, doubled until it reaches `at_least`. Such a count seldom changes."""
    count = start
    while count < at_least:
        count *= 2
    return count


def name_hash(name: str) -> int:
    """Return a hash of a name that is the same in every process and on every machine."""
    return zlib.crc32(name.encode(errors="replace"))


def in_batches(
    items: Iterable[Item], name_of: Callable[[Item], str], at_least: float
) -> list[list[Item]]:
    """Split items into about `at_least` batches, or up to twice that. Namesakes stay together."""
    count = batch_count(at_least)
    batches = defaultdict(list)
    for item in items:
        batches[name_hash(name_of(item)) % count].append(item)
    return [batches[number] for number in sorted(batches)]
