"""Choose at most one work of each asset, and its year, for the most value within every budget.

Give each budget a price a yen. No programme is then worth more than the budgets at those prices,
with each asset's best surplus of value over priced cost. The least such bound sets the prices, the
surpluses give a first programme, and a search settles the assets whose choice is closest.
"""

from dataclasses import dataclass

import numpy as np

from georisk.core.arrays import Flags, Floats, Indices
from georisk.decide.search import Choice, search

TOLERANCE = 0.005  # of the value; with more than this left open, the search goes on
_CLOSEST_ASSETS, _NODES = 30, 300
_ROUGH = 12, 0.01, 1  # assets, tolerance and nodes of a search whose result is only plotted
_SMOOTHINGS = (3e-2, 3e-3, 3e-4)  # of each asset's value, in turn


@dataclass(frozen=True)
class Programme:
    """An item is one work in one year. `owner` numbers their assets from 0, and never falls."""

    owner: Indices
    required: Flags  # by owner; such an asset gets one of its items
    spends: Floats  # [budget, item]
    value: Floats
    limits: Floats  # [budget]

    def solve(self, start: Indices, seconds: float, *, thorough: bool = True) -> Choice:
        """`start` holds an item of every required asset, within the limits."""
        if not len(self.owner):
            return Choice(start, 0.0)
        prices = self.prices()
        surplus = self.value - prices @ self.spends
        best = self._best(surplus)
        bound, items = prices @ self.limits + best.sum(), self._greedy(surplus, start)
        near = 0.0 if len(best) <= _CLOSEST_ASSETS else TOLERANCE / 5
        passes = [(_CLOSEST_ASSETS, near, _NODES), (len(best), 0.9 * TOLERANCE, None)]
        for count, tolerance, nodes in passes if thorough else [_ROUGH]:
            slack = tolerance * abs(self.value[items]).sum()
            if (open_value := bound - self.value[items].sum()) <= slack:
                break
            # Each choice lowers the bound by its regret, so a large one is in no better programme.
            regret = best[self.owner] - surplus
            alive = regret <= open_value + 1e-9 * abs(bound)
            alive[items] = True
            must_choose = self.required | (best > open_value + 1e-9 * abs(bound))
            closeness = self._closeness(items, np.where(alive, regret, np.inf), best, must_choose)
            loose = np.isin(self.owner, np.argsort(closeness, kind="stable")[:count])
            fixed, core = items[~loose[items]], np.flatnonzero(alive & loose)
            taken, most = search(
                self.owner[core],
                must_choose,
                self.spends[:, core],
                self.limits - self.spends[:, fixed].sum(axis=1),
                self.value[core],
                seconds,
                min(slack / (abs(self.value[items[loose[items]]]).sum() or 1), 1),
                nodes,
            )
            found = items if taken is None else np.concatenate([fixed, core[taken]])
            items = max(items, found, key=lambda chosen: self.value[chosen].sum())
            if np.isfinite(closeness).sum() <= count:
                bound = min(bound, self.value[fixed].sum() + most)
        return Choice.under(bound, items, self.value)

    def prices(self) -> Floats:
        """[budget]: the value that one more yen of it would add. Any prices give a true bound."""
        from scipy.optimize import Bounds, minimize

        prices = np.zeros(len(self.limits))
        if not len(self.owner):
            return prices
        size = np.maximum.reduceat(abs(self.value), self._starts).clip(min=1e-9)
        yen = self.spends.sum() or 1
        unit = size.sum() / np.maximum.reduceat(self.spends.max(axis=0), self._starts).sum()

        def smooth_bound(in_units: Floats, width: Floats) -> tuple[float, Floats]:
            surplus = self.value - unit * in_units @ self.spends
            best = self._best(surplus)
            weight = np.exp((surplus - best[self.owner]) / width[self.owner])
            of_nothing = np.exp(np.where(self.required, -np.inf, -best / width))
            total = np.add.reduceat(weight, self._starts) + of_nothing
            bound = unit * in_units @ self.limits + (best + width * np.log(total)).sum()
            unspent = self.limits - self.spends @ (weight / total[self.owner])
            return bound / (unit * yen), unspent / yen

        for smoothing in _SMOOTHINGS:
            prices = minimize(
                smooth_bound,
                prices,
                (smoothing * size,),
                "L-BFGS-B",
                jac=True,
                bounds=Bounds(0, 1e9),
                options={"gtol": 1e-4 * self.limits.max() / yen, "ftol": 1e-12, "maxfun": 100},
            ).x
        return np.asarray(unit * prices)

    @property
    def _starts(self) -> Indices:
        return np.flatnonzero(np.diff(self.owner, prepend=-1))

    def _best(self, surplus: Floats) -> Floats:
        """By owner. Doing nothing has a surplus of 0."""
        best = np.maximum.reduceat(surplus, self._starts)
        return np.where(self.required, best, best.clip(min=0))

    def _greedy(self, surplus: Floats, start: Indices) -> Indices:
        """The assets in order of surplus a yen, each with its best item that still fits."""
        a_yen = np.maximum.reduceat(surplus / self.spends.max(axis=0), self._starts)
        order = np.lexsort([-surplus, self.owner, -a_yen[self.owner], ~self.required[self.owner]])
        items = self.filled(order)
        if self.required[self.owner[items]].sum() == self.required.sum():
            return items
        return self.filled(np.concatenate([start, order]))

    def filled(self, order: Indices) -> Indices:
        """Of the items in this order, each that fits and whose asset has none yet."""
        left, served, taken = self.limits.tolist(), set(), []
        lines = zip(self.owner[order].tolist(), self.spends.T[order].tolist(), strict=True)
        for item, (owner, spent) in zip(order.tolist(), lines, strict=True):
            if owner not in served and all(map(float.__le__, spent, left)):
                left = list(map(float.__sub__, left, spent))
                served.add(owner)
                taken.append(item)
        return np.array(taken, dtype=np.int64)

    def _closeness(
        self, items: Indices, regret: Floats, best: Floats, must_choose: Flags
    ) -> Floats:
        """By owner: the least regret of a choice other than the present one."""
        others = regret.copy()
        others[items] = np.inf
        can_drop = np.isin(np.arange(len(best)), self.owner[items]) & ~must_choose
        least = np.minimum.reduceat(others, self._starts)
        return np.where(can_drop, np.minimum(least, best), least)


def least_overspending(owner: Indices, spends: Floats, value: Floats, limits: Floats) -> Indices:
    """An item of every owner, so that together they pass the limits by as little as may be."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array

    if not (count := len(owner)):
        return np.zeros(0, dtype=np.int64)
    unit, over = spends.max() / 1e3, np.eye(len(limits))
    rows = np.unique(owner, return_inverse=True)[1]
    shape = rows.max() + 1, count + len(limits)
    # Of equals, the more valuable.
    tiebreak = -1e-3 * value / (abs(value).sum() or 1)
    is_item = np.arange(shape[1]) < count
    result = milp(
        np.append(tiebreak, np.ones(len(limits))),
        constraints=[
            LinearConstraint(csr_array((np.ones(count), (rows, np.arange(count))), shape), 1, 1),
            LinearConstraint(np.hstack([spends / unit, -over]), -np.inf, limits / unit),
        ],
        integrality=is_item,
        bounds=Bounds(0, np.where(is_item, 1, np.inf)),
        options={"node_limit": _NODES},
    )
    return np.flatnonzero(result.x[:count] > 0.5)
