"""The best plan for the budget, and what other budgets would buy."""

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

_BUDGET_STEPS, _PROGRAMME_STEPS = 20, 8  # of the curve of budgets, without years and with them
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
    """Return the tables `plan`, `budget` and `programme`.

    `works` are from `list_works`, with their asset's `rank`. `alone` tries no other budget.
    """
    works = _worth_choosing(works)
    chooser = _Chooser(works, budget)
    best_of_asset = works.drop_duplicates("rank")
    enough_yen = float(best_of_asset["cost_yen"].sum())
    plan_budget = budget if len(budget.limits) else budget.with_sum(enough_yen)
    choice, line = chooser.choose(plan_budget, seconds, is_plan=True)
    lines = {plan_budget.most_yen: line}

    if not alone:
        steps = _PROGRAMME_STEPS if budget.yearly_yen else _BUDGET_STEPS
        # With less than the required works cost, there is no plan to show.
        least_yen = best_of_asset["cost_yen"][best_of_asset["required"] == "yes"].sum()
        for yen in np.linspace(0, enough_yen, steps + 1).tolist():
            if yen >= least_yen and yen not in lines:
                other_budget = plan_budget.with_sum(yen)
                _, lines[yen] = chooser.choose(other_budget, seconds / steps, is_plan=False)

    plan = works.iloc[choice.items]
    _warn(works, plan, budget, choice.gap, seconds, problems)
    return {
        "plan": plan.drop(columns="value"),
        "budget": pd.DataFrame([{"budget_yen": yen} | lines[yen] for yen in sorted(lines)]),
        "programme": _by_year(plan, budget),
    }


def priced_cost(works: pd.DataFrame, budget: Budget) -> Floats:
    """Return the value that each work's cost would push out of the best plan for these works."""
    candidates = _worth_choosing(works)
    candidates = candidates[budget.affords(candidates) | (candidates["required"] == "yes")]
    prices = _Chooser(candidates, budget).prices(budget) if len(budget.limits) else np.zeros(0)
    return np.asarray(prices @ budget.spends(works))


def _worth_choosing(works: pd.DataFrame) -> pd.DataFrame:
    """Return the works that pay or are required, by rank, and each asset's best first."""
    works = works[(works["value"] > 0) | (works["required"] == "yes")]
    ascending = {"rank": True, "value": False, "cost_yen": True, "option": True, "year": True}
    return works.sort_values(list(ascending), ascending=list(ascending.values()), ignore_index=True)


class _Chooser:
    """A chooser picks among works in the order of `_worth_choosing`, for budgets of one form."""

    def __init__(self, works: pd.DataFrame, budget: Budget) -> None:
        self._works = works
        self._rank = works["rank"].to_numpy()
        self._cost_yen = works["cost_yen"].to_numpy()
        self._value = works["value"].to_numpy()
        self._is_required = (works["required"] == "yes").to_numpy()
        self._required = np.flatnonzero(self._is_required)
        self._optional = np.flatnonzero(~self._is_required)
        self._knapsack = None
        if not budget.yearly_yen:
            owner, _ = pd.factorize(self._rank[self._optional])
            self._knapsack = Knapsack(
                owner, self._cost_yen[self._optional], self._value[self._optional]
            )

    def choose(
        self, budget: Budget, seconds: float, *, is_plan: bool
    ) -> tuple[Choice, dict[str, object]]:
        """Return the best works for a budget, and their line of the table `BUDGET`."""
        programme, work_of_item, start = self._programme(budget)
        in_rank_order = np.append(start, np.arange(len(work_of_item)))
        by_rank = work_of_item[programme.take_in_order(in_rank_order)]
        if self._knapsack is None:
            found = programme.solve(start, seconds, thorough=is_plan)
            choice = Choice(work_of_item[found.items], found.gap)
            # A rough search can lose to working down the ranking.
            shortfall = self._value[by_rank].sum() - self._value[choice.items].sum()
            if shortfall > 0:
                choice = Choice(np.sort(by_rank), max(choice.gap - shortfall, 0))
        else:
            tolerance = 0 if is_plan else _CURVE_TOLERANCE
            found = self._knapsack.solve(max(self._free_yen(budget), 0), seconds, tolerance)
            chosen = np.append(self._required, self._optional[found.items])
            choice = Choice(np.sort(chosen), found.gap)
        return choice, {
            "is_plan": is_plan,
            "options": len(choice.items),
            "gap_yen": choice.gap,
            "cost_yen": self._sum("cost_yen", choice.items),
            "benefit_yen": self._sum("benefit_yen", choice.items),
            "net_benefit_yen": self._sum("net_benefit_yen", choice.items),
            "ranking_net_benefit_yen": self._sum("net_benefit_yen", by_rank),
            "gain_yen": self._sum("value", choice.items) - self._sum("value", by_rank),
        }

    def prices(self, budget: Budget) -> Floats:
        """Return the value that one more yen of each of a budget's limits would add."""
        if self._knapsack is None:
            programme, _, _ = self._programme(budget)
            return programme.prices()
        return np.array([self._knapsack.price(self._free_yen(budget))])

    def _sum(self, column: str, works: Indices) -> float:
        return float(self._works[column].to_numpy()[works].sum())

    def _free_yen(self, budget: Budget) -> float:
        """Return what is left of a budget after the required works."""
        return budget.most_yen - self._sum("cost_yen", self._required)

    def _programme(self, budget: Budget) -> tuple[Programme, Indices, Indices]:
        """Return the problem, the work of each of its items, and an item for each required asset.

        Where the required works do not fit, the limits are raised by as little as will hold them.
        """
        work_of_item = np.flatnonzero(budget.affords(self._works).to_numpy() | self._is_required)
        owner, assets = pd.factorize(self._rank[work_of_item])
        spends = budget.spends(self._works).take(work_of_item, axis=1)
        value = self._value[work_of_item]
        start = np.flatnonzero(self._is_required[work_of_item])
        if budget.years > 1:
            fitting = least_overspending(
                owner[start], spends[:, start], value[start], budget.limits
            )
            start = start[fitting]
        required = np.zeros(len(assets), dtype=bool)
        required[owner[start]] = True
        limits = np.maximum(budget.limits, spends[:, start].sum(axis=1) * _ROUNDING)
        programme = Programme(owner, required, spends, value, limits, budget.years)
        return programme, work_of_item, start


def _by_year(plan: pd.DataFrame, budget: Budget) -> pd.DataFrame:
    summed = ["options", "cost_yen", "annual_loss_avoided_yen", "net_benefit_yen"]
    sums = plan.assign(options=1).groupby("year")[summed].sum()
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
    """Warn if the plan is not proved, overspends, or leaves out works that fit in no year."""
    key = "analysis.annual_budget_yen" if budget.yearly_yen else "analysis.budget_yen"
    allowed_gap_yen = TOLERANCE * plan["value"].abs().sum() if budget.yearly_yen else 0
    if gap_yen > allowed_gap_yen:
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
    over_limits_yen = (budget.spends(plan).sum(axis=1) - budget.limits).clip(min=0)
    over_yen = max(over_limits_yen[: budget.years].sum(), over_limits_yen[budget.years :].sum())
    if over_yen >= 1:
        problems.warn(
            Message(
                "required-over-budget",
                "is too little for the required works; the plan holds them all, and spends "
                "{over_yen:,.0f} yen more",
                over_yen=over_yen,
            ),
            column=key,
        )
    fits_no_year = works["cost_yen"] > max(budget.yearly_yen, default=np.inf)
    too_large = works[fits_no_year & (works["required"] != "yes")]
    too_large = too_large.drop_duplicates(["rank", "option"])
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
