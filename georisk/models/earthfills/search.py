"""Choose a face's circles: spread over the family, then gathered where they prove critical."""

from collections.abc import Callable

import numpy as np

from georisk.core.arrays import Floats, Indices, Singles
from georisk.core.language import Message
from georisk.models.earthfills.circles import Circles, circles_at
from georisk.models.earthfills.geometry import FACE_NAMES, Face, Geometry
from georisk.models.earthfills.kernels import lower
from georisk.models.earthfills.section import SectionError

Score = Callable[[Circles], Singles]

SPREAD_SHARE = 0.36
# How far a circle strays from its parent in each later round, in sides of the unit cube.
REACHES = (0.16, 0.12, 0.08, 0.04)
# Circles scored at a time, which bounds memory.
BATCH = 300
# Multiples of these irrational steps fill a cube evenly (powers of the root of x⁴ = x + 1).
_STEPS = 1.2207440846057596 ** -np.arange(1.0, 4.0)


class Lowest:
    """For each column of a score [circle, column], its minimum and the circle that has it."""

    def __init__(self, circles: Circles, score: Score) -> None:
        self.circles = circles[:0]
        self.value: Singles = np.array([np.inf], dtype=np.float32)
        self.circle: Indices = np.zeros(1, dtype=np.intp)
        self.add(circles, score)

    def add(self, circles: Circles, score: Score) -> None:
        for first in range(0, len(circles), BATCH):
            scores = score(circles[first : first + BATCH])
            if len(self.value) < scores.shape[1]:
                self.value = np.full(scores.shape[1], np.inf, dtype=np.float32)
                self.circle = np.zeros(scores.shape[1], dtype=np.intp)
            lower(scores, len(self.circles) + first, self.value, self.circle)
        self.circles = Circles.joined([self.circles, circles])


def _even_points(first: int, count: int) -> Floats:
    return np.asarray((0.5 + np.arange(first, first + count)[:, None] * _STEPS) % 1)


def _columns_to_refine(value: Singles, count: int) -> Indices:
    """The first column one time in six; otherwise a positive one, and most often a low one."""
    positive = np.flatnonzero(value[1:] > 0) + 1
    rising = np.append(positive[np.argsort(value[positive], kind="stable")], 0)
    turn = np.arange(count)
    rank = (turn * (np.sqrt(5) - 1) / 2 % 1) ** 2
    return np.where(turn % 6 == 0, 0, rising[(rank * len(rising)).astype(np.intp)])


def search(shape: Geometry, face: Face, count: int, min_depth_m: float, score: Score) -> Lowest:
    """Try about `count` circles. Each is scored once, and for every column."""

    def first_valid(cube: Floats, wanted: int) -> tuple[Circles, Floats]:
        circles, valid = circles_at(shape, face, cube, min_depth_m)
        return circles[:wanted], cube[valid][:wanted]

    spread = round(count * SPREAD_SHARE)
    circles, tried = first_valid(_even_points(0, 2 * spread), spread)
    if not len(circles):
        raise SectionError(
            Message(
                "no-circle-fits",
                "no circle {min_depth_m:g} m deep fits in the {face} face; check the section's "
                "size, or lower earthfills.min_slip_depth_m",
                min_depth_m=min_depth_m,
                face=FACE_NAMES[face],
            )
        )
    lowest = Lowest(circles, score)
    each = (count - spread) // len(REACHES)
    for reach in REACHES:
        parents = tried[lowest.circle[_columns_to_refine(lowest.value, 2 * each)]]
        strayed = parents + reach * (2 * _even_points(len(tried), 2 * each) - 1)
        circles, cube = first_valid(np.clip(strayed, 0, 1), each)
        lowest.add(circles, score)
        tried = np.vstack([tried, cube])
    return lowest
