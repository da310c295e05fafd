"""One whole, horizontal record of acceleration, from a file of any layout."""

from typing import NamedTuple

import numpy as np

from georisk.core.arrays import Floats
from georisk.core.language import Message
from georisk.core.problems import InputError, Problems
from georisk.ground.wave_formats import reader_of
from georisk.tables.files import SourceFile

MIN_SAMPLES = 50
MAX_SAMPLES = 150_000  # ten minutes at 200 Hz, and more
STEP_RANGE_S = (0.001, 0.05)
_LARGEST_GAL = 1e9


class Wave(NamedTuple):
    acceleration_gal: Floats
    step_s: float


def read_wave(file: SourceFile, problems: Problems, component: str = "") -> Wave:
    """Of a file with both directions: `component`, or else the stronger. Raises `InputError`."""
    components, step_s = reader_of(file)(file)
    if not MIN_SAMPLES <= (count := len(next(iter(components.values())))) <= MAX_SAMPLES:
        message = Message(
            "wave-length",
            "has {count:,} samples (expected {least} to {most:,})",
            count=count,
            least=MIN_SAMPLES,
            most=MAX_SAMPLES,
        )
        raise InputError.at(message, file.name)
    if not STEP_RANGE_S[0] * 0.999 <= step_s <= STEP_RANGE_S[1] * 1.001:
        shortest, longest = STEP_RANGE_S
        raise InputError.at(
            Message(
                "wave-step",
                "has a time step of {step_s:g} s (expected {shortest:g} to {longest:g}); give "
                "time in seconds",
                step_s=step_s,
                shortest=shortest,
                longest=longest,
            ),
            file.name,
        )
    if max(np.abs(values).max() for values in components.values()) > _LARGEST_GAL:
        raise InputError.at(
            Message("wave-value-impossible", "holds a value that is no acceleration"), file.name
        )
    if component not in components:
        if component:
            problems.warn(
                Message(
                    "wave-one-direction", "has one direction only, so wave_component has no effect"
                ),
                file.name,
            )
        component = max(components, key=lambda name: np.ptp(components[name]))
        if component:
            problems.warn(
                Message(
                    "wave-direction-chosen",
                    "has two directions; the stronger, {component}, is used unless wave_component "
                    "says otherwise",
                    component=component,
                ),
                file.name,
            )
    if np.ptp(acceleration_gal := components[component]) < 1e-6:
        raise InputError.at(
            Message("wave-still", "holds no motion: its acceleration never changes"), file.name
        )
    # A sensor's offset is no motion of the ground.
    return Wave(acceleration_gal - acceleration_gal.mean(), step_s)
