"""Events and portfolio of whole studies, against closed forms and each other."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from georisk.example import faults
from georisk.scenarios import events as event_tables
from georisk.scenarios.response import loss_steps
from tests.helpers.jshis import CELL, CURVE, OSAKA, curve_text, write_files
from tests.helpers.piers import TABLE_1
from tests.helpers.studies import building, power_law, run_study, write_csv, write_study

RATE = -math.log1p(-0.01)
BRITTLE = {"fragility_id": "F", "measure": "pga", "state": "down", "median": 600, "log_sd": 0.3}
BRITTLE |= {"loss_ratio": 1}
BEDROCK = power_law(measure="pgv_bedrock")
SIGMA = 0.2 * math.log(10)


def scatter(share, length_km):
    return f"[scenarios]\nbetween_event_share = {share}\ncorrelation_length_km = {length_km}\n"


def route(count):
    """Piers and buildings along 25 km, in two groups."""
    places = [
        {
            "lat": 34.6 + 0.2 * n / count,
            "lon": 135.4 + 0.1 * n / count,
            "arv": 1.5,
            "group": "AB"[n % 3 > 0],
        }
        for n in range(count)
    ]
    return {
        "piers": [TABLE_1 | {"asset_id": f"P{n}"} | at for n, at in enumerate(places) if n % 2],
        "buildings": [
            building(f"B{n}", value_yen=1e8, **at) for n, at in enumerate(places) if not n % 2
        ],
    }


def run_on_faults(folder, toml="", **tables):
    faults.write(folder / "hazard")
    return run_study(write_study(folder, BEDROCK, toml, **tables))


def run_pair(folder, toml, km_apart):
    """Two assets that either stand or fall, and one earthquake of 400 Gal at both."""
    event = {
        "hazard_id": "H",
        "event": "E",
        "annual_probability": 0.01,
        "measure": "pga",
        "level": 400,
    }
    write_csv(folder / "hazard/scenarios.csv", [event])
    common = {"hazard_id": "H", "value_yen": 1e8, "fragility_id": "F", "group": "R", "lon": 135}
    assets = [common | {"asset_id": n, "lat": 35 + n * km_apart / 110.95} for n in (0, 1)]
    curve = power_law(measure="pga", level_475=500)
    return run_study(write_study(folder, curve, toml, general=assets, fragilities=[BRITTLE]))


@pytest.fixture(scope="module")
def by_correlation(tmp_path_factory):
    """Independent, as by default, and as one."""
    settings = [scatter(0, 0), "", scatter(1, 25)]
    return [run_on_faults(tmp_path_factory.mktemp("route"), toml, **route(10)) for toml in settings]


def test_mean_loss_is_the_sum_of_the_assets_means_whatever_the_correlation(by_correlation):
    total = by_correlation[0].table("event_shares")["annual_loss_yen"].sum()
    for results in by_correlation:
        portfolio = results.table("portfolio")
        assert portfolio["assets_annual_loss_yen"][0] == pytest.approx(total)
        error = portfolio["annual_loss_yen"] - portfolio["assets_annual_loss_yen"]
        assert (error.abs() < 3.5 * portfolio["annual_loss_se_yen"]).all()
        assert (portfolio["annual_loss_se_yen"] < 0.02 * portfolio["annual_loss_yen"]).all()


def test_the_tail_grows_with_correlation_and_cuts_become_rarer(by_correlation):
    curves = [r.table("portfolio_curves").query("scope == 'study'") for r in by_correlation]
    for period in (2000, 10_000):
        low, middle, high = (c.set_index("return_period_years")["loss_yen"][period] for c in curves)
        assert low < middle < high
    assert all(curve["loss_yen"].is_monotonic_increasing for curve in curves)
    cuts = [r.table("portfolio")["annual_cut_probability"][0] for r in by_correlation]
    assert cuts[0] > cuts[1] > cuts[2]


@pytest.mark.parametrize(("share", "km_apart"), [(0, 1000), (0.3, 20), (1, 20)])
def test_two_assets_fail_together_as_a_bivariate_normal_says(tmp_path, share, km_apart):
    results = run_pair(tmp_path, scatter(share, 25), km_apart)
    variance = SIGMA**2 + 0.3**2
    margin = math.log(400 / 600) / math.sqrt(variance)
    rho = (share + (1 - share) * math.exp(-km_apart / 25)) * SIGMA**2 / variance
    one = stats.norm.cdf(margin)
    both = stats.multivariate_normal.cdf([margin, margin], cov=[[1, rho], [rho, 1]])
    assert results.table("events")["annual_loss_yen"].tolist() == pytest.approx(
        [RATE * one * 1e8] * 2, rel=0.01
    )

    group = results.table("portfolio").set_index("group").loc["R"]
    either = 2 * one - both
    cut = -math.log1p(-group["annual_cut_probability"]) / RATE
    assert cut == pytest.approx(either, abs=4 * math.sqrt(either * (1 - either) / 2**15))
    curve = results.table("portfolio_curves").query("scope == 'group'")
    rates = -np.log1p(-curve["exceedance_probability"]) / RATE
    clear = (np.abs(rates / both - 1) > 0.1) & (np.abs(rates / either - 1) > 0.1)
    expected = 1e8 * (rates < either) + 1e8 * (rates < both)
    assert curve["loss_yen"][clear].tolist() == expected[clear].tolist()


def test_events_of_every_seismic_kind_follow_eq_1_even_when_few_are_shown(tmp_path, monkeypatch):
    whole = run_on_faults(tmp_path / "a", "[scenarios]\nevents_per_asset = 9999", **route(2))
    events = whole.table("events")
    assert set(events["measure"]) == {"pga", "pgv"}
    for _, own in events.groupby("asset_id"):
        assert own["level"].is_monotonic_decreasing
        assert own["loss_share"].sum() == pytest.approx(1)
        cumulative = 1 - (1 - own["annual_probability"]).cumprod()
        assert own["exceedance_probability"].tolist() == pytest.approx(cumulative.tolist())

    monkeypatch.setattr(event_tables, "MOST_ROWS", 6)
    cut = run_on_faults(tmp_path / "b", **route(2))
    costliest = events.sort_values("annual_loss_yen").groupby("asset_id").tail(3).sort_index()
    columns = ["event", "exceedance_probability", "loss_share"]
    pd.testing.assert_frame_equal(
        cut.table("events")[columns], costliest[columns].reset_index(drop=True)
    )
    assert cut.table("problems")["message"].str.contains("3 costliest").any()


def test_results_do_not_depend_on_row_order_or_on_the_split_into_tasks(
    tmp_path, monkeypatch, by_correlation
):
    monkeypatch.setattr(event_tables, "ASSETS_PER_TASK", 3)
    reversed_rows = {kind: rows[::-1] for kind, rows in route(10).items()}
    results = run_on_faults(tmp_path, **reversed_rows)
    for name in ("events", "event_shares", "portfolio", "portfolio_curves"):
        ours, theirs = (
            r.table(name).drop(columns="run_id", errors="ignore")
            for r in (results, by_correlation[1])
        )
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-9)


def test_a_listed_level_is_amplified_and_converted_like_a_curve(tmp_path):
    """I = 2.68 + 1.72 log PGV and PGA = 10^(-0.23 + 0.51 I) give 271 Gal at 30 cm/s."""
    event = {"hazard_id": CELL[:8], "event": "E", "annual_probability": 0.01}
    write_csv(tmp_path / "hazard/list.csv", [event | {"measure": "pgv_bedrock", "level": 20}])
    write_files(tmp_path / "hazard", {CURVE: curve_text()})
    place = {"hazard_id": "", "lat": OSAKA[0], "lon": OSAKA[1], "arv": 1.5}
    results = run_on_faults(tmp_path, piers=[TABLE_1 | place], buildings=[building("B", **place)])
    assert results.table("events")["level"].tolist() == pytest.approx([30, 271], abs=0.5)


def test_assets_that_no_event_reaches_are_named(tmp_path):
    assets = [building("near", lat=34.7, lon=135.5, arv=1), building("far", lat=43, lon=141, arv=1)]
    results = run_on_faults(tmp_path, buildings=[*assets, building("nowhere", arv=1)])
    messages = " ".join(results.table("problems")["message"])
    assert "(far): no earthquake" in messages
    assert "(nowhere): they have no scenarios" in messages
    assert results.table("portfolio")["assets"].tolist() == [1]
    assert results.table("event_sources").set_index("source")["status"]["PSE_CPHL"] == "lacking"


def test_without_earthquakes_there_is_no_such_stage(tmp_path):
    results = run_study(write_study(tmp_path, buildings=[building("B")]))
    assert not {"events", "portfolio"} & set(results.manifest["stages"])


def test_a_tree_of_many_outcomes_keeps_its_mean():
    generator = np.random.default_rng(0)
    probability = generator.dirichlet(np.ones(30), (4, 5)).transpose(0, 2, 1)
    cost = generator.random((4, 30))
    size, chance = loss_steps(probability, cost)
    assert size.shape == (4, 8)
    assert (size[..., None] * chance).sum(axis=1) == pytest.approx(
        (probability * cost[..., None]).sum(axis=1)
    )


def test_uemachi_is_among_the_top_sources_for_a_pier_in_central_osaka(tmp_path, real_data):
    pier = TABLE_1 | {"hazard_id": "", "lat": OSAKA[0], "lon": OSAKA[1]}
    study = write_study(tmp_path, [], piers=[pier])
    text = study.read_text(encoding="utf-8").replace(
        '"hazard"', f'"{(real_data / "data/jshis").as_posix()}"'
    )
    study.write_text(text, encoding="utf-8")
    results = run_study(study)
    events = results.table("events")
    assert "Uemachi" in events["event"][0]
    assert events.nlargest(3, "annual_loss_yen")["event"].str.contains("Uemachi").any()
    lacking = results.table("event_sources").query("status == 'lacking'")
    assert lacking["source"].str.contains("Nankai").any()
