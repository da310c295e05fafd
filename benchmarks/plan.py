"""The best plan among 20,000 options, as a run finds it: with the curve of other budgets."""

import time

import numpy as np
import pandas as pd

from georisk.core.problems import Problems
from georisk.decide.plan import make_plan

OPTIONS = 20_000


def run() -> dict[str, float]:
    random = np.random.default_rng(0)
    owner = np.sort(random.integers(0, OPTIONS // 3, OPTIONS))
    cost = np.round(random.lognormal(17, 0.9, OPTIONS), -4)
    benefit = cost * (1 + random.lognormal(-0.5, 0.8, OPTIONS))  # all pay, so none drops out early
    options = pd.DataFrame(
        {"asset_id": owner, "option": np.arange(OPTIONS), "cost_yen": cost, "benefit_yen": benefit}
    ).assign(net_benefit_yen=benefit - cost)
    ranking = pd.DataFrame({"asset_id": np.unique(owner)})
    ranking["rank"] = random.permutation(len(ranking)) + 1
    seconds, gaps = [], []
    for share in (0.01, 0.1, 0.3):
        start = time.perf_counter()
        budget = make_plan(options, ranking, share * cost.sum(), 60, Problems())["budget"]
        seconds.append(time.perf_counter() - start)
        gaps.append(budget["gap_yen"][budget["is_plan"]].item())
    return {"options": OPTIONS, "slowest_s": max(seconds), "largest_gap_yen": max(gaps)}
