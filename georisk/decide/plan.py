"""The best plan for the budget, and what other budgets would buy."""

from dataclasses import replace

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats, Indices
from georisk.core.language import Message
from georisk.core.problems import Problems, some_names
from georisk.core.schema import BOOLEAN, INTEGER, NUMBER, TableSchema
from georisk.decide.economics import OPTIONS
from georisk.decide.knapsack import Knapsack
from georisk.decide.payments import schedule, tables_by_year
from georisk.decide.programme import TOLERANCE, Programme
from georisk.decide.search import Choice
from georisk.decide.works import Budget, value_in_yen, without_priority

_BUDGET_STEPS, _PROGRAMME_STEPS = 20, 8  # of the curve of budgets, without years and with them
_CURVE_TOLERANCE = 1e-3  # for the other budgets, which are only plotted
# Fillers return less than this share of the plan's benefit a yen, and together add less than that.
_FILLER_RATIO_SHARE, _FILLER_BENEFIT_SHARE = 0.5, 0.005
_ROUNDING = 1 + 1e-12  # a sum of costs depends on their order

PLAN = TableSchema(
    "plan",
    "The options to build: at most one an asset, for the largest net benefit within the budget. "
    "Benefit, present cost, their difference and their ratio are of the work in its years",
    {
        "rank": (INTEGER, "the asset's, in the ranking"),
        **OPTIONS.columns,
        "year": (INTEGER, "in which it is begun; 1 is the first"),
        "last_year": (INTEGER, "in which it is finished, and its benefit starts"),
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
        "priority_cost_yen": (
            NUMBER,
            "how much more of that the best plan without `priority` would give. Only of the "
            "plan's line, and blank if no option's asset has a priority",
        ),
    },
)


def make_plan(
    works: pd.DataFrame, budget: Budget, seconds: float, problems: Problems, *, alone: bool = False
) -> dict[str, pd.DataFrame]:
    """Return the tables `plan`, `budget`, `programme` and `payments`.

    `works` are from `list_works`, with their asset's `rank`. `alone` tries no other budget.
    """
    listed, works = works, _worth_choosing(works, budget)
    chooser = _Chooser(works, budget)
    best_of_asset = works.drop_duplicates("rank")
    enough_yen = float(best_of_asset["cost_yen"].sum())
    plan_budget = budget if len(budget.limits) else budget.with_sum(enough_yen)
    chosen, line = chooser.choose(plan_budget, seconds, is_plan=True)
    plan, payments_yen = schedule(chosen, _holding_required(chosen, budget))
    _warn_if_not_proved(plan, budget, line["gap_yen"], seconds, problems)
    _warn_of_limits(works, plan, budget, problems)
    _warn_of_zero_priority(listed, problems)
    line["priority_cost_yen"] = _cost_of_priority(listed, plan, budget, seconds)
    lines = {plan_budget.most_yen: line}

    if not alone:
        steps = _PROGRAMME_STEPS if budget.yearly_yen else _BUDGET_STEPS
        # With less than the required works cost, there is no plan to show.
        for yen in np.linspace(0, enough_yen, steps + 1).tolist():
            if yen >= _required_yen(works) and yen not in lines:
                other_budget = plan_budget.with_sum(yen)
                _, lines[yen] = chooser.choose(other_budget, seconds / steps, is_plan=False)

    return {
        "plan": plan.drop(columns=["value", "option_ratio"]),
        "budget": pd.DataFrame([{"budget_yen": yen} | lines[yen] for yen in sorted(lines)]),
        **tables_by_year(plan, payments_yen, budget),
    }


def shadow_prices(works: pd.DataFrame, budget: Budget) -> Floats:
    """Return the value that one more yen of each limit would add, if works could be split."""
    candidates = _worth_choosing(works, budget)
    candidates = candidates[budget.affords(candidates) | (candidates["required"] == "yes")]
    return _Chooser(candidates, budget).prices(budget) if len(budget.limits) else np.zeros(0)


def _cost_of_priority(
    works: pd.DataFrame, plan: pd.DataFrame, budget: Budget, seconds: float
) -> float:
    """Return how much of its aim a plan gives up for the priorities, or NaN if there are none."""
    if (works["priority"] == 1).all():
        return np.nan
    neutral = make_plan(without_priority(works), budget, seconds, Problems(), alone=True)["plan"]
    aim = "benefit_yen" if budget.is_spent else "net_benefit_yen"
    return max(float(neutral[aim].sum() - plan[aim].sum()), 0.0)


def _worth_choosing(works: pd.DataFrame, budget: Budget) -> pd.DataFrame:
    """Return the works that may be in a plan, by rank, and each asset's best first."""
    works = works[((works["value"] > 0) & budget.admits(works)) | (works["required"] == "yes")]
    keys = ["rank", "value", "cost_yen", "option", "last_year"]
    return works.sort_values(keys, ascending=[key != "value" for key in keys], ignore_index=True)


def _without_fillers(plan: pd.DataFrame) -> pd.DataFrame:
    """Return a plan without the poor works that are in it only as nothing better fits the rest."""
    benefit_yen = plan["priority"] * plan["benefit_yen"]
    ratio = benefit_yen / plan["present_cost_yen"]
    plan_ratio = benefit_yen.sum() / (plan["present_cost_yen"].sum() or 1)
    is_poor = (ratio < min(_FILLER_RATIO_SHARE * plan_ratio, 1)) & (plan["required"] != "yes")
    added_yen = benefit_yen[ratio[is_poor].sort_values(kind="stable").index].cumsum()
    return plan.drop(added_yen.index[added_yen < _FILLER_BENEFIT_SHARE * benefit_yen.sum()])


def _required_yen(works: pd.DataFrame) -> float:
    required = works.loc[works["required"] == "yes", ["rank", "cost_yen"]]
    return float(required.drop_duplicates("rank")["cost_yen"].sum())


def _holding_required(works: pd.DataFrame, budget: Budget) -> Budget:
    """Return the budget, raised in its last year by as little as will hold the required works."""
    needed_yen = _required_yen(works) * _ROUNDING
    if needed_yen <= budget.most_yen:
        return budget
    yearly_yen = list(budget.yearly_yen)
    if yearly_yen:
        yearly_yen[-1] += max(needed_yen - sum(yearly_yen), 0)
    return replace(budget, total_yen=needed_yen, yearly_yen=tuple(yearly_yen))


class _Chooser:
    """A chooser picks among works in the order of `_worth_choosing`, for budgets of one form."""

    def __init__(self, works: pd.DataFrame, budget: Budget) -> None:
        self._works = works
        self._rank = works["rank"].to_numpy()
        self._value = works["value"].to_numpy()
        self._is_required = (works["required"] == "yes").to_numpy()
        self._required = np.flatnonzero(self._is_required)
        self._optional = np.flatnonzero(~self._is_required)
        self._asset_count = works["rank"].nunique()
        self._is_spent = budget.is_spent
        self._knapsack = None
        if not budget.yearly_yen:
            owner, _ = pd.factorize(self._rank[self._optional])
            cost_yen = works["cost_yen"].to_numpy()
            self._knapsack = Knapsack(owner, cost_yen[self._optional], self._value[self._optional])

    def choose(
        self, budget: Budget, seconds: float, *, is_plan: bool
    ) -> tuple[pd.DataFrame, dict[str, float]]:
        """Return the best works for a budget, and their line of the table `BUDGET`."""
        programme, work_of_item = self._programme(budget)
        required_first = np.argsort(~self._is_required[work_of_item], kind="stable")
        by_rank = np.sort(programme.take_in_order(required_first))
        if self._knapsack is None:
            found = programme.solve(seconds, thorough=is_plan)
            # A rough search can lose to working down the ranking.
            shortfall = programme.worth(by_rank) - programme.worth(found.items)
            if shortfall > 0:
                found = Choice(by_rank, max(found.gap - shortfall, 0))
            chosen = work_of_item[found.items]
        else:
            tolerance = 0 if is_plan else _CURVE_TOLERANCE
            found = self._knapsack.solve(max(self._free_yen(budget), 0), seconds, tolerance)
            chosen = np.sort(np.append(self._required, self._optional[found.items]))
        best, ranked = self._tidied(chosen), self._tidied(work_of_item[by_rank])
        plan, _ = schedule(best, _holding_required(best, budget))
        down_the_ranking, _ = schedule(ranked, _holding_required(ranked, budget))
        return best, {
            "is_plan": is_plan,
            "options": len(plan),
            "gap_yen": found.gap,
            **plan[["cost_yen", "benefit_yen", "net_benefit_yen"]].sum(),
            "ranking_net_benefit_yen": down_the_ranking["net_benefit_yen"].sum(),
            "gain_yen": value_in_yen(plan).sum() - value_in_yen(down_the_ranking).sum(),
        }

    def prices(self, budget: Budget) -> Floats:
        """Return the value that one more yen of each of a budget's limits would add."""
        if self._knapsack is None:
            programme, _ = self._programme(budget)
            return programme.prices()
        return np.array([self._knapsack.price(self._free_yen(budget))])

    def _tidied(self, chosen: Indices) -> pd.DataFrame:
        """Return these works, without any fillers if the money has run out."""
        works = self._works.iloc[chosen]
        has_run_out = len(chosen) < self._asset_count
        return _without_fillers(works) if self._is_spent and has_run_out else works

    def _free_yen(self, budget: Budget) -> float:
        """Return what is left of a budget after the required works."""
        return budget.most_yen - _required_yen(self._works)

    def _programme(self, budget: Budget) -> tuple[Programme, Indices]:
        """Return the problem, and the work of each of its items."""
        budget = _holding_required(self._works, budget)
        work_of_item = np.flatnonzero(budget.affords(self._works))
        owner, assets = pd.factorize(self._rank[work_of_item])
        required = np.zeros(len(assets), dtype=bool)
        required[owner[self._is_required[work_of_item]]] = True
        interest = -np.diff(budget.discounts, append=budget.discounts[-1])
        programme = Programme(
            owner,
            required,
            budget.spends(self._works).take(work_of_item, axis=1),
            self._value[work_of_item],
            budget.limits,
            np.array(budget.yearly_yen or budget.limits, dtype=np.float64),
            np.zeros_like(interest) if budget.is_spent else interest,
        )
        return programme, work_of_item


def _warn_if_not_proved(
    plan: pd.DataFrame, budget: Budget, gap_yen: float, seconds: float, problems: Problems
) -> None:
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


def _warn_of_limits(
    works: pd.DataFrame, plan: pd.DataFrame, budget: Budget, problems: Problems
) -> None:
    """Warn of each limit that the plan exceeds, and of works dearer than all its years."""
    all_years_yen = sum(budget.yearly_yen or [np.inf])
    limits = {"analysis.budget_yen": budget.total_yen, "analysis.annual_budget_yen": all_years_yen}
    for key, limit_yen in limits.items():
        if limit_yen is not None and (over_yen := plan["cost_yen"].sum() - limit_yen) >= 1:
            message = Message(
                "required-over-budget",
                "is too little for the required works; the plan holds them all, and spends "
                "{over_yen:,.0f} yen more",
                over_yen=over_yen,
            )
            problems.warn(message, column=key)
    too_large = works[(works["cost_yen"] > all_years_yen) & (works["required"] != "yes")]
    too_large = too_large.drop_duplicates(["rank", "option"])
    if len(too_large):
        message = Message(
            "work-over-budget",
            "is too little for {count:,} work(s) worth building. Each costs more than all the "
            "years together, and is left out: {names}",
            count=len(too_large),
            names=some_names(too_large["asset_id"].unique()),
        )
        problems.warn(message, column="analysis.annual_budget_yen")


def _warn_of_zero_priority(works: pd.DataFrame, problems: Problems) -> None:
    asset_ids = works["asset_id"][(works["priority"] == 0) & (works["required"] != "yes")].unique()
    if len(asset_ids):
        message = Message(
            "priority-zero",
            "is 0 for {count:,} asset(s), which keeps them out of the plan whatever they stand to "
            "lose: {names}. An ordinary asset has 1. If the column is a flag, give its cells "
            'weights under `values`; to rule a work out, give it required = "no"',
            count=len(asset_ids),
            names=some_names(asset_ids),
        )
        problems.warn(message, column="priority")
