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
INTENSITIES = "VXSE53"
REGIONS = "VXSE51"
HYPOCENTRE = "VXSE52"
REVISED_HYPOCENTRE = "VXSE61"
GRID = "ShakeMap grid"
MOST_PGV_CM_S = 1000.0

# A reading is an interval of instrumental intensity, or a PGV. Any of the numbers may be NaN.
_NUMBERS = ("lat", "lon", "intensity_low", "intensity_high", "pgv_cm_s", "avs30_m_s")


def readings_of(station: object = (), **numbers: object) -> pd.DataFrame:
    """Return a frame of stations' readings. A column that is not given is NaN."""
    frame = pd.DataFrame({"station": pd.array(station, dtype="str")})
    return frame.assign(**{name: np.asarray(numbers.get(name, np.nan), float) for name in _NUMBERS})


class Source(NamedTuple):
    """An earthquake's hypocentre and magnitude, with NaN for what is not known."""

    lat: float = math.nan
    lon: float = math.nan
    depth_km: float = math.nan
    magnitude: float = math.nan


class ShakingGrid(NamedTuple):
    """A map of shaking on a regular grid."""

    lat: Floats  # ascending, as `lon` is
    lon: Floats
    log_pgv: Floats  # the rest are [lat, lon]; this is at the surface
    log_sd: Floats | None
    avs30_m_s: Floats | None  # of the ground that `log_pgv` is for


@dataclass(frozen=True)
class Report:
    """What one telegram, map or table says of one earthquake."""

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
    """The reports, or the list of stations, that one file holds."""

    reports: tuple[Report, ...] = ()
    stations: pd.DataFrame | None = None  # a list of stations, as `with_positions` takes it
