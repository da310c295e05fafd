"""Reinforced-concrete buildings by their seismic index Is (Yoshii, Nakagawa, Uchida and Feng)."""

import numpy as np

from georisk.core.arrays import Floats
from georisk.loss.fragility import lognormal

MEDIAN_PGV_CM_S = np.array([100.0, 150.0, 200.0])  # V0 of each state, at Is = 0.4
DAMAGE_LOG_SD = 0.6
# Mean and log standard deviation of Is in the building stock (Tables 1 and 4).
UNSURVEYED = {"apartment": (0.585, 0.516), "office": (0.740, 0.476)}


def damage_probability(pgv_cm_s: Floats, is_value: Floats) -> Floats:
    """Eq. 1, as [building, state, level]."""
    median = MEDIAN_PGV_CM_S * is_value[:, None] / 0.4
    return lognormal(pgv_cm_s, np.log(median), DAMAGE_LOG_SD)


def weak_is(is_value: Floats, motion_log_sd: float, capacity_log_sd: Floats) -> Floats:
    """Eq. 4 and 5: Is90, which nine buildings in ten exceed."""
    zeta = np.hypot(motion_log_sd, capacity_log_sd)
    return np.asarray(is_value * np.exp(-1.2816 * zeta - 0.5 * zeta**2))
