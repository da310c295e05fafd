"""Hazard curves once the level of each of their events scatters lognormally."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from georisk.core.arrays import Floats, Indices

# In standard deviations: how far the curve is carried past its ends, and how far an event reaches.
_MARGIN, _REACH = 4, 6


class ScatteredCurves(NamedTuple):
    """New curves, end to end. Their levels are even steps in the logarithm."""

    log_levels: Floats  # [point]
    log_rates: Floats  # [quantity, point]
    sizes: Indices  # [curve]: how many points each has


def with_scatter(
    log_levels: Floats, log_rates: Floats, start: Indices, stop: Indices, log_sd: float
) -> ScatteredCurves:
    """Return the curves that lie from each `start` to its `stop`, with this scatter.

    `log_rates` is [quantity, point], and each quantity is scattered by itself.
    """
    from georisk.loss.kernels import scattered_rates

    step, chances = _step_and_chances(log_sd)
    margin = _MARGIN * log_sd + step
    first_levels = log_levels[start] - margin
    sizes = np.ceil((log_levels[stop - 1] + margin - first_levels) / step).astype(np.intp) + 1
    ends = np.append(0, np.cumsum(sizes))
    new_rates = np.zeros((len(log_rates), 2, ends[-1]))
    for quantity, result in zip(log_rates, new_rates, strict=True):
        scattered_rates(
            log_levels, quantity, start, stop, first_levels, step, chances, ends, result
        )
    steps_from_first = np.arange(ends[-1]) - ends[:-1].repeat(sizes)
    new_levels = first_levels.repeat(sizes) + step * steps_from_first
    return ScatteredCurves(new_levels, np.log(np.maximum(new_rates[:, 1], 1e-300)), sizes)


@lru_cache(maxsize=8)
def _step_and_chances(log_sd: float) -> tuple[float, Floats]:
    """Return the new step, and the chance that an event exceeds a level so many steps below it."""
    from scipy.special import ndtr

    step = min(max(log_sd / 4, 0.005), 0.1)
    # Sharing each event between two steps has scattered it a little already.
    remaining_log_sd = math.sqrt(max(log_sd**2 - step**2 / 6, 1e-12))
    reach = math.ceil(_REACH * log_sd / step) + 2
    return step, ndtr(np.arange(-reach, reach + 1) * step / remaining_log_sd)
