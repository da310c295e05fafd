"""Fit slip circles into a section, and cut them into slices."""

import math

from georisk.core.arrays import Floats
from georisk.core.compiled import compiled, inner

_FLATTEST_HALF_ANGLE = 0.02


@inner()
def _flatness(run: float, rise: float, x: float, z: float) -> float:
    """Return the cotangent of the half angle of the arc from (0, 0) to (run, rise) through (x, z).

    It is infinite for a point that is not below the chord.
    """
    cross = x * (rise - z) - z * (run - x)
    return (x * (run - x) + z * (rise - z)) / cross if cross > 0 else math.inf


@compiled()
def fill_half_angle_limits(
    x: Floats,
    ground: Floats,
    corners_x: Floats,
    corners_z: Floats,
    base_m: float,
    min_depth_m: float,
    touching_m: float,
    shallowest: Floats,
    deepest: Floats,
) -> None:
    """Fill in the least and greatest half angle that an arc may subtend over each chord.

    `x[chord]` runs from the chord's left end to its right, and `ground` is the height there.
    The arc must pass under all those points and the ground's corners, by `min_depth_m` at one of
    them. It may neither cut the base nor overhang.
    """
    for chord in range(len(x)):
        left, left_z = x[chord, 0], ground[chord, 0]
        run = x[chord, -1] - left
        rise = ground[chord, -1] - left_z
        flattest_buried, flattest_deep_enough = math.inf, -math.inf
        for point in range(len(corners_x) + x.shape[1]):
            probe = point - len(corners_x)
            across = (corners_x[point] if probe < 0 else x[chord, probe]) - left
            up = (corners_z[point] if probe < 0 else ground[chord, probe]) - left_z
            if touching_m < across < run - touching_m:
                flattest_buried = min(flattest_buried, _flatness(run, rise, across, up))
                deep_enough = _flatness(run, rise, across, up - min_depth_m)
                flattest_deep_enough = max(flattest_deep_enough, deep_enough)
        flattest = min(flattest_buried, flattest_deep_enough)
        shallowest[chord] = max(math.atan2(1, flattest), _FLATTEST_HALF_ANGLE)

        half_chord = math.hypot(run, rise) / 2
        room = left_z + rise / 2 - base_m
        clearance = math.sqrt(max(room**2 - (rise / 2) ** 2, 0.0))
        on_base = math.atan2(room * run / 2 + half_chord * clearance, half_chord**2 - room**2)
        deepest[chord] = min(on_base, math.atan2(run, abs(rise)))


@compiled()
def fill_bases(
    circles: Floats, x: Floats, z: Floats, sides: Floats, width: Floats, cos: Floats, sin: Floats
) -> None:
    """Fill the arrays of `Bases`.

    Each line of `circles` is a centre's x and z, the radius, and the angles of head and foot.
    """
    slices = x.shape[1]
    for circle in range(len(circles)):
        centre_x, centre_z = circles[circle, 0], circles[circle, 1]
        radius = circles[circle, 2]
        head, foot = circles[circle, 3], circles[circle, 4]
        # The radius is turned slice by slice, which spares a sine at each point.
        turn = (foot - head) / slices
        turn_sin, turn_cos = math.sin(turn), math.cos(turn)
        half_sin, half_cos = math.sin(turn / 2), math.cos(turn / 2)
        across, down = math.sin(head), math.cos(head)
        sides[circle, 0] = centre_x + radius * across
        for i in range(slices):
            middle_across = across * half_cos + down * half_sin
            middle_down = down * half_cos - across * half_sin
            across, down = across * turn_cos + down * turn_sin, down * turn_cos - across * turn_sin
            x[circle, i] = centre_x + radius * middle_across
            z[circle, i] = centre_z - radius * middle_down
            sides[circle, i + 1] = centre_x + radius * across
            width[circle, i] = 2 * radius * abs(half_sin) * middle_down
            cos[circle, i] = middle_down
            sin[circle, i] = -middle_across if turn > 0 else middle_across
