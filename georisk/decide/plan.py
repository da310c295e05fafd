"""The best plan for the budget, and what other budgets would buy."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats, Indices
from georisk.core.language import Message
from georisk.core.problems import Problems, some_names
from georisk.core.schema import BOOLEAN, INTEGER, NUMBER, TableSchema
from georisk.decide.economics import OPTIONS
from georisk.decide.knapsack import Knapsack
from georisk.decide.programme import TOLERANCE, Programme, least_overspending
from georisk.decide.search import Choice
from georisk.decide.works import Budget

_BUDGET_STEPS, _PROGRAMME_STEPS = 20, 8
_CURVE_TOLERANCE = 1e-3  # for the other budgets, which are only plotted
_ROUNDING = 1 + 1e-12  # a sum of costs depends on their order

PLAN = TableSchema(
    "plan",
    "The options to build: at most one an asset, for the largest net benefit within the budget. "
    "Benefit, present cost, their difference and their ratio are of the work in its year",
    {
        "rank": (INTEGER, "the asset's, in the ranking"),
        **OPTIONS.columns,
        "year": (INTEGER, "in which it is built; 1 is the first"),
    },
)
PROGRAMME = TableSchema(
    "programme",
    "The plan by year, where there is an `annual_budget_yen`",
    {
        "year": (INTEGER, "1 is the first"),
        "budget_yen": (NUMBER, "of that year"),
        "options": (INTEGER, "how many are built in it"),
        "cost_yen": (NUMBER, "spent in it"),
        "annual_loss_avoided_yen": (NUMBER, "by those works"),
        "net_benefit_yen": (NUMBER, "theirs, discounted to now"),
    },
)
BUDGET = TableSchema(
    "budget",
    "The best plan's worth at budgets from nothing to all that pays",
    {
        "budget_yen": (NUMBER, "the limit on `cost_yen`, over all years"),
        "is_plan": (BOOLEAN, "true for the one line that is `plan`"),
        "options": (INTEGER, "how many are built"),
        "cost_yen": (NUMBER, "spent on them"),
        "benefit_yen": (NUMBER, "loss avoided over the horizon, discounted"),
        "net_benefit_yen": (NUMBER, "less present cost"),
        "gap_yen": (NUMBER, "how much more net benefit there might be; 0 if proved the best"),
        "ranking_net_benefit_yen": (
            NUMBER,
            "from working down the ranking, taking each asset's best paying option that still fits",
        ),
        "gain_yen": (NUMBER, "what the best plan gains over that, in what `plan_for` names"),
    },
)


def make_plan(
    works: pd.DataFrame, budget: Budget, seconds: float, problems: Problems, *, alone: bool = False
) -> dict[str, pd.DataFrame]:
    """`works` are from `list_works`, with their asset's `rank`. `alone` tries no other budget."""
    works = _worth_choosing(works)
    best_each = works.drop_duplicates("rank")
    enough = float(best_each["cost_yen"].sum())
    own = budget if len(budget.limits) else budget.with_sum(enough)
    steps = _PROGRAMME_STEPS if budget.yearly_yen else _BUDGET_STEPS
    others = {yen: own.with_sum(yen) for yen in np.linspace(0, enough, steps + 1).tolist()}
    # With less than the required works cost, there is no plan to show.
    least_yen = best_each["cost_yen"][best_each["required"] == "yes"].sum()
    budgets = {yen: other for yen, other in others.items() if yen >= least_yen and not alone}
    choose, lines, plan = _chooser(works, budget), [], works
    for yen, each in sorted((budgets | {own.most_yen: own}).items()):
        is_plan = each is own
        choice, by_rank = choose(each, seconds if is_plan else seconds / steps, is_plan)
        chosen, down = works.iloc[choice.items], works.iloc[by_rank]
        if is_plan:
            plan = chosen
            _warn(works, plan, budget, choice.gap, seconds, problems)
        lines.append(
            {"budget_yen": yen, "is_plan": is_plan, "options": len(chosen), "gap_yen": choice.gap}
            | dict(chosen[["cost_yen", "benefit_yen", "net_benefit_yen"]].sum())
            | {"ranking_net_benefit_yen": down["net_benefit_yen"].sum()}
            | {"gain_yen": chosen["value"].sum() - down["value"].sum()}
        )
    plan = plan.drop(columns="value")
    return {"plan": plan, "budget": pd.DataFrame(lines), "programme": _by_year(plan, budget)}


def priced_cost(works: pd.DataFrame, budget: Budget) -> Floats:
    """The value that each work would push out of the best plan for these works, by its cost."""
    chosen_from = _worth_choosing(works)
    chosen_from = chosen_from[budget.affords(chosen_from) | (chosen_from["required"] == "yes")]
    if budget.yearly_yen:
        prices = _programme(chosen_from, budget)[0].prices()
    elif budget.total_yen is None:
        prices = np.zeros(0)
    else:
        knapsack, _, required = _knapsack(chosen_from)
        left_yen = budget.total_yen - chosen_from["cost_yen"].iloc[required].sum()
        prices = np.array([knapsack.price(left_yen)])
    return np.asarray(prices @ budget.spends(works))


def _worth_choosing(works: pd.DataFrame) -> pd.DataFrame:
    """By rank, and each asset's best first."""
    works = works[(works["value"] > 0) | (works["required"] == "yes")]
    order = {"rank": True, "value": False, "cost_yen": True, "option": True, "year": True}
    return works.sort_values(list(order), ascending=list(order.values()), ignore_index=True)


def _chooser(
    works: pd.DataFrame, budget: Budget
) -> Callable[[Budget, float, bool], tuple[Choice, Indices]]:
    """For any budget like this one: the best works, and those of working down the ranking."""
    at_once = None if budget.yearly_yen else _knapsack(works)

    def choose(each: Budget, seconds: float, is_plan: bool) -> tuple[Choice, Indices]:
        programme, items, start = _programme(works, each)
        by_rank = items[programme.filled(np.append(start, np.arange(len(items))))]
        if at_once is None:
            choice = programme.solve(start, seconds, thorough=is_plan)
            best = items[choice.items]
            # A rough search can lose to it.
            gain = works["value"].iloc[by_rank].sum() - works["value"].iloc[best].sum()
            if gain > 0:
                return Choice(np.sort(by_rank), max(choice.gap - gain, 0)), by_rank
        else:
            knapsack, optional, required = at_once
            left_yen = max(each.most_yen - works["cost_yen"].iloc[required].sum(), 0)
            choice = knapsack.solve(left_yen, seconds, 0 if is_plan else _CURVE_TOLERANCE)
            best = np.sort(np.append(required, optional[choice.items]))
        return Choice(best, choice.gap), by_rank

    return choose


def _knapsack(works: pd.DataFrame) -> tuple[Knapsack, Indices, Indices]:
    """Of the works that are not required; with their positions, and those of the others."""
    required = (works["required"] == "yes").to_numpy()
    owner, cost, value = (
        works[name].to_numpy()[~required] for name in ("rank", "cost_yen", "value")
    )
    knapsack = Knapsack(pd.factorize(owner)[0], cost, value)
    return knapsack, np.flatnonzero(~required), np.flatnonzero(required)


def _programme(works: pd.DataFrame, budget: Budget) -> tuple[Programme, Indices, Indices]:
    """With the position of each of its items in `works`, and a year for each required one.

    Where the required works do not fit, the limits are raised by as little as will hold them.
    """
    items = np.flatnonzero(budget.affords(works) | (works["required"] == "yes"))
    works, limits = works.iloc[items], budget.limits
    owner, spends, value = pd.factorize(works["rank"])[0], budget.spends(works), works["value"]
    start = np.flatnonzero(works["required"] == "yes")
    if budget.years > 1:
        needs = owner[start], spends[:, start], value.to_numpy()[start]
        start = start[least_overspending(*needs, limits)]
    required = np.isin(np.arange(owner.max(initial=-1) + 1), owner[start])
    limits = np.maximum(limits, spends[:, start].sum(axis=1) * _ROUNDING)
    return Programme(owner, required, spends, value.to_numpy(), limits), items, start


def _by_year(plan: pd.DataFrame, budget: Budget) -> pd.DataFrame:
    sums = plan.assign(options=1).groupby("year")[list(PROGRAMME.columns)[2:]].sum()
    years = pd.RangeIndex(1, len(budget.yearly_yen) + 1, name="year")
    return sums.reindex(years, fill_value=0).assign(budget_yen=budget.yearly_yen).reset_index()


def _warn(
    works: pd.DataFrame,
    plan: pd.DataFrame,
    budget: Budget,
    gap_yen: float,
    seconds: float,
    problems: Problems,
) -> None:
    key = "analysis.annual_budget_yen" if budget.yearly_yen else "analysis.budget_yen"
    if gap_yen > (TOLERANCE * plan["value"].abs().sum() if budget.yearly_yen else 0):
        problems.warn(
            Message(
                "plan-not-proved",
                "the plan's solver stopped after {seconds:g} s; a plan with up to "
                "{gap_yen:,.0f} yen more net benefit may exist",
                seconds=seconds,
                gap_yen=gap_yen,
            ),
            column="analysis.plan_seconds",
        )
    over = (budget.spends(plan).sum(axis=1) - budget.limits).clip(min=0)
    if (over_yen := max(over[: budget.years].sum(), over[budget.years :].sum())) >= 1:
        problems.warn(
            Message(
                "required-over-budget",
                "is too little for the required works; the plan holds them all, and spends "
                "{over_yen:,.0f} yen more",
                over_yen=over_yen,
            ),
            column=key,
        )
    largest = works["cost_yen"] > max(budget.yearly_yen, default=np.inf)
    too_large = works[largest & (works["required"] != "yes")].drop_duplicates(["rank", "option"])
    if len(too_large):
        problems.warn(
            Message(
                "work-over-budget",
                "is in every year less than the cost of {count:,} work(s) worth building, which "
                "are left out: {names}",
                count=len(too_large),
                names=some_names(too_large["asset_id"].unique()),
            ),
            column=key,
        )
