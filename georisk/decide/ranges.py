"""Ranges of annual loss and of rank, for assets, groups and the whole study."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats, Indices
from georisk.core.schema import BOOLEAN, INTEGER, NUMBER, TEXT, TableSchema
from georisk.core.workers import in_threads
from georisk.decide.firmness import Ranks, ranks, widest
from georisk.decide.uncertainty import (
    ENDS,
    Uncertainty,
    ends_of,
    order_statistics,
    sums_by,
    widened_to,
    with_zeros,
    yen_at,
)
from georisk.loss.shifts import AS_MODELLED

_BLOCK_CELLS = 250_000  # assets times draws, whose ranks fit in the processor's cache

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


class JointRanges(NamedTuple):
    """What is found by drawing all assets together."""

    rank_ends: Indices  # [asset, 2]
    top_probability: Floats
    groups: pd.DataFrame  # the table `GROUP_RANGES`


def asset_ranges(
    log_yen: Floats, uncertainty: Uncertainty, loss_yen: Floats
) -> tuple[Floats, Floats]:
    """Return the low and high end of each annual loss, from its logarithm [asset, shift]."""
    log_ends = np.concatenate(
        [ends_of(uncertainty.log_ratios_at_points(log_yen, rows)) for rows in uncertainty.blocks()]
    )
    log_ends += log_yen[:, AS_MODELLED, None]
    return widened_to(loss_yen, with_zeros(np.exp(log_ends)))


def joint_ranges(
    log_yen: Floats,
    uncertainty: Uncertainty,
    loss_yen: Floats,
    groups: pd.Series,
    top_n: int,
    seed: int,
) -> JointRanges:
    """Draw all assets together, to find the range of each rank and of each group's loss."""
    group_of_asset, group_names = pd.factorize(groups, sort=True, use_na_sentinel=False)
    sum_by_group = sums_by(group_of_asset, len(group_names))

    def of_draws(shift: Floats, log_factor: Floats) -> tuple[Ranks, Floats]:
        drawn_yen = yen_at(log_yen, shift, log_factor)
        return ranks(drawn_yen.T), sum_by_group(drawn_yen)

    rank_blocks, sum_blocks = zip(*uncertainty.in_joint_draws(of_draws, seed), strict=True)
    block_assets = _BLOCK_CELLS // sum(map(len, rank_blocks))

    def of_assets(first: int) -> tuple[Indices, Floats]:
        rank = np.vstack([block[:, first : first + block_assets] for block in rank_blocks])
        return _rank_ends(rank), np.count_nonzero(rank <= top_n, axis=0) / len(rank)

    firsts = range(0, len(loss_yen), block_assets)
    rank_ends, top_probability = zip(*in_threads(of_assets, firsts), strict=True)
    group_yen = sum_by_group(loss_yen[:, None])[:, 0]
    group_table = _group_ranges(group_names, group_yen, np.hstack(sum_blocks))
    return JointRanges(np.concatenate(rank_ends), np.concatenate(top_probability), group_table)


def _group_ranges(names: pd.Index, loss_yen: Floats, drawn_yen: Floats) -> pd.DataFrame:
    """Return `GROUP_RANGES`. The losses and their draws have a last line for the whole study."""
    best_rank, worst_rank = widened_to(ranks(loss_yen[:-1]), _rank_ends(ranks(drawn_yen[:-1].T)))
    low_yen, high_yen = widened_to(loss_yen, ends_of(drawn_yen))
    table = pd.DataFrame({"group": names, "best_rank": best_rank, "worst_rank": worst_rank})
    table = table.reindex(range(len(names) + 1))
    return table.assign(
        is_total=table.index == len(names),
        annual_loss_low_yen=low_yen,
        annual_loss_high_yen=high_yen,
    )


def _rank_ends(rank: Ranks) -> Indices:
    """Return the `ENDS` [ranked, 2] of ranks [draw, ranked]."""
    places = (np.array(ENDS) * len(rank)).astype(np.intp)
    # Single precision holds every rank up to 16 million exactly.
    return order_statistics(rank.T, places)[:, :, 0].astype(np.intp)


def main_uncertainty(
    log_yen: Floats, uncertainty: Uncertainty, loss_yen: Floats, under_alternatives: pd.DataFrame
) -> tuple[pd.Series, Floats]:
    """Return what alone moves each loss most, and how far it moves it."""
    normal_ends = np.array([NormalDist().inv_cdf(end) for end in ENDS])

    def strength_span_yen(variance_share: Floats) -> Floats:
        shifts = (uncertainty.capacity_log_sd * np.sqrt(variance_share))[:, None] * normal_ends
        weak_yen, strong_yen = yen_at(log_yen, shifts).T
        return np.asarray(np.abs(weak_yen - strong_yen))

    low_factor, high_factor = np.exp(normal_ends[:, None] * uncertainty.cost_log_sd)
    name, span_yen = widest(
        {
            "main_cause": under_alternatives["main_cause_range_yen"].to_numpy(),
            "own_strength": strength_span_yen(1 - uncertainty.capacity_shared),
            "model": strength_span_yen(uncertainty.capacity_shared),
            "costs": loss_yen * (high_factor - low_factor),
        }
    )
    return name.mask(name == "main_cause", under_alternatives["main_cause"]), span_yen
