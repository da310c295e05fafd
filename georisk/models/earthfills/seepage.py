"""Steady unconfined seepage on a fixed mesh of linear triangles.

The flux is -k(∇p + χ e_z) for pressure head p >= 0, with saturation χ = 1 wherever p > 0. Gravity
carries the χ of the node that the water leaves. Each node has one unknown s: pressure head where
s > 0, and χ - 1 (times a length) where s < 0. The equations are piecewise linear in s, so Newton's
method ends on the exact discrete answer, even where water falls freely from the back of a core.
"""

from dataclasses import dataclass

import numpy as np

from georisk.core.arrays import Flags, Floats, Indices
from georisk.core.language import Message
from georisk.models.earthfills.kernels.banded import BandedSolver
from georisk.models.earthfills.mesh import Mesh
from georisk.models.earthfills.section import SectionError

MAX_ITERATIONS = 200


@dataclass(frozen=True)
class Seepage:
    """A solved flow. `wetness_m` is pressure head at each node, and is 0 on the phreatic line."""

    mesh: Mesh
    wetness_m: Floats
    discharge_m2_s: float

    def pressure_head_m(self, x: Floats, z: Floats) -> Floats:
        return np.maximum(self.mesh.interpolate(self.wetness_m, x, z), 0)

    def phreatic_segments(self) -> Floats:
        """Return the phreatic line as [segment, end, (x, z)], a segment to a triangle."""
        mesh, wetness = self.mesh, self.wetness_m
        is_wet = (wetness >= 0)[mesh.corners]
        following = [1, 2, 0]
        crossed = is_wet != is_wet[:, following]
        # Both triangles of an edge take its nodes in one order, so their segments meet exactly.
        start, end = np.sort([mesh.corners[crossed], mesh.corners[:, following][crossed]], axis=0)
        share = wetness[start] / (wetness[start] - wetness[end])
        nodes = np.column_stack([mesh.x, mesh.z])
        crossings = nodes[start] + share[:, None] * (nodes[end] - nodes[start])
        return np.asarray(crossings.reshape(-1, 2, 2))


def edge_conductances(mesh: Mesh) -> tuple[Indices, Indices, Floats]:
    """Return the two nodes of each edge, and the flow along it for a unit difference in head.

    Each triangle adds k cot θ / 2, where θ is its angle opposite the edge.
    """
    opposite = mesh.corners
    first, second = opposite[:, [1, 0, 0]], opposite[:, [2, 2, 1]]
    first_x, first_z = mesh.x[first] - mesh.x[opposite], mesh.z[first] - mesh.z[opposite]
    second_x, second_z = mesh.x[second] - mesh.x[opposite], mesh.z[second] - mesh.z[opposite]
    twice_area = np.abs(first_x * second_z - first_z * second_x)
    cotangent = (first_x * second_x + first_z * second_z) / twice_area
    permeability = mesh.shape.soil_values("permeability_m_s")[mesh.soil, None]

    stride = int((second - first).max()) + 1
    edge = (first * stride + second - first).ravel()
    edges = np.flatnonzero(np.bincount(edge))
    conductance = np.bincount(edge, (permeability * cotangent / 2).ravel())[edges]
    node, offset = np.divmod(edges, stride)
    return node, node + offset, np.asarray(conductance, np.float64)


def _boundary(mesh: Mesh, reservoir_m: float, tailwater_m: float) -> tuple[Flags, Flags, Floats]:
    """Return the nodes open to air or water, those under water, and the depth of that water."""
    exposed = (mesh.column == 0) | (mesh.column == mesh.column[-1])
    exposed[mesh.tops] = True
    depth = np.where(mesh.x <= mesh.shape.crest[0], reservoir_m, tailwater_m) - mesh.z
    flooded = exposed & (depth > -1e-9)
    return exposed, flooded, np.where(flooded, np.maximum(depth, 0), 0)


def solve_seepage(mesh: Mesh, reservoir_m: float, tailwater_m: float) -> Seepage:
    """Return the flow over an impervious base. Water may seep out of any node open to the air."""
    exposed, flooded, depth = _boundary(mesh, reservoir_m, tailwater_m)
    nodes = np.arange(len(mesh.z))

    # Each edge is a link in both directions, along which water leaves `source` for `target`.
    first, second, conductance = edge_conductances(mesh)
    source, target = np.concatenate([first, second]), np.concatenate([second, first])
    conductance = np.tile(conductance, 2)
    gravity_flow = np.maximum(conductance * (mesh.z[source] - mesh.z[target]), 0)
    total_conductance = np.bincount(source, conductance)
    gravity_outflow = np.bincount(source, gravity_flow)

    height_over_next = np.maximum(np.diff(mesh.z, prepend=np.inf), 0)
    # Water cannot fall out of a node on the base, so its unknown is always a pressure.
    can_drain = (height_over_next > 0) & (gravity_outflow > 1e-9 * total_conductance) & ~flooded
    saturation_scale_m = np.where(can_drain, height_over_next, 1.0)

    # A row is one node's outflow, and a column the part that one node's s has in it.
    rows, columns = np.concatenate([nodes, target]), np.concatenate([nodes, source])
    # At an exposed node the pressure is known, and a positive s measures the water that leaves.
    when_wet = np.concatenate([total_conductance, -conductance * ~exposed[source]])
    when_dry = np.concatenate([gravity_outflow, -gravity_flow]) / saturation_scale_m[columns]
    inflow = np.bincount(target, conductance * depth[source] + gravity_flow)
    load = inflow - total_conductance * depth - gravity_outflow

    solver = BandedSolver(rows, columns, len(nodes))
    dry = np.zeros(len(nodes), dtype=bool)
    for _ in range(MAX_ITERATIONS):
        s = solver.solve(np.where(dry[columns], when_dry, when_wet), load)
        misjudged = can_drain & np.where(dry, s > 1e-7, s < -1e-7)
        if not misjudged.any():
            break
        dry ^= misjudged
    if misjudged.any() or not np.isfinite(s).all():
        raise SectionError(
            Message(
                "seepage-diverged",
                "the seepage analysis did not converge; simplify its thinnest zones",
            )
        )

    from_reservoir = flooded & (mesh.x <= mesh.shape.crest[0])
    discharge = -float((total_conductance * s)[from_reservoir].sum())
    # Obtuse triangles lift a trace of water, enough to wet tight clay above the reservoir's level.
    wetness = np.minimum(np.where(exposed & ~dry, depth, s), reservoir_m - mesh.z)
    return Seepage(mesh, wetness, discharge)
