"""Compiled sums over slices, for every circle and realization.

Strength is [patch, realization] in single precision, and realizations are the inner loop, so the
processor works on 8 or 16 of them at once. `patch[circle, slice]` says where a slice's base lies.
"""

import numpy as np

from georisk.core.arrays import Floats, Indices, Singles
from georisk.core.compiled import aligned, compiled, widest_vectors

# Bishop's m_α vanishes where an arc rises steeply to its foot, and the resistance would explode.
MIN_M_ALPHA = np.float32(0.2)


def weighted_sum(patch: Indices, weight: Singles, strength: Singles) -> Singles:
    """Σ weight · strength over each circle's slices."""
    return weighted_sums(patch, weight, weight, strength)[0]


def weighted_sums(
    patch: Indices, weight: Singles, other_weight: Singles, strength: Singles
) -> tuple[Singles, Singles]:
    """Two such sums for the price of one, which is that of fetching the strengths."""
    total, other = sums = aligned(2, patch.shape[0], strength.shape[1])
    sums.fill(0)
    _add_up(patch, weight, other_weight, strength, total, other)
    return total, other


@compiled()
def _add_up(
    patch: Indices,
    weight: Singles,
    other_weight: Singles,
    strength: Singles,
    total: Singles,
    other: Singles,
) -> None:
    widest_vectors()
    slices = patch.shape[1]
    in_fours = slices - slices % 4 if strength.shape[1] > 1 else 0
    for circle in range(len(patch)):
        own, u, v = patch[circle], weight[circle], other_weight[circle]
        for i in range(0, in_fours, 4):  # so that the sums are fetched a quarter as often
            a, b, c, d = own[i], own[i + 1], own[i + 2], own[i + 3]
            ua, ub, uc, ud = u[i], u[i + 1], u[i + 2], u[i + 3]
            va, vb, vc, vd = v[i], v[i + 1], v[i + 2], v[i + 3]
            for j in range(strength.shape[1]):
                w, x, y, z = strength[a, j], strength[b, j], strength[c, j], strength[d, j]
                total[circle, j] = total[circle, j] + ua * w + ub * x + uc * y + ud * z
                other[circle, j] = other[circle, j] + va * w + vb * x + vc * y + vd * z
        for j in range(strength.shape[1] if in_fours < slices else 0):
            one, two = total[circle, j], other[circle, j]
            for i in range(in_fours, slices):
                one, two = one + u[i] * strength[own[i], j], two + v[i] * strength[own[i], j]
            total[circle, j], other[circle, j] = one, two


@compiled()
def bishop_resistance(
    patch: Indices,
    width: Singles,
    effective_weight: Singles,
    cos: Singles,
    sin: Singles,
    cohesion: Singles,
    tan_friction: Singles,
    total: Singles,
) -> None:
    """Adds Σ (c b + W' tan φ) / (cos α + sin α tan φ). Pass sin α / F for a safety factor F."""
    widest_vectors()
    c_varies = cohesion.shape[1] > 1
    for circle in range(patch.shape[0]):
        row = total[circle]
        for piece in range(patch.shape[1]):
            b, weight = width[circle, piece], effective_weight[circle, piece]
            cos_a, sin_a = cos[circle, piece], sin[circle, piece]
            c, tan = cohesion[patch[circle, piece]], tan_friction[patch[circle, piece]]
            c_fixed, least = c[0], min(MIN_M_ALPHA, cos_a)
            for draw in range(len(row)):
                m_alpha = cos_a + sin_a * tan[draw]
                m_alpha = m_alpha if m_alpha > least else least
                row[draw] += ((c[draw] if c_varies else c_fixed) * b + weight * tan[draw]) / m_alpha


@compiled()
def lower(scores: Singles, first: int, lowest: Singles, circle: Indices) -> None:
    """Takes each column's least score if it is lower, and the number of its row from `first`."""
    widest_vectors()
    for row in range(len(scores)):
        for column in range(len(lowest)):
            is_lower = scores[row, column] < lowest[column]
            circle[column] = first + row if is_lower else circle[column]
            lowest[column] = scores[row, column] if is_lower else lowest[column]


@compiled()
def node_weights(
    column: Indices,
    across: Floats,
    height: Floats,
    node_heights: Floats,
    tops: Indices,
    nodes: Indices,
    weights: Floats,
) -> None:
    """Fills [4, point], for points between two columns of nodes. Heights are from 0 to 1."""
    for point in range(len(column)):
        for side in range(2):
            own = column[point] + side
            bottom, top = tops[own - 1] + 1 if own else 0, tops[own]
            below = bottom + int(height[point] * (top - bottom))  # the nodes are nearly even
            while below > bottom and node_heights[below] > height[point]:
                below -= 1
            while below < top and node_heights[below + 1] <= height[point]:
                below += 1
            above, up = min(below + 1, top), 0.0
            if above > below:
                up = (height[point] - node_heights[below]) / (
                    node_heights[above] - node_heights[below]
                )
            share = across[point] if side else 1 - across[point]
            nodes[2 * side, point], nodes[2 * side + 1, point] = below, above
            weights[2 * side, point], weights[2 * side + 1, point] = share * (1 - up), share * up
