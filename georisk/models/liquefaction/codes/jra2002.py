"""Specifications for Highway Bridges V (道路橋示方書), 2002, with formulas that 2012 keeps."""

import math

from georisk.models.liquefaction.codes.base import Conditions, Formula, Screen, Soil
from georisk.models.liquefaction.codes.iwasaki_tatsuoka import stress_reduction


def normalised_n(soil: Soil) -> float:
    """Return N1, the N value at an effective stress of 100 kPa."""
    return 170.0 / (soil.effective_kpa + 70.0) * soil.n_value


def sand_n(n1: float, fines_pct: float) -> float:
    """Return Na = c1 N1 + c2. The three branches of c1 meet at 10 % and 60 %."""
    c1 = max(1.0, (fines_pct + 40.0) / 50.0, fines_pct / 20.0 - 1.0)
    c2 = max(0.0, (fines_pct - 10.0) / 18.0)
    return c1 * n1 + c2


def gravel_n(n1: float, log_d50: float) -> float:
    """Return Na of a gravel."""
    return max(1.0 - 0.36 * (log_d50 - math.log10(2.0)), 0.0) * n1


def cyclic_strength(na: float) -> float:
    """Return the cyclic triaxial strength ratio R_L."""
    excess = max(na - 14.0, 0.0)
    return 0.0882 * math.sqrt(na / 1.7) + 1.6e-6 * excess**4 * math.sqrt(excess)


def motion_factor(strength: float, inland_motion: bool) -> float:
    """Return cw, the factor for the type of motion."""
    inland = 2.0 if strength > 0.4 else max(3.3 * strength + 0.67, 1.0)
    return inland if inland_motion else 1.0


def resistance(soil: Soil, conditions: Conditions) -> float:
    n1 = normalised_n(soil)
    na = sand_n(n1, soil.fines_pct) if soil.d50_mm < 2.0 else gravel_n(n1, soil.log_d50)
    strength = cyclic_strength(na)
    return motion_factor(strength, conditions.inland_motion) * strength


CODE = Formula(resistance, stress_reduction, Screen())
