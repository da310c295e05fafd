"""What is not known of an asset, as points at which to work out its loss.

A point is a shift of strength, a factor on costs, and a case: one combination of the alternatives.
A case acts as the shift that gives the same annual loss. It then serves for the options too, and
cannot lift a loss past what the asset can lose. `centred` makes the mean over all of these equal
the loss as modelled, so that ranges, the plan and the surveys rest on one expectation.

Throughout, `log_yen` is the logarithm of a loss at each of the `SHIFTS`, [row, shift].
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from georisk.core.arrays import Floats, Indices, Singles
from georisk.core.sampling import generator
from georisk.core.workers import in_threads
from georisk.decide.alternatives import AS_GIVEN, BOUNDS, SUBJECTS, CaseLosses
from georisk.decide.sobol import sobol_points
from georisk.loss.shifts import AS_MODELLED, SHIFTS
from georisk.models.registry import KINDS

ENDS = (0.05, 0.95)  # of every range
CASES = 64
_POINTS = 2048  # of one asset; a range's ends are then within 0.02 of a standard deviation
_BLOCK_ROWS = 128  # whose points fit in the processor's cache
_FEWEST_DRAWS, _MOST_DRAWS = 128, 8192  # of all assets together
_MOST_CELLS, _BLOCK_CELLS = 30_000_000, 500_000  # assets times draws: in all, and at a time
_LEAST_YEN = 1e-9  # stands for nothing, which has no logarithm
_NOTHING_YEN = 1e3 * _LEAST_YEN  # what a factor may make of that
# These name the random streams, so to reword them would move every figure that is drawn.
_SHARED_STREAM, _PRIVATE_STREAM = "shared doubt", "own doubt"

Result = TypeVar("Result")


def _spiral(count: int) -> tuple[Singles, Singles]:
    """Return points [ring, case] of two standard normals, as even in every direction."""
    number = np.arange(count).reshape(-1, CASES)
    radius = np.sqrt(-2 * np.log1p(-(number + 0.5) / count))
    angle = np.pi * (np.sqrt(5) - 1) * number
    return (radius * np.cos(angle)).astype(np.float32), (radius * np.sin(angle)).astype(np.float32)


STRENGTH_POINTS, COST_POINTS = _spiral(_POINTS)


@dataclass(frozen=True)
class Uncertainty:
    """The uncertainty of each row. A `shared` is the part of a variance common to its kind."""

    kind: Indices
    capacity_log_sd: Floats
    capacity_shared: Floats
    cost_log_sd: Floats
    cost_shared: Floats
    case_shift: Singles  # [row, case]
    case_log_factor: Singles  # what no shift accounts for

    @classmethod
    def of(cls, doubts: pd.DataFrame) -> "Uncertainty":
        """Return the uncertainty in the table `doubts`, with no cases as yet."""
        kind_codes, kinds = pd.factorize(doubts["kind"])
        no_cases = np.zeros((len(doubts), 0), dtype=np.float32)
        return cls(
            kind=pd.Index(list(KINDS)).get_indexer(kinds)[kind_codes],
            capacity_log_sd=doubts["capacity_log_sd"].to_numpy(float),
            capacity_shared=doubts["capacity_shared"].to_numpy(float),
            cost_log_sd=doubts["cost_log_sd"].to_numpy(float),
            cost_shared=doubts["cost_shared"].to_numpy(float),
            case_shift=no_cases,
            case_log_factor=no_cases,
        )

    def __len__(self) -> int:
        return len(self.kind)

    def with_cases(self, shift: Floats | Singles, log_factor: Floats | Singles) -> "Uncertainty":
        return replace(
            self,
            case_shift=np.asarray(shift, np.float32),
            case_log_factor=np.asarray(log_factor, np.float32),
        )

    def with_sampling_error(self, loss_yen: Floats, error_yen: Floats) -> "Uncertainty":
        """Add each loss's standard error to the uncertainty of costs that is its asset's alone."""
        relative = np.divide(error_yen, loss_yen, out=np.zeros(len(loss_yen)), where=loss_yen > 0)
        variance = self.cost_log_sd**2 + np.log1p(relative**2)
        shared = self.cost_shared * self.cost_log_sd**2 / np.where(variance > 0, variance, 1)
        return replace(self, cost_log_sd=np.sqrt(variance), cost_shared=shared.clip(max=1))

    def take(self, rows: Indices | slice) -> "Uncertainty":
        return Uncertainty(*(getattr(self, field.name)[rows] for field in fields(self)))

    def blocks(self) -> list[slice]:
        """Return the rows in blocks that suit `log_ratios_at_points`. There is at least one."""
        firsts = range(0, max(len(self), 1), _BLOCK_ROWS)
        return [slice(first, first + _BLOCK_ROWS) for first in firsts]

    def log_ratios_at_points(self, log_yen: Floats, rows: slice) -> Singles:
        """Return the log of some rows' loss over their loss as modelled, [row, point].

        The points are the same for every asset, so its range does not depend on any other.
        """
        from georisk.decide import kernels

        def singles(values: Floats | Singles) -> Singles:
            return np.array(values, dtype=np.float32, order="C")

        slopes = singles(np.diff(log_yen[rows]) / np.diff(SHIFTS))
        log_ratios = np.empty((len(slopes), _POINTS), dtype=np.float32)
        kernels.log_ratios_at_points(
            singles(SHIFTS),
            slopes,
            STRENGTH_POINTS,
            singles(self.capacity_log_sd[rows]),
            singles(self.case_shift[rows]),
            COST_POINTS,
            singles(self.cost_log_sd[rows]),
            singles(self.case_log_factor[rows]),
            np.empty(_POINTS, dtype=np.float32),
            log_ratios,
        )
        return log_ratios

    def in_joint_draws(
        self, work: Callable[[Floats, Floats], Result], seed: int
    ) -> Iterator[Result]:
        """Draw all rows together, and yield the result of `work` for each block of the draws.

        `work` gets the shifts and the log factors, [row, draw].
        """
        from scipy.special import ndtri

        from georisk.decide.kernels import mix_draws

        row_count = max(len(self), 1)
        power = int(np.log2(np.clip(_MOST_CELLS / row_count, _FEWEST_DRAWS, _MOST_DRAWS)))
        block_draws = max(_BLOCK_CELLS // row_count, 4)
        # One dimension picks the case. The others are each kind's strength, and then its costs.
        points = sobol_points(2 * len(KINDS) + 1, power, generator(seed, _SHARED_STREAM)).T
        points += 2.0**-31  # off the lattice, which includes 0
        case_of_draw = (CASES * points[0]).astype(int)
        shared_normals = ndtri(points[1:]).reshape(2, len(KINDS), -1)
        log_sds = np.array([self.capacity_log_sd, self.cost_log_sd])
        shared = np.array([self.capacity_shared, self.cost_shared])
        private_sds, shared_sds = log_sds * np.sqrt(1 - shared), log_sds * np.sqrt(shared)
        # With the cases first, a draw reads one run of memory. `all_cases` needs no copy for it.
        by_case = [np.ascontiguousarray(part.T) for part in (self.case_shift, self.case_log_factor)]

        def of_block(first_draw: int) -> Result:
            draws = slice(first_draw, first_draw + block_draws)
            cases = case_of_draw[draws]
            random = generator(seed, _PRIVATE_STREAM, first_draw)
            drawn = random.standard_normal((2, len(self), len(cases)))
            for part in range(2):  # strength, then costs
                mix_draws(
                    private_sds[part],
                    shared_sds[part],
                    self.kind,
                    shared_normals[part, :, draws].copy(),
                    by_case[part][cases],
                    drawn[part],
                )
            shift, log_factor = drawn
            return work(shift, log_factor)

        return in_threads(of_block, range(0, 2**power, block_draws))


def cases_as_shifts(log_yen: Floats, losses: CaseLosses) -> tuple[Singles, Singles, Indices]:
    """Return the shift and log factor [row, combination], and the combination of each case."""
    from georisk.decide.kernels import find_places

    log_case_yen = to_log(losses.annual_yen)
    shift = np.empty(log_case_yen.shape)
    find_places(SHIFTS, log_yen, AS_MODELLED, log_case_yen, shift)
    log_factor = log_case_yen - at_shifts(log_yen, shift)
    return shift.astype(np.float32), log_factor.astype(np.float32), _combination_of_case(losses)


def _combination_of_case(losses: CaseLosses) -> Indices:
    """Spread the cases evenly. A subject's choice in a case does not depend on the others."""
    columns = np.zeros(CASES, dtype=np.intp)
    for subject, choices in losses.subjects.items():
        choice_count = len([AS_GIVEN, *choices])
        choice_of_case = (_case_points()[:, SUBJECTS.index(subject)] * choice_count).astype(int)
        columns = columns * choice_count + (0 if subject in BOUNDS else choice_of_case)
    return columns


@cache
def _case_points() -> Floats:
    return sobol_points(len(SUBJECTS), int(np.log2(CASES))) + 0.5 / CASES


def centred(log_yen: Floats, uncertainty: Uncertainty) -> Floats:
    """Return the losses so scaled that each row's mean over its uncertainty is its figure.

    The models' curves were fitted to shares of damage, which are means already. Loss rises steeply
    as strength falls, so uncertainty about an unscaled curve would have a higher mean.
    """
    nodes, weights = _hermite_rule()
    shifts = uncertainty.capacity_log_sd[:, None] * nodes
    mean_yen = (mean_over_cases(log_yen, uncertainty, shifts) * weights).sum(axis=1)
    log_mean = np.log(mean_yen) + uncertainty.cost_log_sd**2 / 2
    return np.asarray(log_yen + (log_yen[:, AS_MODELLED] - log_mean)[:, None])


def log_mean_over_shifts(log_yen: Floats, centres: Floats, log_sd: Floats) -> Floats:
    """Return the log of the mean loss [row, centre], for a shift that is normal about a centre."""
    nodes, weights = _hermite_rule()
    shifts = centres[:, None] + log_sd[:, None, None] * nodes
    yen = np.exp(at_shifts(log_yen, shifts.reshape(len(log_sd), centres.size * nodes.size)))
    return np.asarray(np.log(np.einsum("rcn,n->rc", yen.reshape(shifts.shape), weights)))


@cache
def _hermite_rule() -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.hermite_e.hermegauss(15)
    return nodes, weights / weights.sum()


def mean_over_cases(log_yen: Floats, uncertainty: Uncertainty, shifts: Floats) -> Floats:
    """Return each row's mean loss over the cases at its own shifts, [row, any number]."""
    from georisk.decide import kernels

    mean_yen = np.empty(shifts.shape)
    kernels.mean_over_cases(
        SHIFTS,
        _step_table(),
        np.ascontiguousarray(log_yen),
        np.ascontiguousarray(uncertainty.case_shift),
        np.ascontiguousarray(uncertainty.case_log_factor),
        np.ascontiguousarray(shifts),
        mean_yen,
    )
    return mean_yen


def at_shifts(log_yen: Floats, shifts: Floats) -> Floats:
    """Return each row's log loss at its own shifts, [row, any number]."""
    from georisk.decide.kernels import interpolate

    result = np.empty(shifts.shape)
    interpolate(
        SHIFTS, _step_table(), np.ascontiguousarray(log_yen), np.ascontiguousarray(shifts), result
    )
    return result


@cache
def _step_table() -> NDArray[np.uint8]:
    from georisk.decide.kernels import step_table

    return step_table(SHIFTS)


def yen_at(log_yen: Floats, shifts: Floats, log_factors: Floats | float = 0.0) -> Floats:
    """Return each row's loss at its own shifts, times the factors."""
    yen = at_shifts(log_yen, shifts)
    yen += log_factors
    np.exp(yen, out=yen)
    np.copyto(yen, 0.0, where=yen <= _NOTHING_YEN)
    return yen


def ends_of(values: Floats | Singles) -> Floats:
    """Return the `ENDS` of each row's values, [row, 2], between the two nearest values."""
    place = np.array(ENDS) * values.shape[1] - 0.5
    below = place.astype(int)
    if values.dtype == np.float32:
        neighbours = order_statistics(values, below).astype(np.float64)
    else:
        neighbours = np.sort(values, axis=1)[:, np.column_stack([below, below + 1])].astype(float)
    low, high = neighbours[..., 0], neighbours[..., 1]
    return np.asarray(low + (place - below) * (high - low))


def order_statistics(values: NDArray[Any], places: Indices) -> Singles:
    """Return what would stand at these places of each sorted row, and next: [row, place, 2]."""
    from georisk.decide import kernels

    singles = np.ascontiguousarray(values, np.float32)
    if not np.isfinite(singles).all():
        raise ArithmeticError("a range cannot be taken of values that are not finite")
    result = np.empty((len(values), len(places), 2), dtype=np.float32)
    keys = np.empty(values.shape[1], dtype=np.int32)
    kernels.order_statistics(singles.view(np.int32), places, keys, result.view(np.int32))
    return result


def widened_to(figure: ArrayLike, ends: Floats | Indices) -> tuple[Floats, Floats]:
    """Return the ends [row, 2] of ranges, widened if need be to include their figures."""
    return np.minimum(ends[:, 0], figure), np.maximum(ends[:, 1], figure)


def to_log(yen: Floats) -> Floats:
    return np.asarray(np.log(yen.clip(min=_LEAST_YEN)))


def with_zeros(yen: Floats) -> Floats:
    """Return the amounts with 0 for what is left of the one that stood for nothing in `to_log`."""
    return np.where(np.abs(yen) > _NOTHING_YEN, yen, 0.0)


def sums_by(owner: Indices, owners: int) -> Callable[[Floats], Floats]:
    """Return a function that sums [row, draw] by owner, and adds a last line for all of them."""
    from scipy.sparse import csc_array

    row_count = len(owner)
    members = csc_array((np.ones(row_count), owner, np.arange(row_count + 1)), (owners, row_count))

    def sums(values: Floats) -> Floats:
        by_owner = members @ values
        return np.vstack([by_owner, by_owner.sum(axis=0)])

    return sums
