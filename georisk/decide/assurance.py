"""From the losses by shift and by alternative, all that says how sure the figures are."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.rows import AS_IS
from georisk.decide.benefits import Benefits
from georisk.decide.doubt import Doubt, cases_as_shifts, cases_of, of_one_member, to_log
from georisk.decide.firmness import firmness
from georisk.decide.ranges import asset_ranges, joint_ranges, main_doubt, with_sampling_error
from georisk.models.kind import OF_CLASS


def how_sure(
    rows: pd.DataFrame,
    by_shift_yen: Floats,
    subjects: Mapping[str, Sequence[str]],
    loss_under: Callable[[Mapping[str, str]], Floats],
    top_n: int,
    seed: int,
) -> tuple[dict[str, pd.DataFrame], Benefits]:
    """`rows` are in order of `asset_id`, each with its risk and its asset's line of `doubts`."""
    by_shift = to_log(by_shift_yen)
    is_asset = (rows["option"] == AS_IS).to_numpy()
    assets = rows[is_asset].reset_index(drop=True)
    loss_yen, error_yen = assets[["annual_loss_yen", "annual_loss_se_yen"]].to_numpy().T
    firm, alternatives = firmness(assets["asset_id"], error_yen, subjects, loss_under)
    case_yen = np.column_stack([loss_under(case) for case in cases_of(subjects)])
    doubt = Doubt.of(assets, *cases_as_shifts(by_shift[0, is_asset], case_yen))
    cause, span_yen = main_doubt(by_shift[0, is_asset], doubt, loss_yen, firm)

    of_class = rows[OF_CLASS].to_numpy()
    own_log_sd = (rows["capacity_log_sd"] * np.sqrt(1 - rows["capacity_shared"])).to_numpy()
    annual, over_horizon = by_shift
    for log_yen in (annual, over_horizon):
        log_yen[of_class] = of_one_member(log_yen[of_class], own_log_sd[of_class])
    figures = annual[is_asset], with_sampling_error(doubt, loss_yen, error_yen), loss_yen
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
    curves = over_horizon[is_asset][owner], over_horizon[~is_asset]
    return {
        "robustness": robustness.sort_values("rank"),
        "alternatives": alternatives,
        "asset_ranges": assets[["asset_id"]].assign(**asset_ranges(*figures)),
        "group_ranges": groups,
    }, Benefits(options, *curves, doubt.take(owner))
