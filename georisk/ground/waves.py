"""Acceleration records: a table of time and acceleration, or K-NET and KiK-net ASCII."""

import re
from typing import NamedTuple

import numpy as np

from georisk.core.arrays import Floats
from georisk.core.problems import InputError, Problems
from georisk.tables.files import SourceFile
from georisk.tables.table import Column, read_table

MIN_SAMPLES = 50
MAX_SAMPLES = 150_000  # ten minutes at 200 Hz, and more
STEP_RANGE_S = (0.001, 0.05)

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


class Wave(NamedTuple):
    acceleration_gal: Floats
    step_s: float


def read_wave(file: SourceFile) -> Wave:
    """Raises `InputError` unless the file holds one whole horizontal record."""
    wave = _read_knet(file) if "Origin Time" in file.head[:200] else _read_columns(file)
    if not STEP_RANGE_S[0] * 0.999 <= wave.step_s <= STEP_RANGE_S[1] * 1.001:
        raise InputError.at(
            f"has a time step of {wave.step_s:g} s "
            f"(expected {STEP_RANGE_S[0]:g} to {STEP_RANGE_S[1]:g}); give time in seconds",
            file.name,
        )
    if np.ptp(wave.acceleration_gal) < 1e-6:
        raise InputError.at("holds no motion: its acceleration never changes", file.name)
    # A sensor's offset is no motion of the ground.
    return Wave(wave.acceleration_gal - wave.acceleration_gal.mean(), wave.step_s)


def _check_length(count: int, file: SourceFile) -> None:
    if not MIN_SAMPLES <= count <= MAX_SAMPLES:
        expected = f"expected {MIN_SAMPLES} to {MAX_SAMPLES:,}"
        raise InputError.at(f"has {count:,} samples ({expected})", file.name)


def _read_columns(file: SourceFile) -> Wave:
    problems = Problems()
    table = read_table(file, WAVE_COLUMNS, problems)
    problems.raise_errors()
    _check_length(len(table), file)
    time = table["time_s"].to_numpy()
    steps = np.diff(time)
    usual = float(np.median(steps))
    # Printed times are rounded: 0.0025 s steps may show as 0.002 and 0.003.
    for step in np.flatnonzero((steps <= 0) | (np.abs(steps - usual) > 0.55 * usual))[:1]:
        raise InputError.at(
            f"goes from {time[step]:g} to {time[step + 1]:g} where the usual step is {usual:g}; "
            "time must rise in equal steps",
            file.name,
            int(table["source_row"].iloc[step + 1]),
            "time_s",
        )
    return Wave(table["acceleration_gal"].to_numpy(), float(steps.mean()))


def _read_knet(file: SourceFile) -> Wave:
    lines = [line.strip() for line in file.read_text().removesuffix("\x1a").splitlines()]

    def header(label: str, pattern: str) -> tuple[int, tuple[str, ...]]:
        for number, line in enumerate(lines[:40], 1):
            if line.startswith(label):
                if match := re.fullmatch(pattern, value := line[len(label) :].strip()):
                    return number, match.groups()
                raise InputError.at(f'"{value:.60}" cannot be read', file.name, number, label)
        raise InputError.at(f'lacks the K-NET header line "{label}"; download it again', file.name)

    def positive(label: str, pattern: str) -> list[float]:
        number, texts = header(label, pattern)
        if min(values := [float(text) for text in texts]) == 0:
            raise InputError.at("cannot be zero", file.name, number, label)
        return values

    (rate_hz,) = positive("Sampling Freq(Hz)", rf"{_NUMBER}\s*(?:Hz)?")
    (duration_s,) = positive("Duration Time(s)", _NUMBER)
    gal, per_counts = positive("Scale Factor", rf"{_NUMBER}\s*\(gal\)\s*/\s*{_NUMBER}")
    number, (direction,) = header("Dir.", "(.*)")
    if direction.upper() in _VERTICAL:
        raise InputError.at("is the vertical component; use N-S or E-W", file.name, number, "Dir.")
    first, _ = header("Memo.", ".*")
    counts: list[int] = []
    for number, line in enumerate(lines[first:], first + 1):
        if not re.fullmatch(r"(?:[-+]?\d{1,12}(?:\s+|$))*", line):
            raise InputError.at(f'"{line:.60}" is not a row of whole counts', file.name, number)
        counts += map(int, line.split())
    # The duration is printed in whole seconds.
    if abs(len(counts) - duration_s * rate_hz) >= rate_hz:
        raise InputError.at(
            f"has {len(counts):,} samples where its header promises {duration_s * rate_hz:,.0f}; "
            "download it again",
            file.name,
        )
    _check_length(len(counts), file)
    return Wave(np.array(counts) * (gal / per_counts), 1 / rate_hz)
