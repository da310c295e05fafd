"""Choose a face's circles: spread over the family, then gathered where they prove critical."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from georisk.core.arrays import Floats, Indices, Singles
from georisk.core.language import Message
from georisk.models.earthfills.circles import Circles
from georisk.models.earthfills.family import circles_at
from georisk.models.earthfills.geometry import FACE_NAMES, Face, Geometry
from georisk.models.earthfills.kernels.sums import keep_lowest
from georisk.models.earthfills.section import SectionError

SPREAD_SHARE = 0.36
# How far a circle strays from its parent in each later round, in sides of the unit cube.
REACHES = (0.16, 0.12, 0.08, 0.04)
# Circles scored at a time, which bounds memory.
BATCH = 300
# Multiples of these irrational steps fill a cube evenly (powers of the root of x⁴ = x + 1).
_STEPS = 1.2207440846057596 ** -np.arange(1.0, 4.0)


class Scores(NamedTuple):
    """These are the scores of a batch of circles."""

    safety_factor: Singles  # [circle]: at rest, with mean strengths
    contenders: Indices = np.empty(0, dtype=np.intp)  # circles that may govern some realization
    critical: Singles = np.empty((0, 0), dtype=np.float32)  # [contender, realization]


# It gets circles, and each realization's least critical level so far.
Score = Callable[[Circles, Singles], Scores]


class Lowest:
    """This keeps the least safety factor and critical levels, and the circles that gave them."""

    def __init__(self, circles: Circles, score: Score, realizations: int) -> None:
        self.score = score
        self.circles = circles[:0]
        self.safety_factor = np.inf
        self.least_safe_circle = 0
        self.critical: Singles = np.full(realizations, np.inf, dtype=np.float32)
        self.critical_circle: Indices = np.zeros(realizations, dtype=np.intp)
        self.add(circles)

    def add(self, circles: Circles) -> None:
        """Score more circles, and keep any value that is lower."""
        for first in range(0, len(circles), BATCH):
            scores = self.score(circles[first : first + BATCH], self.critical)
            first_number = len(self.circles) + first
            least_safe = int(scores.safety_factor.argmin())
            if scores.safety_factor[least_safe] < self.safety_factor:
                self.safety_factor = float(scores.safety_factor[least_safe])
                self.least_safe_circle = first_number + least_safe
            numbers = first_number + scores.contenders
            keep_lowest(scores.critical, numbers, self.critical, self.critical_circle)
        self.circles = Circles.concatenate([self.circles, circles])

    def circles_to_refine(self, count: int) -> Indices:
        """Return the least safe circle one time in six, and else that of a realization.

        A realization must stand at rest to be picked, and the weak ones are picked most often.
        """
        standing = np.flatnonzero(self.critical > 0)
        weakest_first = standing[np.argsort(self.critical[standing], kind="stable")]
        candidates = np.append(self.critical_circle[weakest_first], self.least_safe_circle)
        turn = np.arange(count)
        rank = (turn * (np.sqrt(5) - 1) / 2 % 1) ** 2
        picked = candidates[(rank * len(candidates)).astype(np.intp)]
        return np.where(turn % 6 == 0, self.least_safe_circle, picked)


def _even_points(first: int, count: int) -> Floats:
    """Return some points of an endless sequence that fills the unit cube evenly."""
    return np.asarray((0.5 + np.arange(first, first + count)[:, None] * _STEPS) % 1)


def search(
    shape: Geometry,
    face: Face,
    count: int,
    min_depth_m: float,
    score: Score,
    realizations: int = 0,
    dam: Geometry | None = None,
) -> Lowest:
    """Return the lowest scores among about `count` circles, each of which is scored once.

    With a `dam`, which is the shape without its berms, only circles that cut it are tried.
    """

    def first_valid(cube: Floats, wanted: int) -> tuple[Circles, Floats]:
        circles, valid = circles_at(shape, face, cube, min_depth_m, dam)
        return circles[:wanted], cube[valid][:wanted]

    spread_count = round(count * SPREAD_SHARE)
    circles, points = first_valid(_even_points(0, 2 * spread_count), spread_count)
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
    lowest = Lowest(circles, score, realizations)
    per_round = (count - spread_count) // len(REACHES)
    candidates = 2 * per_round  # since some points name no circle
    for reach in REACHES:
        parents = points[lowest.circles_to_refine(candidates)]
        strayed = parents + reach * (2 * _even_points(len(points), candidates) - 1)
        circles, new_points = first_valid(np.clip(strayed, 0, 1), per_round)
        lowest.add(circles)
        points = np.vstack([points, new_points])
    return lowest
