"""Specifications for Highway Bridges V (道路橋示方書), 1990."""

from georisk.models.liquefaction.codes.base import Conditions, Formula, Screen, Soil
from georisk.models.liquefaction.codes.iwasaki_tatsuoka import (
    density_term,
    grain_term,
    stress_reduction,
)


def resistance(soil: Soil, conditions: Conditions) -> float:
    """Return R = R1 + R2 + R3."""
    r2 = 0.19 if soil.d50_mm <= 0.05 else grain_term(soil.d50_mm, soil.log_d50)
    r3 = max(0.004 * soil.fines_pct - 0.16, 0.0)
    return density_term(soil) + r2 + r3


CODE = Formula(
    resistance, stress_reduction, Screen(max_plasticity_index=1000, min_d50_mm=0.02, max_d50_mm=2)
)
