"""From the losses by shift and by alternative, all that says how sure the figures are."""

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats, Singles
from georisk.core.rows import AS_IS
from georisk.decide.alternatives import AnnualLosses, CaseLosses
from georisk.decide.benefits import Benefits
from georisk.decide.firmness import firmness
from georisk.decide.ranges import asset_ranges, joint_ranges, main_doubt, with_sampling_error
from georisk.decide.uncertainty import CASES, Uncertainty, cases_as_shifts, of_one_member, to_log


def own_ranges(
    by_shift_yen: Floats,
    losses: CaseLosses,
    doubt: Uncertainty,
    loss_yen: Floats,
    error_yen: Floats,
) -> dict[str, Floats]:
    """What needs no other asset: the range of each one's annual loss, from that [asset, shift]."""
    log_yen = to_log(by_shift_yen)
    doubt = with_sampling_error(
        doubt.with_cases(*cases_as_shifts(log_yen, losses)), loss_yen, error_yen
    )
    return asset_ranges(of_one_member(log_yen, doubt), doubt, loss_yen)


def how_sure(
    rows: pd.DataFrame,
    annual_yen: Floats,
    horizon_yen: Floats,
    losses: AnnualLosses,
    top_n: int,
    seed: int,
) -> tuple[dict[str, pd.DataFrame], Benefits]:
    """`rows` are in order of `asset_id`, each with its risk and its asset's line of `doubts`.

    Both amounts are [row, shift].
    """
    is_asset = (rows["option"] == AS_IS).to_numpy()
    assets, annual = rows[is_asset].reset_index(drop=True), to_log(annual_yen[is_asset])
    loss_yen, error_yen = assets[["annual_loss_yen", "annual_loss_se_yen"]].to_numpy().T
    firm, alternatives = firmness(assets["asset_id"], error_yen, losses.subjects, losses.under)
    doubt = Uncertainty.of(assets).with_cases(*_all_cases(annual, losses))
    cause, span_yen = main_doubt(annual, doubt, loss_yen, firm)

    figures = (
        of_one_member(annual, doubt),
        with_sampling_error(doubt, loss_yen, error_yen),
        loss_yen,
    )
    rank_ends, in_top, groups = joint_ranges(*figures, assets["group"], top_n, seed)
    robustness = firm.assign(
        best_rank=np.minimum(rank_ends[:, 0], firm["best_rank"]),
        worst_rank=np.maximum(rank_ends[:, 1], firm["worst_rank"]),
        top_n=top_n,
        top_probability=in_top,
        main_doubt=cause,
        main_doubt_range_yen=span_yen,
    )
    options = rows[~is_asset].drop(columns=["annual_loss_yen", "annual_loss_se_yen"])
    owner = pd.Index(assets["asset_id"]).get_indexer(options["asset_id"])
    doubt = doubt.take(owner)
    before, after = horizon_yen[np.flatnonzero(is_asset)[owner]], horizon_yen[~is_asset]
    curves = of_one_member(to_log(before), doubt), of_one_member(to_log(after), doubt)
    return {
        "robustness": robustness.sort_values("rank"),
        "alternatives": alternatives,
        "group_ranges": groups,
    }, Benefits(options, *curves, doubt)


def _all_cases(log_yen: Floats, losses: AnnualLosses) -> tuple[Singles, Singles]:
    shift, log_factor = np.empty((2, len(log_yen), CASES), dtype=np.float32)
    ends = np.cumsum([len(part.annual_yen) for part in losses.parts])
    for part, own in zip(losses.parts, np.split(np.argsort(losses.order), ends), strict=False):
        shift[own], log_factor[own] = cases_as_shifts(log_yen[own], part)
    return shift, log_factor
