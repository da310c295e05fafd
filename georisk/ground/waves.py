"""One whole, horizontal record of acceleration, from a file of any layout."""

from typing import NamedTuple

import numpy as np

from georisk.core.arrays import Floats
from georisk.core.language import Message
from georisk.core.problems import InputError, Problems
from georisk.ground.wave_formats import Record, reader_of
from georisk.tables.files import SourceFile

MIN_SAMPLES = 50
MAX_SAMPLES = 150_000  # ten minutes at 200 Hz, and more
STEP_RANGE_S = (0.001, 0.05)
_LARGEST_GAL = 1e9
_LEAST_MOTION_GAL = 1e-6


class Wave(NamedTuple):
    """Horizontal acceleration of the ground, at equal steps of time."""

    acceleration_gal: Floats
    step_s: float


def read_wave(file: SourceFile, problems: Problems, component: str = "") -> Wave:
    """Return the wave in a file, or raise `InputError`.

    Of a file with both directions, `component` is taken, or else the stronger.
    """
    record = reader_of(file)(file)
    _check_record(record, file.name)
    if component not in record.components:
        if component:
            message = Message(
                "wave-one-direction", "has one direction only, so wave_component has no effect"
            )
            problems.warn(message, file.name)
        component = _stronger_component(record, file.name, problems)
    acceleration_gal = record.components[component]
    if np.ptp(acceleration_gal) < _LEAST_MOTION_GAL:
        message = Message("wave-still", "holds no motion: its acceleration never changes")
        raise InputError.at(message, file.name)
    # A sensor's offset is no motion of the ground.
    return Wave(acceleration_gal - acceleration_gal.mean(), record.step_s)


def _check_record(record: Record, file_name: str) -> None:
    """Refuse a record whose length, time step or values are not those of an earthquake."""
    components = list(record.components.values())
    sample_count = len(components[0])
    if not MIN_SAMPLES <= sample_count <= MAX_SAMPLES:
        message = Message(
            "wave-length",
            "has {count:,} samples (expected {least} to {most:,})",
            count=sample_count,
            least=MIN_SAMPLES,
            most=MAX_SAMPLES,
        )
        raise InputError.at(message, file_name)
    shortest_s, longest_s = STEP_RANGE_S
    if not shortest_s * 0.999 <= record.step_s <= longest_s * 1.001:
        message = Message(
            "wave-step",
            "has a time step of {step_s:g} s (expected {shortest:g} to {longest:g}); give "
            "time in seconds",
            step_s=record.step_s,
            shortest=shortest_s,
            longest=longest_s,
        )
        raise InputError.at(message, file_name)
    if max(np.abs(values).max() for values in components) > _LARGEST_GAL:
        message = Message("wave-value-impossible", "holds a value that is no acceleration")
        raise InputError.at(message, file_name)


def _stronger_component(record: Record, file_name: str, problems: Problems) -> str:
    """Return the name of the stronger component, and warn if there was a choice."""
    component = max(record.components, key=lambda name: np.ptp(record.components[name]))
    if component:
        message = Message(
            "wave-direction-chosen",
            "has two directions; the stronger, {component}, is used unless wave_component "
            "says otherwise",
            component=component,
        )
        problems.warn(message, file_name)
    return component
