"""What every reader of earthquake observations returns, whatever the layout of its file."""

import math
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats

Nature = Literal["real", "training", "scenario"]

# The kinds of report. Of one earthquake, a later report replaces an earlier one of its kind.
INTENSITIES, REGIONS, HYPOCENTRE, REVISED_HYPOCENTRE = "VXSE53", "VXSE51", "VXSE52", "VXSE61"
GRID = "ShakeMap grid"
MOST_PGV_CM_S = 1000.0

# A reading is an interval of instrumental intensity, or a PGV. Any of the numbers may be NaN.
_NUMBERS = ("lat", "lon", "intensity_low", "intensity_high", "pgv_cm_s", "avs30_m_s")


def readings_of(station: object = (), **numbers: object) -> pd.DataFrame:
    frame = pd.DataFrame({"station": pd.array(station, dtype="str")})
    return frame.assign(**{name: np.asarray(numbers.get(name, np.nan), float) for name in _NUMBERS})


class Source(NamedTuple):
    """NaN for what is not known."""

    lat: float = math.nan
    lon: float = math.nan
    depth_km: float = math.nan
    magnitude: float = math.nan


class ShakingGrid(NamedTuple):
    lat: Floats  # ascending, as `lon` is
    lon: Floats
    log_pgv: Floats  # the rest are [lat, lon]; this is at the surface
    log_sd: Floats | None
    avs30_m_s: Floats | None  # of the ground that `log_pgv` is for


@dataclass(frozen=True)
class Report:
    event_id: str
    kind: str
    issued_at: datetime | None = None  # where the file does not say, its arrival counts
    serial: str = ""
    nature: Nature = "real"
    cancelled: bool = False
    place: str = ""
    origin_at: datetime | None = None
    source: Source = field(default_factory=Source)
    readings: pd.DataFrame = field(default_factory=readings_of)
    grid: ShakingGrid | None = None


class QuakeFile(NamedTuple):
    reports: tuple[Report, ...] = ()
    stations: pd.DataFrame | None = None  # from `station_list`
