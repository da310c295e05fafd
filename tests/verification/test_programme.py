"""The programme against brute force, with each work's worth summed year by year."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

import georisk
from georisk.core.problems import Problems
from georisk.decide.economics import appraise
from georisk.decide.plan import make_plan
from georisk.decide.works import Budget, list_works
from tests.helpers.studies import building, check_study, run_study, write_study

HORIZON, RATE = 30, 0.04


def worth(work, payments, aim="net_benefit", last_year=None):
    """`payments` are by year, at its start. Loss and upkeep fall at the end of each."""
    last_year = last_year or max(payments)
    life = HORIZON if np.isnan(work.service_life_years) else int(work.service_life_years)
    saved = (work.avoided - work.annual_upkeep_yen) * sum(
        (1 + RATE) ** -later for later in range(last_year, HORIZON + 1)
    )
    renewals = range(last_year - 1 + life, HORIZON, life)
    saved -= sum(work.cost_yen * (1 + RATE) ** -start for start in renewals)
    price = sum(yen * (1 + RATE) ** (1 - year) for year, yen in payments.items())
    return saved - price * (aim == "net_benefit")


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
    tables = make_plan(ranked, replace(budget, discount_rate=RATE), 60, problems, alone=alone)
    return tables, tables["budget"].query("is_plan").iloc[0], {p.code for p in problems}


def every_programme(works, budget):
    """The worth of each that can be paid for. From the last year back, each pays what it can."""
    choices = []
    for _, own in works[works["required"] != "no"].groupby("asset_id"):
        required = own[own["required"] == "yes"]
        timed = product((required if len(required) else own).itertuples(), range(budget.years))
        each = [(year, w.cost_yen, worth(w, {}, budget.aim, year + 1)) for w, year in timed]
        choices.append(each + [(0, 0, 0)] * required.empty)
    for chosen in product(*choices):
        unpaid = price = 0
        for year, limit in reversed(list(enumerate(budget.yearly_yen or [np.inf]))):
            unpaid += sum(cost for last_year, cost, _ in chosen if last_year == year)
            price += min(unpaid, limit) * (1 + RATE) ** -year
            unpaid -= min(unpaid, limit)
        if not unpaid and sum(cost for _, cost, _ in chosen) <= (budget.total_yen or np.inf):
            yield sum(value for *_, value in chosen) - price * (budget.aim == "net_benefit")


@pytest.mark.parametrize("seed", range(80))
def test_the_programme_equals_brute_force(seed):
    """Works cost up to 8e7 yen. From seed 40 a year has 4e7 at most, so that most are long."""
    random = np.random.default_rng(seed)
    works = small_case(random)
    sums = random.integers(2, 12, seed % 4) if seed < 40 else random.integers(0, 5, 2 + seed % 3)
    yearly = tuple((sums * 1e7).tolist())
    total = 1.3e8 if seed % 3 == 0 or not yearly else None
    budget = Budget(total, yearly, "loss_avoided" if seed % 5 == 0 else "net_benefit")
    tables, line, codes = planned(works, budget)
    plan = tables["plan"]
    payments = tables["payments"] if yearly else plan

    assert plan["asset_id"].is_unique and not (plan["required"] == "no").any()
    assert (plan["required"] == "yes").sum() == (works["required"] == "yes").sum()
    possible = list(every_programme(works, budget))
    assert ("required-over-budget" in codes) == (not possible)
    net_benefit = value = 0
    for work in works.merge(plan[["asset_id", "option", "year", "last_year"]]).itertuples():
        paid = payments.query("asset_id == @work.asset_id").set_index("year")["cost_yen"].to_dict()
        assert sum(paid.values()) == pytest.approx(work.cost_yen)
        assert work.year == min(paid) and max(paid) <= work.last_year
        net_benefit += worth(work, paid, "net_benefit", work.last_year)
        value += worth(work, paid, budget.aim, work.last_year)
    assert line["net_benefit_yen"] == pytest.approx(net_benefit)
    assert plan["net_benefit_yen"].sum() == pytest.approx(net_benefit)
    if possible:
        assert value == pytest.approx(max(possible))
        assert line["gap_yen"] == 0
    for year in tables["programme"].itertuples():
        spent = payments["cost_yen"][payments["year"] == year.year].sum()
        assert spent == pytest.approx(year.cost_yen)
        assert spent <= year.budget_yen + 0.01 or not possible


def test_the_stated_gap_is_true_of_a_programme_too_large_to_search_whole():
    """With equal costs, the best fills each year in turn with the most valuable works left."""
    avoided = np.sort(np.random.default_rng(0).uniform(1e6, 3e6, 400))[::-1]
    works = pd.DataFrame({"asset_id": np.arange(400).astype(str), "avoided": avoided}).assign(
        option="x", cost_yen=1e7, annual_upkeep_yen=0, service_life_years=np.nan, required=None
    )
    _, line, _ = planned(works, Budget(None, (5e8,) * 5))
    best = sum(worth(work, {work.Index // 50 + 1: 1e7}) for work in works[:250].itertuples())
    assert line["net_benefit_yen"] <= best * (1 + 1e-12)
    assert best <= (line["net_benefit_yen"] + line["gap_yen"]) * (1 + 1e-9)
    assert line["gap_yen"] < 0.005 * best


def test_a_programme_of_few_large_works_is_proved_and_none_waits_once_it_is_paid_for():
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
    tables, line, _ = planned(works, budget, alone=True)
    assert (tables["programme"]["cost_yen"] <= 2e8 + 0.01).all()
    last_payments = tables["payments"].groupby("asset_id")["year"].max()
    assert last_payments.to_dict() == tables["plan"].set_index("asset_id")["last_year"].to_dict()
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


def test_a_work_dearer_than_a_year_is_paid_for_over_several(tmp_path):
    results = run_study(three_buildings(tmp_path, "annual_budget_yen = 2e7\nprogramme_years = 3"))
    (work,) = results.table("plan").itertuples()
    assert (work.asset_id, work.year, work.last_year) == ("a", 1, 3)
    assert results.table("payments")["cost_yen"].tolist() == [1e7, 2e7, 2e7]
    assert results.table("programme")["options"].tolist() == [0, 0, 1]
    assert work.present_cost_yen == pytest.approx(1e7 + 2e7 / 1.04 + 2e7 / 1.04**2)
    years = sum(1.04**-year for year in range(3, 51))
    assert work.benefit_yen == pytest.approx(work.annual_loss_avoided_yen * years)
    assert results.table("problems").empty


@pytest.mark.parametrize(
    ("ratios", "total_yen", "least_ratio", "bought"),
    [
        ([0.05, 0.04, 0.004], 1.1e8, None, "0"),  # the third would save 230 yen a year
        ([0.05, 0.04, 0.004], 1e9, None, "01"),
        ([0.05, 0.04, 0.004], 1e9, 0, "012"),
        ([0.05, 0.04, 0.004], 1e9, 0.045, "0"),
        ([0.002, 0.001, 0.0001], 1e9, None, "01"),  # all are low, and the money is to be spent
        ([0.05, 0.04, 0.03], 1.1e8, None, "02"),  # nearly as good as the first
        ([5, 4, 0.3], 1.1e8, None, "0"),  # a filler, while a far better work waits
        ([5, 4, 0.3], 1e9, None, "012"),
        ([50, 40, 1.1], 1.1e8, None, "02"),  # it repays
    ],
)
@pytest.mark.parametrize("years", [0, 2])
def test_leftover_money_is_left_over(ratios, total_yen, least_ratio, bought, years):
    works = pd.DataFrame({"asset_id": list("012"), "cost_yen": [1e8, 1e8, 1e6]}).assign(
        option="x", annual_upkeep_yen=0, service_life_years=np.nan, required=None
    )
    works["avoided"] = works["cost_yen"] * ratios / 17.292  # 30 years at 4 %
    budget = Budget(total_yen, (total_yen / 2,) * years, "loss_avoided", least_ratio)
    tables, _, _ = planned(works, budget)
    assert "".join(tables["plan"]["asset_id"]) == bought


def test_what_a_budget_cannot_hold_is_said(tmp_path):
    study = three_buildings(tmp_path, "annual_budget_yen = 8e6", c={"required": "yes"})
    results = run_study(study)
    assert results.table("plan")["asset_id"].tolist() == ["c"]
    assert results.table("programme")["cost_yen"].tolist() == pytest.approx([8e6] * 4 + [1.8e7])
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
