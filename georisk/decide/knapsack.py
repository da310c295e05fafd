"""Choose at most one item of each asset, for the most value within a budget."""

import numpy as np

from georisk.core.arrays import Floats, Indices
from georisk.decide.search import Choice, search


class Knapsack:
    """`owner` numbers each item's asset from 0. Costs and values are positive."""

    def __init__(self, owner: Indices, cost: Floats, value: Floats) -> None:
        self.owner, self.cost, self.value = owner, cost, value
        self._owners = int(owner.max(initial=-1)) + 1
        self._upgrades = self._efficient_upgrades()

    def unlimited(self) -> Indices:
        """Each asset's most valuable item, and of equals the cheapest."""
        order = np.lexsort([self.cost, -self.value, self.owner])
        return np.sort(order[np.unique(self.owner[order], return_index=True)[1]])

    def solve(self, budget: float, seconds: float, tolerance: float = 0.0) -> Choice:
        """Exact, unless time runs out or a relative `tolerance` is allowed."""
        if self.cost[everything := self.unlimited()].sum() <= budget:
            return Choice(everything, 0.0)
        items, price = self._greedy(budget)
        reached = self.value[items].sum()
        # At this price of money no plan beats `bound`. Each choice lowers that bound by its regret,
        # so one whose regret passes what greed left open is in no better plan. Few choices survive.
        surplus = np.where(self.cost <= budget, self.value - price * self.cost, -np.inf)
        best = np.zeros(self._owners)
        np.maximum.at(best, self.owner, surplus)
        bound = price * budget + best.sum()
        if bound - reached <= tolerance * bound:
            return Choice(items, max(bound - reached, 0.0))
        open_value = bound - reached + 1e-9 * bound
        alive = np.flatnonzero(best[self.owner] - surplus <= open_value)
        must_choose = best > open_value
        settled = (must_choose & (np.bincount(self.owner[alive], minlength=self._owners) == 1))[
            self.owner[alive]
        ]
        fixed, core = alive[settled], alive[~settled]
        room = budget - self.cost[fixed].sum()
        taken, most = search(
            self.owner[core],
            must_choose,
            self.cost[None, core],
            np.array([room]),
            self.value[core],
            seconds,
            tolerance * bound / (self.value[core].sum() or 1),
        )
        if taken is not None and self.value[fixed].sum() + self.value[core[taken]].sum() > reached:
            items = np.concatenate([fixed, core[taken]])
        return Choice.under(min(bound, self.value[fixed].sum() + most), items, self.value)

    def price(self, budget: float) -> float:
        """The value that one more yen of budget would add."""
        return self._greedy(budget)[1]

    def _efficient_upgrades(self) -> list[tuple[float, int, int, int]]:
        """(value per yen, owner, from item, to item) along each asset's convex hull, best first."""
        cost, value = [*self.cost.tolist(), 0.0], [*self.value.tolist(), 0.0]  # item -1 is nothing
        hulls: dict[int, list[tuple[float, int, int, int]]] = {}
        for item in np.lexsort([-self.value, self.cost]).tolist():
            hull = hulls.setdefault(owner := int(self.owner[item]), [])
            if hull and value[item] <= value[hull[-1][3]]:
                continue
            while True:
                last = hull[-1][3] if hull else -1
                slope = (value[item] - value[last]) / (cost[item] - cost[last])
                if not hull or slope < hull[-1][0]:
                    break
                hull.pop()
            hull.append((slope, owner, last, item))
        return sorted((upgrade for hull in hulls.values() for upgrade in hull), reverse=True)

    def _greedy(self, budget: float) -> tuple[Indices, float]:
        """A good plan, and the value per yen of the first upgrade that it could not afford."""
        cost = [*self.cost.tolist(), 0.0]
        held, price = [-1] * self._owners, None
        for slope, owner, last, item in self._upgrades:
            if held[owner] == last and cost[item] - cost[last] <= budget:
                held[owner], budget = item, budget - (cost[item] - cost[last])
            elif price is None:
                price = slope
        return np.array(sorted(item for item in held if item >= 0), dtype=np.int64), price or 0.0
