"""Ranges and the value of a survey against closed forms.

On a hazard of slope k, a strength e^x times as great has e^(-kx) times the loss. Loss and benefit
are then lognormal, and a survey is worth what a call option on the benefit is (Black 1976).
"""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from georisk.decide.benefits import Benefits
from georisk.example import write_example
from georisk.loss.shifts import SHIFTS
from georisk.results.reader import open_stored
from tests.helpers.studies import (
    building,
    mixed_study,
    power_law,
    run_study,
    write_csv,
    write_study,
)

K, Z = 2.5, norm.ppf(0.95)
ENDS = ["annual_loss_low_yen", "annual_loss_high_yen"]
# Points put an end within 0.02 of a standard deviation, and joint draws within 0.05.
OF_POINTS, OF_DRAWS = 0.02, 0.05
# With a median of 200, a ζ of 0.4 and 1.5 times the strength, over 50 years at 4 %.
LOSS = 1e10 * -np.log1p(-1 / 475) * (200 / 65) ** -K * np.exp((K * 0.4) ** 2 / 2)
BENEFIT = LOSS * (1 - 1.5**-K) * (1 - 1.04**-50) / 0.04


def study(folder, assets, cost_ratios=(), toml="", shared=0.5, **tables):
    """Like assets, the first of which have an option that costs these shares of its benefit."""
    asset = {"hazard_id": "H", "value_yen": 1e10, "fragility_id": "F"}
    state = {"fragility_id": "F", "state": "lost", "measure": "pgv", "median": 200}
    doubt = {"kind": "general", "evidence": "survey", "capacity_log_sd": 0.3, "cost_log_sd": 0.4}
    work = {"option": "brace", "capacity_factor": 1.5}
    options = [
        work | {"asset_id": f"A{n}", "cost_yen": ratio * BENEFIT}
        for n, ratio in enumerate(cost_ratios)
    ]
    return run_study(
        write_study(
            folder,
            power_law(levels=65 * np.geomspace(0.03, 200, 60)),
            toml,
            general=[asset | {"asset_id": f"A{n}"} | cells for n, cells in enumerate(assets)],
            fragilities=[state | {"log_sd": 0.4, "loss_ratio": 1}],
            doubts=[doubt | {"capacity_shared": shared, "cost_shared": shared}],
            **({"options": options} if options else {}) | tables,
        )
    )


def assert_ends(ends, mean, log_sd, within):
    found = np.log(np.ravel(ends).astype(float) / mean) + log_sd**2 / 2
    assert found == pytest.approx([-Z * log_sd, Z * log_sd], abs=within * log_sd + 0.005)


@pytest.mark.parametrize(("capacity", "cost"), [(0.3, 0.4), (0.5, 0), (0, 0.7), (0.1, 1), (0, 0)])
def test_loss_and_benefit_are_lognormal(tmp_path, capacity, cost):
    results = study(tmp_path, [{"capacity_log_sd": capacity, "cost_log_sd": cost}], [0.6])
    log_sd = np.hypot(K * capacity, cost)
    assert_ends(results.table("ranking")[ENDS], LOSS, log_sd, OF_POINTS)
    options, totals = results.table("options"), results.table("totals")
    assert_ends(options[["benefit_low_yen", "benefit_high_yen"]], BENEFIT, log_sd, OF_POINTS)
    pays = norm.cdf(-np.log(0.6) / log_sd - log_sd / 2) if log_sd else 1
    assert options["probability_pays"].item() == pytest.approx(pays, abs=0.005)
    assert_ends(totals[ENDS], LOSS, log_sd, OF_DRAWS)
    assert_ends(
        totals[["plan_benefit_low_yen", "plan_benefit_high_yen"]], BENEFIT, log_sd, OF_DRAWS
    )
    assert totals["plan_probability_pays"].item() == pytest.approx(pays, abs=0.015)


def test_what_is_shared_does_not_average_out_of_a_total(tmp_path):
    """The own parts average to their mean, and leave a variance of (e^σ² - 1) / n."""
    results = study(tmp_path, [{"group": "ab"[n % 2]} for n in range(400)])
    part = (K**2 * 0.3**2 + 0.4**2) / 2
    for table, count in (("totals", 400), ("groups", 200)):
        left = np.log1p(np.expm1(part) / count)
        assert_ends(
            results.table(table)[ENDS].iloc[0], count * LOSS, np.sqrt(part + left), OF_DRAWS
        )
    assert results.table("groups")[["best_rank", "worst_rank"]].to_numpy().tolist() == [[1, 2]] * 2


@pytest.mark.parametrize("shared", [0, 0.5, 1])
def test_only_an_assets_own_doubt_moves_it_past_its_like(tmp_path, shared):
    results = study(
        tmp_path, [{"value_yen": 2e10}, {}], toml="[robustness]\ntop_n = 1", shared=shared
    )
    apart = np.sqrt(2 * (1 - shared) * (K**2 * 0.3**2 + 0.4**2))
    first = results.table("robustness").iloc[0]
    assert first["top_probability"] == pytest.approx(
        norm.cdf(np.log(2) / apart) if apart else 1, abs=0.015
    )
    assert first["worst_rank"] == (2 if apart else 1)


def test_the_assumption_that_matters_most(tmp_path):
    assets = [{"capacity_log_sd": 0.5}, {"capacity_log_sd": 0.05}]
    for shared, of_strength in ((0.8, "model"), (0.2, "own_strength")):
        firm = study(tmp_path, assets, shared=shared).table("robustness").sort_values("asset_id")
        assert firm["main_doubt"].tolist() == [of_strength, "costs"]
        spans = 2 * LOSS * np.sinh(Z * np.array([K * 0.5 * 0.8**0.5, 0.4]))
        assert firm["main_doubt_range_yen"].tolist() == pytest.approx(spans, rel=0.01)


def test_an_alternative_joins_the_range(tmp_path):
    """With no other doubt, each of two amplifications has half of the points, about the figure."""
    rows = [building("A", avs30_m_s=150, capacity_log_sd=0, cost_log_sd=0)]
    results = run_study(write_study(tmp_path, power_law(measure="pgv_bedrock"), buildings=rows))
    (ends,) = results.table("robustness")[ENDS].to_numpy()
    assert ends[0] < 0.95 * ends[1]
    asset = results.table("ranking").iloc[0]
    assert asset[ENDS].tolist() == pytest.approx(ends * asset["annual_loss_yen"] / ends.mean())


@pytest.mark.parametrize("capacity", [0.2, 0.5])
def test_an_asset_of_a_class_has_the_same_closed_form(tmp_path, capacity):
    bridge = {"hazard_id": "H", "built_year": 1970, "length_m": 90, "width_m": 8, "cost_log_sd": 0}
    curves = power_law(level_475=20, levels=np.geomspace(1, 20_000, 60))
    path = write_study(tmp_path, curves, bridges=[bridge | {"capacity_log_sd": capacity}])
    asset = run_study(path).table("ranking").iloc[0]
    assert_ends(asset[ENDS], asset["annual_loss_yen"], K * capacity, OF_POINTS)


def test_the_rank_rests_on_the_mean(tmp_path):
    """Of two equal figures, the less sure is the smaller more often than not."""
    assets = [{"capacity_log_sd": 0, "cost_log_sd": 0}, {}]
    firm = study(tmp_path, assets, toml="[robustness]\ntop_n = 1").table("robustness")
    above = norm.cdf(-np.hypot(K * 0.3, 0.4) / 2)
    assert firm.sort_values("asset_id")["top_probability"].tolist() == pytest.approx(
        [1 - above, above], abs=0.015
    )


def test_the_mean_of_every_options_benefit_is_its_figure(tmp_path):
    """The example has every kind, curves that bend, alternatives and works that age."""
    write_example(tmp_path)
    text = (tmp_path / "study.toml").read_text("utf-8").replace("= 1024", "= 128")
    (tmp_path / "study.toml").write_text(text + "[earthfills]\ncircles = 200", "utf-8")
    options = run_study(tmp_path).table("options")
    benefits = Benefits.read(next(open_stored(tmp_path / "results").parts("benefits"))).of(options)
    doubt, normal = benefits.uncertainty, np.linspace(-8, 8, 801)
    chances = norm.pdf(normal) / norm.pdf(normal).sum()
    for row, figure in enumerate(options["benefit_yen"]):
        shifts = doubt.case_shift[row, :, None] + doubt.capacity_log_sd[row] * normal
        factors = np.exp(doubt.case_log_factor[row] + doubt.cost_log_sd[row] ** 2 / 2)
        before, after = (
            (np.exp(np.interp(shifts, SHIFTS, log_yen[row])) @ chances * factors).mean()
            for log_yen in (benefits.log_before, benefits.log_after)
        )
        assert before - after == pytest.approx(figure, rel=0.01)


def test_the_same_rates_give_the_same_ranges_in_any_window(tmp_path):
    def results(years):
        curves = power_law(years=years, levels=np.geomspace(9, 2000, 40))
        rows = [building("weak", is_value=0.15), building("strong", value_yen=2e10)]
        toml = '[analysis]\nbasis = "observed"'
        return run_study(write_study(tmp_path / str(years), curves, toml, buildings=rows))

    one, fifty = results(1), results(50)
    for table in ("ranking", "robustness", "totals"):
        assert one.table(table)[ENDS].to_numpy() == pytest.approx(
            fifty.table(table)[ENDS].to_numpy(), rel=1e-4
        )


@pytest.mark.parametrize("kind", ["slopes", "buildings"])
def test_a_shift_of_strength_equals_a_run_with_the_hazard_scaled(tmp_path, kind):
    """Also for a slope that has stood and a work that ages, whose losses differ by year."""
    name, change = {"slopes": ("S0", "reinforcement_kpa"), "buildings": ("B0", "is_value")}[kind]

    def results(folder, stronger):
        toml = 'basis = "observed"\n[robustness]\nalternatives = []'
        path = mixed_study(folder, 1, 65 * stronger, toml)
        rain = f"[hazard]\nrain_multiplier = {stronger}\n"
        path.write_text(path.read_text("utf-8").replace("[hazard]\n", rain), "utf-8")
        rows = pd.read_csv(folder / f"{kind}.csv").assign(capacity_log_sd=0.15 / Z, cost_log_sd=0)
        write_csv(folder / f"{kind}.csv", rows.to_dict("records"))
        work = {
            "asset_id": name,
            "option": "x",
            "cost_yen": 1e6,
            change: 2,
            "ageing_per_year": 0.03,
        }
        write_csv(folder / "options.csv", [work])
        found = run_study(path)
        return found.table("ranking", [name]).iloc[0], found.table("options").iloc[0]

    asset, option = results(tmp_path / "as given", 1)
    weak, weak_option = results(tmp_path / "weak", np.exp(0.15))
    strong, strong_option = results(tmp_path / "strong", np.exp(-0.15))
    # Centring scales both ends alike.
    assert asset["annual_loss_high_yen"] / asset["annual_loss_low_yen"] == pytest.approx(
        weak["annual_loss_yen"] / strong["annual_loss_yen"], rel=0.02
    )
    assert option["benefit_high_yen"] / option["benefit_low_yen"] == pytest.approx(
        weak_option["benefit_yen"] / strong_option["benefit_yen"], rel=0.02
    )


def call_less_now(cost_yen, resolves=0.75, shared=0.5):
    mean = BENEFIT
    found = K * 0.3 * np.sqrt(resolves * (1 - shared))
    d = np.log(mean / cost_yen) / found + found / 2
    value = mean * norm.cdf(d) - cost_yen * norm.cdf(d - found) - max(mean - cost_yen, 0)
    return value, norm.cdf(-np.sign(mean - cost_yen) * (d - found))


def test_a_survey_is_worth_a_call_on_the_benefit(tmp_path):
    ratios = [0.01, 0.7, 1.2, 1.7, 3, 100]
    price = {"kind": "general", "survey": "look", "cost_yen": 1e5, "value_share": 1e-4}
    results = study(tmp_path, [{}] * 7, ratios, survey_costs=[price | {"resolves": 0.6}])
    surveys = results.table("surveys")
    assert surveys["net_value_yen"].is_monotonic_decreasing
    assert set(surveys["survey"]) == {"look"} and (surveys["cost_yen"] == 1.1e6).all()
    assert (surveys["net_value_yen"] == surveys["value_yen"] - 1.1e6).all()
    surveys = surveys.sort_values("asset_id")
    value, changes = zip(*(call_less_now(ratio * BENEFIT, 0.6) for ratio in ratios), strict=True)
    assert surveys["value_yen"].tolist() == pytest.approx(value, abs=0.002 * BENEFIT)
    assert surveys["value_yen"].iloc[[0, -1]].tolist() == [0, 0]
    # The findings are a tenth of a standard deviation apart.
    assert surveys["probability_changes"].tolist() == pytest.approx(changes, abs=0.02)


SURE = {"capacity_log_sd": 0, "cost_log_sd": 0}
CHEAP_SURVEY = [{"kind": "general", "survey": "look", "cost_yen": 0.02 * BENEFIT}]


def values_of_surveys(results):
    return results.table("surveys").sort_values("asset_id")["value_yen"].tolist()


@pytest.mark.parametrize("aim", ["net_benefit", "loss_avoided"])
@pytest.mark.parametrize("key", ["budget_yen", "annual_budget_yen"])
def test_a_work_must_overtake_the_whole_work_that_it_would_displace(tmp_path, aim, key):
    """The budget buys one work and a half, and the half is of no use."""
    budget = 0.75 * BENEFIT if key == "budget_yen" else f"[{0.75 * BENEFIT}]"
    toml = f'[analysis]\n{key} = {budget}\nplan_for = "{aim}"'
    results = study(tmp_path, [{}, {"value_yen": 1.5e10}], [0.5, 0.5], toml)
    exact = [call_less_now(1.5 * BENEFIT)[0], 1.5 * call_less_now(BENEFIT / 1.5)[0]]
    assert values_of_surveys(results) == pytest.approx(exact, abs=0.002 * BENEFIT)


def test_a_survey_under_a_programme_is_valued_in_the_year_that_is_open(tmp_path):
    """All the money comes in the third year, and buys one of two works."""
    toml = f'[analysis]\nannual_budget_yen = [0, 0, {0.75 * BENEFIT}]\nplan_for = "loss_avoided"'
    results = study(tmp_path, [{}, SURE | {"value_yen": 1.2e10}], [0.5, 0.5], toml)
    share = (1.04**-2 - 1.04**-50) / (1 - 1.04**-50)
    exact = [share * call_less_now(1.2 * BENEFIT)[0], 0]
    assert values_of_surveys(results) == pytest.approx(exact, abs=0.002 * BENEFIT)


def test_a_priority_moves_the_strike_and_leaves_the_gain_in_yen(tmp_path):
    results = study(tmp_path, [{"priority": 3}], [3.6])
    exact = [call_less_now(1.2 * BENEFIT)[0]]
    assert values_of_surveys(results) == pytest.approx(exact, abs=0.002 * BENEFIT)


def test_no_survey_is_advised_that_costs_more_than_the_loss_at_stake(tmp_path):
    """A budget is spent on works that return a fiftieth of their price."""
    toml = f'[analysis]\nbudget_yen = {120 * BENEFIT}\nplan_for = "loss_avoided"'
    price = [CHEAP_SURVEY[0] | {"cost_yen": BENEFIT}]
    results = study(tmp_path, [{}] * 4, [50] * 4, toml, survey_costs=price)
    exact = [call_less_now(BENEFIT)[0]] * 4
    assert values_of_surveys(results) == pytest.approx(exact, abs=0.002 * BENEFIT)
    assert (results.table("surveys")["net_value_yen"] < 0).all()


@pytest.mark.parametrize("count", [2, 150])
def test_surveys_that_compete_for_one_work_are_worth_what_each_adds(tmp_path, count):
    """Each like asset would repay its survey alone. Only the best of them is built."""
    cost_yen = 0.02 * BENEFIT
    toml = f"[analysis]\nbudget_yen = {0.5 * BENEFIT}"
    results = study(tmp_path, [{}] * count, [0.5] * count, toml, survey_costs=CHEAP_SURVEY)
    advised = results.table("surveys").query("net_value_yen > 0")["value_yen"].to_numpy()
    # The mean of the best of n lognormal findings, and of the figure while an asset is unsurveyed.
    found, z = K * 0.3 * np.sqrt(0.75 * 0.5), np.linspace(-8, 8, 4001)
    finding = np.exp(found * z - found**2 / 2)
    best = [
        np.maximum(finding, 1 if n < count else 0) @ np.gradient(norm.cdf(z) ** n)
        for n in range(1, len(advised) + 1)
    ]
    adds = BENEFIT * np.diff(best, prepend=1)
    assert len(advised) >= 2
    assert advised == pytest.approx(adds, abs=0.005 * BENEFIT)
    assert adds.min() > 0.9 * cost_yen
    assert count == 2 or adds.min() < 1.2 * cost_yen  # nor does the list stop early


def test_a_second_survey_that_would_repay_only_alone_is_not_advised(tmp_path):
    alone = call_less_now(BENEFIT)[0]
    price = [CHEAP_SURVEY[0] | {"cost_yen": 0.9 * alone}]
    toml = f"[analysis]\nbudget_yen = {0.75 * BENEFIT}"
    results = study(tmp_path, [{}] * 2, [0.5] * 2, toml, survey_costs=price)
    assert (results.table("surveys")["net_value_yen"] > 0).tolist() == [True, False]


def test_a_survey_that_was_made_is_not_advised_again(tmp_path):
    rows = [building("diagnosed", is_value=0.3), building("listed", is_value="")]
    rows = [row | {"structure": "rc", "built_year": 1965} for row in rows]
    works = [{"asset_id": r["asset_id"], "option": "brace", "is_value": 0.9} for r in rows]

    def results(costs_yen):
        options = [work | {"cost_yen": yen} for work, yen in zip(works, costs_yen, strict=True)]
        return run_study(write_study(tmp_path, buildings=rows, options=options))

    break_even_yen = results([1, 1]).table("options")["benefit_yen"]
    diagnosed, listed = (
        results(break_even_yen).table("surveys").sort_values("asset_id").itertuples()
    )
    assert (diagnosed.already_made, diagnosed.value_yen, diagnosed.probability_changes) == (1, 0, 0)
    assert not listed.already_made and listed.value_yen > 0.1 * break_even_yen[1]


def test_each_kind_knows_which_of_its_assets_were_surveyed(tmp_path):
    made = run_study(mixed_study(tmp_path / "mixed", 1)).table("surveys")["already_made"]
    assert made.tolist() == [True, True]
    inspected = study(tmp_path / "general", [{}, {"capacity_factor": 1}], [1, 1]).table("surveys")
    assert inspected["already_made"].tolist() == [False, True]


@pytest.mark.parametrize("reason", ["required", "ruled out", "never affordable", "all shared"])
def test_a_survey_that_can_change_nothing_is_worth_nothing(tmp_path, reason):
    work = {"asset_id": "A0", "option": "brace", "capacity_factor": 1.5, "cost_yen": 1.4 * BENEFIT}
    work["required"] = {"required": "yes", "ruled out": "no"}.get(reason, "")
    toml = "[analysis]\nannual_budget_yen = 1000" * (reason == "never affordable")
    shared = 1 if reason == "all shared" else 0.5
    surveys = study(tmp_path, [{}], toml=toml, shared=shared, options=[work]).table("surveys")
    assert surveys[["value_yen", "probability_changes"]].to_numpy().tolist() == [[0, 0]]


def test_an_assets_range_depends_on_no_other_asset(tmp_path):
    few = run_study(mixed_study(tmp_path / "few", count=1))
    study = mixed_study(tmp_path / "more", count=3)
    sites = pd.read_csv(study.with_name("liquefaction.csv")).assign(code=["", "jra2002", "aij2019"])
    write_csv(study.with_name("liquefaction.csv"), sites.to_dict("records"))
    more = run_study(study)
    for table, columns in (("ranking", ENDS), ("options", ["benefit_low_yen", "probability_pays"])):
        alone, among = (r.table(table).set_index("asset_id")[columns] for r in (few, more))
        pd.testing.assert_frame_equal(among.loc[alone.index], alone, check_exact=True)


@pytest.mark.parametrize("basis", ["papers", "observed"])
def test_the_range_of_rank_holds_a_usual_response_factor(tmp_path, basis):
    write_example(tmp_path)
    text = (tmp_path / "study.toml").read_text("utf-8").replace('"observed"', f'"{basis}"', 1)
    (tmp_path / "study.toml").write_text(
        text.replace("= 1024", "= 128") + "[earthfills]\ncircles = 200", "utf-8"
    )
    before = run_study(tmp_path).table("robustness").set_index("asset_id")
    piers = pd.read_csv(tmp_path / "piers.csv").assign(response_factor=2)
    piers.to_csv(tmp_path / "piers.csv", index=False)
    rank = run_study(tmp_path).table("ranking").set_index("asset_id")["rank"][before.index]
    within = rank.between(before["best_rank"], before["worst_rank"])
    print(f"{basis}: {within.sum()} of {len(within)} stay within their range")
    assert (~within).sum() <= 6
