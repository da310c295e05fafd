"""What the other assets must give up if one asset's work is to be bought.

Works are bought whole. So this compares the best plans that the others can have with the work's
price and without it, and sets no price on a yen.
"""

from itertools import accumulate
from typing import NamedTuple

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats, Indices

_NEAREST_ASSETS = 40  # on each side of the plan's margin, whose works are chosen again
_MOST_PLANS = 4000
_ROUNDING_YEN = 0.01


class _Frontier(NamedTuple):
    """The plans that no cheaper one beats, the cheapest first."""

    cost_yen: Floats
    value: Floats

    def with_asset(self, options: Floats, most_yen: float) -> "_Frontier":
        """Return the frontier if each plan may add one of these options: [option, cost | value]."""
        choices = np.vstack([np.zeros(2), options])
        cost_yen = (choices[:, :1] + self.cost_yen).ravel()
        order = np.argsort(cost_yen, kind="stable")
        cost_yen, value = cost_yen[order], (choices[:, 1:] + self.value).ravel()[order]
        is_better = np.diff(np.maximum.accumulate(value), prepend=-np.inf) > 0
        is_kept = is_better & (cost_yen <= most_yen)
        return _Frontier(cost_yen[is_kept], value[is_kept]).thinned()

    def thinned(self) -> "_Frontier":
        """Return about `_MOST_PLANS` of the plans: the best within each equal step of cost."""
        if len(self.cost_yen) <= _MOST_PLANS:
            return self
        step = np.ceil(self.cost_yen / self.cost_yen[-1] * _MOST_PLANS)
        kept = np.flatnonzero(np.diff(step, append=np.inf))
        return _Frontier(self.cost_yen[kept], self.value[kept])

    def best_within(self, money_yen: Floats) -> Floats:
        """Return the most value that each sum buys, which is minus infinity for a debt."""
        plan = np.searchsorted(self.cost_yen, money_yen + _ROUNDING_YEN, side="right") - 1
        return np.where(plan >= 0, self.value[plan], -np.inf)


def displaced_value(options: pd.DataFrame, spare_yen: float) -> Floats:
    """Return the value that the other assets lose if an asset takes each option, and not none.

    `options` has `asset`, which numbers them from 0, `cost_yen`, `value`, `is_planned` and
    `is_candidate`: whether a plan might take it. `spare_yen` is what the plan leaves unspent.
    The result is infinite for an option that does not fit even if all the others go.
    """
    asset, cost_yen = options["asset"].to_numpy(), options["cost_yen"].to_numpy(float)
    planned = options[options["is_planned"]]
    own_yen = np.bincount(planned["asset"], planned["cost_yen"], asset.max() + 1)
    reopened = nearest_margin(options)
    money_yen = spare_yen + own_yen[reopened].sum()
    most_yen = money_yen + own_yen.max() + _ROUNDING_YEN
    candidates = options.loc[options["is_candidate"], ["cost_yen", "value"]].to_numpy(float)
    choices = [candidates[asset[options["is_candidate"]] == number] for number in reopened]

    def frontiers(assets: list[Floats]) -> list[_Frontier]:
        empty = _Frontier(np.zeros(1), np.zeros(1))
        return list(accumulate(assets, lambda f, a: f.with_asset(a, most_yen), initial=empty))

    # The assets before one and those after it are all but itself.
    before, after = frontiers(choices), frontiers(choices[::-1])[::-1]
    # An asset that is not reopened frees its own money too.
    others_yen = money_yen + np.where(np.isin(asset, reopened), 0, own_yen[asset])
    # What the others have, and the best that it buys: [with none | with the option, option].
    left_yen = np.array([others_yen, others_yen - cost_yen])
    best = before[-1].best_within(left_yen.clip(min=0))
    for place, number in enumerate(reopened):
        first, rest = before[place], after[place + 1]
        for_rest_yen = left_yen[:, asset == number, None].clip(min=0) - first.cost_yen
        best[:, asset == number] = (first.value + rest.best_within(for_rest_yen)).max(axis=-1)
    settled = planned[~planned["asset"].isin(reopened)]
    return np.asarray(best[0] - best[1] + _dropped_value(settled, -left_yen[1]))


def nearest_margin(options: pd.DataFrame) -> Indices:
    """Return the assets that save money at least loss, and those that use more of it best."""
    figures = options[["cost_yen", "value"]]
    planned = figures.mul(options["is_planned"], axis=0).groupby(options["asset"]).transform("sum")
    change = figures - planned
    value_per_yen = change["value"] / change["cost_yen"]
    # A planned option stands here for dropping it.
    value_per_yen = value_per_yen.mask(
        options["is_planned"], figures["value"] / figures["cost_yen"]
    )
    saves = options["is_planned"] | (change["cost_yen"] < 0)
    by_asset = [
        merit[is_move & options["is_candidate"]].groupby(options["asset"]).max()
        for merit, is_move in ((-value_per_yen, saves), (value_per_yen, ~saves))
    ]
    return np.union1d(*(merit.nlargest(_NEAREST_ASSETS).index for merit in by_asset)).astype(int)


def _dropped_value(works: pd.DataFrame, needed_yen: Floats) -> Floats:
    """Return the value lost by dropping works, the poorest first, until each sum is freed."""
    cost_yen, value = works[["cost_yen", "value"]].to_numpy(float).T
    order = np.argsort(value / cost_yen, kind="stable")
    freed_yen = np.append(0, cost_yen[order].cumsum())
    lost = np.concatenate([[0], value[order].cumsum(), [np.inf]])
    return np.asarray(lost[np.searchsorted(freed_yen, needed_yen - _ROUNDING_YEN)])
