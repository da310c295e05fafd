"""Peak ground velocity after Si and Midorikawa (1999), as the national hazard maps use it.

Velocities are in cm/s, lengths in km, and standard deviations in log10 units.
"""

import numpy as np

from georisk.core.arrays import Floats

SOURCE_TERM = {"crustal": 0.0, "interplate": -0.02, "intraplate": 0.12}
# Shaking stops growing with magnitude here.
LARGEST_MW = 8.3
VS600_TO_VS400 = 1.41


def pgv_vs600(mw: Floats, depth_km: Floats, distance_km: Floats, source_term: Floats) -> Floats:
    """Return the median PGV on ground of Vs 600 m/s, at the shortest distance to the rupture."""
    mw = np.minimum(mw, LARGEST_MW)
    source = 0.58 * mw + 0.0038 * depth_km + source_term - 1.29
    spreading = distance_km + 0.0028 * 10 ** (0.5 * mw)
    return np.asarray(10 ** (source - 0.002 * distance_km) / spreading)


def crustal_sigma(distance_km: Floats) -> Floats:
    """Return 0.23 within 20 km and 0.20 beyond 30 km, linear in log distance between."""
    return np.interp(np.log(np.maximum(distance_km, 1)), np.log([20, 30]), [0.23, 0.20])


def subduction_sigma(pgv_vs600: Floats) -> Floats:
    """Return 0.20 up to 25 cm/s and 0.15 above 50 cm/s, linear between."""
    return np.interp(pgv_vs600, [25, 50], [0.20, 0.15])


def moment_magnitude(mj: Floats) -> Floats:
    """Return Mw of an inland earthquake from its JMA magnitude (type 2 in the J-SHIS tables)."""
    return 0.78 * mj + 1.08
