"""Ranges of annual loss and of rank, for assets, groups and the whole study."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats, Indices
from georisk.core.schema import BOOLEAN, INTEGER, NUMBER, TEXT, TableSchema
from georisk.core.workers import in_threads
from georisk.decide.firmness import ranks, widest
from georisk.decide.uncertainty import (
    ENDS,
    Uncertainty,
    at_shifts,
    ends_of,
    from_log,
    holding,
    rises_at,
    sums_by,
)
from georisk.loss.shifts import AS_MODELLED

_BLOCK_ASSETS = 1024

LOSS_RANGE = {
    "annual_loss_low_yen": (NUMBER, "its 5 % point, under doubt about the models and the costs"),
    "annual_loss_high_yen": (NUMBER, "its 95 % point"),
}
RANK_RANGE = {
    "best_rank": (INTEGER, "the 5 % point of its rank"),
    "worst_rank": (INTEGER, "the 95 % point"),
}
# These two are stored for the ranking and the totals, and not offered themselves.
ASSET_RANGES = TableSchema("asset_ranges", "", {"asset_id": (TEXT, "the asset"), **LOSS_RANGE})
GROUP_RANGES = TableSchema(
    "group_ranges",
    "",
    {"group": (TEXT, ""), "is_total": (BOOLEAN, "true for the study"), **LOSS_RANGE, **RANK_RANGE},
)


def with_sampling_error(doubt: Uncertainty, loss_yen: Floats, error_yen: Floats) -> Uncertainty:
    """It joins each asset's own doubt about its costs."""
    relative = np.divide(error_yen, loss_yen, out=np.zeros(len(loss_yen)), where=loss_yen > 0)
    variance = doubt.cost_log_sd**2 + np.log1p(relative**2)
    shared = doubt.cost_shared * doubt.cost_log_sd**2 / np.where(variance > 0, variance, 1)
    return replace(doubt, cost_log_sd=np.sqrt(variance), cost_shared=shared.clip(max=1))


def asset_ranges(log_yen: Floats, doubt: Uncertainty, loss_yen: Floats) -> dict[str, Floats]:
    """`log_yen` is the annual loss [asset, shift]."""
    ends = doubt.at_own_points(
        lambda rows, shift, log_factor: ends_of(rises_at(log_yen[rows], shift) + log_factor)
    )
    ends += log_yen[:, AS_MODELLED, None]
    return dict(zip(LOSS_RANGE, holding(from_log(ends), loss_yen), strict=True))


def joint_ranges(
    log_yen: Floats, doubt: Uncertainty, loss_yen: Floats, groups: pd.Series, top_n: int, seed: int
) -> tuple[Indices, Floats, pd.DataFrame]:
    """Each asset's ends of rank and its chance of the top N, and the table `GROUP_RANGES`."""
    group, names = pd.factorize(groups, sort=True, use_na_sentinel=False)
    by_group = sums_by(group, len(names))

    def drawn(shift: Floats, log_factor: Floats) -> tuple[np.ndarray, Floats]:
        loss = from_log(at_shifts(log_yen, shift) + log_factor)
        return ranks(np.ascontiguousarray(loss.T)).astype(np.int32), by_group(loss)

    by_draws, parts = zip(*doubt.in_joint_draws(drawn, seed), strict=True)

    def of_some(first: int) -> tuple[Indices, Floats]:
        rank = np.vstack([rank[:, first : first + _BLOCK_ASSETS] for rank in by_draws]).T.copy()
        return _rank_ends(rank), (rank <= top_n).mean(axis=1)

    blocks = in_threads(of_some, range(0, len(loss_yen), _BLOCK_ASSETS))
    rank_ends, in_top = map(np.concatenate, zip(*blocks, strict=True))
    sums = np.hstack(parts)
    figures = by_group(loss_yen[:, None])[:, 0]
    of_groups = holding(_rank_ends(ranks(sums[:-1].T).T), ranks(figures[:-1]))
    table = pd.DataFrame({"group": names} | dict(zip(RANK_RANGE, of_groups, strict=True)))
    table = table.reindex(range(len(figures))).assign(
        is_total=np.arange(len(figures)) == len(names),
        **dict(zip(LOSS_RANGE, holding(ends_of(sums), figures), strict=True)),
    )
    return rank_ends, in_top, table


def _rank_ends(rank: Indices) -> Indices:
    return np.sort(rank, axis=1)[:, (np.array(ENDS) * rank.shape[1]).astype(int)]


def main_doubt(
    log_yen: Floats, doubt: Uncertainty, loss_yen: Floats, firm: pd.DataFrame
) -> tuple[pd.Series, pd.Series]:
    """What alone moves each loss most, and how far. `firm` has that of the alternatives."""
    ends = np.array([NormalDist().inv_cdf(end) for end in ENDS])

    def of_strength(share: Floats) -> Floats:
        shifts = (doubt.capacity_log_sd * np.sqrt(share))[:, None] * ends
        return np.asarray(np.ptp(from_log(at_shifts(log_yen, shifts)), axis=1))

    name, span_yen = widest(
        {
            "": firm["main_cause_range_yen"].to_numpy(),
            "own_strength": of_strength(1 - doubt.capacity_shared),
            "model": of_strength(doubt.capacity_shared),
            "costs": loss_yen * np.ptp(np.exp(doubt.cost_log_sd[:, None] * ends), axis=1),
        }
    )
    return name.mask(name == "", firm["main_cause"]), span_yen
