"""A tighter bound on a programme, and better programmes, from filling each year by itself.

Where a few works fill a year, prices on the budgets alone leave a wide gap, as they let works be
cut to fit. So charge each asset a fee for being chosen, and let it be chosen in any number of
years. Each year is then a knapsack, and those together with the fees bound every programme. The
fees rise for assets that several years want and fall for those that none does, and each set of
fees also suggests a programme. On the Yamaguchi list this takes 0.2 s, where a MILP took 16.
"""

from typing import NamedTuple

import numpy as np

from georisk.core.arrays import Flags, Floats, Indices

_ROUNDS = 150
_PATIENCE = 15  # rounds without a lower bound, after which the fees move half as far
_MOMENTUM = 0.7  # the share of its last direction that a move of the fees keeps
_MOST_NODES = 20_000  # of one year's search
_YEAR_TOLERANCE = 1e-4  # of one year's value


class YearlyProblem(NamedTuple):
    """A programme's items, each of which is one work in one year."""

    owner: Indices
    year: Indices  # from 0
    cost: Floats
    value: Floats
    required: Flags  # by owner
    yearly_limits: Floats
    total_limit: float
    total_price: float  # the value of one more yen of the total


def improve_by_years(
    problem: YearlyProblem, surplus: Floats, fees: Floats, items: Indices, tolerance: float
) -> tuple[Indices, float]:
    """Return a programme at least as good as `items`, and a bound on the value of any.

    `surplus` is each item's at the budgets' prices, and the `fees` start as each owner's best.
    It stops once the programme is within `tolerance` of the bound, or after a fixed number of
    rounds, so that the result is the same on every machine.
    """
    years = range(len(problem.yearly_limits))
    items_by_year = [np.flatnonzero(problem.year == year) for year in years]
    favourites_by_year = [_favourites(problem, of_year, surplus) for of_year in items_by_year]
    priced_value = problem.value - problem.total_price * problem.cost
    least_fees = np.where(problem.required, -np.inf, 0.0)
    bound, step_share, idle_rounds = np.inf, 1.0, 0
    direction = np.zeros(len(fees))
    for _ in range(_ROUNDS):
        profit = priced_value - fees[problem.owner]
        round_bound = fees.sum() + problem.total_price * problem.total_limit
        times_chosen = np.zeros(len(fees))
        for candidates, limit in zip(items_by_year, problem.yearly_limits, strict=True):
            chosen, year_bound = _fill(candidates, problem.cost, profit, limit)
            round_bound += year_bound
            times_chosen += np.bincount(problem.owner[chosen], minlength=len(fees))

        suggested = _suggest(problem, favourites_by_year, profit)
        if suggested is not None and problem.value[suggested].sum() > problem.value[items].sum():
            items = suggested
        idle_rounds = 0 if round_bound < bound else idle_rounds + 1
        bound = min(bound, round_bound)
        reached = problem.value[items].sum()
        excess = np.where((times_chosen > 0) | (fees > least_fees), times_chosen - 1, 0)
        if bound - reached <= tolerance * abs(problem.value[items]).sum() or not excess.any():
            break
        if idle_rounds == _PATIENCE:
            step_share, idle_rounds = step_share / 2, 0
        direction = excess + _MOMENTUM * direction
        step = step_share * (round_bound - reached) / (direction @ direction)
        fees = np.maximum(fees + step * direction, least_fees)
    return items, bound


def _suggest(
    problem: YearlyProblem, favourites_by_year: list[Indices], profit: Floats
) -> Indices | None:
    """Fill the years in turn by profit, and then each again by value, from what no other has.

    Return None if a required asset is left out.
    """
    last_year = len(favourites_by_year) - 1
    is_served = np.zeros(len(problem.required), dtype=bool)
    chosen_by_year = [np.zeros(0, dtype=np.intp) for _ in favourites_by_year]
    spent = np.zeros(len(favourites_by_year))
    # This is more value a yen than any item has.
    priority = 2 * (abs(problem.value) / problem.cost).max() * problem.cost
    for is_second_filling in (False, True):
        for year, favourites in enumerate(favourites_by_year):
            was_here = np.zeros_like(is_served)
            was_here[problem.owner[chosen_by_year[year]]] = True
            is_served &= ~was_here
            spent[year] = 0
            merit = profit
            if is_second_filling:
                # A required asset keeps its year, and one without any takes its last chance.
                is_urgent = problem.required & (was_here | (year == last_year))
                merit = problem.value + priority * is_urgent[problem.owner]
            limit = min(problem.yearly_limits[year], problem.total_limit - spent.sum())
            candidates = favourites[~is_served[problem.owner[favourites]]]
            chosen_by_year[year], _ = _fill(candidates, problem.cost, merit, limit)
            is_served[problem.owner[chosen_by_year[year]]] = True
            spent[year] = problem.cost[chosen_by_year[year]].sum()
    return np.concatenate(chosen_by_year) if is_served[problem.required].all() else None


def _fill(candidates: Indices, cost: Floats, profit: Floats, limit: float) -> tuple[Indices, float]:
    """Return the candidates with the most profit within a limit, and a bound on that profit."""
    from georisk.decide.plan_kernels import branch_and_bound

    candidates = candidates[profit[candidates] > 0]
    candidates = candidates[np.argsort(-profit[candidates] / cost[candidates], kind="stable")]
    is_chosen = np.zeros(len(candidates), dtype=bool)
    bound = branch_and_bound(
        cost[candidates],
        profit[candidates],
        float(limit),
        _YEAR_TOLERANCE,
        _MOST_NODES,
        np.empty(len(candidates), dtype=np.intp),
        np.empty((len(candidates), 2)),
        is_chosen,
    )
    return candidates[is_chosen], bound


def _favourites(problem: YearlyProblem, items: Indices, surplus: Floats) -> Indices:
    """Return, of these items, the one of each owner that has the best surplus."""
    items = items[np.argsort(-surplus[items], kind="stable")]
    _, first_of_owner = np.unique(problem.owner[items], return_index=True)
    return np.asarray(items[first_of_owner])
