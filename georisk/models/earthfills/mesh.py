"""Triangles that follow the zones, with nodes in vertical columns."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import ceil

import numpy as np
from skfem import MeshTri

from georisk.core.arrays import Floats, Indices
from georisk.models.earthfills.geometry import TOUCHING_M, Geometry
from georisk.models.earthfills.kernels import node_weights


@dataclass(frozen=True)
class Mesh:
    """Nodes are numbered up each column in turn, so matrices are narrowly banded."""

    triangles: MeshTri
    soil: Indices
    columns_x: Floats
    column: Indices
    shape: Geometry

    @property
    def x(self) -> Floats:
        return np.asarray(self.triangles.p[0])

    @property
    def z(self) -> Floats:
        return np.asarray(self.triangles.p[1])

    @cached_property
    def _heights(self) -> Floats:
        return self._relative_height(self.x, self.z)

    @cached_property
    def tops(self) -> Indices:
        """The node at the ground surface in each column."""
        return np.flatnonzero(np.diff(self.column, append=-1))

    def _relative_height(self, x: Floats, z: Floats) -> Floats:
        thickness = np.maximum(self.shape.ground_at(x) - self.shape.base_m, TOUCHING_M)
        return np.clip((z - self.shape.base_m) / thickness, 0, 1)

    def weights(self, x: Floats, z: Floats) -> tuple[Indices, Floats]:
        """Four nodes [4, point] and their weights, which interpolate a linear field exactly."""
        nodes, weights = np.empty((4, *x.shape), dtype=np.intp), np.empty((4, *x.shape))
        along, height = np.asarray(x, np.float64).ravel(), self._relative_height(x, z).ravel()
        mesh = self.columns_x, self._heights, self.tops
        node_weights(along, height, *mesh, nodes.reshape(4, -1), weights.reshape(4, -1))
        return nodes, weights

    def interpolate(self, values: Floats, x: Floats, z: Floats) -> Floats:
        nodes, weights = self.weights(x, z)
        weights *= values.take(nodes)
        return np.asarray(weights.sum(axis=0))


def _column_heights(boundaries: list[float], size_m: float) -> list[float]:
    heights = [min(boundaries)]
    for top in sorted(boundaries):
        bottom = heights[-1]
        if top - bottom > TOUCHING_M:
            parts = ceil((top - bottom) / size_m - 1e-6)
            heights += [bottom + (top - bottom) * (part + 1) / parts for part in range(parts)]
    return heights


def _nearest(rising: list[float], height: float) -> int:
    above = min(bisect_left(rising, height), len(rising) - 1)
    return above - (above > 0 and height - rising[above - 1] <= rising[above] - height)


def _zip_up(left: range, right: range, z: list[float]) -> list[tuple[int, int, int]]:
    """Triangles between two runs of nodes, each time closing the shorter diagonal."""
    i, j, left_top, right_top, triangles = left[0], right[0], left[-1], right[-1], []
    while i < left_top or j < right_top:
        if j == right_top or (i < left_top and z[i + 1] + z[i] < z[j + 1] + z[j]):
            triangles.append((i, j, i + 1))
            i += 1
        else:
            triangles.append((i, j, j + 1))
            j += 1
    return triangles


def mesh_of(shape: Geometry, nodes: int) -> Mesh:
    """A mesh of roughly that many nodes."""
    size_m = float(np.sqrt(np.trapezoid(shape.ground - shape.base_m, shape.x) / nodes))
    parts = np.ceil(np.diff(shape.x) / size_m).astype(int)
    strip = np.repeat(np.arange(len(parts)), parts)
    step = np.concatenate([np.arange(count) for count in parts])
    rise = (shape.right - shape.left)[strip] / parts[strip, None]
    lefts = shape.left[strip] + rise * step[:, None]
    rights = lefts + rise
    columns_x = np.append(shape.x[strip] + step * (np.diff(shape.x) / parts)[strip], shape.x[-1])
    meeting = zip([[], *rights.tolist()], [*lefts.tolist(), []], strict=True)
    heights = [_column_heights(before + after, size_m) for before, after in meeting]
    first = np.cumsum([0, *map(len, heights)]).tolist()
    z = [height for column in heights for height in column]

    def runs(column: int, boundaries: list[float]) -> list[range]:
        nearest = (first[column] + _nearest(heights[column], height) for height in boundaries)
        return [range(low, high + 1) for low, high in pairwise(nearest)]

    corners: list[tuple[int, int, int]] = []
    soil: list[int] = []
    for gap, soils in enumerate(shape.soil[strip].tolist()):
        layers = zip(
            runs(gap, lefts[gap].tolist()), runs(gap + 1, rights[gap].tolist()), soils, strict=True
        )
        for left, right, here in layers:
            made = _zip_up(left, right, z)
            corners += made
            soil += [here] * len(made)
    column = np.repeat(np.arange(len(heights)), np.diff(first))
    triangles = MeshTri(np.array([columns_x[column], z]), np.array(corners).T.copy())
    return Mesh(triangles, np.array(soil), columns_x, column, shape)
