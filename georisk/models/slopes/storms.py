"""Design storms, as each hour's share of the daily total."""

import numpy as np

from georisk.core.arrays import Floats

HOURS = 24
# After a storm, the slowest tanks allowed could go on rising, ever more slowly, for months.
LONGEST_WAIT_HOURS = 30 * HOURS
# When the heaviest hour comes, as a fraction of the day.
PEAK_TIME = {"front": 0.2, "centre": 0.5, "rear": 0.8}


def design_storm(shape: str, exponent: float) -> Floats:
    """Return alternating blocks from Mononobe's formula, r(t) = (R/24)·(24/t)^exponent."""
    cumulative = (np.arange(HOURS + 1) / HOURS) ** (1 - exponent)
    peak = int(PEAK_TIME[shape] * HOURS)
    hour = np.arange(HOURS)
    # Both sides of the peak fill in proportion to their length, the heaviest blocks first.
    distance = np.where(hour < peak, (peak - hour) / (peak + 0.5), (hour - peak) / (HOURS - peak))
    storm = np.empty(HOURS)
    storm[np.argsort(distance, kind="stable")] = np.diff(cumulative)
    return storm


def running_day_mm(rain_mm: Floats) -> Floats:
    """Return the rain of the 24 hours up to the end of each hour."""
    return np.convolve(rain_mm, np.ones(HOURS))[: len(rain_mm)].astype(np.float64)


def storm_window(rain_mm: Floats) -> slice:
    """Return the wettest 24 hours of a record, with the two days before them and the day after."""
    end = int(running_day_mm(np.nan_to_num(rain_mm)).argmax()) + 1
    return slice(max(end - 3 * HOURS, 0), end + HOURS)


def scaled_storm(rain_mm: Floats) -> Floats:
    """Scale an observed storm of any length, so that its wettest 24 hours hold the daily total."""
    return rain_mm / float(running_day_mm(rain_mm).max())
