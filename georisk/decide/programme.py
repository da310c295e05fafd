"""Choose at most one work of each asset, and its year, for the most value within every budget.

Give each budget a price a yen. No programme is then worth more than the budgets at those prices,
with each asset's best surplus of value over priced cost. The least such bound sets the prices, the
surpluses give a first programme, and a search settles the assets whose choice is closest. Where
the first programme is far from the bound, `by_year` improves them both before any search.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from georisk.core.arrays import Flags, Floats, Indices
from georisk.decide.by_year import YearlyProblem, improve_by_years
from georisk.decide.search import Choice, search

TOLERANCE = 0.005  # of the value; with more than this left open, the search goes on
_CLOSEST_ASSETS = 30
_NODES = 300
_SMOOTHINGS = (3e-2, 3e-3, 3e-4)  # of each asset's value, in turn


class _Pass(NamedTuple):
    """One search among the assets whose choice is closest."""

    assets: int
    tolerance: float
    nodes: int | None


_ROUGH_PASS = _Pass(assets=12, tolerance=0.01, nodes=1)  # for a result that is only plotted


@dataclass(frozen=True)
class Programme:
    """The problem of choosing works. An item is one work in one year."""

    owner: Indices  # numbers each item's asset from 0, and never falls
    required: Flags  # by owner; such an asset gets one of its items
    spends: Floats  # [budget, item]
    value: Floats
    limits: Floats  # [budget]: each year's, and then the total if there is one
    years: int

    def solve(self, start: Indices, seconds: float, *, thorough: bool = True) -> Choice:
        """Return the best choice found. `start` has an item of each required asset, and fits."""
        if not len(self.owner):
            return Choice(start, 0.0)
        prices = self.prices()
        surplus = self.value - prices @ self.spends
        best_surplus = self._best_surplus(surplus)
        regret = best_surplus[self.owner] - surplus
        bound = priced_bound = prices @ self.limits + best_surplus.sum()
        items = self._greedy(surplus, start)
        passes = self._thorough_passes() if thorough else [_ROUGH_PASS]
        is_large = len(self.required) > _CLOSEST_ASSETS
        if thorough and is_large and not self._is_near(items, bound, passes[-1].tolerance):
            items, yearly_bound = improve_by_years(
                self._by_year(prices), surplus, best_surplus, items, passes[0].tolerance
            )
            bound = min(bound, yearly_bound)
            if self._is_near(items, bound, passes[-1].tolerance):
                passes = []
        for search_pass in passes:
            if self._is_near(items, bound, search_pass.tolerance):
                break
            slack = search_pass.tolerance * abs(self.value[items]).sum()
            # Each choice lowers the bound by its regret, so a large one is in no better programme.
            most_regret = priced_bound - self.value[items].sum() + 1e-9 * abs(priced_bound)
            is_candidate = regret <= most_regret
            is_candidate[items] = True
            must_choose = self.required | (best_surplus > most_regret)
            closeness = self._closeness(
                items, np.where(is_candidate, regret, np.inf), best_surplus, must_choose
            )
            closest_owners = np.argsort(closeness, kind="stable")[: search_pass.assets]
            is_reopened = np.isin(self.owner, closest_owners)
            fixed, reopened = items[~is_reopened[items]], items[is_reopened[items]]
            core = np.flatnonzero(is_candidate & is_reopened)
            taken, core_bound = search(
                self.owner[core],
                must_choose,
                self.spends[:, core],
                self.limits - self.spends[:, fixed].sum(axis=1),
                self.value[core],
                seconds,
                min(slack / (abs(self.value[reopened]).sum() or 1), 1),
                search_pass.nodes,
            )
            if taken is not None:
                found = np.concatenate([fixed, core[taken]])
                if self.value[found].sum() > self.value[items].sum():
                    items = found
            if np.isfinite(closeness).sum() <= search_pass.assets:  # no open choice was left out
                bound = min(bound, self.value[fixed].sum() + core_bound)
        return Choice.under(bound, items, self.value)

    def prices(self) -> Floats:
        """Return the value that one more yen of each budget would add.

        Any prices give a true bound. These give nearly the least, found with its corners rounded.
        """
        from scipy.optimize import Bounds, minimize

        prices = np.zeros(len(self.limits))
        if not len(self.owner):
            return prices
        owner_value = self._most_by_owner(abs(self.value)).clip(min=1e-9)
        # The optimiser needs numbers near 1.
        all_spends_yen = self.spends.sum() or 1
        unit = owner_value.sum() / self._most_by_owner(self.spends.max(axis=0)).sum()

        def smooth_bound(prices_in_units: Floats, width: Floats) -> tuple[float, Floats]:
            """Return the bound with a soft maximum over each asset's items, and its gradient."""
            surplus = self.value - unit * prices_in_units @ self.spends
            best = self._best_surplus(surplus)
            weight = np.exp((surplus - best[self.owner]) / width[self.owner])
            weight_of_nothing = np.exp(np.where(self.required, -np.inf, -best / width))
            total = np.add.reduceat(weight, self._first_items) + weight_of_nothing
            bound = unit * prices_in_units @ self.limits + (best + width * np.log(total)).sum()
            unspent_yen = self.limits - self.spends @ (weight / total[self.owner])
            return bound / (unit * all_spends_yen), unspent_yen / all_spends_yen

        options = {"gtol": 1e-4 * self.limits.max() / all_spends_yen, "ftol": 1e-12, "maxfun": 100}
        for smoothing in _SMOOTHINGS:
            prices = minimize(
                smooth_bound,
                prices,
                args=(smoothing * owner_value,),
                method="L-BFGS-B",
                jac=True,
                bounds=Bounds(0, 1e9),
                options=options,
            ).x
        return np.asarray(unit * prices)

    def take_in_order(self, order: Indices) -> Indices:
        """Return, of the items in this order, each that still fits and whose asset has none yet."""
        from georisk.decide.plan_kernels import take_while_fitting

        is_served = np.zeros(len(self.required), dtype=bool)
        is_taken = np.zeros(len(order), dtype=bool)
        take_while_fitting(order, self.owner, self.spends, self.limits.copy(), is_served, is_taken)
        return order[is_taken]

    @cached_property
    def _first_items(self) -> Indices:
        return np.flatnonzero(np.diff(self.owner, prepend=-1))

    def _is_near(self, items: Indices, bound: float, tolerance: float) -> bool:
        values = self.value[items]
        return bool(bound - values.sum() <= tolerance * abs(values).sum())

    def _by_year(self, prices: Floats) -> YearlyProblem:
        yearly_spends = self.spends[: self.years]
        has_total = len(self.limits) > self.years
        return YearlyProblem(
            owner=self.owner,
            year=yearly_spends.argmax(axis=0),
            cost=yearly_spends.max(axis=0),
            value=self.value,
            required=self.required,
            yearly_limits=self.limits[: self.years],
            total_limit=self.limits[-1] if has_total else self.limits.sum(),
            total_price=prices[-1] if has_total else 0.0,
        )

    def _thorough_passes(self) -> list[_Pass]:
        owner_count = len(self.required)
        first_tolerance = 0.0 if owner_count <= _CLOSEST_ASSETS else TOLERANCE / 5
        return [
            _Pass(_CLOSEST_ASSETS, first_tolerance, _NODES),
            _Pass(owner_count, 0.9 * TOLERANCE, nodes=None),
        ]

    def _most_by_owner(self, by_item: Floats) -> Floats:
        return np.maximum.reduceat(by_item, self._first_items)

    def _best_surplus(self, surplus: Floats) -> Floats:
        """Return each owner's best surplus. Doing nothing has one of 0, where it is allowed."""
        best = self._most_by_owner(surplus)
        return np.where(self.required, best, np.maximum(best, 0))

    def _greedy(self, surplus: Floats, start: Indices) -> Indices:
        """Take the assets in order of surplus a yen, each with its best item that still fits."""
        surplus_per_yen = self._most_by_owner(surplus / self.spends.max(axis=0))[self.owner]
        order = np.lexsort([-surplus, self.owner, -surplus_per_yen, ~self.required[self.owner]])
        items = self.take_in_order(order)
        if self.required[self.owner[items]].sum() == self.required.sum():
            return items
        return self.take_in_order(np.concatenate([start, order]))

    def _closeness(
        self, items: Indices, regret: Floats, best_surplus: Floats, must_choose: Flags
    ) -> Floats:
        """Return each owner's least regret of a choice other than the present one."""
        other_regret = regret.copy()
        other_regret[items] = np.inf
        least_regret = np.minimum.reduceat(other_regret, self._first_items)
        can_drop = np.isin(np.arange(len(best_surplus)), self.owner[items]) & ~must_choose
        return np.where(can_drop, np.minimum(least_regret, best_surplus), least_regret)


def least_overspending(owner: Indices, spends: Floats, value: Floats, limits: Floats) -> Indices:
    """Return an item of every owner, so that together they pass the limits by the least."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array

    item_count = len(owner)
    if not item_count:
        return np.zeros(0, dtype=np.int64)
    # The variables are whether each item is taken, and then the overspending of each limit.
    is_item = np.arange(item_count + len(limits)) < item_count
    owners, owner_row = np.unique(owner, return_inverse=True)
    one_item_each = csr_array(
        (np.ones(item_count), (owner_row, np.arange(item_count))), (len(owners), len(is_item))
    )
    unit_yen = spends.max() / 1e3
    spent_less_over = np.hstack([spends / unit_yen, -np.eye(len(limits))])
    preference = -1e-3 * value / (abs(value).sum() or 1)  # of equals, for the more valuable
    result = milp(
        np.append(preference, np.ones(len(limits))),
        constraints=[
            LinearConstraint(one_item_each, 1, 1),
            LinearConstraint(spent_less_over, -np.inf, limits / unit_yen),
        ],
        integrality=is_item,
        bounds=Bounds(0, np.where(is_item, 1, np.inf)),
        options={"node_limit": _NODES},
    )
    return np.flatnonzero(result.x[:item_count] > 0.5)
