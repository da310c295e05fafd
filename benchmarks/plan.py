"""The best plan among 20,000 options, at once and over five years, with its curve of budgets."""

import time

import numpy as np
import pandas as pd

from georisk.core.problems import Problems
from georisk.decide.economics import appraise
from georisk.decide.plan import make_plan
from georisk.decide.works import Budget, list_works

OPTIONS, YEARS = 20_000, 5
TERMS = 50, 0.04, {}, None


def made_up_options(count: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    owner = np.sort(random.integers(0, count // 3, count))
    cost = np.round(random.lognormal(17, 0.9, count), -4)
    avoided = cost / 21 * (1 + random.lognormal(-0.5, 0.8, count))  # all pay, so none drops out
    names = pd.DataFrame({"asset_id": owner.astype(str), "option": np.arange(count).astype(str)})
    costs = names.assign(cost_yen=cost, annual_upkeep_yen=0.0, service_life_years=np.nan)
    as_is = names.drop_duplicates("asset_id").assign(option="as_is", annual_loss_yen=1e9)
    risk = pd.concat([as_is, names.assign(annual_loss_yen=1e9 - avoided)])
    ranks = as_is[["asset_id"]].assign(rank=random.permutation(len(as_is)) + 1)
    return appraise(costs, risk, *TERMS).merge(ranks)


def run(count: int = OPTIONS) -> dict[str, float]:
    options, figures = made_up_options(count), {"options": float(count)}
    sums = options["cost_yen"].sum() * np.array([0.01, 0.1, 0.3])
    for name, budgets in (
        ("at_once", [Budget(yen) for yen in sums]),
        ("five_years", [Budget(None, (yen / YEARS,) * YEARS) for yen in sums]),
    ):
        seconds, gaps = [], []
        for budget in budgets:
            start = time.perf_counter()
            lines = make_plan(list_works(options, budget, *TERMS), budget, 60, Problems())["budget"]
            seconds.append(time.perf_counter() - start)
            gaps.append((lines["gap_yen"] / lines["net_benefit_yen"])[lines["is_plan"]].item())
        figures |= {f"{name}_slowest_s": max(seconds), f"{name}_largest_gap_pct": 100 * max(gaps)}
    return figures
