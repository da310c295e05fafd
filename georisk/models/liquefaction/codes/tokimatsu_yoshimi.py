"""Tokimatsu and Yoshimi (1983), Soils and Foundations 23(4), the method behind JEAG4601-1987."""

import math

from georisk.core.arrays import Floats
from georisk.models.liquefaction.codes.base import Conditions, Formula, Screen, Soil
from georisk.models.liquefaction.codes.iwasaki_tatsuoka import stress_reduction
from georisk.models.liquefaction.codes.jra2002 import normalised_n


def fines_increment(fines_pct: float) -> float:
    """Return ΔNf. Its branches meet at 5 % and 10 %."""
    return max(0.0, min(fines_pct - 5.0, 0.1 * fines_pct + 4.0))


def cyclic_strength(na: float, strain_constant: float) -> float:
    """Return the strength ratio τl / σ'v."""
    density_pct = 16.0 * math.sqrt(na)
    return 0.45 * 0.57 * (density_pct / 100.0 + (density_pct / strain_constant) ** 14)


def resistance(soil: Soil, conditions: Conditions) -> float:
    na = normalised_n(soil) + fines_increment(soil.fines_pct)
    return cyclic_strength(na, conditions.strain_constant)


def load(depth_m: Floats, magnitude: Floats) -> Floats:
    """Return rn rd, the factors for the magnitude and the depth."""
    return 0.1 * (magnitude - 1) * stress_reduction(depth_m, magnitude)


CODE = Formula(resistance, load, Screen(max_water_table_m=20))
