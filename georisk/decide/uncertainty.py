"""What is not known of an asset, as points to work its loss out at.

A point is a shift of strength, a factor on costs, and a case: one combination of the alternatives.
A case acts as the shift that gives the same annual loss. It then serves for the options too, and
cannot lift a loss past what the asset can lose.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from georisk.core.arrays import Flags, Floats, Indices, Singles
from georisk.core.sampling import generator
from georisk.core.workers import in_threads
from georisk.decide.alternatives import AS_GIVEN, SUBJECTS, CaseLosses, Subjects
from georisk.loss.shifts import AS_MODELLED, SHIFTS
from georisk.models.kind import OF_CLASS
from georisk.models.registry import KINDS

ENDS = (0.05, 0.95)  # of every range
CASES = 64
_POINTS = 2048  # of one asset; a range's ends are then within 0.02 of a standard deviation
_DRAWS = (128, 8192)  # of all assets together: the fewest, and the most
_CELLS, _BLOCK_CELLS = 30_000_000, 500_000  # assets times draws: in all, and at a time
_OWN_ROWS = 64  # whose points fit in the processor's cache
_LEAST_YEN = 1e-9  # stands for nothing, which has no logarithm

Result = TypeVar("Result")


def _spiral(count: int) -> tuple[Floats, Floats]:
    """Even points of two standard normals. Unlike a grid's, they are as even in every direction."""
    number = np.arange(count).reshape(-1, CASES)
    radius = np.sqrt(-2 * np.log1p(-(number + 0.5) / count))
    angle = np.pi * (np.sqrt(5) - 1) * number
    return radius * np.cos(angle), radius * np.sin(angle)


_STRENGTH, _COSTS = (points.astype(np.float32) for points in _spiral(_POINTS))


@dataclass(frozen=True)
class Uncertainty:
    """By row. Each `shared` is the share of a variance that is common to the kind."""

    kind: Indices
    capacity_log_sd: Floats
    capacity_shared: Floats
    cost_log_sd: Floats
    cost_shared: Floats
    of_class: Flags
    case_shift: Singles  # [row, case]
    case_log_factor: Singles  # what no shift accounts for

    @classmethod
    def of(cls, doubts: pd.DataFrame) -> "Uncertainty":
        """With no cases as yet."""
        kind = pd.Index(list(KINDS)).get_indexer(doubts["kind"])
        numbers = {f.name: doubts[f.name].to_numpy(float, copy=True) for f in fields(cls)[1:5]}
        none = np.zeros((len(doubts), 0), dtype=np.float32)
        of_class = doubts[OF_CLASS].to_numpy(bool)
        return cls(kind, **numbers, of_class=of_class, case_shift=none, case_log_factor=none)

    def with_cases(self, shift: Floats | Singles, log_factor: Floats | Singles) -> "Uncertainty":
        shift, log_factor = (np.ascontiguousarray(v, np.float32) for v in (shift, log_factor))
        return replace(self, case_shift=shift, case_log_factor=log_factor)

    def take(self, rows: Indices | slice) -> "Uncertainty":
        return Uncertainty(*(getattr(self, field.name)[rows] for field in fields(self)))

    def at_own_points(
        self, work: Callable[[slice, Singles, Singles], Floats], each: Callable[..., Any] = map
    ) -> Floats:
        """`work` gets some rows, with their shifts and log factors [row, point]; all are joined.

        The points are the same for every asset, so its range does not depend on any other.
        """

        def spread(log_sd: Floats, points: Singles, by_case: Singles) -> Singles:
            spread = log_sd.astype(np.float32)[:, None, None] * points + by_case[:, None]
            return np.asarray(spread.reshape(-1, _POINTS))

        def of_block(first: int) -> Floats:
            own = self.take(rows := slice(first, first + _OWN_ROWS))
            shift = spread(own.capacity_log_sd, _STRENGTH, own.case_shift)
            return work(rows, shift, spread(own.cost_log_sd, _COSTS, own.case_log_factor))

        return np.concatenate(list(each(of_block, range(0, max(len(self.kind), 1), _OWN_ROWS))))

    def in_joint_draws(
        self, work: Callable[[Floats, Floats], Result], seed: int
    ) -> Iterator[Result]:
        """`work` gets the shifts and log factors [row, draw] of all rows, for some of the draws."""
        from scipy.special import ndtri
        from scipy.stats import qmc

        from georisk.decide.kernels import mix

        rows = max(len(self.kind), 1)
        power = int(np.log2(np.clip(_CELLS / rows, *_DRAWS)))
        sobol = qmc.Sobol(2 * len(KINDS) + 1, rng=generator(seed, "shared doubt"))
        points = sobol.random_base2(power).T + 2.0**-31
        shared, case = ndtri(points[1:]).reshape(2, len(KINDS), -1), (CASES * points[0]).astype(int)
        count = max(_BLOCK_CELLS // rows, 4)

        def of_block(first: int) -> Result:
            common, cases = shared[:, :, first : first + count], case[first : first + count]
            shift, log_factor = generator(seed, "own doubt", first).standard_normal(
                (2, len(self.kind), len(cases))
            )
            of_strength = self.capacity_log_sd, self.capacity_shared, common[0].copy()
            mix(shift, self.kind, cases, *of_strength, self.case_shift)
            of_costs = self.cost_log_sd, self.cost_shared, common[1].copy()
            mix(log_factor, self.kind, cases, *of_costs, self.case_log_factor)
            return work(shift, log_factor)

        return in_threads(of_block, range(0, 2**power, count))


@cache
def _case_points() -> list[list[float]]:
    from scipy.stats import qmc

    return list((qmc.Sobol(len(SUBJECTS), scramble=False).random(CASES) + 0.5 / CASES).tolist())


def cases_of(subjects: Subjects) -> list[dict[str, str]]:
    """Evenly spread combinations. A subject's part in them does not depend on the others."""
    return [
        {
            subject: [AS_GIVEN, *choices][int(point[SUBJECTS.index(subject)] * (len(choices) + 1))]
            for subject, choices in subjects.items()
        }
        for point in _case_points()
    ]


def cases_as_shifts(log_yen: Floats, losses: CaseLosses) -> tuple[Singles, Singles]:
    """From [row, shift], each case's shift and log factor as [row, case]."""
    from georisk.decide.kernels import places_of

    wanted = to_log(losses.annual_yen)
    places_of(SHIFTS, log_yen, AS_MODELLED, wanted, shift := np.empty(wanted.shape))
    log_factor = wanted - at_shifts(log_yen, shift)
    cases = [losses.place_of(case) for case in cases_of(losses.subjects)]
    return shift.astype(np.float32).take(cases, 1), log_factor.astype(np.float32).take(cases, 1)


def of_one_member(log_yen: Floats, doubt: Uncertainty) -> Floats:
    """A class's curve is a mean over its members, so that of the median member is lower.

    With it, the mean over the asset's own doubt is the class's loss again, and no more.
    """
    log_yen, rows = log_yen.copy(), doubt.of_class
    own_log_sd = (doubt.capacity_log_sd * np.sqrt(1 - doubt.capacity_shared))[rows]
    log_yen[rows] += log_yen[rows, AS_MODELLED, None] - mean_over(
        log_yen[rows], np.zeros(1), own_log_sd
    )
    return log_yen


def mean_over(log_yen: Floats, centres: Floats, log_sd: Floats) -> Floats:
    """[row, centre]: the log of the mean loss, for a shift that is normal about each centre."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(11)
    shifts = centres[:, None] + log_sd[:, None, None] * nodes
    yen = np.exp(at_shifts(log_yen, shifts.reshape(len(log_sd), centres.size * nodes.size)))
    mean = np.log((yen.reshape(shifts.shape) * weights).sum(axis=2) / weights.sum())
    return np.asarray(mean)


def at_shifts(log_yen: Floats, shifts: Floats) -> Floats:
    from georisk.decide.kernels import interpolated

    result = np.empty(shifts.shape)
    interpolated(SHIFTS, np.ascontiguousarray(log_yen), np.ascontiguousarray(shifts), result)
    return result


def rises_at(log_yen: Floats, shifts: Singles) -> Singles:
    """As `at_shifts` less the value at no shift, for the many points of `at_own_points`."""
    from georisk.decide.kernels import rises

    slopes = (np.diff(log_yen) / np.diff(SHIFTS)).astype(np.float32)
    rises(SHIFTS.astype(np.float32), slopes, shifts, result := np.zeros_like(shifts))
    return result


def ends_of(values: Floats | Singles) -> Floats:
    """[row, point] -> [row, 2]: the `ENDS`."""
    place = np.array(ENDS) * values.shape[1] - 0.5
    below, ordered = place.astype(int), np.sort(values, axis=1)
    low, high = (ordered[:, places].astype(np.float64) for places in (below, below + 1))
    return np.asarray(low + (place - below) * (high - low))


def holding(ends: Floats | Indices, figure: ArrayLike) -> tuple[Floats, Floats]:
    """A range is widened, if need be, to hold the figure that it is given with."""
    return np.minimum(ends[:, 0], figure), np.maximum(ends[:, 1], figure)


def to_log(yen: Floats) -> Floats:
    return np.asarray(np.log(yen.clip(min=_LEAST_YEN)))


def from_log(log_yen: Floats) -> Floats:
    return beyond_nothing(np.exp(log_yen))


def beyond_nothing(yen: Floats) -> Floats:
    """What is left of the amount that stood for nothing is 0 again."""
    return np.where(np.abs(yen) > 1e3 * _LEAST_YEN, yen, 0.0)


def sums_by(owner: Indices, owners: int) -> Callable[[Floats], Floats]:
    """[row, draw] -> [owner, draw], and last the sum of all."""
    from scipy.sparse import csr_array

    members = csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))), (owners, len(owner)))
    return lambda values: np.vstack([members @ values, values.sum(axis=0)])
