"""Choose at most one item of each asset, for the most value within a budget."""

import time
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from georisk.core.arrays import Floats, Indices


@dataclass(frozen=True)
class Choice:
    items: Indices
    gap: float  # how much more value there might be; 0 if this is proved the best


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
        picked, most = self._solve_core(core, must_choose, room, seconds, tolerance * bound)
        if picked is not None and self.value[fixed].sum() + self.value[picked].sum() > reached:
            items = np.sort(np.concatenate([fixed, picked]))
        bound = min(bound, self.value[fixed].sum() + most)
        gap = bound - self.value[items].sum()
        return Choice(items, gap if gap > 1e-9 * bound else 0.0)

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

    def _solve_core(
        self,
        core: Indices,
        must_choose: NDArray[np.bool_],
        room: float,
        seconds: float,
        slack: float,
    ) -> tuple[Indices | None, float]:
        """The best of these items by SciPy's MILP, if one is found, and a bound on its value."""
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csr_array

        if not len(core):
            return core, 0.0
        cost, value = self.cost[core], self.value[core]
        owners, row = np.unique(self.owner[core], return_inverse=True)
        one_each = csr_array((np.ones(len(core)), (row, np.arange(len(core)))))
        # Amounts of yen are too large for the solver's absolute tolerances.
        cost_unit, value_unit = cost.max() / 1e3, value.max() / 1e4
        constraints = [
            LinearConstraint(one_each, must_choose[owners].astype(float), 1),
            LinearConstraint(cost / cost_unit, -np.inf, room / cost_unit),
        ]
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            options = {"time_limit": left, "mip_rel_gap": slack / value.sum()}
            result = milp(
                -value / value_unit,
                constraints=constraints,
                integrality=1,
                bounds=Bounds(0, 1),
                options=options,
            )
            if result.x is None:
                break
            taken = result.x > 0.5
            if cost[taken].sum() <= room:
                proved = result.success and not slack
                bound = value[taken].sum() if proved else -result.mip_dual_bound * value_unit
                return core[taken], bound
            # Over the budget by less than the solver can see: rule that plan out.
            constraints.append(LinearConstraint(taken.astype(float), -np.inf, taken.sum() - 1))
        return None, np.inf
