"""The measures of hazard, and the fixed grid of levels on which fragility is computed.

A fixed grid is what lets new hazard data reuse every fragility. Integrating on it errs by about
(k * step)^2 / 24, where k is the hazard curve's logarithmic slope: under 1 % up to k = 8.
"""

import numpy as np
from numpy.typing import ArrayLike

from georisk.core.arrays import Floats

GRAVITY_GAL = 980.0
WATER_KN_M3 = 9.8

UNITS = {"pgv_bedrock": "cm/s", "pgv": "cm/s", "pga": "Gal", "rain_daily": "mm"}

# ISO 3's preferred numbers: steps of 6 % that land on the round levels engineers ask for.
_R40 = np.array([
    100, 106, 112, 118, 125, 132, 140, 150, 160, 170, 180, 190, 200, 212, 224, 236, 250, 265, 280,
    300, 315, 335, 355, 375, 400, 425, 450, 475, 500, 530, 560, 600, 630, 670, 710, 750, 800, 850,
    900, 950,
])  # fmt: skip


def nearest_round(values: ArrayLike) -> Floats:
    """Round values from 1 to 100 to the nearest preferred number, within 3.5 %. NaN stays NaN."""
    preferred = np.concatenate([_R40 / 100, _R40 / 10, [100]])
    geometric_midpoints = np.sqrt(preferred[:-1] * preferred[1:])
    exact = np.asarray(values, dtype=np.float64)
    nearest = preferred[np.searchsorted(geometric_midpoints, exact)]
    return np.where(np.isnan(exact), np.nan, nearest)


def _grid(*parts: object) -> Floats:
    """Join runs of levels into one array that cannot be written to."""
    levels = np.concatenate([np.asarray(part, dtype=np.float64) for part in parts])
    levels.flags.writeable = False
    return levels


LEVELS: dict[str, Floats] = {
    "pgv": _grid([0.1, 0.2, 0.5], _R40 / 100, _R40 / 10, _R40, _R40[:29:4] * 10),
    "pga": _grid([1, 2, 3, 4, 5, 6, 7, 8, 9], _R40 / 10, _R40, _R40[:29] * 10, [6300, 8000, 10000]),
    # Rain's tail is exponential, not a power law, so its steps are even.
    "rain_daily": _grid(
        [1, 2], range(5, 400, 5), range(400, 800, 10), range(800, 1300, 25), [1300, 1500, 2000]
    ),
}
