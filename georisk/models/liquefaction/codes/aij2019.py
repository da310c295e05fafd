"""Recommendations for Design of Building Foundations (建築基礎構造設計指針), AIJ 2019.

It prints its strength as a curve; Tokimatsu and Yoshimi's formula with Cs = 80 is a fit to that.
"""

import math

from georisk.models.liquefaction.codes.base import Conditions, Formula, Screen, Soil
from georisk.models.liquefaction.codes.tokimatsu_yoshimi import cyclic_strength, load


def fines_increment(fines_pct: float) -> float:
    """Return ΔNf. Its branches meet at 5, 10 and 20 %; the curve ends at 50 % and is held there."""
    rising = min(
        1.2 * (fines_pct - 5.0), 6.0 + 0.2 * (fines_pct - 10.0), 8.0 + 0.1 * (fines_pct - 20.0)
    )
    return max(0.0, min(rising, 11.0))


def resistance(soil: Soil, conditions: Conditions) -> float:
    na = soil.n_value * math.sqrt(100.0 / soil.effective_kpa) + fines_increment(soil.fines_pct)
    return cyclic_strength(na, 80.0)


CODE = Formula(resistance, load, Screen(max_water_table_m=20))
