"""When the works of a programme are paid for.

Each is paid for as late as the budgets allow. What the year in which it is finished cannot hold is
paid ahead, in the years before. So at most one work runs on from any year into the next.
"""

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.schema import INTEGER, NUMBER, TEXT, TableSchema
from georisk.decide.works import Budget

_LEAST_PAYMENT_YEN = 0.01  # anything less comes of rounding

PROGRAMME = TableSchema(
    "programme",
    "The plan by year, where there is an `annual_budget_yen`",
    {
        "year": (INTEGER, "1 is the first"),
        "budget_yen": (NUMBER, "of that year"),
        "options": (INTEGER, "how many are finished in it"),
        "cost_yen": (NUMBER, "spent in it, also on works that are finished later"),
        "annual_loss_avoided_yen": (NUMBER, "by the works that are finished in it"),
        "net_benefit_yen": (NUMBER, "theirs, discounted to now"),
    },
)
PAYMENTS = TableSchema(
    "payments",
    "What each work of a programme takes from each year's budget",
    {
        "year": (INTEGER, "1 is the first"),
        "asset_id": (TEXT, "the asset"),
        "option": (TEXT, "its work in the plan"),
        "cost_yen": (NUMBER, "paid in that year"),
    },
)


def paid_ahead(finished_yen: Floats, yearly_yen: Floats) -> Floats:
    """Return what must be paid by the end of each year for works that are finished later.

    `finished_yen` is the cost of the works that are finished by then, [..., year].
    """
    excess_yen = finished_yen - np.cumsum(yearly_yen)
    most_from_then_on = np.maximum.accumulate(excess_yen[..., ::-1], axis=-1)[..., ::-1]
    return np.asarray(most_from_then_on - excess_yen)


def schedule(works: pd.DataFrame, budget: Budget) -> tuple[pd.DataFrame, Floats]:
    """Return a plan's works with their first `year`, and what each pays in each, [work, year].

    Their present costs now count each payment in its own year. `budget` must hold them.
    """
    cost_yen, last_year = works["cost_yen"].to_numpy(np.float64), works["last_year"].to_numpy()
    if budget.years == 1:
        return works.assign(year=1), cost_yen[:, None]
    finished_yen = budget.spends(works).sum(axis=1)
    paid_by_end = finished_yen + paid_ahead(finished_yen, np.array(budget.yearly_yen))
    # The works take the money in turn. A year's dearest goes first, so it alone starts early.
    order = np.lexsort([-cost_yen, last_year])
    paid_before = np.empty(len(works))
    paid_before[order] = np.cumsum(cost_yen[order]) - cost_yen[order]
    paid_so_far = (paid_by_end - paid_before[:, None]).clip(max=cost_yen[:, None])
    paid_so_far[paid_so_far < _LEAST_PAYMENT_YEN] = 0
    is_over = np.arange(1, budget.years + 1) >= last_year[:, None]
    payments_yen = np.diff(np.where(is_over, cost_yen[:, None], paid_so_far), prepend=0)

    interest_yen = payments_yen @ budget.discounts - cost_yen * budget.discounts[last_year - 1]
    present_cost_yen = works["present_cost_yen"] + interest_yen
    scheduled = works.assign(
        year=(payments_yen > 0).argmax(axis=1) + 1,
        present_cost_yen=present_cost_yen,
        net_benefit_yen=works["benefit_yen"] - present_cost_yen,
        benefit_cost_ratio=works["benefit_yen"] / present_cost_yen,
        value=works["value"] if budget.is_spent else works["value"] - interest_yen,
    )
    return scheduled, payments_yen


def tables_by_year(
    plan: pd.DataFrame, payments_yen: Floats, budget: Budget
) -> dict[str, pd.DataFrame]:
    """Return the tables `programme` and `payments`, which are empty if the budget has no years."""
    payments_yen = payments_yen[:, : len(budget.yearly_yen)]
    summed = ["options", "annual_loss_avoided_yen", "net_benefit_yen"]
    sums = plan.assign(options=1).groupby("last_year")[summed].sum()
    sums = sums.reindex(pd.RangeIndex(1, len(budget.yearly_yen) + 1, name="year"), fill_value=0)
    programme = sums.assign(budget_yen=budget.yearly_yen, cost_yen=payments_yen.sum(axis=0))
    year, work = np.nonzero(payments_yen.T >= _LEAST_PAYMENT_YEN)
    payments = plan.iloc[work].assign(year=year + 1, cost_yen=payments_yen[work, year])
    return {
        "programme": programme.reset_index()[list(PROGRAMME.columns)],
        "payments": payments[list(PAYMENTS.columns)],
    }
