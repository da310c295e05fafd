"""The best plan for the budget, and what other budgets would buy."""

import numpy as np
import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import Problems
from georisk.core.schema import BOOLEAN, INTEGER, NUMBER, TableSchema
from georisk.decide.economics import OPTIONS
from georisk.decide.knapsack import Knapsack

_BUDGET_STEPS = 20
_CURVE_TOLERANCE = 1e-3  # for the other budgets, which are only plotted

PLAN = TableSchema(
    "plan",
    "The options to build: at most one an asset, for the largest net benefit within the budget",
    {"rank": (INTEGER, "the asset's, in the ranking"), **OPTIONS.columns},
)
BUDGET = TableSchema(
    "budget",
    "The best plan's worth at budgets from nothing to all that pays",
    {
        "budget_yen": (NUMBER, "the limit on `cost_yen`"),
        "is_plan": (BOOLEAN, "true for the one line that is `plan`"),
        "options": (INTEGER, "how many are built"),
        "cost_yen": (NUMBER, "spent now"),
        "benefit_yen": (NUMBER, "loss avoided over the horizon, discounted"),
        "net_benefit_yen": (NUMBER, "less present cost"),
        "gap_yen": (NUMBER, "how much more net benefit there might be; 0 if proved the best"),
        "ranking_net_benefit_yen": (
            NUMBER,
            "from working down the ranking, taking each asset's best paying option that still fits",
        ),
        "gain_yen": (NUMBER, "what the best plan gains over that"),
    },
)


def make_plan(
    options: pd.DataFrame,
    ranking: pd.DataFrame,
    budget_yen: float | None,
    seconds: float,
    problems: Problems,
) -> dict[str, pd.DataFrame]:
    paying = options[options["net_benefit_yen"] > 0].merge(ranking[["asset_id", "rank"]])
    paying = paying.sort_values(
        ["rank", "net_benefit_yen", "cost_yen", "option"], ascending=[True, False, True, True]
    ).reset_index(drop=True)
    cost, net = paying["cost_yen"].to_numpy(), paying["net_benefit_yen"].to_numpy()
    knapsack = Knapsack(pd.factorize(paying["rank"])[0], cost, net)
    enough = float(cost[knapsack.unlimited()].sum())
    chosen = enough if budget_yen is None else budget_yen
    lines, plan = [], paying
    for budget in sorted({*np.linspace(0, enough, _BUDGET_STEPS + 1).tolist(), chosen}):
        if budget == chosen:
            choice = knapsack.solve(budget, seconds)
            plan = paying.iloc[choice.items]
            if choice.gap:
                problems.warn(
                    Message(
                        "plan-not-proved",
                        "the plan's solver stopped after {seconds:g} s; a plan with up to "
                        "{gap_yen:,.0f} yen more net benefit may exist",
                        seconds=seconds,
                        gap_yen=choice.gap,
                    ),
                    column="analysis.plan_seconds",
                )
        else:
            choice = knapsack.solve(budget, seconds / _BUDGET_STEPS, _CURVE_TOLERANCE)
        sums = paying.iloc[choice.items][["cost_yen", "benefit_yen", "net_benefit_yen"]].sum()
        by_rank = _down_the_ranking(paying, budget)
        line = {"budget_yen": budget, "is_plan": budget == chosen, "options": len(choice.items)}
        gain = {"ranking_net_benefit_yen": by_rank, "gain_yen": sums["net_benefit_yen"] - by_rank}
        lines.append({**line, **sums, "gap_yen": choice.gap, **gain})
    return {"plan": plan, "budget": pd.DataFrame(lines)}


def _down_the_ranking(paying: pd.DataFrame, budget_yen: float) -> float:
    taken, served = [], None
    for row, (rank, cost) in enumerate(
        zip(paying["rank"].tolist(), paying["cost_yen"].tolist(), strict=True)
    ):
        if rank != served and cost <= budget_yen:
            taken.append(row)
            served, budget_yen = rank, budget_yen - cost
    return float(paying["net_benefit_yen"].iloc[taken].sum())
