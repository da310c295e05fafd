"""Reinforced-concrete buildings by their seismic index Is (Yoshii, Nakagawa, Uchida and Feng)."""

import numpy as np

from georisk.core.arrays import Floats
from georisk.loss.fragility import lognormal

REFERENCE_IS = 0.4  # at which a state's median is its V0


def damage_probability(
    pgv_cm_s: Floats, is_value: Floats, v0_cm_s: Floats, log_sd: Floats | float
) -> Floats:
    """Return the chance of damage [building, state, level] by eq. 1. `v0_cm_s` is by state."""
    median = v0_cm_s * is_value[:, None] / REFERENCE_IS
    return lognormal(pgv_cm_s, np.log(median), np.reshape(log_sd, (-1, 1)))


def weak_is(is_value: Floats, motion_log_sd: float, is_log_sd: Floats) -> Floats:
    """Return Is90, which nine buildings in ten exceed (eq. 4 and 5)."""
    zeta = np.hypot(motion_log_sd, is_log_sd)
    return np.asarray(is_value * np.exp(-1.2816 * zeta - 0.5 * zeta**2))
