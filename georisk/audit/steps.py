"""A step of `explain`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from georisk.core.language import Text


@dataclass(frozen=True)
class Step:
    """A step is one headed part of an explanation: some lines, and perhaps a table."""

    title: Text | str
    lines: Sequence[str]
    table: Mapping[str, Iterable[object]] | None = None  # columns of text, by their headers
