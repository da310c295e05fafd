"""An asset of one fixed strength, which is known to have stood and can fail only once.

Let u be its place in its distribution of strength, so that its fragility curve is the u that each
level reaches, and h(u) the yearly chance of that level. Having stood N years weighs u by
(1 - h)^N. An option has the same u and the same weights. Such an asset has one damage state.
"""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from georisk.core.arrays import Floats, Indices
from georisk.core.rows import AS_IS
from georisk.loss.curves import YEARS_STOOD, Loss, read_loss
from georisk.loss.integrate import SiteCurves

_LOG_NEVER = -700.0  # of surviving a year's certain event; it keeps the weights finite


@dataclass(frozen=True)
class Record:
    """What the rows of a stored table of loss are known to have stood."""

    years: Floats  # [row]
    as_is: Indices  # [row]: the row of its asset without any option

    @classmethod
    def of(cls, table: pa.Table) -> "Record | None":
        """None for assets whose strength is drawn anew each year."""
        if YEARS_STOOD not in table.column_names:
            return None
        ids, options = table["asset_id"].to_pylist(), table["option"].to_pylist()
        standing = {name: row for row, name in enumerate(ids) if options[row] == AS_IS}
        return cls(table[YEARS_STOOD].to_numpy(), np.array([standing[name] for name in ids]))

    def chance(self, failure: Floats, exceeded: Floats) -> Floats:
        """[row]: of standing so long, before it was known. `exceeded` is each step's h."""
        return np.asarray(np.exp(self._log_weights(failure, exceeded)).sum(axis=1))

    def failure_since(self, failure: Floats, exceeded: Floats) -> Floats:
        """The fragility [row, level] of those that stood."""
        log_weights = self._log_weights(failure, exceeded)
        weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True)).cumsum(axis=1)
        weights = _from_zero(weights / weights[:, -1:])
        places = np.column_stack([_from_zero(failure), np.ones(len(failure))])
        since = weights[:, 1:-1].copy()
        for row in np.flatnonzero(self.as_is != np.arange(len(failure))).tolist():
            since[row] = np.interp(failure[row], places[self.as_is[row]], weights[self.as_is[row]])
        return since

    def _log_weights(self, failure: Floats, exceeded: Floats) -> Floats:
        """[row, step]; the last is of strengths that no level reaches."""
        shares = np.diff(failure, axis=1, prepend=0, append=1).clip(min=0)
        with np.errstate(divide="ignore"):
            log_survival = np.log1p(-_to_zero(exceeded)).clip(min=_LOG_NEVER)
            return np.asarray(np.log(shares) + self.years[:, None] * log_survival)


def loss_at_sites(table: pa.Table, hazard: SiteCurves) -> Loss:
    """A stored loss, with the credit for having stood where its assets get one."""
    loss, record = read_loss(table), Record.of(table)
    if record is None:
        return loss
    failure = record.failure_since(loss.failure, hazard.weights(loss.levels, 1))

    def at_that_chance(curves: Floats) -> Floats:
        rows = zip(failure, _from_zero(loss.failure), _from_zero(curves), strict=True)
        return np.array([np.interp(*row) for row in rows])

    return replace(
        having_stood(loss, failure),
        user_yen=reweighted(loss.user_yen[:, None], loss.failure, failure)[:, 0],
        sd_yen=at_that_chance(loss.sd_yen),
        pml_yen=at_that_chance(loss.pml_yen),
        pml_discrete_yen=at_that_chance(loss.pml_discrete_yen),
    )


def having_stood(loss: Loss, failure: Floats) -> Loss:
    """With the mean loss and the deaths that go with the `failure` of those that stood."""
    deaths = loss.deaths
    if not np.isnan(deaths[:, 0]).all():
        deaths = reweighted(deaths[:, None], loss.failure, failure)[:, 0]
    mean_yen = reweighted(loss.mean_yen, loss.failure, failure)
    return replace(loss, failure=failure, mean_yen=mean_yen, deaths=deaths)


def reweighted(mean_yen: Floats, before: Floats, after: Floats) -> Floats:
    """[row, scramble, level]: each step of the loss, in the ratio of that step of the failure."""
    rise, new_rise = (np.diff(failure, axis=1, prepend=0) for failure in (before, after))
    ratio = np.divide(new_rise, rise, out=np.zeros_like(rise), where=rise > 0)
    return np.asarray((np.diff(mean_yen, axis=2, prepend=0) * ratio[:, None]).cumsum(axis=2))


def first_failures(
    loss: Loss, exceeded: Floats, row: int, as_is: int, effect: Floats
) -> tuple[Floats, Floats, Floats]:
    """By year: the chance that a row fails first then, and the loss and the deaths from that.

    `effect` is the share of the option that still works in each year; the rest is as it stands.
    """
    pair = [row, as_is]
    failure = loss.failure[pair]
    places = np.union1d(failure, [0, 1])
    middles = (places[:-1] + places[1:]) / 2
    chance = np.array(
        [
            h[np.searchsorted(u, middles)]
            for u, h in zip(failure, _to_zero(exceeded[pair]), strict=True)
        ]
    )
    cost_yen, deaths = (
        at_last_level[:, None] / failure[:, -1:].clip(min=1e-300)
        for at_last_level in (loss.mean_yen[pair, :, -1].mean(axis=1), loss.deaths[pair, -1])
    )
    fails, loses, kills = (
        new + (1 - effect[:, None]) * (old - new)
        for new, old in (chance, chance * cost_yen, chance * deaths)
    )
    standing = np.cumprod(np.vstack([np.diff(places), 1 - fails[:-1]]), axis=0)
    return np.vecdot(standing, fails), np.vecdot(standing, loses), np.vecdot(standing, kills)


def _from_zero(curves: Floats) -> Floats:
    return np.pad(curves, ((0, 0), (1, 0)))


def _to_zero(curves: Floats) -> Floats:
    return np.pad(curves, ((0, 0), (0, 1)))
