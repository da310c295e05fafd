"""An asset of one fixed strength, which is known to have stood and can fail only once.

Let u be its place in its distribution of strength, so that its fragility curve is the u that each
level reaches, and h(u) the yearly chance of that level. Having stood N years weighs u by
(1 - h)^N. An option has the same u and the same weights. Such an asset has one damage state.

Throughout, `exceeded` is the h of each step of the grid, [row, level].
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from georisk.core.arrays import Floats, Indices
from georisk.core.rows import AS_IS
from georisk.loss.curves import YEARS_STOOD, Loss, counts_deaths, read_loss
from georisk.loss.integrate import SiteCurves

_LOG_NEVER = -700.0  # of surviving a year's certain event; it keeps the weights finite
# A weight so far below the largest counts for nothing, and `exp` is six times slower on underflow.
_LEAST_LOG_WEIGHT = -500.0


class SurvivalRecord:
    """How long some rows are known to have stood, and their fragility before that was known."""

    def __init__(self, failure: Floats, years: Floats, as_is_row: Indices) -> None:
        self.failure = failure  # [row, level]
        self.years = years  # [row]
        self.as_is_row = as_is_row  # [row]: the row of its asset without any option
        self.option_rows = np.flatnonzero(as_is_row != np.arange(len(as_is_row)))
        # The share of strengths that each step reaches first. The last are those that none does.
        self._shares = np.diff(failure, axis=1, prepend=0, append=1).clip(min=0)
        self._strongest_step = failure.shape[1] - (self._shares[:, ::-1] > 0).argmax(axis=1)

    @classmethod
    def of(cls, table: pa.Table, loss: Loss) -> "SurvivalRecord | None":
        """Return the record in a stored table of loss; None if strength is drawn anew each year."""
        if YEARS_STOOD not in table.column_names:
            return None
        asset_rows = np.flatnonzero(pc.equal(table["option"], AS_IS))
        asset_of_row = pc.index_in(table["asset_id"], table["asset_id"].take(asset_rows))
        return cls(loss.failure, table[YEARS_STOOD].to_numpy(), asset_rows[asset_of_row.to_numpy()])

    def chance_of_standing(self, exceeded: Floats) -> Floats:
        """Return each row's chance of standing so long, before it was known to have."""
        return np.asarray(np.vecdot(self._shares, np.exp(self._log_survival(exceeded))))

    def failure_since(self, exceeded: Floats) -> Floats:
        """Return the fragility [row, level], given that the assets have stood."""
        from georisk.loss.kernels import weighted_distribution

        # The weights are taken relative to that of the greatest strength, or all could underflow.
        log_weights = self._log_survival(exceeded)
        log_weights -= np.take_along_axis(log_weights, self._strongest_step[:, None], axis=1)
        np.clip(log_weights, _LEAST_LOG_WEIGHT, 0, out=log_weights)
        cumulative = np.empty_like(log_weights)
        weighted_distribution(self._shares, np.exp(log_weights, out=log_weights), cumulative)
        since = cumulative[:, :-1].copy()
        if len(self.option_rows):
            assets = self.as_is_row[self.option_rows]
            places = np.column_stack([_from_zero(self.failure[assets]), np.ones(len(assets))])
            since[self.option_rows] = _interpolate(
                self.failure[self.option_rows], places, _from_zero(cumulative[assets])
            )
        return since

    def _log_survival(self, exceeded: Floats) -> Floats:
        """Return the log of the chance [row, step] that a step's strength stands so long."""
        log_survival = _to_zero(-exceeded)
        with np.errstate(divide="ignore"):
            np.log1p(log_survival, out=log_survival)
        np.maximum(log_survival, _LOG_NEVER, out=log_survival)
        log_survival *= self.years[:, None]
        return log_survival


def loss_at_sites(table: pa.Table, hazard: SiteCurves) -> Loss:
    """Return a stored loss, with the credit for having stood where its assets get one."""
    loss = read_loss(table)
    record = SurvivalRecord.of(table, loss)
    if record is None:
        return loss
    return having_stood(loss, record.failure_since(hazard.weights(loss.levels, 1)))


def having_stood(loss: Loss, failure_since: Floats) -> Loss:
    """Return the loss that goes with the fragility of the assets that have stood."""
    failure_from_zero = _from_zero(loss.failure)

    def at_same_chance(curves: Floats) -> Floats:
        return _interpolate(failure_since, failure_from_zero, _from_zero(curves))

    return replace(
        mean_having_stood(loss, failure_since),
        user_yen=reweighted(loss.user_yen[:, None], loss.failure, failure_since)[:, 0],
        sd_yen=at_same_chance(loss.sd_yen),
        pml_yen=at_same_chance(loss.pml_yen),
        pml_discrete_yen=at_same_chance(loss.pml_discrete_yen),
    )


def mean_having_stood(loss: Loss, failure_since: Floats) -> Loss:
    """Return a loss in which only the failure, the mean and the deaths credit having stood."""
    deaths = loss.deaths
    if counts_deaths(loss):
        deaths = reweighted(deaths[:, None], loss.failure, failure_since)[:, 0]
    mean_yen = reweighted(loss.mean_yen, loss.failure, failure_since)
    return replace(loss, failure=failure_since, mean_yen=mean_yen, deaths=deaths)


def reweighted(curves: Floats, failure: Floats, failure_since: Floats) -> Floats:
    """Return curves [row, curve, level] with each rise scaled as that rise of the fragility is."""
    from georisk.loss.kernels import reweight_steps

    result = np.empty(curves.shape)
    reweight_steps(np.require(curves, requirements=["C", "W"]), failure, failure_since, result)
    return result


class FirstFailures(NamedTuple):
    """By year: the chance that a row fails first in that year, and what is expected from that."""

    chance: Floats
    loss_yen: Floats
    deaths: Floats


def first_failures(
    loss: Loss, exceeded: Floats, row: int, as_is_row: int, effect: Floats
) -> FirstFailures:
    """Return how one row's single failure is spread over the years.

    `effect` is the share of the option that still works in each year; the rest is as it stands.
    """
    pair = [row, as_is_row]
    failure = loss.failure[pair]
    # Cut the strengths into bands, within each of which both rows have one yearly chance.
    edges = np.union1d(failure, [0, 1])
    middles = (edges[:-1] + edges[1:]) / 2
    steps = np.array([np.searchsorted(curve, middles) for curve in failure])
    chance = np.take_along_axis(_to_zero(exceeded[pair]), steps, axis=1)
    final_failure = failure[:, -1:].clip(min=1e-300)
    yen_per_failure = loss.mean_yen[pair, :, -1].mean(axis=1)[:, None] / final_failure
    deaths_per_failure = loss.deaths[pair, -1][:, None] / final_failure

    def by_year(pair_by_band: Floats) -> Floats:
        with_option, as_is = pair_by_band
        return np.asarray(with_option + (1 - effect[:, None]) * (as_is - with_option))

    fails = by_year(chance)
    still_standing = np.cumprod(np.vstack([np.diff(edges), 1 - fails[:-1]]), axis=0)
    return FirstFailures(
        np.vecdot(still_standing, fails),
        np.vecdot(still_standing, by_year(chance * yen_per_failure)),
        np.vecdot(still_standing, by_year(chance * deaths_per_failure)),
    )


def _interpolate(x: Floats, known_x: Floats, known_y: Floats) -> Floats:
    from georisk.loss.kernels import interpolate_rows

    y = np.empty(x.shape)
    interpolate_rows(x, known_x, known_y, y)
    return y


def _from_zero(curves: Floats) -> Floats:
    return np.column_stack([np.zeros(len(curves)), curves])


def _to_zero(curves: Floats) -> Floats:
    return np.column_stack([curves, np.zeros(len(curves))])
