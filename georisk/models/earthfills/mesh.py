"""Triangles that follow the zones, with nodes in vertical columns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from georisk.core.arrays import Floats, Indices
from georisk.models.earthfills.geometry import TOUCHING_M, Geometry
from georisk.models.earthfills.kernels.lookups import interpolate_nodes, node_weights
from georisk.models.earthfills.kernels.meshing import join_columns, place_nodes


@dataclass(frozen=True)
class Mesh:
    """A mesh whose nodes are numbered up each column in turn, so matrices are narrowly banded."""

    shape: Geometry
    columns_x: Floats
    tops: Indices  # the node at the ground surface in each column
    column: Indices  # of each node
    x: Floats
    z: Floats
    corners: Indices  # [triangle, 3]: its nodes, in rising order
    soil: Indices  # of each triangle

    def weights(self, x: Floats, z: Floats) -> tuple[Indices, Floats]:
        """Return four nodes [4, point] and weights, which interpolate a linear field exactly."""
        nodes = np.empty((4, x.size), dtype=np.intp)
        weights = np.empty((4, x.size))
        node_weights(*self._columns, *self._flat_points(x, z), nodes, weights)
        return nodes, weights

    def interpolate(self, at_nodes: Floats, x: Floats, z: Floats) -> Floats:
        """Return the values of a field at these points, from its values at the nodes."""
        at_points = np.empty(x.size)
        at_nodes = np.ascontiguousarray(at_nodes)
        interpolate_nodes(*self._columns, *self._flat_points(x, z), at_nodes, at_points)
        return at_points.reshape(x.shape)

    @cached_property
    def _columns(self) -> tuple[Floats, Floats, float, Floats, Indices]:
        """Return the columns as the kernels take them, with each node's height from 0 to 1."""
        thickness = self.shape.ground_at(self.columns_x) - self.shape.base_m
        heights = (self.z - self.shape.base_m) / np.maximum(thickness, TOUCHING_M)[self.column]
        return self.columns_x, thickness, TOUCHING_M, heights.clip(0, 1), self.tops

    def _flat_points(self, x: Floats, z: Floats) -> tuple[Floats, Floats]:
        return np.asarray(x, np.float64).ravel(), (z - self.shape.base_m).ravel()


def mesh_of(shape: Geometry, nodes: int) -> Mesh:
    """Return a mesh of roughly that many nodes."""
    size_m = float(np.sqrt(np.trapezoid(shape.ground - shape.base_m, shape.x) / nodes))

    # Each strip is cut into equal gaps, with a column of nodes on either side of each gap.
    gap_counts = np.ceil(np.diff(shape.x) / size_m).astype(int)
    strip = np.repeat(np.arange(len(gap_counts)), gap_counts)
    gap_in_strip = np.concatenate([np.arange(count) for count in gap_counts])
    gap_width = (np.diff(shape.x) / gap_counts)[strip]
    columns_x = np.append(shape.x[strip] + gap_in_strip * gap_width, shape.x[-1])
    rise = (shape.right - shape.left)[strip] / gap_counts[strip, None]
    left = shape.left[strip] + rise * gap_in_strip[:, None]
    right = left + rise

    # A column needs a node on each boundary of the gap before it and of the gap after it.
    before, after = np.vstack([left[:1], right]), np.vstack([left, right[-1:]])
    boundaries = np.sort(np.hstack([before, after]), axis=1)
    most_nodes = int(np.ceil(np.ptp(boundaries, axis=1) / size_m).sum()) + boundaries.size
    z = np.empty(most_nodes)
    first_node = np.empty(len(columns_x) + 1, dtype=np.intp)
    place_nodes(boundaries, size_m, TOUCHING_M, z, first_node)
    z = z[: first_node[-1]]

    corners = np.empty((2 * len(z), 3), dtype=np.intp)
    soil = np.empty(2 * len(z), dtype=np.intp)
    count = join_columns(z, first_node, left, right, shape.soil[strip], corners, soil)
    column = np.repeat(np.arange(len(columns_x)), np.diff(first_node))
    return Mesh(
        shape=shape,
        columns_x=columns_x,
        tops=first_node[1:] - 1,
        column=column,
        x=columns_x[column],
        z=z,
        corners=corners[:count],
        soil=soil[:count],
    )
