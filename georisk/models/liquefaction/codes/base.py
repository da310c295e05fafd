"""What a design code is given and what it must say.

A code's `resistance` is a plain function of scalars. The kernel compiles it as it stands, so it
may use only arithmetic, `math`, `min`, `max` and other such functions of the code modules.
Write 10.0 and not 10: a whole number turns the sum into double precision, at half the speed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from pydantic import Field

from georisk.core.arrays import Floats
from georisk.core.settings import Settings


class Soil(NamedTuple):
    """One realization of one slice."""

    n_value: float
    fines_pct: float
    d50_mm: float
    log_d50: float  # base 10; given, since a logarithm in the loop would stop its vectorisation
    effective_kpa: float


class Conditions(NamedTuple):
    """What holds for the whole site."""

    magnitude: float
    inland_motion: bool  # Level 2 Type II of the road bridge code
    strain_constant: float
    hammer_energy_pct: float


def conditions_of(site: Any, settings: Any) -> Conditions:
    """Return the conditions of a site, from its `magnitude`, its `motion_type` and the settings."""
    return Conditions(
        float(site.magnitude),
        site.motion_type == "type2",
        float(settings.strain_constant),
        float(settings.hammer_energy_pct),
    )


class Screen(Settings):
    """Which saturated layers a code assesses. The defaults are the road bridge code's."""

    max_water_table_m: float = Field(
        default=10, ge=0, description="no layer is assessed if it is deeper"
    )
    max_fines_pct: float = Field(
        default=35, ge=0, le=100, description="above it, plasticity decides"
    )
    max_plasticity_index: float = Field(default=15, ge=0, description="of a layer with more fines")
    min_d50_mm: float = Field(default=0, ge=0, description="finer layers are not assessed")
    max_d50_mm: float = Field(default=10, gt=0, description="coarser layers are not assessed")
    max_d10_mm: float = Field(default=1, gt=0, description="coarser layers are not assessed")


@dataclass(frozen=True)
class Formula:
    """A code with F_L = R / L, where L = load * (PGA / g) * σv / σ'v."""

    resistance: Callable[[Soil, Conditions], float]
    load: Callable[[Floats, Floats], Floats]  # of depth (m) and magnitude
    screen: Screen
    holds_at_zero_n: bool = False  # whether ground with N = 0 still has some resistance
