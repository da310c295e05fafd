"""Turn the losses under other strengths and other methods into ranges."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats, Indices, Singles
from georisk.decide.alternatives import AnnualLosses, CaseLosses
from georisk.decide.benefits import Benefits
from georisk.decide.firmness import firmness
from georisk.decide.ranges import asset_ranges, joint_ranges, main_uncertainty
from georisk.decide.uncertainty import CASES, Uncertainty, cases_as_shifts, centred, to_log


class OptionLosses(NamedTuple):
    """The losses over the horizon, [option, shift], of all options in order of their names."""

    option: pd.Series
    asset: Indices  # the position of each one's asset
    before_yen: Floats
    after_yen: Floats


class Assurance(NamedTuple):
    """The ranges that need all assets at once."""

    robustness: pd.DataFrame
    alternatives: pd.DataFrame
    group_ranges: pd.DataFrame
    benefits: Benefits


def loss_ranges(
    by_shift_yen: Floats,
    losses: CaseLosses,
    uncertainty: Uncertainty,
    loss_yen: Floats,
    error_yen: Floats,
) -> tuple[Floats, Floats]:
    """Return the low and high end of each asset's annual loss, which need no other asset."""
    log_yen = to_log(by_shift_yen)
    shift, log_factor, combination_of_case = cases_as_shifts(log_yen, losses)
    uncertainty = uncertainty.with_cases(
        shift.take(combination_of_case, axis=1), log_factor.take(combination_of_case, axis=1)
    ).with_sampling_error(loss_yen, error_yen)
    return asset_ranges(centred(log_yen, uncertainty), uncertainty, loss_yen)


def ranges_across_assets(
    assets: pd.DataFrame,
    log_yen: Floats,
    losses: AnnualLosses,
    options: OptionLosses,
    top_n: int,
    seed: int,
) -> Assurance:
    """Return the ranges of rank, of the groups' losses and of the options' benefits.

    `assets` is in order of `asset_id`, and has each one's line of `doubts`, `annual_loss_yen` and
    `annual_loss_se_yen`. `log_yen` is the log of their annual losses, [asset, shift].
    """
    loss_yen = assets["annual_loss_yen"].to_numpy()
    error_yen = assets["annual_loss_se_yen"].to_numpy()
    under_alternatives, alternatives = firmness(assets["asset_id"], error_yen, losses)
    uncertainty = Uncertainty.of(assets).with_cases(*all_cases(log_yen, losses))
    cause, span_yen = main_uncertainty(log_yen, uncertainty, loss_yen, under_alternatives)
    with_error = uncertainty.with_sampling_error(loss_yen, error_yen)
    joint = joint_ranges(
        centred(log_yen, with_error), with_error, loss_yen, assets["group"], top_n, seed
    )
    robustness = under_alternatives.assign(
        best_rank=np.minimum(joint.rank_ends[:, 0], under_alternatives["best_rank"]),
        worst_rank=np.maximum(joint.rank_ends[:, 1], under_alternatives["worst_rank"]),
        top_n=top_n,
        top_probability=joint.top_probability,
        main_doubt=cause,
        main_doubt_range_yen=span_yen,
    )
    benefits = _benefits(assets, uncertainty, options)
    return Assurance(robustness.sort_values("rank"), alternatives, joint.groups, benefits)


def all_cases(log_yen: Floats, losses: AnnualLosses) -> tuple[Singles, Singles]:
    """Return every asset's shift and log factor [asset, case], laid in memory case by case."""
    shift, log_factor = np.empty((2, CASES, len(log_yen)), dtype=np.float32)
    for positions, group_losses in losses.groups:
        group_shift, group_factor, combination_of_case = cases_as_shifts(
            log_yen[positions], group_losses
        )
        for case, combination in enumerate(combination_of_case.tolist()):
            shift[case][positions] = group_shift[:, combination]
            log_factor[case][positions] = group_factor[:, combination]
    return shift.T, log_factor.T


def _benefits(assets: pd.DataFrame, uncertainty: Uncertainty, options: OptionLosses) -> Benefits:
    names = assets.iloc[options.asset].drop(columns=["annual_loss_yen", "annual_loss_se_yen"])
    names.insert(1, "option", options.option.array)
    uncertainty = uncertainty.take(options.asset)
    return Benefits(
        names,
        centred(to_log(options.before_yen), uncertainty),
        centred(to_log(options.after_yen), uncertainty),
        uncertainty,
    )
