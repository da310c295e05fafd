"""The family of slip circles on one face.

A point of the unit cube names a circle by where it starts, where it comes out and how deep it
runs between the shallowest and the deepest arc allowed. Critical circles often lie on those
limits or pass through the toe, so each has a share of the cube to itself.
"""

from dataclasses import dataclass

import numpy as np

from georisk.core.arrays import Flags, Floats
from georisk.models.earthfills.geometry import TOUCHING_M, Face, Geometry

_DEPTH_PROBES = np.linspace(0.1, 0.9, 9)


@dataclass(frozen=True)
class Circles:
    """Arcs below their centres; the soil above slides from `head_x` towards `foot_x`."""

    centre_x: Floats
    centre_z: Floats
    radius: Floats
    head_x: Floats
    foot_x: Floats

    def __len__(self) -> int:
        return len(self.radius)

    def __getitem__(self, chosen: slice | list[int]) -> "Circles":
        return Circles(*(values[chosen] for values in vars(self).values()))

    @staticmethod
    def joined(parts: "list[Circles]") -> "Circles":
        fields = zip(*(vars(part).values() for part in parts), strict=True)
        return Circles(*map(np.concatenate, fields))

    def arc_z(self, x: Floats) -> Floats:
        """The height of each arc at x[circle, point]."""
        squared = self.radius[:, None] ** 2 - (x - self.centre_x[:, None]) ** 2
        return self.centre_z[:, None] - np.sqrt(np.maximum(squared, 0))

    def end_angles(self) -> Floats:
        """[2, circle]: of head and foot, from straight below the centre."""
        ends = (np.array([self.head_x, self.foot_x]) - self.centre_x) / self.radius
        return np.asarray(np.arcsin(np.clip(ends, -1, 1)))

    def along(self, count: int) -> Floats:
        """The x[circle, point] of points evenly spaced along each arc, from head to foot."""
        head, foot = self.end_angles()[..., None]
        angle = head + (foot - head) * np.linspace(0, 1, count)
        return np.asarray(self.centre_x[:, None] + self.radius[:, None] * np.sin(angle))


def _ends(shape: Geometry, face: Face, cube: Floats) -> tuple[Floats, Floats]:
    order = 1 if face == "downstream" else -1
    (far_edge, edge), (far_end, end) = shape.crest[::order], shape.x[[0, -1]][::order]
    toe = shape.toe(face)
    if len(shape.faces) == 2:
        far_end = shape.toe("upstream" if face == "downstream" else "downstream")
        far_share = 0.2
    else:
        # A slope has level ground behind it, most of it too far away to matter.
        far_edge, far_share = edge + (far_end - edge) / 3, 0.15
    head_x = np.interp(cube[:, 0], [0, far_share, 0.65, 1], [far_end, far_edge, edge, toe])
    start = np.where(order * head_x > order * edge, head_x, edge)
    on_face = start + (toe - start) * np.sqrt(np.minimum(cube[:, 1] / 0.35, 1))
    return head_x, on_face + (end - toe) * np.maximum(2 * cube[:, 1] - 1, 0) ** 2


def circles_at(
    shape: Geometry, face: Face, cube: Floats, min_depth_m: float
) -> tuple[Circles, Flags]:
    """The circles that points [n, 3] of the unit cube name, and which points name one."""
    head_x, foot_x = _ends(shape, face, cube)
    left, right = np.minimum(head_x, foot_x)[:, None], np.maximum(head_x, foot_x)[:, None]
    left_z, right_z = shape.ground_at(left), shape.ground_at(right)
    corners = np.broadcast_to(shape.x, (len(cube), len(shape.x)))
    x = np.hstack([corners, left + _DEPTH_PROBES * (right - left)])
    between = (x > left + TOUCHING_M) & (x < right - TOUCHING_M)

    def half_angle_through(z: Floats) -> Floats:
        """Half the angle that the arc subtends if it passes through (x, z)."""
        return np.asarray(np.arctan2(right_z - z, right - x) - np.arctan2(z - left_z, x - left))

    ground = shape.ground_at(x)
    buried = np.where(between, half_angle_through(ground), 0).max(axis=1)
    deep_enough = np.where(between, half_angle_through(ground - min_depth_m), np.pi).min(axis=1)
    shallowest = np.maximum(np.maximum(buried, deep_enough), 0.02)

    run, rise = (right - left)[:, 0], (right_z - left_z)[:, 0]
    half_chord, tilt = np.hypot(run, rise) / 2, np.arctan2(rise, run)
    middle_z = (left_z + right_z)[:, 0] / 2
    room = middle_z - shape.base_m
    clearance = np.sqrt(np.maximum(room**2 - (rise / 2) ** 2, 0))
    on_base = np.arctan2(half_chord * (room * np.cos(tilt) + clearance), half_chord**2 - room**2)
    deepest = np.minimum(on_base, np.pi / 2 - np.abs(tilt))

    falls = shape.ground_at(head_x) > shape.ground_at(foot_x) + TOUCHING_M
    valid = falls & (shallowest <= deepest)
    depth = np.clip(1.2 * cube[:, 2] - 0.1, 0, 1)
    angle = (shallowest + depth * (deepest - shallowest))[valid]
    to_centre = half_chord[valid] / np.tan(angle)
    circles = Circles(
        centre_x=(head_x + foot_x)[valid] / 2 - to_centre * np.sin(tilt[valid]),
        centre_z=middle_z[valid] + to_centre * np.cos(tilt[valid]),
        radius=half_chord[valid] / np.sin(angle),
        head_x=head_x[valid],
        foot_x=foot_x[valid],
    )
    return circles, valid
