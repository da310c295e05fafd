"""What a survey is worth: how much better the plan can be expected to be after it.

A survey finds part of the asset's own shift of strength. The rest of that, the kind's shared part,
the costs and the alternatives stay as unsure as they were, and are averaged over.
"""

import numpy as np
import pandas as pd

from georisk.core.arrays import Flags, Floats
from georisk.core.rows import is_in
from georisk.core.schema import BOOLEAN, NUMBER, TEXT, TableSchema
from georisk.core.workers import in_threads
from georisk.decide.benefits import Benefits
from georisk.decide.displacement import displaced_value
from georisk.decide.plan import shadow_prices
from georisk.decide.rivals import gains_in_turn, repaying_in_order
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
        "value_yen": (
            NUMBER,
            "the expected gain from choosing its work after the survey, beyond that of the better "
            "surveys",
        ),
        "net_value_yen": (NUMBER, "that less the cost; the survey is worth making if positive"),
        "probability_changes": (
            NUMBER,
            "that its finding changes which work is best, or whether any",
        ),
        "already_made": (BOOLEAN, "true if the asset has its results, so that it is worth nothing"),
    },
)
_FINDINGS = np.linspace(-6, 6, 121)  # in standard deviations
_CHANCES = np.exp(-(_FINDINGS**2) / 2) / np.exp(-(_FINDINGS**2) / 2).sum()
_BLOCK_OPTIONS = 1000
# How far surveys might move what the budget's last yen brings, as multiples of it.
_MARGIN_FACTORS = np.array([0, 0.5, 0.8, 0.9, 1, 1.05, 1.1, 1.2, 1.4, 1.7, 2, 2.5, 3, 4, 6, 10])


def value_surveys(
    prices: pd.DataFrame,
    works: pd.DataFrame,
    plan: pd.DataFrame,
    benefits: Benefits,
    budget: Budget,
) -> pd.DataFrame:
    """Return the table `SURVEYS`.

    `prices` has each asset's survey, `works` are those of `list_works`, with `rank`, and `plan` is
    what was chosen from them.
    """
    surveys = prices[is_in(prices["asset_id"], benefits.names["asset_id"])].set_index("asset_id")
    surveys = surveys.assign(value_yen=0.0, probability_changes=0.0)
    is_open = budget.affords(works) & (works["required"] != "yes")
    if is_open.any() and not surveys["already_made"].all():
        gains = _gains(surveys, works, is_open, plan, benefits, budget)
        surveys.loc[gains.index, gains.columns] = gains
    surveys["net_value_yen"] = surveys["value_yen"] - surveys["cost_yen"]
    surveys = surveys.drop(columns="resolves").reset_index()
    return surveys.sort_values(["net_value_yen", "asset_id"], ascending=[False, True])


def _gains(
    surveys: pd.DataFrame,
    works: pd.DataFrame,
    is_open: pd.Series,
    plan: pd.DataFrame,
    benefits: Benefits,
    budget: Budget,
) -> pd.DataFrame:
    """Return `value_yen` and `probability_changes` for the assets whose work is still open."""
    # The money of all years is one sum. Taking it early costs what the earlier limits are worth.
    limit_prices = shadow_prices(works, budget)
    is_early = budget.limits < budget.most_yen
    timed = works.assign(
        value=works["value"] - np.where(is_early, limit_prices, 0) @ budget.spends(works)
    )
    options = _open_options(timed[is_open], plan, budget)
    of_asset = options.drop_duplicates("asset").set_index("asset_id")[["priority"]].join(surveys)
    spare_yen = max(budget.most_yen - plan["cost_yen"].sum(), 0)

    resolves = of_asset["resolves"].mask(of_asset["already_made"], 0).to_numpy()[options["asset"]]
    value = benefit_by_finding(benefits.of(options), resolves)
    value -= _expected(value)[:, None]
    value *= (options["priority"] * options["benefit_share"]).to_numpy()[:, None]
    value += options[["value"]].to_numpy()
    options["hurdle"] = _hurdles(options, spare_yen, budget)
    surplus = value - options[["hurdle"]].to_numpy()
    gain, probability_changes = _gain_by_choosing_later(options, surplus)

    # A priority steers the choice, and makes no gain larger in yen.
    priority = of_asset["priority"].to_numpy()
    if len(budget.limits):
        weighted_cost = priority * of_asset["cost_yen"].to_numpy()
        gain = gains_in_turn(gain, weighted_cost, options, value, _CHANCES, spare_yen)
        # A net benefit has paid for each of its yen once already.
        paid = 0 if budget.is_spent else 1
        last_yen_brings = limit_prices[~is_early].sum() + paid
        money_prices = (last_yen_brings * _MARGIN_FACTORS - paid).clip(min=0)
        gain = _held_together(gain, weighted_cost, options, value, spare_yen, money_prices)
    gain_yen = np.divide(gain, priority, out=np.zeros(len(gain)), where=priority > 0)
    columns = {
        "value_yen": np.where(gain_yen >= 1, gain_yen, 0.0),
        "probability_changes": probability_changes,
    }
    return pd.DataFrame(columns, index=of_asset.index)


def _open_options(works: pd.DataFrame, plan: pd.DataFrame, budget: Budget) -> pd.DataFrame:
    """Return each option of these works in its best year, asset by asset, for `displaced_value`."""
    key = ["asset_id", "option"]
    options = works.sort_values([*key, "value"], ascending=[True, True, False])
    options = options.drop_duplicates(key, ignore_index=True)
    is_planned = options[key].merge(plan[key], how="left", indicator=True)["_merge"] == "both"
    least_ratio = budget.least_ratio_among(options) if budget.is_spent else 0
    return options.assign(
        least_value=least_ratio * options["present_cost_yen"],
        asset=pd.factorize(options["asset_id"])[0],
        is_planned=is_planned,
        is_candidate=is_planned | ((options["value"] > 0) & budget.admits(options)),
    )


def _hurdles(options: pd.DataFrame, spare_yen: float, budget: Budget) -> Floats:
    """Return the value that each option must pass to be worth its place in the plan."""
    hurdle = options["least_value"].to_numpy(float)
    if len(budget.limits):
        hurdle = np.maximum(hurdle, displaced_value(options, spare_yen))
    return _agreeing_with_plan(hurdle, options)


def _agreeing_with_plan(hurdle: Floats, options: pd.DataFrame) -> Floats:
    """Return the hurdles, moved so that each asset keeps its planned choice if nothing is found.

    A planned work must clear its hurdle, and no other option of its asset may clear its own by
    more. Hurdles that were worked out roughly can miss that.
    """
    value, is_planned = options["value"].to_numpy(), options["is_planned"].to_numpy()
    cleared_by = np.where(is_planned, value - hurdle, 0).clip(min=0)
    plan_clears_by = np.bincount(options["asset"], cleared_by)[options["asset"]]
    hurdle_of_a_tie: Floats = value - plan_clears_by
    return np.where(is_planned, hurdle_of_a_tie, np.maximum(hurdle, hurdle_of_a_tie))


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


def _gain_by_choosing_later(options: pd.DataFrame, surplus: Floats) -> tuple[Floats, Floats]:
    """Return by asset what choosing after its survey gains, and how often the choice changes.

    `surplus` is [option, finding], and doing nothing has one of 0.
    """
    first_options = np.flatnonzero(np.diff(options["asset"], prepend=-1))
    as_planned = np.add.reduceat(np.where(options[["is_planned"]], surplus, 0), first_options)
    gain = np.maximum.reduceat(surplus, first_options).clip(min=0) - as_planned
    return _expected(gain), _expected(gain >= 1)


def _held_together(
    gain: Floats,
    cost: Floats,
    options: pd.DataFrame,
    value: Floats,
    spare_yen: float,
    money_prices: Floats,
) -> Floats:
    """Return the surveys' gains, lowered so that those worth making claim no more than is there.

    This holds a list that is too long to simulate. At any price of money, no plan is worth more
    than the budget at that price and each asset's best surplus of value over priced cost. Going
    down the list, a survey keeps what is left of the least such bound.
    """
    cost_yen, expected = options[["cost_yen", "value"]].to_numpy(float).T
    edges = np.flatnonzero(np.diff(options["asset"], prepend=-1, append=-1))
    surplus = expected[:, None] - cost_yen[:, None] * money_prices
    best_surplus = np.maximum.reduceat(surplus, edges[:-1]).clip(min=0)  # [asset, price]
    planned_surplus = surplus[options["is_planned"]].sum(axis=0)
    unclaimed = spare_yen * money_prices + best_surplus.sum(axis=0) - planned_surplus

    held = gain.copy()
    for asset in repaying_in_order(gain, cost):
        own = slice(edges[asset], edges[asset + 1])
        found_surplus = value[own] - money_prices[:, None, None] * cost_yen[own, None]
        added = _expected(found_surplus.max(axis=1).clip(min=0)) - best_surplus[asset]
        held[asset] = min(gain[asset], (unclaimed + added).min())
        if held[asset] > cost[asset]:
            unclaimed += added - held[asset]
    return held


def _expected(by_finding: Floats | Flags) -> Floats:
    return np.asarray((by_finding * _CHANCES).sum(axis=1))
