"""Slip circles on finite-element stresses: the safety factor is ∫(c' + σ' tan φ') / ∫τ."""

import numpy as np
from scipy.sparse import csr_array

from georisk.core.arrays import Floats, Indices, Singles
from georisk.models.earthfills.dynamics import Response
from georisk.models.earthfills.fields import single
from georisk.models.earthfills.kernels.sums import weighted_sum
from georisk.models.earthfills.slices import Bases, load_at_failure
from georisk.models.earthfills.strength import Strength

# Each realization is tried at the instants that are worst for the circle at average friction.
INSTANTS = 32


def _tractions(response: Response, stress: Floats, bases: Bases) -> tuple[Floats, Floats]:
    """Return the normal and driving forces [circle, slice, k] from stresses [node, 3, k].

    A normal force is positive in compression.
    """
    nodes, weights = response.mesh.weights(bases.x, bases.z)
    starts = np.arange(0, nodes.size + 1, len(nodes))
    at_bases = csr_array((weights.T.ravel(), nodes.T.ravel(), starts), (bases.x.size, len(stress)))
    xx, zz, xz = ((at_bases @ stress[:, part]).reshape(*bases.x.shape, -1) for part in range(3))
    cos, sin, length = bases.cos[..., None], bases.sin[..., None], bases.length[..., None]
    xz = xz * bases.direction[..., None]
    normal = -(xx * sin**2 + zz * cos**2 + 2 * xz * sin * cos)
    driving = (xx - zz) * sin * cos + xz * (cos**2 - sin**2)
    return normal * length, driving * length


class StressEquilibrium:
    """This weighs strength against the elastic stresses along each circle."""

    def __init__(self, at_rest: Floats, response: Response, bases: Bases, patch: Indices) -> None:
        self.response, self.bases, self.patch = response, bases, patch
        normal, driving = _tractions(response, at_rest[..., None], bases)
        self.normal = single(np.maximum(normal[..., 0], 0))
        self.driving = single(driving.sum(axis=1))

    def _resistance(self, strength: Strength) -> Singles:
        cohesive = weighted_sum(self.patch, single(self.bases.length), strength.cohesion_kpa)
        return cohesive + weighted_sum(self.patch, self.normal, strength.tan_friction)

    def safety_factor(self, strength: Strength) -> Singles:
        """Return the safety factor of each circle at rest, for the strength of one realization."""
        return load_at_failure(self._resistance(strength), self.driving)[:, 0]

    def contenders(self, strength: Strength, lowest: Singles) -> tuple[Indices, Singles]:
        """Return every circle, as none can be ruled out cheaply, and their failure loads."""
        return np.arange(len(self.patch)), self.failure_load(strength)

    def failure_load(self, strength: Strength) -> Singles:
        """Return the peak Gal at the toe at which each [circle, realization] slips.

        The wave may arrive with either sign, and the worse one counts.
        """
        normal, driving = _tractions(self.response, self.response.stress_shapes, self.bases)
        history = self.response.history / self.response.toe_peak_gal
        driving = driving.sum(axis=1)
        worst_demand = np.empty((len(self.patch), strength.tan_friction.shape[1]), dtype=np.float32)
        for circle, patches in enumerate(self.patch):
            friction = strength.tan_friction[patches]
            typical_demand = (driving[circle] - friction.mean(axis=1) @ normal[circle]) @ history
            instants = np.argpartition(np.abs(typical_demand), -INSTANTS)[-INSTANTS:]
            states = history[:, instants]
            added_resistance = single(normal[circle] @ states).T @ friction
            added_driving = single(driving[circle] @ states)[:, None]
            worst_demand[circle] = np.abs(added_driving - added_resistance).max(axis=0)
        return load_at_failure(self._resistance(strength) - self.driving, worst_demand)
