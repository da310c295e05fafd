"""Specifications for Highway Bridges V (道路橋示方書), 2017: more credit for fines and low N."""

from georisk.models.liquefaction.codes import jra2002
from georisk.models.liquefaction.codes.base import Conditions, Formula, Screen, Soil
from georisk.models.liquefaction.codes.iwasaki_tatsuoka import stress_reduction


def sand_n(n1: float, fines_pct: float) -> float:
    """Return Na. The three branches of cFC meet at 10 % and 40 %."""
    c_fc = max(1.0, (fines_pct + 20.0) / 30.0, (fines_pct - 16.0) / 12.0)
    return c_fc * (n1 + 2.47) - 2.47


def cyclic_strength(na: float) -> float:
    """Return R_L: that of 2002, with 0.85 Na + 2.1 in place of an Na under 14."""
    return jra2002.cyclic_strength(max(na, 0.85 * na + 2.1))


def resistance(soil: Soil, conditions: Conditions) -> float:
    n1 = jra2002.normalised_n(soil)
    na = sand_n(n1, soil.fines_pct) if soil.d50_mm < 2.0 else jra2002.gravel_n(n1, soil.log_d50)
    strength = cyclic_strength(na)
    return jra2002.motion_factor(strength, conditions.inland_motion) * strength


CODE = Formula(resistance, stress_reduction, Screen(), holds_at_zero_n=True)
