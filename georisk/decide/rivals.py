"""What each survey adds to those before it, where their findings compete for one budget.

The earlier surveys' findings are drawn many times. In each draw the other assets' works are chosen
again, which gives what this asset's work would then push out. Its own finding is integrated.
"""

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats, Indices
from georisk.decide.displacement import nearest_margin

_DRAWS = 256
_MONEY_STEPS = 2520  # of the money in play; any number up to 10 divides it
_SIMULATED_SURVEYS = 100
_TYPICAL_SURVEYS = 20  # the last that are simulated, which stand for those after them


def repaying_in_order(gain: Floats, cost: Floats) -> Indices:
    """Return the surveys that gain more than they cost, the best first."""
    return np.argsort(cost - gain, kind="stable")[: np.count_nonzero(gain > cost)]


def gains_in_turn(
    gain: Floats,
    cost: Floats,
    options: pd.DataFrame,
    value: Floats,
    chances: Floats,
    spare_yen: float,
) -> Floats:
    """Return each survey's gain, lowered to what it adds to the better ones that repay.

    `gain` and `cost` are by asset, of its survey alone. `options` are as for `displaced_value`,
    with their `hurdle` and `least_value`. `value` is [option, finding], with these `chances`.
    """
    repaying = repaying_in_order(gain, cost)
    if len(repaying) < 2:
        return gain
    simulated, later = np.split(repaying, [_SIMULATED_SURVEYS])
    unsurveyed = np.setdiff1d(nearest_margin(options), simulated)
    is_in_play = options["asset"].isin([*simulated, *unsurveyed]).to_numpy()
    options, value = options[is_in_play], value[is_in_play]
    rows_of = options.groupby("asset").indices
    steps, money_steps = _in_steps(options, spare_yen)
    expected, hurdle = options[["value", "hurdle"]].to_numpy(float).T
    as_known = np.where(options["is_candidate"], expected, -np.inf)[:, None]
    as_found = np.where(value >= options[["least_value"]].to_numpy(), value, -np.inf)

    def with_known(best: Floats, asset: int) -> Floats:
        return _with_asset(best, steps[rows_of[asset]], as_known[rows_of[asset]])

    # The most value that each sum buys of the assets after each survey, [1, money].
    nothing = np.zeros((1, money_steps + 1))
    after = [nothing]
    for asset in [*unsurveyed, *simulated[:0:-1]]:
        after.append(with_known(after[-1], asset))

    random = np.random.default_rng(0)
    findings = np.searchsorted(chances.cumsum(), (np.arange(_DRAWS) + 0.5) / _DRAWS)
    before_known = before_found = nothing
    added = gain.copy()
    for asset in simulated:
        rows, rest = rows_of[asset], after.pop()
        # Only the change is simulated, so the rounding of money moves no first survey.
        rise = _displaced(before_found, rest, steps[rows])
        rise -= _displaced(before_known, rest, steps[rows])
        hurdles = hurdle[rows] + rise  # [draw, option]
        choosing_later = (value[rows] - hurdles[..., None]).max(axis=1).clip(min=0) @ chances
        choosing_now = (expected[rows] - hurdles).max(axis=1).clip(min=0)
        added[asset] = min(gain[asset], (choosing_later - choosing_now).mean())
        before_known = with_known(before_known, asset)
        if added[asset] > cost[asset]:
            drawn = as_found[rows][:, random.permutation(findings)]
            before_found = _with_asset(before_found, steps[rows], drawn)
        else:
            before_found = with_known(before_found, asset)
    typical = simulated[-_TYPICAL_SURVEYS:]
    added[later] *= added[typical].sum() / gain[typical].sum()
    return added


def _in_steps(options: pd.DataFrame, spare_yen: float) -> tuple[Indices, int]:
    """Return the options' costs and their money in whole steps, so that the plan still fits."""
    cost_yen, is_planned = options["cost_yen"].to_numpy(float), options["is_planned"].to_numpy()
    step_yen = max(spare_yen + cost_yen[is_planned].sum(), 1) / _MONEY_STEPS
    steps = np.rint(cost_yen / step_yen).astype(np.intp)
    return steps, int(steps[is_planned].sum() + round(spare_yen / step_yen))


def _with_asset(best: Floats, steps: Indices, values: Floats) -> Floats:
    """Return the most that each sum buys, [draw, money], with one of these options or none.

    `values` is [option, draw].
    """
    sums = best.shape[1]
    with_asset = best + np.zeros((values.shape[1], 1))
    for cost, value in zip(steps, values, strict=True):
        if cost < sums:
            bought = best[:, : sums - cost] + value[:, None]
            np.maximum(with_asset[:, cost:], bought, out=with_asset[:, cost:])
    return with_asset


def _displaced(before: Floats, after: Floats, steps: Indices) -> Floats:
    """Return the value that two groups of assets lose by giving up each cost, [draw, option]."""

    def best_within(money: int) -> Floats:
        return np.asarray((before[:, : money + 1] + after[:, money::-1]).max(axis=1))

    money = before.shape[1] - 1
    with_less = [best_within(max(money - cost, 0)) for cost in steps]
    return np.asarray(best_within(money)[:, None] - np.column_stack(with_less))
