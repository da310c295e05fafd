"""Boulanger and Idriss (2014), CPT and SPT Based Liquefaction Triggering Procedures, for SPT."""

import math

import numpy as np

from georisk.core.arrays import Floats
from georisk.models.liquefaction.codes.base import Conditions, Formula, Screen, Soil

ATMOSPHERE_KPA = 101.325


def fines_increment(fines_pct: float) -> float:
    """Return Δ(N1)60, which the fines add."""
    return math.exp(1.63 + 9.7 / (fines_pct + 0.01) - (15.7 / (fines_pct + 0.01)) ** 2)


def clean_sand_n(n60: float, fines_pct: float, effective_kpa: float) -> float:
    """Return (N1)60cs, by iteration, since CN depends on it."""
    increment = fines_increment(fines_pct)
    log_ratio = math.log(ATMOSPHERE_KPA / effective_kpa)
    n = n60 + increment
    for _ in range(50):
        cn = min(math.exp(log_ratio * (0.784 - 0.0768 * math.sqrt(min(n, 46.0)))), 1.7)
        previous, n = n, cn * n60 + increment
        if abs(n - previous) < 1e-3:
            break
    return n


def cyclic_strength(n: float) -> float:
    """Return CRR at M 7.5 and one atmosphere."""
    n = min(n, 46.0)  # CRR is about 50 there, and further on it overflows
    return math.exp(n / 14.1 + (n / 126.0) ** 2 - (n / 23.6) ** 3 + (n / 25.4) ** 4 - 2.8)


def magnitude_scaling(n: float, magnitude: float) -> float:
    """Return the magnitude scaling factor MSF."""
    msf_max = min(1.09 + (n / 31.5) ** 2, 2.2)
    return 1.0 + (msf_max - 1.0) * (8.64 * math.exp(-magnitude / 4.0) - 1.325)


def overburden_factor(n: float, effective_kpa: float) -> float:
    """Return Kσ, with Cσ at most 0.3."""
    c_sigma = 1.0 / max(18.9 - 2.55 * math.sqrt(n), 1.0 / 0.3)
    return min(1.0 + c_sigma * math.log(ATMOSPHERE_KPA / effective_kpa), 1.1)


def resistance(soil: Soil, conditions: Conditions) -> float:
    n60 = soil.n_value * conditions.hammer_energy_pct / 60.0
    n = clean_sand_n(n60, soil.fines_pct, soil.effective_kpa)
    scaling = magnitude_scaling(n, conditions.magnitude)
    return cyclic_strength(n) * scaling * overburden_factor(n, soil.effective_kpa)


def load(depth_m: Floats, magnitude: Floats) -> Floats:
    """Return 0.65 rd."""
    alpha = -1.012 - 1.126 * np.sin(depth_m / 11.73 + 5.133)
    beta = 0.106 + 0.118 * np.sin(depth_m / 11.28 + 5.142)
    return np.asarray(0.65 * np.exp(alpha + beta * magnitude))


CODE = Formula(resistance, load, Screen(max_water_table_m=20), holds_at_zero_n=True)
