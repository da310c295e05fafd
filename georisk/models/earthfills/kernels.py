"""The compiled loops over slices: where they lie, and their sums in every realization.

Strength is [patch, realization] in single precision, and realizations are the inner loop, so the
processor works on 8 or 16 of them at once. `patch[circle, slice]` says where a slice's base lies.
"""

import math

import numpy as np

from georisk.core.arrays import Floats, Indices, Singles
from georisk.core.compiled import aligned, compiled, inner, widest_vectors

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
def fill_bases(
    circles: Floats, x: Floats, z: Floats, sides: Floats, cos: Floats, sin: Floats
) -> None:
    """Each line of `circles` is a centre's x and z, the radius, and the angles of head and foot."""
    slices = x.shape[1]
    for circle in range(len(circles)):
        centre_x, centre_z, radius = circles[circle, 0], circles[circle, 1], circles[circle, 2]
        head, turn = circles[circle, 3], (circles[circle, 4] - circles[circle, 3]) / (2 * slices)
        across, down, turn_sin, turn_cos = (
            math.sin(head),
            math.cos(head),
            math.sin(turn),
            math.cos(turn),
        )
        sides[circle, 0] = centre_x + radius * across
        for i in range(slices):  # turning by steps spares a sine at each point
            across, down = across * turn_cos + down * turn_sin, down * turn_cos - across * turn_sin
            x[circle, i], z[circle, i] = centre_x + radius * across, centre_z - radius * down
            cos[circle, i], sin[circle, i] = down, -across if turn > 0 else across
            across, down = across * turn_cos + down * turn_sin, down * turn_cos - across * turn_sin
            sides[circle, i + 1] = centre_x + radius * across


@inner()
def _strip_of(sides: Floats, x: float, strip: int) -> int:
    """As `searchsorted` among the inner sides, from the last point's strip, which is near."""
    while strip > 0 and sides[strip] >= x:
        strip -= 1
    while strip < len(sides) - 2 and sides[strip + 1] < x:
        strip += 1
    return strip


@compiled()
def probe_strips(
    sides: Floats,
    left: Floats,
    right: Floats,
    soils: Indices,
    unit_weight: Floats,
    x: Floats,
    z: Floats,
    soil: Indices,
    overburden: Floats,
) -> None:
    """Fills the last two for each point. The first four are those of a `Geometry`."""
    strip = 0
    for point in range(len(x)):
        strip = _strip_of(sides, x[point], strip)
        across = (x[point] - sides[strip]) / (sides[strip + 1] - sides[strip])
        own, weight, bottom = soils[strip, 0], 0.0, z[point]
        for layer in range(soils.shape[1]):
            start, here = left[strip, layer + 1], soils[strip, layer]
            top = max(start + across * (right[strip, layer + 1] - start), z[point])
            own = here if bottom <= z[point] else own
            weight += unit_weight[here] * (top - bottom)
            bottom = top
        soil[point], overburden[point] = own, weight


@compiled()
def node_weights(
    x: Floats,
    height: Floats,
    columns_x: Floats,
    node_heights: Floats,
    tops: Indices,
    nodes: Indices,
    weights: Floats,
) -> None:
    """Fills [4, point], for points between two columns of nodes. Heights are from 0 to 1."""
    column = 0
    for point in range(len(x)):
        column = _strip_of(columns_x, x[point], column)
        across = (x[point] - columns_x[column]) / (columns_x[column + 1] - columns_x[column])
        across = min(max(across, 0.0), 1.0)
        for side in range(2):
            own = column + side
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
            share = across if side else 1 - across
            nodes[2 * side, point], nodes[2 * side + 1, point] = below, above
            weights[2 * side, point], weights[2 * side + 1, point] = share * (1 - up), share * up
