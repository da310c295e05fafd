"""The family of slip circles on one face.

A point of the unit cube names a circle by where it starts, where it comes out and how deep it
runs between the shallowest and the deepest arc allowed. Critical circles often lie on those
limits or pass through the toe, so each has a share of the cube to itself.
"""

import numpy as np

from georisk.core.arrays import Flags, Floats
from georisk.models.earthfills.circles import Circles
from georisk.models.earthfills.geometry import TOUCHING_M, Face, Geometry
from georisk.models.earthfills.kernels.arcs import fill_half_angle_limits

# The shares of a chord at which the arc's depth is measured, besides at the ground's corners.
_DEPTH_PROBES = np.linspace(0, 1, 11)
_ARC_PROBES = 41


def circles_at(
    shape: Geometry, face: Face, cube: Floats, min_depth_m: float, dam: Geometry | None = None
) -> tuple[Circles, Flags]:
    """Return the circles that points [n, 3] of the unit cube name, and which points name one.

    `dam` is the same shape without its berms, if it has any. A circle must then cut that.
    """
    head_x, foot_x = _ends(shape, face, cube)
    left, right = np.minimum(head_x, foot_x), np.maximum(head_x, foot_x)
    x = left[:, None] + _DEPTH_PROBES * (right - left)[:, None]
    ground = shape.ground_at(x)
    shallowest, deepest = np.empty((2, len(cube)))
    fill_half_angle_limits(
        x, ground, shape.x, shape.ground, shape.base_m, min_depth_m, TOUCHING_M, shallowest, deepest
    )
    left_z, right_z = ground[:, 0], ground[:, -1]
    run, rise = right - left, right_z - left_z
    fall = np.where(head_x < foot_x, -rise, rise)
    valid = (fall > TOUCHING_M) & (shallowest <= deepest)

    depth = np.clip(1.2 * cube[:, 2] - 0.1, 0, 1)
    half_angle = (shallowest + depth * (deepest - shallowest))[valid]
    run, rise = run[valid], rise[valid]
    chords_to_centre = 0.5 / np.tan(half_angle)
    circles = Circles(
        centre_x=(left + right)[valid] / 2 - chords_to_centre * rise,
        centre_z=(left_z + right_z)[valid] / 2 + chords_to_centre * run,
        radius=np.hypot(run, rise) / 2 / np.sin(half_angle),
        head_x=head_x[valid],
        foot_x=foot_x[valid],
    )
    if dam is None:
        return circles, valid
    cuts_dam = _depth_in_dam_m(circles, dam) >= min_depth_m - TOUCHING_M
    valid[valid] = cuts_dam
    return circles[cuts_dam], valid


def _depth_in_dam_m(circles: Circles, dam: Geometry) -> Floats:
    """Return each arc's greatest depth below the dam's own surface, between its toes."""
    ends = np.sort([circles.head_x, circles.foot_x], axis=0)[..., None]
    heel = dam.toe("upstream") if "upstream" in dam.faces else dam.x[0]
    toe = dam.toe("downstream") if "downstream" in dam.faces else dam.x[-1]
    corners = dam.x.clip(*ends)
    x = np.hstack([circles.along(_ARC_PROBES), corners])
    depth_m = dam.ground_at(x) - circles.arc_z(x)
    return np.asarray(depth_m.max(axis=1, where=(heel <= x) & (x <= toe), initial=0))


def _ends(shape: Geometry, face: Face, cube: Floats) -> tuple[Floats, Floats]:
    """Return the x of each circle's head and foot, from the cube's first two coordinates."""
    direction = 1 if face == "downstream" else -1
    far_edge, edge = shape.crest[::direction]
    far_end, end = shape.x[[0, -1]][::direction]
    toe = shape.toe(face)
    if len(shape.faces) == 2:
        far_end = shape.toe("upstream" if face == "downstream" else "downstream")
        far_share = 0.2
    else:
        # A slope has level ground behind it, most of it too far away to matter.
        far_edge = edge + (far_end - edge) / 3
        far_share = 0.15
    head_x = np.interp(cube[:, 0], [0, far_share, 0.65, 1], [far_end, far_edge, edge, toe])
    highest_foot = np.where(direction * head_x > direction * edge, head_x, edge)
    on_face = highest_foot + (toe - highest_foot) * np.sqrt(np.minimum(cube[:, 1] / 0.35, 1))
    beyond_toe = (end - toe) * np.maximum(2 * cube[:, 1] - 1, 0) ** 2
    return head_x, on_face + beyond_toe
