"""What a work displaces, against every plan of a small study and the solver's of a large one."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from georisk.decide.displacement import displaced_value
from georisk.decide.knapsack import Knapsack


def made_up_options(seed, assets, rounded):
    random = np.random.default_rng(seed)
    asset = np.repeat(np.arange(assets), random.integers(1, 3, assets))
    cost_yen = random.lognormal(17, 0.8, len(asset))
    if rounded:  # so that some plans fit exactly
        cost_yen = np.ceil(cost_yen / 1e7) * 1e7
    value = cost_yen * random.lognormal(0, 0.7, len(asset))
    return pd.DataFrame(
        {"asset": asset, "cost_yen": cost_yen, "value": value, "is_candidate": True}
    )


def solved(options, money_yen):
    owner, _ = pd.factorize(options["asset"])
    problem = Knapsack(owner, options["cost_yen"].to_numpy(), options["value"].to_numpy())
    return options.iloc[problem.solve(money_yen, seconds=60).items]


def displaced(options, money_yen):
    plan = solved(options, money_yen)
    options = options.assign(is_planned=options.index.isin(plan.index))
    return displaced_value(options, money_yen - plan["cost_yen"].sum())


@pytest.mark.parametrize("seed", range(8))
def test_a_small_study_equals_brute_force(seed):
    options, money_yen = made_up_options(seed, 6, rounded=seed % 2), 8e7
    exact = []
    for option in options.itertuples():
        others = options[options["asset"] != option.asset].groupby("asset")
        choices = [[(0, 0), *own[["cost_yen", "value"]].to_numpy()] for _, own in others]
        cost_yen, value = np.array(list(product(*choices))).sum(axis=1).T
        with_it = value[cost_yen <= money_yen - option.cost_yen].max(initial=-np.inf)
        exact.append(value[cost_yen <= money_yen].max() - with_it)
    assert displaced(options, money_yen) == pytest.approx(exact, abs=1)


@pytest.mark.parametrize("money_yen", [3e8, 6e9])
def test_a_large_study_is_near_the_solvers(money_yen):
    options = made_up_options(0, 500, rounded=False)
    found, errors = displaced(options, money_yen), []
    for option in options[options["cost_yen"] < money_yen].iloc[::20].itertuples():
        others = options[options["asset"] != option.asset]
        without, with_it = (solved(others, money_yen - yen) for yen in (0, option.cost_yen))
        errors.append(found[option.Index] / (without["value"].sum() - with_it["value"].sum()) - 1)
    assert np.abs(errors).mean() < 0.03


def test_a_work_may_displace_more_than_the_assets_at_the_margin():
    """It takes the money of 150 of 200 small works, whose values are 1 to 200."""
    columns = {"cost_yen": [1] * 200 + [150], "value": [*range(1, 201), 5]}
    options = pd.DataFrame(columns).assign(asset=range(201), is_candidate=True)
    options["is_planned"] = options["asset"] < 200
    assert displaced_value(options, 0)[-1] == 150 * 151 / 2
