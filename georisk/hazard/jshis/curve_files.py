"""Read the numbers of hazard curve files: one file however it was saved, or many clean ones."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import csv

from georisk.core.arrays import Floats
from georisk.core.language import Message
from georisk.core.problems import InputError, suggestion
from georisk.hazard.jshis.rows import (
    Header,
    Row,
    find_header,
    numbered_lines,
    split_rows,
    typed_rows,
)
from georisk.hazard.recurrence import ALL_SOURCES, EarthquakeSettings
from georisk.tables.columns import Column
from georisk.tables.files import SourceFile
from georisk.tables.text import decode

LEVEL = Column("BV", "PGV on engineering bedrock, cm/s", required=True, at_least=0)
# The columns of subduction earthquakes.
RECURRING_PREFIX = "PLE_"  # of a known source, which recurs
ALL_RECURRING = "PLE_MTTL"  # of all those sources together
SUBDUCTION = "PPE_MTTL"  # of those and all the others

_PREAMBLE = re.compile(rb"(?:#[^\r\n]*\r?\n)+")


class CurvePoints(NamedTuple):
    """The levels of a file, and its probabilities of exceeding them by source."""

    levels: Floats
    by_source: dict[str, Floats]


class CleanFiles(NamedTuple):
    """Files with one header and one number of rows, and their points as arrays [file, level]."""

    files: list[SourceFile]
    preambles: list[str]  # each file's remarks, down to its header
    points: CurvePoints


class _CleanText(NamedTuple):
    file: SourceFile
    preamble: str
    body: bytes  # the rows of numbers, with no line end after the last


def read_points(file: SourceFile, settings: EarthquakeSettings) -> CurvePoints:
    """Return the points of one file, or raise `InputError` with all that is wrong in its cells."""
    lines = numbered_lines(file)
    header = find_header(lines, _REQUIRED, file.name)
    if settings.source not in header.names:
        message = Message(
            "curve-source-missing",
            "has no column for hazard.source, {source}{hint}",
            source=settings.source,
            hint=suggestion(settings.source, header.names[1:]),
        )
        raise InputError.at(message, file.name)
    sources = _wanted_sources(header.names, settings)
    rows = split_rows(lines, header.delimiter, file.name)
    numbers = _plain_numbers(rows, header, sources)
    if numbers is None:
        frame = typed_rows(rows, header, [LEVEL, *map(_probability_column, sources)], file.name)
        numbers = frame[[LEVEL.name, *sources]].to_numpy(np.float64).T
    return CurvePoints(numbers[0], dict(zip(sources, numbers[1:], strict=True)))


def read_clean_files(
    files: Sequence[SourceFile], settings: EarthquakeSettings
) -> Iterator[CleanFiles]:
    """Parse together the files that are as J-SHIS writes them, and pass over any other.

    Nothing is reported here. `read_points` must read what is passed over, and says what is wrong.
    """
    headers: dict[str, tuple[str, ...] | None] = {}  # by preamble, which most files share
    alike = defaultdict(list)
    for file in files:
        if (text := _clean_text(file)) is None:
            continue
        if text.preamble not in headers:
            headers[text.preamble] = _column_names(text.preamble)
        names = headers[text.preamble]
        if names and settings.source in names:
            row_count = text.body.count(b"\n") + 1
            alike[names, row_count].append(text)
    for (names, row_count), texts in alike.items():
        yield from _parse_alike(texts, names, row_count, _wanted_sources(names, settings))


def _wanted_sources(names: Sequence[str], settings: EarthquakeSettings) -> list[str]:
    """Return the study's source, then those of its parts that tell which earthquakes recur."""
    parts = []
    if settings.recurrence != "poisson":
        if settings.source in (ALL_SOURCES, SUBDUCTION, ALL_RECURRING):
            parts += [name for name in names if name.startswith(RECURRING_PREFIX)]
        if settings.source == ALL_SOURCES and SUBDUCTION in names:
            parts.append(SUBDUCTION)
    return list(dict.fromkeys([settings.source, *parts]))


def _probability_column(source: str) -> Column:
    return Column(source, "probability from these earthquakes", "probability", required=True)


_REQUIRED = (LEVEL, _probability_column(ALL_SOURCES))


def _are_in_range(numbers: Floats) -> bool:
    """Return whether numbers [column, ...] can be levels, followed by probabilities."""
    return bool(np.isfinite(numbers).all() and numbers.min() >= 0 and numbers[1:].max() <= 1)


def _plain_numbers(rows: list[Row], header: Header, sources: list[str]) -> Floats | None:
    """Return the numbers [column, level] if no cell needs more than `float`.

    A file that was saved again is then read in 0.3 ms, where a frame takes 8 ms.
    """
    if {len(cells) for _, cells in rows} != {len(header.names)}:
        return None
    positions = [header.names.index(name) for name in (LEVEL.name, *sources)]
    with suppress(ValueError):
        numbers = np.array([[float(cells[index]) for index in positions] for _, cells in rows]).T
        return numbers if _are_in_range(numbers) else None
    return None


def _clean_text(file: SourceFile) -> _CleanText | None:
    """Split a file into its leading remarks and a body of plain ASCII, if it has that form."""
    try:
        data = file.read_bytes()
        if not (remarks := _PREAMBLE.match(data)):
            return None
        preamble = decode(remarks[0], file.name)
    except InputError:
        return None
    body = data[remarks.end() :].rstrip()
    if not body or not body.isascii() or b"\0" in body or b'"' in body:
        return None
    return _CleanText(file, preamble, body)


def _column_names(preamble: str) -> tuple[str, ...] | None:
    """Return the names in a preamble's header, if that is its last line and has commas."""
    lines = enumerate(preamble.removesuffix("\n").split("\n"), 1)
    try:
        header = find_header(lines, _REQUIRED, "")
    except InputError:
        return None
    is_last_line = next(lines, None) is None
    return tuple(header.names) if is_last_line and header.delimiter == "," else None


def _parse_alike(
    texts: list[_CleanText], names: tuple[str, ...], row_count: int, sources: list[str]
) -> Iterator[CleanFiles]:
    """Parse bodies of one shape as a single table. Halving finds those that spoil it."""
    numbers = _parse_bodies([text.body for text in texts], names, [LEVEL.name, *sources])
    if numbers is not None and numbers.shape[1] == len(texts) * row_count:
        numbers = numbers.reshape(len(numbers), len(texts), row_count)
        if _are_in_range(numbers):
            points = CurvePoints(numbers[0], dict(zip(sources, numbers[1:], strict=True)))
            files, preambles = [text.file for text in texts], [text.preamble for text in texts]
            yield CleanFiles(files, preambles, points)
            return
    if middle := len(texts) // 2:
        yield from _parse_alike(texts[:middle], names, row_count, sources)
        yield from _parse_alike(texts[middle:], names, row_count, sources)


def _parse_bodies(bodies: list[bytes], names: tuple[str, ...], wanted: list[str]) -> Floats | None:
    """Return the wanted columns [column, row], or None unless every row has plain numbers there."""
    labels = [str(position) for position in range(len(names))]  # as a header may repeat a name
    wanted_labels = [labels[names.index(name)] for name in wanted]
    try:
        table = csv.read_csv(
            pa.BufferReader(b"\n".join([*bodies, b""])),
            csv.ReadOptions(column_names=labels, use_threads=False),
            csv.ParseOptions(quote_char=False, ignore_empty_lines=False),
            csv.ConvertOptions(
                include_columns=wanted_labels,
                column_types=dict.fromkeys(wanted_labels, pa.float64()),
                null_values=[],
            ),
        )
    except pa.ArrowInvalid:
        return None
    return np.array([column.to_numpy() for column in table.columns])
