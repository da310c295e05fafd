"""How a plan's cost stands to its budget, and why."""

import pandas as pd

from georisk.core.language import Phrase
from georisk.core.rows import is_in
from georisk.decide.works import Budget

_NOTABLE_SHARE = 0.02  # of a budget, if it is left over


def over_budget_yen(line: pd.Series) -> float:
    """Return what a line of `budget` spends beyond its limit, as required works may."""
    over_yen = float(line["cost_yen"] - line["budget_yen"])
    return over_yen if over_yen >= 1 else 0.0


def left_over_yen(line: pd.Series, budget: Budget) -> float:
    """Return what a line of `budget` leaves unspent, if that is notable."""
    left_yen = float(line["budget_yen"] - line["cost_yen"])
    is_notable = len(budget.limits) and left_yen > _NOTABLE_SHARE * line["budget_yen"]
    return left_yen if is_notable else 0.0


def why_left_over(options: pd.DataFrame, plan: pd.DataFrame, budget: Budget) -> Phrase:
    """Return why the rest of a budget buys no work for an asset that has none in the plan."""
    priority = options["priority"].fillna(1.0)
    options = options.assign(option_ratio=priority * options["benefit_cost_ratio"])
    options = options[(options["required"] != "no") & (priority > 0)]
    others = options[~is_in(options["asset_id"], plan["asset_id"])]
    if others.empty:
        return Phrase("no other asset has a work that may be chosen")
    ratios = others["option_ratio"][others["cost_yen"] <= budget.most_yen - plan["cost_yen"].sum()]
    if ratios.empty:
        return Phrase("each of the other works costs more than that")
    if not budget.is_spent:
        return Phrase("no other work that fits would repay its cost")
    if ratios.between(0, budget.least_ratio_among(options), inclusive="neither").any():
        return Phrase("the other works that fit return too little (see `least_benefit_cost_ratio`)")
    return Phrase("the other works that fit would avoid little or no loss")


def causes_of_unpaid_works(plan: pd.DataFrame, budget: Budget) -> list[str]:
    """Return which of `required`, `spent` and `priority` put works in a plan that do not repay."""
    unpaid = plan[plan["net_benefit_yen"] < 0]
    chosen = unpaid[unpaid["required"] != "yes"]
    applies = {
        "required": len(chosen) < len(unpaid),
        "spent": budget.is_spent and len(chosen) > 0,
        "priority": not budget.is_spent and (chosen["priority"] > 1).any(),
    }
    return [cause for cause in applies if applies[cause]]
