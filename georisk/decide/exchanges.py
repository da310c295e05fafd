"""The exact best plan for one budget, by exchanges in the plan that the price of money gives.

At a price of money, each asset has one choice with the best surplus of value over priced cost.
Exchanging it for another loses some surplus, its regret. A plan falls short of the bound by its
regrets plus the price of the money that it leaves unspent. A dynamic programme finds the least
shortfall: it takes the assets in order of regret a yen, and keeps only the partial plans that no
other beats and that could still win. On the made-up region that takes a twentieth of a MILP's time.
"""

import time
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from georisk.core.arrays import Floats, Indices

_MOST_PARTIAL_PLANS = 1_000_000  # in all; more arise where value is nearly proportional to cost
_NONE = -1


class Exchanges(NamedTuple):
    """The choices other than each asset's best. At most one of each owner can be made."""

    owner: Indices
    added_cost: Floats  # never 0
    regret: Floats


def best_exchanges(
    exchanges: Exchanges, spare: float, price: float, to_beat: float, seconds: float
) -> tuple[Indices | None, bool]:
    """Return the exchanges with the least shortfall, and whether the search was finished.

    `spare` is the budget that is left without any exchange, and may be negative. The exchanges are
    None if no set of them was found with a shortfall under `to_beat`.
    """
    deadline = time.monotonic() + seconds
    order, owner_ends = _by_regret_per_yen(exchanges)
    added_cost, regret = exchanges.added_cost[order], exchanges.regret[order]
    # From each position on: the least regret, and the least a yen of spending more or less.
    regret_per_yen = regret / abs(added_cost)
    least_regret = _least_from(regret)
    spending_rate = _least_from(np.where(added_cost > 0, regret_per_yen, np.inf)).clip(max=price)
    saving_rate = _least_from(np.where(added_cost < 0, regret_per_yen, np.inf))

    spares, regrets = np.array([spare]), np.zeros(1)  # of the partial plans
    history: list[tuple[Indices, Indices]] = []  # by step: each plan's parent, and its exchange
    best: Indices | None = None
    if spare >= 0 and price * spare < to_beat:
        best, to_beat = np.zeros(0, dtype=np.intp), price * spare
    plan_count = 0
    for first, stop in pairwise(owner_ends.tolist()):
        if not len(spares):
            break
        if plan_count > _MOST_PARTIAL_PLANS or time.monotonic() >= deadline:
            return best, False
        worth_trying = first + np.flatnonzero(regret[first:stop] < to_beat)
        if not len(worth_trying):
            continue
        exchange = np.append(_NONE, worth_trying).repeat(len(spares))
        parent = np.tile(np.arange(len(spares)), len(worth_trying) + 1)
        spares = np.append(spares, spares - added_cost[worth_trying, None])
        regrets = np.append(regrets, regrets + regret[worth_trying, None])
        shortfall = regrets + price * spares

        if_complete = np.where(spares >= 0, shortfall, np.inf)
        winner = int(if_complete.argmin())
        if if_complete[winner] < to_beat:
            to_beat = if_complete[winner]
            best = order[_trace([*history, (parent, exchange)], winner)]

        rate = np.where(spares >= 0, spending_rate[stop], saving_rate[stop])
        least_to_come = np.maximum(abs(spares) * rate, least_regret[stop])
        promising = np.flatnonzero(regrets + least_to_come < to_beat)
        survivors = promising[_unbeaten(spares[promising], shortfall[promising])]
        spares, regrets = spares[survivors], regrets[survivors]
        history.append((parent[survivors], exchange[survivors]))
        plan_count += len(survivors)
    return best, True


def _by_regret_per_yen(exchanges: Exchanges) -> tuple[Indices, Indices]:
    """Return an order with the closest owners first, and the bounds of each owner's part of it."""
    least_of_owner = np.full(exchanges.owner.max(initial=0) + 1, np.inf)
    np.minimum.at(least_of_owner, exchanges.owner, exchanges.regret / abs(exchanges.added_cost))
    order = np.lexsort([exchanges.owner, least_of_owner[exchanges.owner]])
    return order, np.flatnonzero(np.diff(exchanges.owner[order], prepend=-1, append=-1))


def _least_from(values: Floats) -> Floats:
    """Return the least value from each position on, which is infinite past the last."""
    return np.minimum.accumulate(np.append(values, np.inf)[::-1])[::-1]


def _unbeaten(spares: Floats, shortfalls: Floats) -> Indices:
    """Return the plans that fall less short than every plan before them with as much to spare."""
    order = np.argsort(-spares, kind="stable")
    least_before = np.minimum.accumulate(np.append(np.inf, shortfalls[order]))[:-1]
    return np.asarray(order[shortfalls[order] < least_before])


def _trace(history: list[tuple[Indices, Indices]], plan: int) -> Indices:
    """Return the exchanges that led to one plan of the last step."""
    exchanges = []
    for parent, exchange in reversed(history):
        if exchange[plan] != _NONE:
            exchanges.append(exchange[plan])
        plan = parent[plan]
    return np.array(exchanges, dtype=np.intp)
