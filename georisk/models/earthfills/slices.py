"""Slices of slip circles, and limit equilibrium on them under a seismic coefficient."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from georisk.core.arrays import Floats, Indices, Singles
from georisk.models.earthfills.circles import Circles
from georisk.models.earthfills.fields import ALL, single
from georisk.models.earthfills.kernels.arcs import fill_bases
from georisk.models.earthfills.kernels.lookups import fill_slice_forces
from georisk.models.earthfills.kernels.sums import (
    add_bishop_resistance,
    fellenius_contenders,
    weighted_sum,
    weighted_sums,
)
from georisk.models.earthfills.strength import Strength
from georisk.models.earthfills.water import WetSection

Screening = Literal["fellenius", "modified_fellenius", "bishop"]
MAX_BISHOP_ITERATIONS = 100


@dataclass(frozen=True)
class Bases:
    """These are the slices' bases, [circle, slice]. Their α is positive where weight drives."""

    x: Floats  # of the middle
    z: Floats
    sides: Floats  # the x between slices, and of both ends
    width: Floats
    length: Floats
    cos: Floats
    sin: Floats
    direction: Floats  # [circle, 1]: 1 where the soil slides to the right, and -1 to the left


def bases_of(circles: Circles, count: int) -> Bases:
    """Cut circles into equal arcs, so that a steep head samples its cells like the rest."""
    x, z, width, cos, sin = np.empty((5, len(circles), count))
    arcs = np.column_stack(
        [circles.centre_x, circles.centre_z, circles.radius, *circles.end_angles()]
    )
    sides = np.empty((len(circles), count + 1))
    fill_bases(arcs, x, z, sides, width, cos, sin)
    direction = np.sign(circles.foot_x - circles.head_x)[:, None]
    return Bases(x, z, sides, width, width / cos, cos, sin, direction)


def load_at_failure(reserve: Singles, demand: Singles) -> Singles:
    """Return the multiple of a load that uses up the reserve; not positive where there is none.

    The result is written over `reserve`.
    """
    reserve /= np.maximum(demand, np.float32(1e-9))
    return reserve


class LimitEquilibrium:
    """This balances moments about each circle's centre, all divided by the radius."""

    def __init__(
        self, wet: WetSection, circles: Circles, bases: Bases, patch: Indices, method: Screening
    ) -> None:
        self.method, self.bases, self.patch = method, bases, patch
        self.length = single(bases.length)
        self.effective_weight, self.normal, self.weight_along_base = np.empty(
            (3, *patch.shape), dtype=np.float32
        )
        self.driving, self.seismic = np.empty((2, len(circles), 1), dtype=np.float32)
        fill_slice_forces(
            *wet.shape.strips,
            wet.shape.ground,
            circles.centre_z,
            circles.radius,
            bases.x,
            bases.z,
            bases.sides,
            bases.width,
            bases.cos,
            bases.sin,
            wet.free_water_m(bases.x),
            wet.pore_pressure_kpa(bases.x, bases.z),
            method == "fellenius",
            self.effective_weight,
            self.normal,
            self.weight_along_base,
            self.driving,
            self.seismic,
        )

    def contenders(self, strength: Strength, lowest: Singles) -> tuple[Indices, Singles]:
        """Return the circles that may undercut `lowest` or one another, and their failure loads."""
        if self.method == "bishop":
            return np.arange(len(self.patch)), self.failure_load(strength)
        circles = fellenius_contenders(
            self.patch,
            self.normal,
            self.weight_along_base,
            self.length,
            self.driving,
            self.seismic,
            strength.cohesion_kpa,
            strength.tan_friction,
            lowest,
        )
        return circles, self._fellenius_load(strength, circles)

    def failure_load(self, strength: Strength) -> Singles:
        """Return the yield coefficient [circle, realization]. With F = 1, nothing iterates."""
        if self.method == "bishop":
            return load_at_failure(self._bishop(strength, 1.0) - self.driving, self.seismic)
        return self._fellenius_load(strength, ALL)

    def safety_factor(self, strength: Strength, kh: float = 0.0) -> Singles:
        """Return the safety factor of each circle, for the strength of one realization."""
        driving = np.maximum(self.driving + np.float32(kh) * self.seismic, np.float32(1e-9))
        resistance, relief = self._fellenius(strength, ALL)
        factor = (resistance - np.float32(kh) * relief) / driving
        if self.method == "bishop":
            for _ in range(MAX_BISHOP_ITERATIONS):
                previous = factor
                factor = self._bishop(strength, np.maximum(previous, 0.05)) / driving
                if np.allclose(factor, previous, rtol=1e-5):
                    break
        return single(factor[:, 0])

    def _bishop(self, strength: Strength, safety_factor: Singles | float) -> Singles:
        """Return the resistance [circle, realization] by Bishop's method."""
        resistance = np.zeros((len(self.patch), strength.tan_friction.shape[1]), dtype=np.float32)
        add_bishop_resistance(
            self.patch,
            single(self.bases.width),
            self.effective_weight,
            single(self.bases.cos),
            single(self.bases.sin / safety_factor),
            strength.cohesion_kpa,
            strength.tan_friction,
            resistance,
        )
        return resistance

    def _fellenius_load(self, strength: Strength, circles: Indices | slice) -> Singles:
        resistance, relief = self._fellenius(strength, circles)
        resistance -= self.driving[circles]
        relief += self.seismic[circles]
        return load_at_failure(resistance, relief)

    def _fellenius(self, strength: Strength, circles: Indices | slice) -> tuple[Singles, Singles]:
        """Return the resistance at rest, and what a unit seismic coefficient takes from it."""
        patch = self.patch[circles]
        resistance, relief = weighted_sums(
            patch, self.normal[circles], self.weight_along_base[circles], strength.tan_friction
        )
        resistance += weighted_sum(patch, self.length[circles], strength.cohesion_kpa)
        return resistance, relief
