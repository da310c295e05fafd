"""Slip circles, many at a time."""

from dataclasses import dataclass

import numpy as np

from georisk.core.arrays import Flags, Floats


@dataclass(frozen=True)
class Circles:
    """These are arcs below their centres. The soil above slides from `head_x` towards `foot_x`."""

    centre_x: Floats
    centre_z: Floats
    radius: Floats
    head_x: Floats
    foot_x: Floats

    def __len__(self) -> int:
        return len(self.radius)

    def __getitem__(self, chosen: slice | list[int] | Flags) -> "Circles":
        return Circles(*(values[chosen] for values in vars(self).values()))

    @staticmethod
    def concatenate(parts: "list[Circles]") -> "Circles":
        fields = zip(*(vars(part).values() for part in parts), strict=True)
        return Circles(*map(np.concatenate, fields))

    def arc_z(self, x: Floats) -> Floats:
        """Return the height of each arc at x[circle, point]."""
        squared = self.radius[:, None] ** 2 - (x - self.centre_x[:, None]) ** 2
        return self.centre_z[:, None] - np.sqrt(np.maximum(squared, 0))

    def end_angles(self) -> Floats:
        """Return the angles [2, circle] of head and foot, from straight below the centre."""
        ends = (np.array([self.head_x, self.foot_x]) - self.centre_x) / self.radius
        return np.asarray(np.arcsin(np.clip(ends, -1, 1)))

    def along(self, count: int) -> Floats:
        """Return the x[circle, point] of points evenly spaced along each arc, from head to foot."""
        head, foot = self.end_angles()[..., None]
        angle = head + (foot - head) * np.linspace(0, 1, count)
        return np.asarray(self.centre_x[:, None] + self.radius[:, None] * np.sin(angle))
