"""What every JMA reader returns, whatever the layout of its file."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from georisk.core.language import Message
from georisk.core.problems import InputError

HOUR = np.timedelta64(1, "h")
DAY = np.timedelta64(1, "D")
SHOWN_FAULTS = 10  # one wrong format spoils thousands of rows alike


class Quality(IntEnum):
    """How far a value of rain can be trusted."""

    BLANK = 0  # nothing given, and no reason
    WITHDRAWN = 1  # marked as doubtful, missing or not observed
    LOWER_BOUND = 2  # part of the period is missing
    GOOD = 3


class Step(IntEnum):
    """What a row's rain is a total of. Where several give the same day, the first is preferred."""

    DAY = 0
    HOUR = 1
    WETTEST_DAY = 2  # of a longer period
    RUNNING_TOTAL = 3  # of the last ten minutes, or the last few hours


class Station(NamedTuple):
    number: str
    name: str
    area: str = ""
    lat: float = np.nan
    lon: float = np.nan
    english_name: str = ""


@dataclass(frozen=True)
class RainFile:
    """The observations and the stations that one file holds."""

    rain: Sequence[pd.DataFrame] = ()  # each from `observations`
    stations: Sequence[Station] = ()
    downloaded: str = ""  # ISO time, where the file states it
    remarks: list[Message] = field(default_factory=list)


class NoRainError(InputError):
    """The file is sound, but holds nothing that a study can use."""


def observations(
    station: ArrayLike,
    step: Step,
    start: ArrayLike,
    end: ArrayLike,
    rain_mm: ArrayLike,
    quality: ArrayLike,
    area: str = "",
) -> pd.DataFrame:
    """Return a frame of the rain from `start` to `end`, in JST.

    `station` is a name or a number, or is empty if the file gives neither.
    """
    qualities = np.asarray(quality, dtype=np.int8)
    return pd.DataFrame(
        {
            "station": station,
            "area": area,
            "step": np.int8(step),
            "start": np.asarray(start, dtype="datetime64[s]"),
            "end": np.asarray(end, dtype="datetime64[s]"),
            "rain_mm": np.where(qualities >= Quality.LOWER_BOUND, rain_mm, np.nan),
            "quality": qualities,
        }
    )
