"""The best plan among 20,000 options, at once and over five years, with its curve of budgets."""

import time

import numpy as np
import pandas as pd

from georisk.core.problems import Problems
from georisk.decide.economics import appraise
from georisk.decide.plan import make_plan
from georisk.decide.works import Budget, list_works

OPTIONS = 20_000
PROGRAMME_YEARS = 5
HORIZON_YEARS = 50
DISCOUNT_RATE = 0.04
SOLVER_SECONDS = 60


def made_up_options(count: int) -> pd.DataFrame:
    """Return appraised options, about three to an asset, each with its asset's rank."""
    random = np.random.default_rng(0)
    owner = np.sort(random.integers(0, count // 3, count))
    cost = np.round(random.lognormal(17, 0.9, count), -4)
    avoided = cost / 21 * (1 + random.lognormal(-0.5, 0.8, count))  # all pay, so none drops out
    names = pd.DataFrame({"asset_id": owner.astype(str), "option": np.arange(count).astype(str)})
    costs = names.assign(cost_yen=cost, annual_upkeep_yen=0.0, service_life_years=np.nan)
    as_is = names.drop_duplicates("asset_id").assign(option="as_is", annual_loss_yen=1e9)
    risk = pd.concat([as_is, names.assign(annual_loss_yen=1e9 - avoided)])
    ranks = as_is[["asset_id"]].assign(rank=random.permutation(len(as_is)) + 1)
    return appraise(costs, risk, HORIZON_YEARS, DISCOUNT_RATE).merge(ranks)


def run(count: int = OPTIONS) -> dict[str, float]:
    """Return the slowest time and the largest gap over three budgets, for each form of plan."""
    options = made_up_options(count)
    sums_yen = options["cost_yen"].sum() * np.array([0.01, 0.1, 0.3])
    budgets_by_form = {
        "at_once": [Budget(yen) for yen in sums_yen],
        "five_years": [
            Budget(None, (yen / PROGRAMME_YEARS,) * PROGRAMME_YEARS, discount_rate=DISCOUNT_RATE)
            for yen in sums_yen
        ],
    }
    figures = {"options": float(count)}
    for form, budgets in budgets_by_form.items():
        seconds, gaps = zip(*(_time_plan(options, budget) for budget in budgets), strict=True)
        figures[f"{form}_slowest_s"] = max(seconds)
        figures[f"{form}_largest_gap_pct"] = 100 * max(gaps)
    return figures


def _time_plan(options: pd.DataFrame, budget: Budget) -> tuple[float, float]:
    """Return the seconds that a plan takes, and its gap as a share of its net benefit."""
    start = time.perf_counter()
    works = list_works(options, budget, HORIZON_YEARS, DISCOUNT_RATE, courses={}, life_yen=None)
    lines = make_plan(works, budget, SOLVER_SECONDS, Problems())["budget"]
    seconds = time.perf_counter() - start
    plan_line = lines[lines["is_plan"]].iloc[0]
    return seconds, plan_line["gap_yen"] / plan_line["net_benefit_yen"]
