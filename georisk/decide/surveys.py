"""What a survey is worth: how much better the choice of work can be expected to be after it.

A survey finds part of the asset's own shift of strength. The rest of that, the kind's shared part,
the costs and the alternatives stay as unsure as they were, and are averaged over.
"""

import numpy as np
import pandas as pd

from georisk.core.arrays import Flags, Floats
from georisk.core.rows import is_in
from georisk.core.schema import NUMBER, TEXT, TableSchema
from georisk.core.workers import in_threads
from georisk.decide.benefits import Benefits
from georisk.decide.plan import priced_cost
from georisk.decide.uncertainty import at_shifts, log_mean_over_shifts, mean_over_cases
from georisk.decide.works import Budget
from georisk.loss.shifts import SHIFTS

SURVEYS = TableSchema(
    "surveys",
    "What a survey of each asset with an option is worth, the most worthwhile first",
    {
        "asset_id": (TEXT, "the asset"),
        "survey": (TEXT, "the one that fits its kind"),
        "cost_yen": (NUMBER, "of the survey"),
        "value_yen": (NUMBER, "the expected gain from choosing its work after the survey"),
        "net_value_yen": (NUMBER, "that less the cost; the survey is worth making if positive"),
        "probability_changes": (
            NUMBER,
            "that its finding changes which work is best, or whether any",
        ),
    },
)
_FINDINGS = np.linspace(-6, 6, 121)  # in standard deviations
_CHANCES = np.exp(-(_FINDINGS**2) / 2) / np.exp(-(_FINDINGS**2) / 2).sum()
_BLOCK_OPTIONS = 1000


def value_surveys(
    prices: pd.DataFrame, works: pd.DataFrame, benefits: Benefits, budget: Budget
) -> pd.DataFrame:
    """Return the table `SURVEYS`.

    `prices` has each asset's survey, and `works` are those of `list_works`, with `rank`.
    """
    works = works.sort_values("asset_id", kind="stable")
    with_option = benefits.names[["asset_id"]]
    resolves = with_option.merge(prices, how="left")["resolves"].to_numpy()
    value = benefit_by_finding(benefits, resolves)[benefits.rows_of(works)]
    value *= works[["benefit_share"]].to_numpy()
    value += (works["value"] - works["benefit_yen"]).to_numpy()[:, None]
    # A yen of budget is valued at the shadow price of the best plan on these expected values.
    displaced_value = priced_cost(works.assign(value=_expected(value)), budget)
    value -= displaced_value[:, None]
    # Where a budget is spent whatever it returns, a gain is worth the budget that buys as much.
    if budget.is_spent and displaced_value.any():
        value /= (displaced_value / works["cost_yen"]).mean()
    is_open = (budget.affords(works) & (works["required"] != "yes")).to_numpy()
    gains = _gains(works[is_open], value[is_open])
    surveys = prices[is_in(prices["asset_id"], with_option["asset_id"])].drop(columns="resolves")
    surveys = surveys.join(gains, on="asset_id").fillna(dict.fromkeys(gains, 0.0))
    surveys["net_value_yen"] = surveys["value_yen"] - surveys["cost_yen"]
    return surveys.sort_values(["net_value_yen", "asset_id"], ascending=[False, True])


def benefit_by_finding(benefits: Benefits, resolves: Floats) -> Floats:
    """Return each option's expected benefit for each result of a survey [option, finding].

    `resolves` is the share of its asset's own variance of strength that the survey removes.
    """

    def of_block(first: int) -> Floats:
        rows = slice(first, first + _BLOCK_OPTIONS)
        uncertainty = benefits.uncertainty.take(rows)
        found_share = resolves[rows] * (1 - uncertainty.capacity_shared)
        found_log_sd = uncertainty.capacity_log_sd * np.sqrt(found_share)
        remaining_log_sd = uncertainty.capacity_log_sd * np.sqrt(1 - found_share)
        found_shifts = found_log_sd[:, None] * _FINDINGS
        knots = np.tile(SHIFTS, (len(uncertainty), 1))

        def expected_yen(log_yen: Floats) -> Floats:
            over_cases = np.log(mean_over_cases(log_yen[rows], uncertainty, knots))
            over_remaining = log_mean_over_shifts(over_cases, SHIFTS, remaining_log_sd)
            return np.asarray(np.exp(at_shifts(over_remaining, found_shifts)))

        benefit_yen = expected_yen(benefits.log_before) - expected_yen(benefits.log_after)
        mean_cost_factor = np.exp(uncertainty.cost_log_sd**2 / 2)
        return np.asarray(benefit_yen * mean_cost_factor[:, None])

    firsts = range(0, max(len(resolves), 1), _BLOCK_OPTIONS)
    return np.concatenate(list(in_threads(of_block, firsts)))


def _gains(works: pd.DataFrame, value: Floats) -> pd.DataFrame:
    """Return by asset what choosing after its survey gains, and how often the choice changes.

    The works are in order of `asset_id`. `value` is [work, finding], and doing nothing is worth 0.
    """
    asset_of_work, asset_ids = pd.factorize(works["asset_id"].to_numpy())
    option_of_work, _ = pd.factorize(works["option"])
    first_works = np.flatnonzero(np.diff(asset_of_work, prepend=-1))
    expected = _expected(value)
    best_work = np.lexsort([-expected, asset_of_work])[first_works]
    best_now = expected[best_work].clip(min=0)
    best_after = np.maximum.reduceat(value, first_works).clip(min=0)
    # Moving a work to another year does not count as a changed choice.
    is_same_choice = option_of_work == option_of_work[best_work][asset_of_work]
    same_choice = np.maximum.reduceat(
        np.where(is_same_choice[:, None], value, -np.inf), first_works
    )
    same_choice[best_now <= 0] = 0
    gain_yen = _expected(best_after) - best_now
    columns = {
        "value_yen": np.where(gain_yen >= 1, gain_yen, 0.0),
        "probability_changes": _expected(best_after > same_choice),
    }
    return pd.DataFrame(columns, index=asset_ids)


def _expected(by_finding: Floats | Flags) -> Floats:
    return np.asarray((by_finding * _CHANCES).sum(axis=1))
