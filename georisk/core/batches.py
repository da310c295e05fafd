"""Share things out by their names alone, so that a change to one disturbs only its own batch."""

import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import TypeVar

Item = TypeVar("Item")


def batch_count(least: float, fewest: int = 1) -> int:
    """It doubles, and so seldom changes."""
    while fewest < least:
        fewest *= 2
    return fewest


def name_hash(name: str) -> int:
    return zlib.crc32(name.encode(errors="replace"))


def in_batches(
    items: Iterable[Item], name: Callable[[Item], str], least: float
) -> list[list[Item]]:
    """About `least` batches, or up to twice as many. Items of one name stay together."""
    count, batches = batch_count(least), defaultdict(list)
    for item in items:
        batches[name_hash(name(item)) % count].append(item)
    return [batches[number] for number in sorted(batches)]
