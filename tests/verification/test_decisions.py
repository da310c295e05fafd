"""Option economics against year-by-year sums, and the plan against brute force."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from georisk.decide import exchanges
from georisk.decide.alternatives import AS_GIVEN, AnnualLosses, CaseLosses, combinations
from georisk.decide.assurance import OptionLosses, ranges_across_assets
from georisk.decide.economics import appraise, life_cycle
from georisk.decide.knapsack import Knapsack
from georisk.loss.shifts import SHIFTS
from tests.helpers.studies import building, power_law, run_study, write_study


def appraised(before, options, horizon, rate):
    """`options`: name -> cost, annual loss, upkeep, life."""
    columns = ["cost_yen", "annual_loss_yen", "annual_upkeep_yen", "service_life_years"]
    given = pd.DataFrame.from_dict(options, "index", float, columns).reset_index(names="option")
    given["asset_id"] = "A"
    as_is = pd.DataFrame({"asset_id": ["A"], "option": "as_is", "annual_loss_yen": before})
    risk = pd.concat([as_is, given[as_is.columns]]).assign(horizon_failure_probability=0.0)
    return appraise(given.drop(columns="annual_loss_yen"), risk, horizon, rate)


@pytest.mark.parametrize("rate", [0, 0.04])
@pytest.mark.parametrize("life", [np.nan, 20, 25, 80])
def test_net_benefit_is_the_discounted_sum_of_the_years(rate, life):
    found = appraised(30.0, {"wall": (100, 10, 2, life)}, 50, rate).iloc[0]
    benefit = sum(20 / (1 + rate) ** year for year in range(1, 51))
    upkeep = sum(2 / (1 + rate) ** year for year in range(1, 51))
    works = sum(100 / (1 + rate) ** year for year in range(0, 50, 99 if np.isnan(life) else life))
    assert found["benefit_yen"] == pytest.approx(benefit)
    assert found["net_benefit_yen"] == pytest.approx(benefit - upkeep - works)
    assert found["benefit_cost_ratio"] == pytest.approx(benefit / (upkeep + works))


def test_payback():
    ten_years = sum(20 / 1.04**year for year in range(1, 11))
    options = {
        "a": (ten_years, 10, 0, np.nan),
        "b": (501, 10, 0, np.nan),  # 20 a year for ever is worth 500
        "c": (ten_years, 10, 0, 9),
        "d": (1, 40, 0, np.nan),
    }
    found = appraised(30.0, options, 50, 0.04)["payback_years"].tolist()
    assert found == pytest.approx([10, np.nan, np.nan, np.nan], nan_ok=True)


def test_life_cycle_lines_cross_as_in_yoshiis_fig_8():
    """Walls pay after 15 years and dampers beat walls after 35, for slopes chosen to do so."""
    options = appraised(10.0, {"walls": (90, 4, 0, np.nan), "dampers": (195, 1, 0, np.nan)}, 50, 0)
    lines, crossings = life_cycle(10.0, options, 50, 0)
    assert crossings.to_numpy().tolist() == [
        ["walls", "as_is", pytest.approx(15), pytest.approx(150)],
        ["dampers", "as_is", pytest.approx(195 / 9), pytest.approx(1950 / 9)],
        ["dampers", "walls", pytest.approx(35), pytest.approx(230)],
    ]
    at_end = lines[lines["year"] == 50].set_index("option")["life_cycle_cost_yen"]
    assert at_end.to_dict() == pytest.approx({"as_is": 500, "walls": 290, "dampers": 245})


def test_a_renewal_crosses_back():
    options = appraised(10.0, {"paint": (70, 0, 0, 10)}, 20, 0)
    _, crossings = life_cycle(10.0, options, 20, 0)
    assert crossings["year"].tolist() == pytest.approx([7, 10, 14])
    assert crossings["option"].tolist() == ["paint", "as_is", "paint"]


@pytest.mark.parametrize("seed", range(150))
def test_plan_equals_brute_force(seed):
    random = np.random.default_rng(seed)
    counts = random.integers(1, 4, random.integers(1, 7))
    owner = np.repeat(np.arange(len(counts)), counts)
    # Round amounts make ties and exact fits; values close to costs defeat a greedy choice.
    cost = random.integers(1, 12, len(owner)) * 1e7 + (seed % 2) * random.integers(0, 3, len(owner))
    value = cost * random.choice([1, 1, 1.1, 0.3, 2], len(owner)) + (seed % 3) * random.uniform(
        0, 1e6, len(owner)
    )
    budget = random.integers(0, 30) * 1e7
    plans = product(*([None, *np.flatnonzero(owner == asset)] for asset in range(len(counts))))
    chosen = ([item for item in plan if item is not None] for plan in plans)
    best = max(value[items].sum() for items in chosen if cost[items].sum() <= budget)

    found = Knapsack(owner, cost, value).solve(budget, seconds=60)
    assert cost[found.items].sum() <= budget
    assert len(set(owner[found.items])) == len(found.items)
    assert value[found.items].sum() == pytest.approx(best, rel=1e-9)
    assert found.gap == 0


@pytest.mark.parametrize("spread", [0.8, 0.01])
def test_the_exchanges_find_what_the_milp_finds(monkeypatch, spread):
    random = np.random.default_rng(0)
    owner = np.unique(random.integers(0, 40, 90), return_inverse=True)[1]
    cost = np.round(random.lognormal(17, 0.9, len(owner)), -4)
    value = cost * random.lognormal(0, spread, len(owner))
    knapsack, budgets = Knapsack(owner, cost, value), cost.sum() * np.array([0.02, 0.1, 0.3])
    with monkeypatch.context() as patch:
        patch.setattr(Knapsack, "_by_search", None)
        by_exchanges = [knapsack.solve(budget, 60) for budget in budgets]
    monkeypatch.setattr(exchanges, "_MOST_PARTIAL_PLANS", -1)
    for budget, found in zip(budgets, by_exchanges, strict=True):
        by_milp = knapsack.solve(budget, 60)
        assert cost[found.items].sum() <= budget
        assert value[found.items].sum() == pytest.approx(value[by_milp.items].sum(), rel=1e-9)


def test_a_solver_out_of_time_reports_its_gap():
    cost, value = np.array([6.0, 5, 5]), np.array([7.0, 5, 5])
    found = Knapsack(np.arange(3), cost, value).solve(10, seconds=0)
    assert value[found.items].sum() == 7
    assert found.gap == pytest.approx(4)  # the relaxed plan: all of the first, 4/5 of another


def test_the_plan_beats_working_down_the_ranking(tmp_path):
    rows = [
        building("big", value_yen=3e10, group="X"),
        *(building(n, value_yen=2e10) for n in "ab"),
    ]
    options = [
        {"asset_id": name, "option": "brace", "cost_yen": cost, "is_value": 1.0}
        for name, cost in {"big": 100e6, "a": 50e6, "b": 50e6}.items()
    ] + [{"asset_id": "a", "option": "gold", "cost_yen": 1e11, "is_value": 2.0}]
    budget = "[analysis]\nbudget_yen = 100_000_000"
    results = run_study(write_study(tmp_path, toml=budget, buildings=rows, options=options))
    assert results.table("plan")["asset_id"].tolist() == ["a", "b"]
    net = (
        results.table("options").query("option == 'brace'").set_index("asset_id")["net_benefit_yen"]
    )
    line = results.table("budget").query("is_plan").iloc[0]
    assert line["gain_yen"] == pytest.approx(net["a"] + net["b"] - net["big"])
    groups = results.table("groups")
    assert groups["share"].tolist() == pytest.approx([4 / 7, 3 / 7])
    assert groups["plan_cost_yen"].tolist() == [100e6, 0]
    assert results.table("ranking")["group_rank"].tolist() == [1, 1, 2]

    unlimited = run_study(write_study(tmp_path, buildings=rows, options=options)).table("plan")
    assert unlimited["option"].tolist() == ["brace"] * 3


def firmness(loss, error, subjects, loss_under):
    """Return `robustness`, with no uncertainty but that of sampling and the alternatives."""
    rows = pd.DataFrame(
        {"asset_id": ["a", "b"], "annual_loss_yen": loss, "annual_loss_se_yen": error}
    )
    rows = rows.assign(kind="general", group="")
    rows[["capacity_log_sd", "capacity_shared", "cost_log_sd", "cost_shared"]] = 0.0
    by_shift = loss[:, None] * np.exp(-2.5 * SHIFTS)
    by_case = np.column_stack([loss_under(case) for case in combinations(subjects)])
    losses = AnnualLosses.of([(np.arange(2), CaseLosses(subjects, by_case))])
    no_options = OptionLosses(pd.Series(dtype="str"), np.arange(0), by_shift[:0], by_shift[:0])
    return ranges_across_assets(
        rows, np.log(by_shift), losses, no_options, top_n=1, seed=0
    ).robustness


def test_chance_of_the_top_follows_from_the_standard_errors():
    """Two normal estimates one standard deviation of their difference apart: Φ(1) = 0.841."""
    loss, error = np.array([100 + 2**0.5, 100]), np.ones(2)
    found = firmness(loss, error, {}, lambda _: loss)
    standard_error = (0.841 * 0.159 / 8192) ** 0.5
    assert found["top_probability"].tolist() == pytest.approx(
        [0.841, 0.159], abs=3 * standard_error
    )
    assert found["main_cause"].tolist() == found["main_doubt"].tolist() == ["sampling"] * 2


@pytest.mark.parametrize(("second", "chance"), [(5, 0), (8, 0.25)])
def test_rank_range_covers_combinations_of_alternatives(second, chance):
    """The cases give 1, 1.5, 1.5 and 2.25 times the figure, and 0.64 of that once centred."""

    def loss_under(choices):
        return np.array([10.0, second * np.prod([1.5 for c in choices.values() if c != AS_GIVEN])])

    subjects = {"amplification": ["1"], "pga_conversion": ["1"]}
    found = firmness(loss_under({}), np.zeros(2), subjects, loss_under)
    columns = ["best_rank", "worst_rank", "top_probability"]
    assert found[columns].to_numpy().tolist() == [[1, 2, 1 - chance], [1, 2, chance]]


def test_an_alternative_equals_a_run_with_that_setting(tmp_path):
    rows = [building("soft", avs30_m_s=150), building("given", arv=2.15)]
    curves = power_law(measure="pgv_bedrock", level_475=40)
    results = run_study(write_study(tmp_path, curves, buildings=rows))
    other = run_study(
        write_study(tmp_path, curves, '[site]\namplification = "yoshii"', buildings=rows)
    )
    tried, ranking = results.table("alternatives").sort_values("rank"), other.table("ranking")
    assert tried["asset_id"].tolist() == ranking["asset_id"].tolist() == ["given", "soft"]
    assert tried["annual_loss_yen"].tolist() == pytest.approx(ranking["annual_loss_yen"].tolist())
    assert results.table("robustness")["main_cause"].fillna("").tolist() == ["amplification", ""]
    assert other.manifest["stages"]["fragility"]["computed"] == 0
