"""Steady unconfined seepage on a fixed mesh of linear triangles.

The flux is -k(∇p + χ e_z) for pressure head p >= 0, with saturation χ = 1 wherever p > 0. Gravity
carries the χ of the node that the water leaves. Each node has one unknown s: pressure head where
s > 0, and χ - 1 (times a length) where s < 0. The equations are piecewise linear in s, so Newton's
method ends on the exact discrete answer, even where water falls freely from the back of a core.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_banded
from scipy.sparse import coo_array, csr_array, diags_array
from skfem import Basis, BilinearForm, ElementTriP1
from skfem.helpers import dot, grad

from georisk.core.arrays import Flags, Floats
from georisk.core.language import Message
from georisk.models.earthfills.mesh import Mesh
from georisk.models.earthfills.section import SectionError

MAX_ITERATIONS = 200


@dataclass(frozen=True)
class Seepage:
    """`wetness_m` is pressure head at each node; it passes through 0 at the phreatic line."""

    mesh: Mesh
    wetness_m: Floats
    discharge_m2_s: float

    def pressure_head_m(self, x: Floats, z: Floats) -> Floats:
        return np.maximum(self.mesh.interpolate(self.wetness_m, x, z), 0)

    def phreatic_line(self) -> tuple[Floats, Floats]:
        """Its x and z, in separate pieces with NaN between them."""
        corners = self.mesh.triangles.t.T
        following = np.roll(corners, -1, axis=1)
        crossed = (self.wetness_m[corners] >= 0) != (self.wetness_m[following] >= 0)
        start, end = corners[crossed], following[crossed]
        share = self.wetness_m[start] / (self.wetness_m[start] - self.wetness_m[end])
        x, z = (
            np.insert((v[start] + share * (v[end] - v[start])).reshape(-1, 2), 2, np.nan, axis=1)
            for v in (self.mesh.x, self.mesh.z)
        )
        return x.ravel(), z.ravel()


def _conductance(mesh: Mesh) -> csr_array:
    permeability = mesh.shape.soil_values("permeability_m_s")[mesh.soil, None]
    darcy = BilinearForm(lambda u, v, _: permeability * dot(grad(u), grad(v)))
    return csr_array(darcy.assemble(Basis(mesh.triangles, ElementTriP1(), intorder=1)))


def _gravity(conductance: csr_array, z: Floats) -> csr_array:
    """The outflow from each node by gravity alone, per unit of saturation at each node."""
    links = conductance.tocoo()
    inflow = np.maximum(links.data * (z[links.row] - z[links.col]), 0)
    received = coo_array((inflow, (links.row, links.col)), shape=conductance.shape)
    return csr_array(diags_array(received.sum(axis=0)) - received)


def _banded(matrix: csr_array, width: int) -> Floats:
    entries = matrix.tocoo()
    bands = np.zeros((2 * width + 1, matrix.shape[0]))
    bands[width + entries.row - entries.col, entries.col] = entries.data
    return bands


def _boundary(mesh: Mesh, reservoir_m: float, tailwater_m: float) -> tuple[Flags, Flags, Floats]:
    """The nodes open to air or water, those of them under water, and the depth of that water."""
    exposed = (mesh.column == 0) | (mesh.column == mesh.column[-1])
    exposed[mesh.tops] = True
    depth = np.where(mesh.x <= mesh.shape.crest[0], reservoir_m, tailwater_m) - mesh.z
    flooded = exposed & (depth > -1e-9)
    return exposed, flooded, np.where(flooded, np.maximum(depth, 0), 0)


def solve_seepage(mesh: Mesh, reservoir_m: float, tailwater_m: float) -> Seepage:
    """The base is impervious. Water may seep out of any exposed node above the water outside."""
    conductance = _conductance(mesh)
    gravity = _gravity(conductance, mesh.z)
    exposed, flooded, depth = _boundary(mesh, reservoir_m, tailwater_m)
    width = int(np.ptp(mesh.triangles.t, axis=0).max())
    below = np.maximum(np.diff(mesh.z, prepend=np.inf), 0)
    # Water cannot fall out of a node on the base, so its unknown is always a pressure.
    drains = (below > 0) & (gravity.diagonal() > 1e-9 * conductance.diagonal()) & ~flooded
    step_m = np.where(drains, below, 1.0)

    # At an exposed node the pressure is known, and a positive s measures the water that leaves.
    when_wet = _banded(conductance, width) * ~exposed
    when_wet[width, exposed] = conductance.diagonal()[exposed]
    when_dry = _banded(gravity, width) / step_m
    load = -(conductance @ depth + gravity.sum(axis=1))

    dry = np.zeros(len(load), dtype=bool)
    for _ in range(MAX_ITERATIONS):
        bands = np.where(dry, when_dry, when_wet)
        s = solve_banded((width, width), bands, load, overwrite_ab=True, check_finite=False)
        wrong = drains & np.where(dry, s > 1e-7, s < -1e-7)
        if not wrong.any():
            break
        dry ^= wrong
    else:
        raise SectionError(
            Message(
                "seepage-diverged",
                "the seepage analysis did not converge; simplify its thinnest zones",
            )
        )

    from_reservoir = flooded & (mesh.x <= mesh.shape.crest[0])
    discharge = -float((conductance.diagonal() * s)[from_reservoir].sum())
    # Obtuse triangles lift a trace of water, enough to wet tight clay above the reservoir's level.
    wetness = np.minimum(np.where(exposed & ~dry, depth, s), reservoir_m - mesh.z)
    return Seepage(mesh, wetness, discharge)
