"""The layouts in which acceleration records come, each recognised by its content."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from georisk.core.arrays import Floats
from georisk.core.language import Message
from georisk.core.measures import GRAVITY_GAL
from georisk.core.problems import InputError, Problems
from georisk.tables.columns import Column
from georisk.tables.files import SourceFile
from georisk.tables.formats import head_rows
from georisk.tables.names import Names
from georisk.tables.table import read_table
from georisk.tables.text import plain

WAVE_COLUMNS = (
    Column(
        "time_s",
        "time in seconds, in equal steps",
        required=True,
        aliases=(
            *(
                f"{name}{unit}"
                for name in ("time", "時間", "時刻")
                for unit in ("", "(s)", "(sec)")
            ),
            "時間(秒)",
        ),
    ),
    Column(
        "acceleration_gal",
        "horizontal acceleration",
        required=True,
        at_least=-100_000,
        at_most=100_000,
        aliases=("加速度", "acc"),
        what="a ground acceleration",
    ),
)

_NUMBER = r"(\d+(?:\.\d*)?)"
_VERTICAL = ("U-D", "UD", "3", "6")  # KiK-net numbers its channels
# Fixed-width numbers touch where the next has a minus sign.
_VALUE = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_ROW_OF_VALUES = re.compile(rf"(?>{_VALUE.pattern}[\s,;]*)+")
_COMPONENT = re.compile(r"[#\s]*(N-?S|E-?W)\b", re.I)
_TIME = re.compile(r"[#\s]*(relative ?time|time|時間|時刻)", re.I)
_RATE = re.compile(rf"sampling ?(?:rate|freq)\D*?{_NUMBER}", re.I)
_AT2_SIZE = re.compile(r"NPTS\s*=\s*(\d+)\W+DT\s*=\s*(\d*\.\d+)|(\d+)\s+(\d*\.\d+)\s+NPTS", re.I)
_NOT_HORIZONTAL = re.compile(
    r"(velocity|displacement) time|[ -](up|dwn|ud|ver)( \(.*)?$", re.I | re.M
)


class Record(NamedTuple):
    """Horizontal acceleration in Gal, by `ns` and `ew`; or under no name if it is the only one."""

    components: dict[str, Floats]
    step_s: float


def reader_of(file: SourceFile) -> Callable[[SourceFile], Record]:
    """Return the function that reads this file's layout."""
    head = [line for line in map(plain, file.head.splitlines()[:60]) if line]
    if not file.read_bytes().strip():
        raise InputError.at(Message("file-empty", "is empty"), file.name)
    if "Origin Time" in file.head[:200]:
        return read_knet
    if any(map(_AT2_SIZE.search, head)):
        return read_at2
    if any(map(_component_positions, head)):
        return read_components
    if any("acceleration_gal" in Names(WAVE_COLUMNS).found_in(row) for row in head_rows(file)):
        return read_named_columns
    return read_bare_columns


def read_named_columns(file: SourceFile) -> Record:
    """Return the record in a table of `WAVE_COLUMNS`."""
    problems = Problems()
    table = read_table(file, WAVE_COLUMNS, problems)
    problems.raise_errors()
    step_s = _step_s(table["time_s"].to_numpy(), table["source_row"].tolist(), file)
    return Record({"": table["acceleration_gal"].to_numpy()}, step_s)


def read_bare_columns(file: SourceFile) -> Record:
    """Return the record in two columns, of time and of acceleration, under any title.

    A wave is scaled, so the unit of its acceleration does not matter.
    """
    lines = _lines(file) if file.head else []
    first = next((i for i, line in enumerate(lines) if _ROW_OF_VALUES.fullmatch(line)), len(lines))
    rows = _numbers_by_line(lines, first, file)
    if {len(values) for values in rows.values()} != {2}:
        raise InputError.at(
            Message(
                "wave-format-unknown",
                "is no wave that can be read. Give two columns, time in seconds and acceleration; "
                "or a JMA or K-NET CSV, K-NET ASCII or PEER AT2 file as it was downloaded",
            ),
            file.name,
        )
    time_s, acceleration = np.array(list(rows.values())).T
    return Record({"": acceleration}, _step_s(time_s, list(rows), file))


def read_components(file: SourceFile) -> Record:
    """Return the record in a CSV of the JMA or K-NET, which has a column for each direction."""
    lines = _lines(file)
    header = next(index for index, line in enumerate(lines) if _component_positions(line))
    positions = _component_positions(lines[header])
    rate = _RATE.search(" ".join(lines[:header]))
    time_positions = [
        index for index, title in enumerate(_cells(lines[header])) if _TIME.match(title)
    ]
    if not (rate and float(rate[1])):
        if not time_positions:
            raise InputError.at(
                Message("wave-no-time", "gives neither its sampling rate nor a time"),
                file.name,
                header + 1,
            )
        positions["time"] = time_positions[-1]
    rows = {}
    for number, line in enumerate(lines[header + 1 :], header + 2):
        cells = _cells(line)
        if any(cells):
            texts = [cells[index] if index < len(cells) else "" for index in positions.values()]
            if not all(map(_VALUE.fullmatch, texts)):
                raise _not_numbers(line, number, file)
            rows[number] = list(map(float, texts))
    columns = dict(
        zip(positions, np.reshape([*rows.values()], (-1, len(positions))).T, strict=True)
    )
    if rate and "time" not in columns:
        return Record(columns, 1 / float(rate[1]))
    time_s = columns.pop("time")
    return Record(columns, _step_s(time_s, list(rows), file))


def read_at2(file: SourceFile) -> Record:
    """Return the record in a PEER file, whose values in g follow a line with the count and step."""
    lines = _lines(file)
    matches = enumerate(map(_AT2_SIZE.search, lines))
    header, size = next((index, match) for index, match in matches if match)
    count, step_s = filter(None, size.groups())
    if _NOT_HORIZONTAL.search("\n".join(lines[:header])):
        raise InputError.at(
            Message("wave-not-horizontal", "is no horizontal acceleration; use such a component"),
            file.name,
        )
    values = [value for row in _numbers_by_line(lines, header + 1, file).values() for value in row]
    if len(values) < int(count):
        raise _cut_short(len(values), int(count), file)
    return Record({"": GRAVITY_GAL * np.array(values[: int(count)])}, float(step_s))


def read_knet(file: SourceFile) -> Record:
    """Return the record in a K-NET or KiK-net ASCII file, which holds one direction in counts."""
    lines = _lines(file)

    def header(label: str, pattern: str) -> tuple[int, tuple[str, ...]]:
        """Return the number of the header's line with this label, and the groups of its value."""
        for number, line in enumerate(lines[:40], 1):
            if line.startswith(label):
                value = line.removeprefix(label).strip()
                if match := re.fullmatch(pattern, value):
                    return number, match.groups()
                raise InputError.at(
                    Message("wave-header-unreadable", '"{value:.60}" cannot be read', value=value),
                    file.name,
                    number,
                    label,
                )
        raise InputError.at(
            Message(
                "wave-header-missing",
                'lacks the K-NET header line "{label}"; download it again',
                label=label,
            ),
            file.name,
        )

    def positive_numbers(label: str, pattern: str) -> list[float]:
        number, texts = header(label, pattern)
        values = [float(text) for text in texts]
        if min(values) == 0:
            raise InputError.at(
                Message("wave-header-zero", "cannot be zero"), file.name, number, label
            )
        return values

    (rate_hz,) = positive_numbers("Sampling Freq(Hz)", rf"{_NUMBER}\s*(?:Hz)?")
    (duration_s,) = positive_numbers("Duration Time(s)", _NUMBER)
    gal, per_counts = positive_numbers("Scale Factor", rf"{_NUMBER}\s*\(gal\)\s*/\s*{_NUMBER}")
    number, (direction,) = header("Dir.", "(.*)")
    if direction.upper() in _VERTICAL:
        raise InputError.at(
            Message("wave-vertical", "is the vertical component; use N-S or E-W"),
            file.name,
            number,
            "Dir.",
        )
    first, _ = header("Memo.", ".*")
    counts: list[int] = []
    for number, line in enumerate(lines[first:], first + 1):
        if not re.fullmatch(r"(?:[-+]?\d{1,12}(?:\s+|$))*", line):
            raise InputError.at(
                Message("wave-not-counts", '"{line:.60}" is not a row of whole counts', line=line),
                file.name,
                number,
            )
        counts += map(int, line.split())
    # The duration is printed in whole seconds.
    if abs(len(counts) - duration_s * rate_hz) >= rate_hz:
        raise _cut_short(len(counts), duration_s * rate_hz, file)
    return Record({"": np.array(counts) * (gal / per_counts)}, 1 / rate_hz)


def _lines(file: SourceFile) -> list[str]:
    return list(map(_tidied, file.read_text().removesuffix("\x1a").splitlines()))


def _tidied(line: str) -> str:
    """Undo what a spreadsheet does to a line. Between semicolons or tabs, a comma is a point."""
    line = line.replace('"', "").replace("−", "-")
    if re.search(r"\d\s*[;\t]\s*[-+\d]", line):
        line = re.sub(r"(?<=\d),(?=\d)", ".", line)
    return plain(line) if line.strip(",; \t") else ""


def _cells(line: str) -> list[str]:
    separator = "[,;\t]" if re.search("[,;\t]", line) else " +"
    return [cell.strip() for cell in re.split(separator, line)]


def _component_positions(line: str) -> dict[str, int]:
    """Return the position of each horizontal direction, if this line names both."""
    positions = {}
    for index, cell in enumerate(_cells(line)):
        if match := _COMPONENT.match(cell):
            positions[match[1].lower().replace("-", "")] = index
    return positions if len(positions) == 2 else {}


def _numbers_by_line(lines: list[str], first: int, file: SourceFile) -> dict[int, list[float]]:
    """Return the numbers of each filled line from `first` on, by the line's number."""
    rows = {number: line for number, line in enumerate(lines[first:], first + 1) if line}
    for number, line in rows.items():
        if not _ROW_OF_VALUES.fullmatch(line):
            raise _not_numbers(line, number, file)
    return {number: list(map(float, _VALUE.findall(line))) for number, line in rows.items()}


def _step_s(time_s: Floats, row_numbers: Sequence[int], file: SourceFile) -> float:
    """Return the mean step between the times, or raise `InputError` if the steps are uneven."""
    steps_s = np.diff(time_s)
    if len(steps_s) == 0:
        return 0.0  # the record is refused for its length
    usual_s = float(np.median(steps_s))
    # Printed times are rounded: 0.0025 s steps may show as 0.002 and 0.003.
    is_uneven = (steps_s <= 0) | (np.abs(steps_s - usual_s) > 0.55 * usual_s)
    if is_uneven.any():
        step = int(is_uneven.argmax())
        raise InputError.at(
            Message(
                "wave-uneven-steps",
                "goes from {from_s:g} to {to_s:g} where the usual step is {usual_s:g}; time must "
                "rise in equal steps",
                from_s=time_s[step],
                to_s=time_s[step + 1],
                usual_s=usual_s,
            ),
            file.name,
            row_numbers[step + 1],
            "time_s",
        )
    return float(steps_s.mean())


def _not_numbers(line: str, number: int, file: SourceFile) -> InputError:
    return InputError.at(
        Message("wave-not-numbers", '"{line:.60}" is not a row of numbers', line=line),
        file.name,
        number,
    )


def _cut_short(count: int, promised: float, file: SourceFile) -> InputError:
    message = Message(
        "wave-cut-short",
        "has {count:,} samples where its header promises {promised:,.0f}; download it again",
        count=count,
        promised=promised,
    )
    return InputError.at(message, file.name)
