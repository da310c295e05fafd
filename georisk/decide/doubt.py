"""What is not known of an asset, as points to work its loss out at.

A point is a shift of strength, a factor on costs, and a case: one combination of the alternatives.
A case acts as the shift that gives the same annual loss. It then serves for the options too, and
cannot lift a loss past what the asset can lose.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from georisk.core.arrays import Floats, Indices
from georisk.core.sampling import generator
from georisk.core.workers import in_threads
from georisk.decide.alternatives import AS_GIVEN, SUBJECTS
from georisk.loss.shifts import AS_MODELLED, SHIFTS
from georisk.models.registry import KINDS

ENDS = (0.05, 0.95)  # of every range
CASES = 64
_POINTS = 2048  # of one asset; a range's ends are then within 0.02 of a standard deviation
_DRAWS = (128, 8192)  # of all assets together: the fewest, and the most
_CELLS, _BLOCK_CELLS = 30_000_000, 500_000  # assets times draws: in all, and at a time
_LEAST_YEN = 1e-9  # stands for nothing, which has no logarithm

Result = TypeVar("Result")


def _spiral(count: int) -> tuple[Floats, Floats]:
    """Even points of two standard normals. Unlike a grid's, they are as even in every direction."""
    number = np.arange(count).reshape(-1, CASES)
    radius = np.sqrt(-2 * np.log1p(-(number + 0.5) / count))
    angle = np.pi * (np.sqrt(5) - 1) * number
    return radius * np.cos(angle), radius * np.sin(angle)


_STRENGTH, _COSTS = _spiral(_POINTS)


@dataclass(frozen=True)
class Doubt:
    """By row. Each `shared` is the share of a variance that is common to the kind."""

    kind: Indices
    capacity_log_sd: Floats
    capacity_shared: Floats
    cost_log_sd: Floats
    cost_shared: Floats
    case_shift: Floats  # [row, case]
    case_log_factor: Floats  # what no shift accounts for

    @classmethod
    def of(cls, doubts: pd.DataFrame, case_shift: Floats, case_log_factor: Floats) -> "Doubt":
        kind = pd.Index(list(KINDS)).get_indexer(doubts["kind"])
        numbers = {field.name: doubts[field.name].to_numpy(float) for field in fields(cls)[1:-2]}
        return cls(kind, **numbers, case_shift=case_shift, case_log_factor=case_log_factor)

    def take(self, rows: Indices | slice) -> "Doubt":
        return Doubt(*(getattr(self, field.name)[rows] for field in fields(self)))

    def at_own_points(self, work: Callable[[slice, Floats, Floats], Floats]) -> Floats:
        """`work` gets some rows, with their shifts and log factors [row, point]; all are joined.

        The points are the same for every asset, so its range does not depend on any other.
        """

        def of_block(first: int) -> Floats:
            own = self.take(rows := slice(first, first + _BLOCK_CELLS // _POINTS))
            shift = own.capacity_log_sd[:, None, None] * _STRENGTH + own.case_shift[:, None]
            factor = own.cost_log_sd[:, None, None] * _COSTS + own.case_log_factor[:, None]
            return work(rows, shift.reshape(-1, _POINTS), factor.reshape(-1, _POINTS))

        firsts = range(0, max(len(self.kind), 1), _BLOCK_CELLS // _POINTS)
        return np.concatenate(list(in_threads(of_block, firsts)))

    def in_joint_draws(
        self, work: Callable[[Floats, Floats], Result], seed: int
    ) -> Iterator[Result]:
        """`work` gets the shifts and log factors [row, draw] of all rows, for some of the draws."""
        from scipy.special import ndtri
        from scipy.stats import qmc

        rows = max(len(self.kind), 1)
        power = int(np.log2(np.clip(_CELLS / rows, *_DRAWS)))
        sobol = qmc.Sobol(2 * len(KINDS) + 1, rng=generator(seed, "shared doubt"))
        points = sobol.random_base2(power).T + 2.0**-31
        shared, case = ndtri(points[1:]).reshape(2, len(KINDS), -1), (CASES * points[0]).astype(int)
        count = max(_BLOCK_CELLS // rows, 8)

        def mixed(log_sd: Floats, share: Floats, common: Floats, own: Floats) -> Floats:
            own *= (log_sd * np.sqrt(1 - share))[:, None]
            return own + (log_sd * np.sqrt(share))[:, None] * common[self.kind]

        def of_block(first: int) -> Result:
            common, cases = shared[:, :, first : first + count], case[first : first + count]
            own = generator(seed, "own doubt", first).standard_normal(
                (2, len(self.kind), len(cases))
            )
            shift = mixed(self.capacity_log_sd, self.capacity_shared, common[0], own[0])
            factor = mixed(self.cost_log_sd, self.cost_shared, common[1], own[1])
            return work(shift + self.case_shift[:, cases], factor + self.case_log_factor[:, cases])

        return in_threads(of_block, range(0, 2**power, count))


def cases_of(subjects: Mapping[str, Sequence[str]]) -> list[dict[str, str]]:
    """Evenly spread combinations. A subject's part in them does not depend on the others."""
    from scipy.stats import qmc

    points = qmc.Sobol(len(SUBJECTS), scramble=False).random(CASES) + 0.5 / CASES
    return [
        {
            subject: [AS_GIVEN, *choices][int(point[SUBJECTS.index(subject)] * (len(choices) + 1))]
            for subject, choices in subjects.items()
        }
        for point in points
    ]


def cases_as_shifts(log_yen: Floats, case_yen: Floats) -> tuple[Floats, Floats]:
    """[row, shift] and [row, case] -> each case's shift and log factor."""
    from georisk.decide.kernels import places_of

    wanted = to_log(case_yen)
    shift = places_of(SHIFTS, log_yen, AS_MODELLED, wanted)
    return shift, wanted - at_shifts(log_yen, shift)


def of_one_member(log_yen: Floats, own_log_sd: Floats) -> Floats:
    """A class's curve is a mean over its members, so that of the median member is lower.

    With it, the mean over the asset's own doubt is the class's loss again, and no more.
    """
    mean_yen = mean_over(log_yen, np.zeros(1), own_log_sd)
    return np.asarray(log_yen + log_yen[:, AS_MODELLED, None] - mean_yen)


def mean_over(log_yen: Floats, centres: Floats, log_sd: Floats) -> Floats:
    """[row, centre]: the log of the mean loss, for a shift that is normal about each centre."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(11)
    shifts = centres[:, None] + log_sd[:, None, None] * nodes
    yen = np.exp(at_shifts(log_yen, shifts.reshape(len(log_sd), centres.size * nodes.size)))
    mean = np.log((yen.reshape(shifts.shape) * weights).sum(axis=2) / weights.sum())
    return np.asarray(mean)


def at_shifts(log_yen: Floats, shifts: Floats) -> Floats:
    from georisk.decide.kernels import interpolated

    return interpolated(SHIFTS, np.ascontiguousarray(log_yen), np.ascontiguousarray(shifts))


def ends_of(values: Floats) -> Floats:
    """[row, point] -> [row, 2]: the `ENDS`."""
    place = np.array(ENDS) * values.shape[1] - 0.5
    below, ordered = place.astype(int), np.sort(values, axis=1)
    low, high = ordered[:, below], ordered[:, below + 1]
    return np.asarray(low + (place - below) * (high - low))


def holding(ends: Floats | Indices, figure: ArrayLike) -> tuple[Floats, Floats]:
    """A range is widened, if need be, to hold the figure that it is given with."""
    return np.minimum(ends[:, 0], figure), np.maximum(ends[:, 1], figure)


def to_log(yen: Floats) -> Floats:
    return np.asarray(np.log(yen.clip(min=_LEAST_YEN)))


def from_log(log_yen: Floats) -> Floats:
    yen = np.exp(log_yen)
    return np.where(yen > 1e3 * _LEAST_YEN, yen, 0.0)


def sums_by(owner: Indices, owners: int) -> Callable[[Floats], Floats]:
    """[row, draw] -> [owner, draw], and last the sum of all."""
    from scipy.sparse import csr_array

    members = csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))), (owners, len(owner)))
    return lambda values: np.vstack([members @ values, values.sum(axis=0)])
