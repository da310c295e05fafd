"""Place nodes in vertical columns, and join neighbouring columns by triangles."""

import math

from georisk.core.arrays import Floats, Indices
from georisk.core.compiled import compiled, inner


@compiled()
def place_nodes(
    boundaries: Floats, size_m: float, touching_m: float, z: Floats, first_node: Indices
) -> None:
    """Fill `z` with a node on each rising boundary of each column, and even steps between them.

    `first_node` gets where each column starts, and then the number of nodes.
    """
    count = 0
    for column in range(len(boundaries)):
        first_node[column] = count
        z[count] = boundaries[column, 0]
        count += 1
        for boundary in range(1, boundaries.shape[1]):
            bottom = z[count - 1]
            thickness = boundaries[column, boundary] - bottom
            if thickness > touching_m:
                steps = math.ceil(thickness / size_m - 1e-6)
                for step in range(steps):
                    z[count] = bottom + thickness * (step + 1) / steps
                    count += 1
    first_node[-1] = count


@inner()
def _nearest_node(z: Floats, first_node: Indices, column: int, height: float) -> int:
    node = first_node[column]
    while node + 1 < first_node[column + 1] and z[node + 1] - height < height - z[node]:
        node += 1
    return int(node)


@compiled()
def join_columns(
    z: Floats,
    first_node: Indices,
    left_boundaries: Floats,
    right_boundaries: Floats,
    layer_soil: Indices,
    corners: Indices,
    soil: Indices,
) -> int:
    """Fill `corners` and `soil` for each triangle, and return the number of triangles.

    Each layer of each gap between columns is zipped up, always closing the shorter diagonal.
    """
    count = 0
    for gap in range(len(layer_soil)):
        left = _nearest_node(z, first_node, gap, left_boundaries[gap, 0])
        right = _nearest_node(z, first_node, gap + 1, right_boundaries[gap, 0])
        for layer in range(layer_soil.shape[1]):
            left_top = _nearest_node(z, first_node, gap, left_boundaries[gap, layer + 1])
            right_top = _nearest_node(z, first_node, gap + 1, right_boundaries[gap, layer + 1])
            while left < left_top or right < right_top:
                climbs_left = right == right_top or (
                    left < left_top and z[left + 1] + z[left] < z[right + 1] + z[right]
                )
                corners[count, 0] = left
                if climbs_left:
                    left += 1
                    corners[count, 1] = left
                else:
                    corners[count, 1] = right
                    right += 1
                corners[count, 2] = right
                soil[count] = layer_soil[gap, layer]
                count += 1
    return count
