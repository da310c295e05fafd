"""Fit a slope's tanks to hourly rain and the water levels read in one borehole."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError, Problems
from georisk.core.sampling import generator
from georisk.hazard.jma.latest import japanese_times
from georisk.models.slopes.inputs import BY_NAME, FASTEST_TANK_PER_H, POSITIONS, TANK_RATES
from georisk.models.slopes.storms import HOURS, running_day_mm
from georisk.models.slopes.water import MEMORY_HOURS, rise_m
from georisk.tables.files import SourceFile
from georisk.tables.table import Column, read_table

READING_COLUMNS = (
    Column("time", "of the reading, in Japanese time", "text", required=True, aliases=("日時",)),
    Column("water_depth_m", "height of water above the slip plane", at_least=0, aliases=("水深",)),
    Column(
        "water_below_ground_m", "or: its depth below the ground", at_least=0, aliases=("孔内水位",)
    ),
)
FEWEST_READINGS = 24
GOOD_EFFICIENCY = 0.7

_FITTED = (*TANK_RATES, "effective_porosity")
_SLOWEST_TANK_PER_H = 1e-4
_STARTS = 8
_LEAST_PULL_M = 1e-3
_READING_PRECISION_M = 0.01


@dataclass(frozen=True)
class Calibration:
    """The fitted parameters of one slope, and how well they give its readings."""

    parameters: dict[str, float]  # columns of the slopes table
    undetermined: list[str]  # those that the readings leave uncertain by over a factor of two
    series: pd.DataFrame  # time, observed_m, fitted_m
    wettest_day_mm: float

    @property
    def rms_error_m(self) -> float:
        return float(np.sqrt(((self.series["fitted_m"] - self.series["observed_m"]) ** 2).mean()))

    @property
    def efficiency(self) -> float:
        """Return Nash and Sutcliffe's efficiency: 1 is perfect, and 0 no better than the mean."""
        return float(1 - self.rms_error_m**2 / self.series["observed_m"].var(ddof=0))


def read_water_depths(file: SourceFile, soil_depth_m: float, problems: Problems) -> pd.Series:
    """Return the water above the slip plane, by time. A borehole that is dry there reads 0."""
    table = read_table(file, READING_COLUMNS, problems)
    times = japanese_times(table, problems)
    above, below = table["water_depth_m"], table["water_below_ground_m"]
    if above.notna().any() == below.notna().any():
        problems.error(
            Message(
                "readings-column",
                "needs one column of readings: water_depth_m or water_below_ground_m",
            ),
            file.name,
        )
    problems.error_at(
        table[above > soil_depth_m].head(1),
        "water_depth_m",
        lambda row: Message(
            "water-above-soil",
            "{water_depth_m:g} is more than the soil depth, {soil_depth_m:g} m",
            water_depth_m=row["water_depth_m"],
            soil_depth_m=soil_depth_m,
        ),
    )
    problems.raise_errors()
    depths = above.fillna((soil_depth_m - below).clip(lower=0))
    return depths.set_axis(times).dropna().sort_index().rename(file.name)


def calibrate(
    rain_mm: pd.Series,
    water_m: pd.Series,
    soil_depth_m: float,
    position: str,
    outlets_mm: tuple[float, float, float],
    problems: Problems,
    evapotranspiration_mm_per_day: float = 0.0,
) -> Calibration:
    """Fit the tanks by least squares, from several starting points.

    The unknowns are the logarithms of `_FITTED`, and last the depth of water before any rain.
    """
    from scipy.optimize import least_squares

    from georisk.models.slopes.tanks import simulate

    water_m, hours = _readings_with_rain(rain_mm, water_m, problems)
    rain = rain_mm.fillna(0).to_numpy(copy=True)
    observed_m = water_m.to_numpy()
    log_defaults = np.log(np.array([BY_NAME[name].default for name in _FITTED], dtype=np.float64))

    def fitted_m(unknowns: Floats) -> Floats:
        *rates, porosity = np.exp(unknowns[:-1])
        base_water_m = unknowns[-1]
        drain, evaporation = 0.0, evapotranspiration_mm_per_day / HOURS
        storage, _ = simulate(np.array([*rates, drain, *outlets_mm, evaporation]), rain)
        at_readings = np.interp(hours, np.arange(len(rain)), storage[:, POSITIONS.index(position)])
        return np.asarray(np.minimum(base_water_m + rise_m(at_readings, porosity), soil_depth_m))

    def misfit(unknowns: Floats, pull_m: float = _LEAST_PULL_M) -> Floats:
        from_defaults = unknowns[:-1] - log_defaults
        return np.concatenate([fitted_m(unknowns) - observed_m, pull_m * from_defaults])

    porosity = BY_NAME["effective_porosity"]
    ranges = [(_SLOWEST_TANK_PER_H, FASTEST_TANK_PER_H)] * len(TANK_RATES)
    low, high = np.log(np.array([*ranges, (porosity.at_least, porosity.at_most)])).T
    bounds = (np.append(low, 0), np.append(high, soil_depth_m))
    shifts = generator(0, "calibration").normal(size=(_STARTS, len(log_defaults)))
    shifts[0] = 0
    fits = []
    for shift in shifts:
        start = np.append(np.clip(log_defaults + shift, low, high), observed_m.min())
        fits.append(least_squares(misfit, start, bounds=bounds))
    best = min(fits, key=lambda fit: fit.cost)
    # A pull towards each default, as strong as one reading, keeps a parameter about which the
    # readings say nothing from following their noise. Large storms may depend on it.
    pull_m = max(float(best.fun[: len(observed_m)].std()), _LEAST_PULL_M)
    best = least_squares(misfit, best.x, bounds=bounds, args=(pull_m,))

    errors_m = best.fun[: len(observed_m)]
    noise_m = max(float(errors_m.std()), _READING_PRECISION_M)
    log_sd = noise_m * np.sqrt(np.diag(np.linalg.pinv(best.jac.T @ best.jac)))[:-1]
    values = [*np.exp(best.x[:-1]), best.x[-1]]
    return Calibration(
        parameters=dict(zip((*_FITTED, "base_water_m"), map(float, values), strict=True)),
        undetermined=[name for name, sd in zip(_FITTED, log_sd, strict=True) if sd > np.log(2)],
        series=pd.DataFrame(
            {"time": water_m.index, "observed_m": observed_m, "fitted_m": observed_m + errors_m}
        ),
        wettest_day_mm=float(running_day_mm(rain)[int(hours.min()) : int(hours.max()) + 1].max()),
    )


def _readings_with_rain(
    rain_mm: pd.Series, water_m: pd.Series, problems: Problems
) -> tuple[pd.Series, Floats]:
    """Return the readings whose rain is known, and their times in hours from the first rain."""
    file = str(water_m.name)
    hours = ((water_m.index - rain_mm.index[0]) / pd.Timedelta(hours=1)).to_numpy()
    after_gap = rain_mm.isna().rolling(MEMORY_HOURS, min_periods=1).max().to_numpy()
    # Outside the record counts as a gap too.
    known = np.interp(hours, np.arange(len(rain_mm)), after_gap, left=1, right=1) == 0
    reason = Phrase(
        "outside the rain record ({first:%Y-%m-%d} to {last:%Y-%m-%d}) or within {memory_hours} "
        "hours after a gap in it",
        first=rain_mm.index[0],
        last=rain_mm.index[-1],
        memory_hours=MEMORY_HOURS,
    )
    if known.sum() < FEWEST_READINGS:
        raise InputError.at(
            Message(
                "readings-too-few",
                "has {count} usable readings, and a fit needs {fewest_readings}; {left_out:,} lie "
                "{reason}",
                count=known.sum(),
                fewest_readings=FEWEST_READINGS,
                left_out=(~known).sum(),
                reason=reason,
            ),
            file,
        )
    if water_m[known].nunique() == 1:
        raise InputError.at(
            Message(
                "readings-constant", "has the same level in every reading; there is nothing to fit"
            ),
            file,
        )
    if not known.all():
        problems.warn(
            Message(
                "readings-left-out",
                "{count:,} readings are left out: they lie {reason}",
                count=(~known).sum(),
                reason=reason,
            ),
            file,
        )
    return water_m[known], hours[known]
