"""A hazard curve once the level of each of its events scatters lognormally."""

import math
from functools import lru_cache

import numpy as np

from georisk.core.arrays import Floats

# In standard deviations: how far the curve is carried past its ends, and how far an event reaches.
_MARGIN, _REACH = 4, 6


def with_scatter(log_levels: Floats, log_rates: Floats, log_sd: float) -> tuple[Floats, Floats]:
    """`log_rates` is [curve, level]. The new levels are even steps in the logarithm."""
    from georisk.loss.kernels import scattered

    step, kernel = _kernel(log_sd)
    margin = _MARGIN * log_sd + step
    first = log_levels[0] - margin
    count = math.ceil((log_levels[-1] + margin - first) / step) + 1
    events, rates = np.zeros((2, len(log_rates), count))
    for curve in range(len(rates)):
        scattered(log_levels, log_rates[curve], first, step, kernel, events[curve], rates[curve])
    return first + step * np.arange(count), rates


@lru_cache(maxsize=8)
def _kernel(log_sd: float) -> tuple[float, Floats]:
    from scipy.special import ndtr

    step = min(max(log_sd / 4, 0.005), 0.1)
    # Sharing each event between two steps has scattered it a little already.
    remaining = math.sqrt(max(log_sd**2 - step**2 / 6, 1e-12))
    reach = math.ceil(_REACH * log_sd / step) + 2
    return step, ndtr(np.arange(-reach, reach + 1) * step / remaining)
