"""Carry a map's four points on to weaker and stronger shaking, in the shape of real curves.

Near the Nankai Trough, the lowest point lies on the hump of one great earthquake. Smaller ones are
few there, so the curve flattens sooner than it does elsewhere. The four points do not show this:
Kyoto's are spaced like Tokyo's. So the cell's position chooses the shape.
"""

import numpy as np

from georisk.core.arrays import Floats
from georisk.core.mesh import distance_km
from georisk.hazard.curves import Curve

# The added levels, going down, as shares of the map's lowest. The last goes on to 2 cm/s.
LEVEL_RATIOS_BELOW = 2.0 ** (-np.arange(1, 7) / 2)
HIGHEST_LEVEL_RATIO = 2.0
LOWEST_LEVEL_CM_S = 2.0  # where J-SHIS's curves start

# How steeply the rate rises over each step down, in log-log. These are fitted: each is the mean of
# J-SHIS's curves of 2024, at two places near the trough and at four in eastern Japan.
NANKAI_SLOPES = np.array([2.45, 1.69, 0.98, 0.71, 0.75, 0.87])
USUAL_SLOPES = np.array([2.51, 2.16, 1.87, 1.67, 1.53, 1.49])

# An assumption: a line through the trough's source region, from Cape Ashizuri to the Enshu Sea.
# Osaka and Kyoto lie within the first distance of it, and the other four curves beyond the second.
_NANKAI_LAT, _NANKAI_LON = np.linspace((32.7, 133.0), (34.3, 137.5), 20).T
_NEAR_KM, _FAR_KM = 150, 250


def nankai_weights(lat: Floats, lon: Floats) -> Floats:
    """Return the weight of the Nankai shape at each place, from 1 near the trough to 0."""
    distances_km = distance_km(lat[:, None], lon[:, None], _NANKAI_LAT, _NANKAI_LON).min(axis=1)
    return np.asarray(np.interp(distances_km, (_NEAR_KM, _FAR_KM), (1, 0)))


def slopes_below(nankai_weight: float) -> Floats:
    """Return the slope of each step below a map's lowest point, as a blend of the two shapes."""
    return nankai_weight * NANKAI_SLOPES + (1 - nankai_weight) * USUAL_SLOPES


def extended(curve: Curve, slopes: Floats) -> Curve:
    """Return the curve carried down by these slopes, and up along its last segment."""
    levels, rates = curve.levels, curve.annual_rates
    first_slope, *_, last_slope = -np.diff(np.log(rates)) / np.diff(np.log(levels))
    levels_below = levels[0] * LEVEL_RATIOS_BELOW
    levels_below[-1] = min(levels_below[-1], LOWEST_LEVEL_CM_S)
    log_steps = -np.diff(np.log(levels_below), prepend=np.log(levels[0]))
    # A curve that is flat already, as beside an inland fault, does not steepen again.
    rates_below = rates[0] * np.exp(np.cumsum(np.minimum(slopes, first_slope) * log_steps))
    rate_above = max(rates[-1] * HIGHEST_LEVEL_RATIO**-last_slope, np.finfo(float).tiny)
    return curve._replace(
        levels=np.concatenate([levels_below[::-1], levels, [levels[-1] * HIGHEST_LEVEL_RATIO]]),
        annual_rates=np.concatenate([rates_below[::-1], rates, [rate_above]]),
    )
