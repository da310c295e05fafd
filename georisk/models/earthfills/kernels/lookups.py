"""Look points up in a section's strips, a grid's cells or a mesh's columns of nodes."""

from georisk.core.arrays import Floats, Indices, Singles
from georisk.core.compiled import compiled, inner
from georisk.core.measures import WATER_KN_M3


@inner()
def _strip_of(sides: Floats, x: float, strip: int) -> int:
    """Return the strip that holds x, searching from that of the last point, which is near."""
    while strip > 0 and sides[strip] >= x:
        strip -= 1
    while strip < len(sides) - 2 and sides[strip + 1] < x:
        strip += 1
    return strip


@inner()
def _probe(
    left: Floats,
    right: Floats,
    soils: Indices,
    unit_weight: Floats,
    strip: int,
    across: float,
    z: float,
) -> tuple[int, float]:
    """Return the soil at a height in a strip, and the weight of the soil above it."""
    soil = soils[strip, 0]
    weight_above = 0.0
    bottom = z
    for layer in range(soils.shape[1]):
        top_left, top_right = left[strip, layer + 1], right[strip, layer + 1]
        top = max(top_left + across * (top_right - top_left), z)
        if bottom <= z:
            soil = soils[strip, layer]
        weight_above += unit_weight[soils[strip, layer]] * (top - bottom)
        bottom = top
    return soil, weight_above


@inner()
def _share_across(sides: Floats, strip: int, x: float) -> float:
    return float((x - sides[strip]) / (sides[strip + 1] - sides[strip]))


@inner()
def _between(at_sides: Floats, strip: int, across: float) -> float:
    """Return a value between those at a strip's two sides, which is held beyond them."""
    share = min(max(across, 0.0), 1.0)
    return float(at_sides[strip] + share * (at_sides[strip + 1] - at_sides[strip]))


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
    """Fill `soil` and `overburden` for each point. The first five are `Geometry.strips`."""
    strip = 0
    for point in range(len(x)):
        strip = _strip_of(sides, x[point], strip)
        across = _share_across(sides, strip, x[point])
        soil[point], overburden[point] = _probe(
            left, right, soils, unit_weight, strip, across, z[point]
        )


@compiled()
def fill_slice_forces(
    sides: Floats,
    left: Floats,
    right: Floats,
    soils: Indices,
    unit_weight: Floats,
    ground: Floats,
    centre_z: Floats,
    radius: Floats,
    base_x: Floats,
    base_z: Floats,
    slice_sides: Floats,
    width: Floats,
    cos: Floats,
    sin: Floats,
    free_water_z: Floats,
    pore_pressure_kpa: Floats,
    ordinary_fellenius: bool,
    effective_weight: Singles,
    normal: Singles,
    weight_along_base: Singles,
    driving: Singles,
    seismic: Singles,
) -> None:
    """Fill three forces on each slice, and two moments over the radius for each circle.

    The seismic moment is that of a unit coefficient, acting at each slice's mid-height.
    """
    strip = 0
    for circle in range(len(radius)):
        gravity_force = thrust_moment = seismic_moment = 0.0
        for i in range(base_x.shape[1]):
            x, z, b = base_x[circle, i], base_z[circle, i], width[circle, i]
            cos_alpha, sin_alpha = cos[circle, i], sin[circle, i]
            strip = _strip_of(sides, x, strip)
            across = _share_across(sides, strip, x)
            top_z = _between(ground, strip, across)
            weight = b * _probe(left, right, soils, unit_weight, strip, across, z)[1]

            # Water standing on a slice adds as much to its weight as to the pressure under it.
            standing_kpa = WATER_KN_M3 * max(free_water_z[circle, i] - top_z, 0.0)
            uplift = (pore_pressure_kpa[circle, i] - standing_kpa) * b
            buoyant_weight = max(weight - uplift, 0.0)
            effective_weight[circle, i] = buoyant_weight
            if ordinary_fellenius:
                normal[circle, i] = weight * cos_alpha - uplift / cos_alpha
            else:
                normal[circle, i] = buoyant_weight * cos_alpha
            weight_along_base[circle, i] = weight * sin_alpha

            gravity_force += (weight + standing_kpa * b) * sin_alpha
            seismic_moment += weight * (centre_z[circle] - (top_z + z) / 2)
            if standing_kpa > 0:
                head_side_z = _ground_at(sides, ground, slice_sides[circle, i], strip)
                foot_side_z = _ground_at(sides, ground, slice_sides[circle, i + 1], strip)
                thrust = standing_kpa * (foot_side_z - head_side_z)
                thrust_moment += thrust * (centre_z[circle] - top_z)
        driving[circle, 0] = gravity_force + thrust_moment / radius[circle]
        seismic[circle, 0] = seismic_moment / radius[circle]


@inner()
def _ground_at(sides: Floats, ground: Floats, x: float, nearby_strip: int) -> float:
    strip = _strip_of(sides, x, nearby_strip)
    return _between(ground, strip, _share_across(sides, strip, x))


@inner()
def _mirrored(position: float, count: int) -> int:
    """Return the cell at a position in a row that is repeated, mirrored, beyond both ends."""
    cell = int(abs(position))
    if cell < count:
        return cell
    cell %= 2 * count
    return min(cell, 2 * count - 1 - cell)


@compiled()
def find_cells(
    columns: tuple[int, int, float],
    rows: tuple[int, int, float],
    x: Floats,
    z: Floats,
    cell: Indices,
) -> None:
    """Fill `cell` for each point. `columns` and `rows` are each a first, a count and a size."""
    first_column, column_count, width = columns
    first_row, row_count, height = rows
    for point in range(len(x)):
        column = _mirrored(x[point] / width - first_column, column_count)
        cell[point] = column * row_count + _mirrored(z[point] / height - first_row, row_count)


@inner()
def _place_in_gap(
    columns_x: Floats, thickness: Floats, gap: int, x: float, above_base: float, thinnest: float
) -> tuple[float, float]:
    """Return how far across a gap between columns a point lies, and how far up, from 0 to 1."""
    across = min(max(_share_across(columns_x, gap, x), 0.0), 1.0)
    soil_m = max(_between(thickness, gap, across), thinnest)
    return across, min(max(above_base / soil_m, 0.0), 1.0)


@inner()
def _nodes_around(
    node_heights: Floats, tops: Indices, column: int, height: float
) -> tuple[int, int, float]:
    """Return a column's nodes below and above a relative height, and the upper one's weight."""
    bottom = tops[column - 1] + 1 if column else 0
    top = tops[column]
    below = bottom + int(height * (top - bottom))  # a close guess, as the nodes are nearly even
    while below > bottom and node_heights[below] > height:
        below -= 1
    while below < top and node_heights[below + 1] <= height:
        below += 1
    if below == top:
        return top, top, 0.0
    spacing = node_heights[below + 1] - node_heights[below]
    return below, below + 1, (height - node_heights[below]) / spacing


@compiled()
def node_weights(
    columns_x: Floats,
    thickness: Floats,
    thinnest: float,
    node_heights: Floats,
    tops: Indices,
    x: Floats,
    above_base: Floats,
    nodes: Indices,
    weights: Floats,
) -> None:
    """Fill `nodes` and `weights`, [4, point], with the two nodes on either side of each point."""
    gap = 0
    for point in range(len(x)):
        gap = _strip_of(columns_x, x[point], gap)
        across, height = _place_in_gap(
            columns_x, thickness, gap, x[point], above_base[point], thinnest
        )
        for side in range(2):
            below, above, up = _nodes_around(node_heights, tops, gap + side, height)
            share = across if side else 1 - across
            nodes[2 * side, point] = below
            nodes[2 * side + 1, point] = above
            weights[2 * side, point] = share * (1 - up)
            weights[2 * side + 1, point] = share * up


@compiled()
def interpolate_nodes(
    columns_x: Floats,
    thickness: Floats,
    thinnest: float,
    node_heights: Floats,
    tops: Indices,
    x: Floats,
    above_base: Floats,
    at_nodes: Floats,
    at_points: Floats,
) -> None:
    """Fill `at_points` with the values `at_nodes`, weighted as by `node_weights`."""
    gap = 0
    for point in range(len(x)):
        gap = _strip_of(columns_x, x[point], gap)
        across, height = _place_in_gap(
            columns_x, thickness, gap, x[point], above_base[point], thinnest
        )
        value = 0.0
        for side in range(2):
            below, above, up = _nodes_around(node_heights, tops, gap + side, height)
            share = across if side else 1 - across
            value += share * ((1 - up) * at_nodes[below] + up * at_nodes[above])
        at_points[point] = value
