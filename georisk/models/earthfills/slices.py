"""Slices of slip circles, and limit equilibrium on them under a seismic coefficient."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from georisk.core.arrays import Floats, Indices, Singles
from georisk.models.earthfills.circles import Circles
from georisk.models.earthfills.fields import single
from georisk.models.earthfills.kernels import (
    bishop_resistance,
    fill_bases,
    weighted_sum,
    weighted_sums,
)
from georisk.models.earthfills.strength import Strength
from georisk.models.earthfills.water import WetSection

Screening = Literal["fellenius", "modified_fellenius", "bishop"]


@dataclass(frozen=True)
class Bases:
    """The middle of each slice's base, [circle, slice]. α is positive where weight drives."""

    x: Floats
    z: Floats
    sides: Floats  # the x between slices, and of both ends
    width: Floats
    length: Floats
    cos: Floats
    sin: Floats
    direction: Floats


def bases_of(circles: Circles, count: int) -> Bases:
    """Slices of equal arc, so that the steep head of a slip samples its cells like the rest."""
    x, z, cos, sin = np.empty((4, len(circles), count))
    arcs = np.column_stack(
        [circles.centre_x, circles.centre_z, circles.radius, *circles.end_angles()]
    )
    fill_bases(arcs, x, z, sides := np.empty((len(circles), count + 1)), cos, sin)
    width, direction = np.abs(np.diff(sides)), np.sign(circles.foot_x - circles.head_x)[:, None]
    return Bases(x, z, sides, width, width / cos, cos, sin, direction)


def load_at_failure(reserve: Singles, demand: Singles) -> Singles:
    """The multiple of a load that uses up the reserve; not positive where there is none.

    It is written over `reserve`.
    """
    reserve /= np.maximum(demand, np.float32(1e-9))
    return reserve


class LimitEquilibrium:
    """Moments about each centre, divided by the radius. The seismic force acts at mid-height."""

    def __init__(
        self, wet: WetSection, circles: Circles, bases: Bases, patch: Indices, method: Screening
    ) -> None:
        self.method, self.bases, self.patch = method, bases, patch
        ground = wet.shape.ground_at(bases.x)
        self.weight = wet.shape.probe(bases.x, bases.z)[1] * bases.width
        standing = wet.surface_pressure_kpa(bases.x)
        # Water standing on a slice adds as much to its weight as to the pressure under it.
        pressure = wet.pore_pressure_kpa(bases.x, bases.z) - standing
        self.effective_weight = np.maximum(self.weight - pressure * bases.width, 0)
        if method == "fellenius":
            self.normal = self.weight * bases.cos - pressure * bases.length
        else:
            self.normal = self.effective_weight * bases.cos

        centre_z, radius = circles.centre_z[:, None], circles.radius[:, None]
        thrust = standing * np.diff(wet.shape.ground_at(bases.sides)) * (centre_z - ground) / radius
        driving = (self.weight + standing * bases.width) * bases.sin + thrust
        seismic = self.weight * (centre_z - (ground + bases.z) / 2) / radius
        self._terms = single(self.normal), single(self.weight * bases.sin), single(bases.length)
        self.driving = single(driving.sum(axis=1, keepdims=True))
        self.seismic = single(seismic.sum(axis=1, keepdims=True))

    def _bishop(self, strength: Strength, safety_factor: Singles | float) -> Singles:
        bases = self.bases
        terms = (bases.width, self.effective_weight, bases.cos, bases.sin / safety_factor)
        width, weight, cos, sin = map(single, terms)
        c, tan = strength.cohesion_kpa, strength.tan_friction
        total = np.zeros((len(self.patch), tan.shape[1]), dtype=np.float32)
        bishop_resistance(self.patch, width, weight, cos, sin, c, tan, total)
        return total

    def _fellenius(self, strength: Strength) -> tuple[Singles, Singles]:
        """The resistance at rest, and what each unit of seismic coefficient takes from it."""
        normal, along, length = self._terms
        resistance, relief = weighted_sums(self.patch, normal, along, strength.tan_friction)
        resistance += weighted_sum(self.patch, length, strength.cohesion_kpa)
        return resistance, relief

    def failure_load(self, strength: Strength) -> Singles:
        """The yield coefficient [circle, realization]. With F = 1 given, nothing iterates."""
        if self.method == "bishop":
            return load_at_failure(self._bishop(strength, 1.0) - self.driving, self.seismic)
        resistance, relief = self._fellenius(strength)
        resistance -= self.driving
        relief += self.seismic
        return load_at_failure(resistance, relief)

    def safety_factor(self, strength: Strength, kh: float = 0.0) -> Singles:
        """The safety factor of each circle, for strength of one realization."""
        driving = np.maximum(self.driving + np.float32(kh) * self.seismic, np.float32(1e-9))
        resistance, relief = self._fellenius(strength)
        factor = (resistance - np.float32(kh) * relief) / driving
        for _ in range(100 if self.method == "bishop" else 0):
            previous, factor = factor, self._bishop(strength, np.maximum(factor, 0.05)) / driving
            if np.allclose(factor, previous, rtol=1e-5):
                break
        return single(factor[:, 0])
