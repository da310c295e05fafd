"""What a survey is worth: how much better the choice of work can be expected to be after it.

A survey finds part of the asset's own shift of strength. The rest of that, the kind's shared part,
the costs and the alternatives stay as unsure as they were, and are averaged over.
"""

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.rows import is_in
from georisk.core.schema import NUMBER, TEXT, TableSchema
from georisk.decide.benefits import Benefits
from georisk.decide.plan import priced_cost
from georisk.decide.uncertainty import CASES, at_shifts, mean_over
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
_BLOCK_OPTIONS = 2000


def value_surveys(
    prices: pd.DataFrame, works: pd.DataFrame, benefits: Benefits, budget: Budget
) -> pd.DataFrame:
    """`prices` has each asset's survey, and `works` are those of `list_works`, with `rank`."""
    works = works.sort_values("asset_id", kind="stable")
    resolves = prices.set_index("asset_id")["resolves"].loc[benefits.names["asset_id"]]
    found = benefit_by_finding(benefits, resolves.to_numpy())[benefits.rows_of(works)]
    value = works[["kept"]].to_numpy() * found
    value += (works["value"] - works["benefit_yen"]).to_numpy()[:, None]
    # Money is priced as it is by the best plan on these same expected values.
    priced = priced_cost(works.assign(value=_expected(value)), budget)
    value -= priced[:, None]
    # Where a budget is spent whatever it returns, a gain is worth the budget that buys as much.
    if budget.is_spent and priced.any():
        value /= (priced / works["cost_yen"]).mean()
    is_open = (budget.affords(works) & (works["required"] != "yes")).to_numpy()
    gains = _gains(works[is_open], value[is_open])
    surveys = prices[is_in(prices["asset_id"], benefits.names["asset_id"])].drop(columns="resolves")
    surveys = surveys.join(gains, on="asset_id").fillna(dict.fromkeys(gains, 0.0))
    surveys["net_value_yen"] = surveys["value_yen"] - surveys["cost_yen"]
    return surveys.sort_values(["net_value_yen", "asset_id"], ascending=[False, True])


def benefit_by_finding(benefits: Benefits, resolves: Floats) -> Floats:
    """[option, finding]: the benefit to be expected, once that is found."""
    yen = np.empty((len(resolves), len(_FINDINGS)))
    for first in range(0, len(resolves), _BLOCK_OPTIONS):
        doubt = benefits.doubt.take(rows := slice(first, first + _BLOCK_OPTIONS))
        found = resolves[rows] * (1 - doubt.capacity_shared)
        found_log_sd, left_log_sd = doubt.capacity_log_sd * np.sqrt([found, 1 - found])
        in_cases = np.add(SHIFTS[:, None], doubt.case_shift[:, None]).reshape(len(found), -1)
        expected = []
        for log_yen in (benefits.log_before[rows], benefits.log_after[rows]):
            by_case = at_shifts(log_yen, in_cases).reshape(len(found), -1, CASES)
            over_cases = np.log(np.exp(by_case + doubt.case_log_factor[:, None]).mean(axis=2))
            over_rest = mean_over(over_cases, SHIFTS, left_log_sd)
            expected.append(np.exp(at_shifts(over_rest, found_log_sd[:, None] * _FINDINGS)))
        yen[rows] = (expected[0] - expected[1]) * np.exp(doubt.cost_log_sd**2 / 2)[:, None]
    return yen


def _gains(works: pd.DataFrame, value: Floats) -> pd.DataFrame:
    """By asset. `value` is [work, finding], and doing nothing is worth 0."""
    asset_ids, options = works["asset_id"].to_numpy(), works["option"].to_numpy()
    best_after = pd.DataFrame(value).groupby(asset_ids).max().clip(lower=0)
    expected = pd.Series(_expected(value)).groupby(asset_ids)
    best_now = expected.max().clip(lower=0)
    # The same work in another year is no other choice.
    chosen = pd.Series(options[expected.transform("idxmax").to_numpy(int)])
    is_kept = (chosen == options).to_numpy()[:, None]
    kept = pd.DataFrame(np.where(is_kept, value, -np.inf)).groupby(asset_ids).max()
    changes = best_after > kept.where(best_now > 0, 0.0, axis=0)
    gain_yen = _expected(best_after.to_numpy()) - best_now
    return pd.DataFrame(
        {
            "value_yen": gain_yen.where(gain_yen >= 1, 0.0),
            "probability_changes": _expected(changes.to_numpy()),
        }
    )


def _expected(by_finding: Floats) -> Floats:
    return np.asarray((by_finding * _CHANCES).sum(axis=1))
