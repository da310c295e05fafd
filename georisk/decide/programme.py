"""Choose at most one work of each asset, and its last year, for the most value within the budgets.

A work may be paid for in any years up to its last. So a programme fits if, for each year, the works
that are finished by then cost no more than the budgets until then.

Give each of those limits a price a yen. No programme is then worth more than the limits at those
prices, with each asset's best surplus of value over priced cost. The least such bound sets the
prices, the surpluses give a first programme, and a search settles the assets whose choice is
closest.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from georisk.core.arrays import Flags, Floats, Indices
from georisk.decide.payments import paid_ahead
from georisk.decide.search import Choice, Interest, search

TOLERANCE = 0.005  # of the value; with more than this left open, the search goes on
_CLOSEST_ASSETS = 30
_NODES = 300
_LEAST_GAIN_YEN = 0.01  # anything less may come of rounding
_SMOOTHINGS = (3e-2, 3e-3, 3e-4)  # of each asset's value, in turn


class _Pass(NamedTuple):
    """One search among the assets whose choice is closest."""

    assets: int
    tolerance: float
    nodes: int | None


_ROUGH_PASS = _Pass(assets=12, tolerance=0.01, nodes=1)  # for a result that is only plotted


@dataclass(frozen=True)
class Programme:
    """The problem of choosing works. An item is one work with one last year."""

    owner: Indices  # numbers each item's asset from 0, and never falls
    required: Flags  # by owner; such an asset gets one of its items
    spends: Floats  # [year, item]: its cost, from its last year on
    value: Floats  # if all of it is paid in its last year
    limits: Floats  # by the end of each year; they hold the required assets, if those come last
    yearly_yen: Floats
    interest: Floats  # the value lost on a yen that has been paid ahead by the end of each year

    def solve(self, seconds: float, *, thorough: bool = True) -> Choice:
        """Return the best choice found."""
        if not len(self.owner):
            return Choice(np.zeros(0, dtype=np.intp), 0.0)
        prices = self.prices()
        surplus = self.value - prices @ self.spends
        best_surplus = self._best_surplus(surplus)
        regret = best_surplus[self.owner] - surplus
        bound = priced_bound = prices @ self.limits + best_surplus.sum()
        items = self._greedy(surplus)
        for search_pass in self._thorough_passes() if thorough else [_ROUGH_PASS]:
            slack = search_pass.tolerance * abs(self.value[items]).sum()
            if bound - self.worth(items) <= slack:
                break
            # Each choice lowers the bound by its regret, so a large one is in no better programme.
            most_regret = priced_bound - self.worth(items) + 1e-9 * abs(priced_bound)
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
            fixed_yen = self.spends[:, fixed].sum(axis=1)
            interest = Interest(self.interest, self.yearly_yen - np.diff(fixed_yen, prepend=0))
            taken, core_bound = search(
                self.owner[core],
                must_choose,
                self.spends[:, core],
                self.limits - fixed_yen,
                self.value[core],
                seconds,
                min(slack / (abs(self.value[reopened]).sum() or 1), 1),
                search_pass.nodes,
                interest if self.interest.any() else None,
            )
            if taken is not None:
                items = max(items, np.concatenate([fixed, core[taken]]), key=self.worth)
            if np.isfinite(closeness).sum() <= search_pass.assets:  # no open choice was left out
                bound = min(bound, self.value[fixed].sum() + core_bound)
        if thorough:
            items = self._polished(items)
        return Choice.under(bound, items, self.worth(items))

    def worth(self, items: Indices) -> float:
        """Return the value of a programme, less the interest on what it pays ahead."""
        finished_yen = self.spends[:, items].sum(axis=1)
        return float(self.value[items].sum() - self._interest_on(finished_yen))

    def prices(self) -> Floats:
        """Return the value that one more yen of each limit would add.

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

    def _interest_on(self, finished_yen: Floats) -> Floats:
        return np.asarray(paid_ahead(finished_yen, self.yearly_yen) @ self.interest)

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

    def _greedy(self, surplus: Floats) -> Indices:
        """Take the assets in order of surplus a yen, each with its best item that still fits."""
        surplus_per_yen = self._most_by_owner(surplus / self.spends[-1])[self.owner]
        order = np.lexsort([-surplus, self.owner, -surplus_per_yen, ~self.required[self.owner]])
        return self.take_in_order(order)

    def _polished(self, items: Indices) -> Indices:
        """Change one asset's choice at a time while that gains, so that no work waits idly."""
        while True:
            chosen = np.full(len(self.required), -1)
            chosen[self.owner[items]] = items
            replaced = chosen[self.owner]
            added_value = self.value - np.where(replaced >= 0, self.value[replaced], 0)
            better = np.flatnonzero(added_value > 0)
            freed_yen = self.spends[:, replaced[better]] * (replaced[better] >= 0)
            finished_yen = self.spends[:, items].sum(axis=1)
            finished_then_yen = finished_yen + (self.spends[:, better] - freed_yen).T
            fits = (finished_then_yen <= self.limits).all(axis=1)
            added_interest = self._interest_on(finished_then_yen[fits])
            added_interest -= self._interest_on(finished_yen)
            gain = added_value[better[fits]] - added_interest
            if gain.max(initial=0) <= _LEAST_GAIN_YEN:
                return items
            item = better[fits][gain.argmax()]
            items = np.append(items[items != replaced[item]], item)

    def _closeness(
        self, items: Indices, regret: Floats, best_surplus: Floats, must_choose: Flags
    ) -> Floats:
        """Return each owner's least regret of a choice other than the present one."""
        other_regret = regret.copy()
        other_regret[items] = np.inf
        least_regret = np.minimum.reduceat(other_regret, self._first_items)
        can_drop = np.isin(np.arange(len(best_surplus)), self.owner[items]) & ~must_choose
        return np.where(can_drop, np.minimum(least_regret, best_surplus), least_regret)
