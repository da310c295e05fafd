"""The programme against brute force, with each work's worth summed year by year."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import georisk
from georisk.core.problems import Problems
from georisk.decide import programme
from georisk.decide.by_year import YearlyProblem, improve_by_years
from georisk.decide.economics import appraise
from georisk.decide.plan import make_plan
from georisk.decide.works import Budget, list_works
from tests.helpers.studies import building, check_study, run_study, write_study

HORIZON, RATE = 30, 0.04


def worth(work, year, aim="net_benefit"):
    """Built at the start of `year`; loss and upkeep fall at the end of each."""
    life = HORIZON if np.isnan(work.service_life_years) else int(work.service_life_years)
    saved = (work.avoided - work.annual_upkeep_yen) * sum(
        (1 + RATE) ** -later for later in range(year, HORIZON + 1)
    )
    paid = [work.cost_yen * (1 + RATE) ** -start for start in range(year - 1, HORIZON, life)]
    return saved - sum(paid[aim == "loss_avoided" :])


def small_case(random):
    counts = random.integers(1, 3, random.integers(1, 6))
    works = pd.DataFrame({"asset_id": np.repeat(np.arange(len(counts)), counts).astype(str)})
    size = len(works)
    works["option"] = np.arange(size).astype(str)
    works["cost_yen"] = random.integers(1, 9, size) * 1e7
    works["avoided"] = works["cost_yen"] / 17 * random.choice([0.6, 1.5, 1.5, 2, 4], size)
    works["annual_upkeep_yen"] = random.choice([0, 1e5], size)
    works["service_life_years"] = random.choice([np.nan, np.nan, 14], size)
    works["required"] = random.choice([None] * 6 + ["yes", "no"], size)
    twice = works.duplicated(["asset_id", "required"]) & (works["required"] == "yes")
    return works.assign(required=works["required"].mask(twice))


def planned(works, budget, alone=False):
    as_is = works[["asset_id"]].drop_duplicates().assign(option="as_is", annual_loss_yen=1e8)
    risk = pd.concat([as_is, works.assign(annual_loss_yen=1e8 - works["avoided"])])
    terms, problems = (HORIZON, RATE, {}, None), Problems()
    listed = list_works(appraise(works, risk, *terms), budget, *terms)
    ranked = listed.assign(rank=listed["asset_id"].astype(int))
    tables = make_plan(ranked, budget, 60, problems, alone=alone)
    return tables["plan"], tables["budget"].query("is_plan").iloc[0], {p.code for p in problems}


def every_programme(works, budget):
    """What each overspends, and what it is worth."""
    choices = []
    for _, own in works[works["required"] != "no"].groupby("asset_id"):
        required = own[own["required"] == "yes"]
        timed = product((required if len(required) else own).itertuples(), range(budget.years))
        each = [(year, w.cost_yen, worth(w, year + 1, budget.aim)) for w, year in timed]
        choices.append(each + [(0, 0, 0)] * required.empty)
    for chosen in product(*choices):
        spent = [0.0] * budget.years
        for year, cost, _ in chosen:
            spent[year] += cost
        within = sum(spent) <= (budget.total_yen or np.inf)
        within &= all(map(float.__le__, spent, budget.yearly_yen))
        yield within, sum(value for *_, value in chosen)


@pytest.mark.parametrize("seed", range(60))
def test_the_programme_equals_brute_force(seed):
    random = np.random.default_rng(seed)
    works = small_case(random)
    yearly = tuple((random.integers(2, 12, seed % 4) * 1e7).tolist())
    total = 1.3e8 if seed % 3 == 0 or not yearly else None
    budget = Budget(total, yearly, "loss_avoided" if seed % 5 == 0 else "net_benefit")
    plan, line, codes = planned(works, budget)

    assert plan["asset_id"].is_unique and not (plan["required"] == "no").any()
    assert (plan["required"] == "yes").sum() == (works["required"] == "yes").sum()
    possible = [value for within, value in every_programme(works, budget) if within]
    assert ("required-over-budget" in codes) == (not possible)
    chosen = list(works.merge(plan[["asset_id", "option", "year"]]).itertuples())
    assert line["net_benefit_yen"] == pytest.approx(sum(worth(w, w.year) for w in chosen))
    if possible:
        assert sum(worth(w, w.year, budget.aim) for w in chosen) == pytest.approx(max(possible))
        assert (budget.spends(plan).sum(axis=1) <= budget.limits).all()
        assert line["gap_yen"] == 0


def test_the_stated_gap_is_true_of_a_programme_too_large_to_search_whole():
    """With equal costs, the best fills each year in turn with the most valuable works left."""
    avoided = np.sort(np.random.default_rng(0).uniform(1e6, 3e6, 400))[::-1]
    works = pd.DataFrame({"asset_id": np.arange(400).astype(str), "avoided": avoided}).assign(
        option="x", cost_yen=1e7, annual_upkeep_yen=0, service_life_years=np.nan, required=None
    )
    _, line, _ = planned(works, Budget(None, (5e8,) * 5))
    best = sum(worth(work, work.Index // 50 + 1) for work in works[:250].itertuples())
    assert line["net_benefit_yen"] <= best * (1 + 1e-12)
    assert best <= (line["net_benefit_yen"] + line["gap_yen"]) * (1 + 1e-9)
    assert line["gap_yen"] < 0.005 * best


@pytest.mark.parametrize("seed", range(20))
def test_filling_each_year_by_itself_gives_a_true_bound_and_a_programme_that_fits(seed):
    random = np.random.default_rng(seed)
    work_owner, years = np.array([0, 0, 1, 2, 3, 4]), 2
    owner, year = work_owner.repeat(years), np.tile(np.arange(years), len(work_owner))
    cost = random.uniform(1, 7, len(work_owner)).repeat(years)
    value = cost * random.uniform(0.5, 2, len(work_owner)).repeat(years) * 0.9**year
    required = (np.arange(5) == 4) & (seed % 2 == 1)
    total_limit, total_price = (14.0, 0.3) if seed % 3 == 0 else (20.0, 0.0)

    def fits(items):
        return (
            len(set(owner[items])) == len(items)
            and set(np.flatnonzero(required)) <= set(owner[items])
            and (np.bincount(year[items], cost[items], years) <= 10).all()
            and cost[items].sum() <= total_limit
        )

    choices = product(*([-1, *np.flatnonzero(owner == asset)] for asset in range(5)))
    programmes = (np.array([item for item in chosen if item >= 0], int) for chosen in choices)
    best = max(value[items].sum() for items in programmes if fits(items))
    problem = YearlyProblem(
        owner, year, cost, value, required, np.full(years, 10.0), total_limit, total_price
    )
    items, bound = improve_by_years(problem, value, np.zeros(5), np.array([11]), 1e-3)
    assert fits(items)
    assert value[11] < value[items].sum()
    assert best <= bound * (1 + 1e-9)


def test_a_programme_of_few_large_works_is_proved_without_a_search(monkeypatch):
    random = np.random.default_rng(0)
    cost_yen = np.round(random.lognormal(17.5, 0.7, 100), -4)
    works = pd.DataFrame({"asset_id": np.arange(100).astype(str), "cost_yen": cost_yen}).assign(
        avoided=cost_yen / 17 * (1 + random.lognormal(0, 0.5, 100)),
        option="x",
        annual_upkeep_yen=0,
        service_life_years=np.nan,
        required=None,
    )
    budget = Budget(None, (2e8,) * 3)
    monkeypatch.setattr(programme, "search", None)
    plan, line, _ = planned(works, budget, alone=True)
    assert (budget.spends(plan).sum(axis=1) <= budget.limits).all()
    assert line["gap_yen"] < 0.005 * line["net_benefit_yen"]


def three_buildings(folder, analysis, **changes):
    rows = [building(name, value_yen=yen) for name, yen in (("a", 4e10), ("b", 3e10), ("c", 1e8))]
    option = {"option": "brace", "cost_yen": 5e7, "is_value": 1}
    options = [option | {"asset_id": name} | changes.get(name, {}) for name in "abc"]
    return write_study(folder, toml=f"[analysis]\n{analysis}", buildings=rows, options=options)


def test_a_study_gets_a_year_for_each_work(tmp_path):
    def years(analysis, **changes):
        plan = run_study(three_buildings(tmp_path, analysis, **changes)).table("plan")
        return dict(zip(plan["asset_id"], plan["year"], strict=True))

    assert years("") == {"a": 1, "b": 1}
    assert years("annual_budget_yen = 5e7") == {"a": 1, "b": 2}
    assert years("annual_budget_yen = [0, 6e7, 0]") == {"a": 2}
    assert years("annual_budget_yen = 5e7", a={"required": "no"}) == {"b": 1}
    two_years = "annual_budget_yen = 5e7\nprogramme_years = 2"
    assert years(two_years, c={"required": "yes"}) == {"a": 1, "c": 2}
    assert years('annual_budget_yen = 5e7\nplan_for = "loss_avoided"') == {"a": 1, "b": 2, "c": 3}


def test_a_work_that_ages_is_new_when_it_is_built(tmp_path):
    study = three_buildings(
        tmp_path, "annual_budget_yen = [0, 0, 5e7]", a={"ageing_per_year": 0.01}
    )
    results = run_study(study)
    (work,) = results.table("plan").itertuples()
    years = sum(0.99 ** (year - 3) / 1.04**year for year in range(3, 51))
    assert work.asset_id == "a"
    assert work.benefit_yen == pytest.approx(work.annual_loss_avoided_yen * years)
    assert results.table("programme")["cost_yen"].tolist() == [0, 0, 5e7]


def test_what_a_budget_cannot_hold_is_said(tmp_path):
    study = three_buildings(tmp_path, "annual_budget_yen = 4e7", c={"required": "yes"})
    results = run_study(study)
    assert results.table("plan")["asset_id"].tolist() == ["c"]
    over, left_out = results.table("problems")["message"]
    assert "10,000,000 yen more" in over and left_out.endswith("left out: a, b")


@pytest.mark.parametrize(
    "analysis",
    [
        "annual_budget_yen = [1, 2]\nprogramme_years = 3",
        "annual_budget_yen = 1\nprogramme_years = 9\nhorizon_years = 8",
        "annual_budget_yen = -1",
        "annual_budget_yen = []",
    ],
)
def test_a_programme_that_cannot_be_is_refused(tmp_path, analysis):
    with pytest.raises(georisk.InputError, match=r"analysis\.(annual_budget|programme_years)"):
        check_study(three_buildings(tmp_path, analysis))
