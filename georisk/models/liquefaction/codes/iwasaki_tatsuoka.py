"""Iwasaki, Tatsuoka, Tokida and Yasuda (1978), on which several Japanese codes rest.

It stands for none of them: what the railway, JNR and tailings standards change is not known.
"""

import math

from georisk.core.arrays import Floats
from georisk.models.liquefaction.codes.base import Conditions, Formula, Screen, Soil

_KPA_PER_KGF_CM2 = 98.0


def density_term(soil: Soil) -> float:
    """Return R1, the part of the resistance that comes from N."""
    return 0.0882 * math.sqrt(soil.n_value / (soil.effective_kpa / _KPA_PER_KGF_CM2 + 0.7))


def grain_term(d50_mm: float, log_d50: float) -> float:
    """Return R2, the part of the resistance that comes from the grain size."""
    return 0.225 * (math.log10(0.35) - log_d50) if d50_mm <= 0.6 else -0.05


def resistance(soil: Soil, conditions: Conditions) -> float:
    # A realization finer than the formula's range takes the value at its end.
    return density_term(soil) + grain_term(soil.d50_mm, max(soil.log_d50, math.log10(0.04)))


def stress_reduction(depth_m: Floats, magnitude: Floats) -> Floats:
    """Return rd, which does not depend on the magnitude here."""
    return 1 - 0.015 * depth_m


CODE = Formula(
    resistance,
    stress_reduction,
    Screen(max_water_table_m=20, max_plasticity_index=1000, min_d50_mm=0.04, max_d50_mm=1.5),
)
