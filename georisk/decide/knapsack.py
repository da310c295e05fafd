"""Choose at most one item of each asset, for the most value within a budget.

Give money the price at which a greedy choice runs out of it. No plan is then worth more than the
budget at that price plus each asset's best surplus of value over priced cost. Any other choice
lowers that bound by its regret, so few choices can be in a plan that beats the greedy one.
"""

from itertools import chain
from typing import NamedTuple

import numpy as np

from georisk.core.arrays import Floats, Indices
from georisk.decide.exchanges import Exchanges, best_exchanges
from georisk.decide.search import Choice, search

_NOTHING = -1  # as an item


class _Upgrade(NamedTuple):
    """A step along one asset's convex hull of value against cost."""

    value_per_yen: float
    owner: int
    from_item: int
    to_item: int


class Knapsack:
    """The problem for any budget. `owner` numbers each item's asset from 0.

    Costs and values are positive.
    """

    def __init__(self, owner: Indices, cost: Floats, value: Floats) -> None:
        self.owner, self.cost, self.value = owner, cost, value
        self._owner_count = int(owner.max(initial=-1)) + 1
        self._cost_of = np.append(cost, 0.0)  # so that `_NOTHING` costs nothing
        self._most_valuable = np.sort(self._best_of_each_owner(value))
        upgrades = np.array(self._efficient_upgrades()).reshape(-1, len(_Upgrade._fields))
        self._upgrade_value_per_yen = upgrades[:, 0]
        self._upgrade_steps = np.ascontiguousarray(upgrades[:, 1:].T, dtype=np.intp)

    def solve(self, budget: float, seconds: float, tolerance: float = 0.0) -> Choice:
        """Return the best choice, unless time runs out or a relative `tolerance` is allowed."""
        if self.cost[self._most_valuable].sum() <= budget:
            return Choice(self._most_valuable, 0.0)
        items, price = self._greedy(budget)
        surplus = np.where(self.cost <= budget, self.value - price * self.cost, -np.inf)
        best_surplus = np.zeros(self._owner_count)
        np.maximum.at(best_surplus, self.owner, surplus)
        bound = price * budget + best_surplus.sum()
        open_value = bound - self.value[items].sum()
        if open_value <= tolerance * bound:
            return Choice(items, max(open_value, 0.0))
        to_beat = open_value - 1e-13 * bound  # a gain within rounding is none
        found, is_proved = self._by_exchanges(
            budget, price, surplus, best_surplus, to_beat, seconds
        )
        if found is not None and self.cost[found].sum() > budget:  # by rounding
            is_proved = False
        elif found is not None:
            items = found
        if is_proved:
            return Choice(items, 0.0)
        return self._by_search(budget, surplus, best_surplus, bound, items, seconds, tolerance)

    def price(self, budget: float) -> float:
        """Return the value that one more yen of budget would add."""
        _, price = self._greedy(budget)
        return price

    def _by_exchanges(
        self,
        budget: float,
        price: float,
        surplus: Floats,
        best_surplus: Floats,
        to_beat: float,
        seconds: float,
    ) -> tuple[Indices | None, bool]:
        """Return any plan that is nearer to the bound than `to_beat`, and if it is the best."""
        chosen = np.where(best_surplus > 0, self._best_of_each_owner(surplus), _NOTHING)
        # An asset may exchange its choice for any item, or for nothing.
        owner = np.append(self.owner, np.arange(self._owner_count))
        item = np.append(np.arange(len(self.owner)), np.full(self._owner_count, _NOTHING))
        regret = best_surplus[owner] - np.append(surplus, np.zeros(self._owner_count))
        added_cost = self._cost_of[item] - self._cost_of[chosen[owner]]
        useful = np.flatnonzero((regret < to_beat) & (added_cost != 0))
        exchanges = Exchanges(owner[useful], added_cost[useful], regret[useful])
        spare = budget - self._cost_of[chosen].sum()
        best, is_finished = best_exchanges(exchanges, spare, price, to_beat, seconds)
        if best is None:
            return None, is_finished
        chosen[exchanges.owner[best]] = item[useful[best]]
        return np.sort(chosen[chosen != _NOTHING]), is_finished

    def _by_search(
        self,
        budget: float,
        surplus: Floats,
        best_surplus: Floats,
        bound: float,
        items: Indices,
        seconds: float,
        tolerance: float,
    ) -> Choice:
        """Fix the choices that no plan better than `items` could change, and search the rest."""
        most_regret = bound - self.value[items].sum() + 1e-9 * bound
        candidates = np.flatnonzero(best_surplus[self.owner] - surplus <= most_regret)
        must_choose = best_surplus > most_regret
        candidate_counts = np.bincount(self.owner[candidates], minlength=self._owner_count)
        is_settled = (must_choose & (candidate_counts == 1))[self.owner[candidates]]
        fixed, core = candidates[is_settled], candidates[~is_settled]
        fixed_value = self.value[fixed].sum()
        taken, core_bound = search(
            self.owner[core],
            must_choose,
            self.cost[None, core],
            np.array([budget - self.cost[fixed].sum()]),
            self.value[core],
            seconds,
            tolerance * bound / (self.value[core].sum() or 1),
        )
        if taken is not None:
            found = np.concatenate([fixed, core[taken]])
            if self.value[found].sum() > self.value[items].sum():
                items = found
        return Choice.under(min(bound, fixed_value + core_bound), items, self.value[items].sum())

    def _best_of_each_owner(self, merit: Floats) -> Indices:
        """Return each owner's item with the most merit, and of equals the cheapest."""
        order = np.lexsort([self.cost, -merit, self.owner])
        _, first_of_owner = np.unique(self.owner[order], return_index=True)
        return np.asarray(order[first_of_owner])

    def _efficient_upgrades(self) -> list[_Upgrade]:
        """Return the steps along all the assets' convex hulls, the most value a yen first."""
        cost, value = self._cost_of.tolist(), [*self.value.tolist(), 0.0]
        cheapest_first = np.lexsort([-self.value, self.cost])
        hulls: list[list[_Upgrade]] = [[] for _ in range(self._owner_count)]
        for item, owner in zip(
            cheapest_first.tolist(), self.owner[cheapest_first].tolist(), strict=True
        ):
            hull = hulls[owner]
            if hull and value[item] <= value[hull[-1].to_item]:
                continue
            while True:
                last = hull[-1].to_item if hull else _NOTHING
                slope = (value[item] - value[last]) / (cost[item] - cost[last])
                if not hull or slope < hull[-1].value_per_yen:
                    break
                hull.pop()
            hull.append(_Upgrade(slope, owner, last, item))
        return sorted(chain.from_iterable(hulls), reverse=True)

    def _greedy(self, budget: float) -> tuple[Indices, float]:
        """Return a good plan, and the value a yen of the first upgrade that it could not afford."""
        from georisk.decide.plan_kernels import upgrade_while_fitting

        owner, from_item, to_item = self._upgrade_steps
        added_cost = self._cost_of[to_item] - self._cost_of[from_item]
        chosen = np.full(self._owner_count, _NOTHING)
        passed_over = upgrade_while_fitting(
            owner, from_item, to_item, added_cost, float(budget), chosen
        )
        price = float(self._upgrade_value_per_yen[passed_over]) if passed_over >= 0 else 0.0
        return np.sort(chosen[chosen != _NOTHING]), price
