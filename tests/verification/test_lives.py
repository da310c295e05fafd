"""Deaths against the chance of failure, which other tests hold to closed forms."""

import numpy as np
import pandas as pd
import pytest

from tests.helpers.studies import (
    building,
    check_study,
    lognormal_study,
    mixed_study,
    power_law,
    run_study,
    write_csv,
    write_study,
)

TREE = """start = "damage"
[questions]
damage = [
  {{ name = "stands", probability = "rest" }},
  {{ name = "falls", state = "{state}", cost = "value_yen"{deaths} }},
]
"""


def test_deaths_are_people_times_the_published_rate_times_the_chance_of_failure(tmp_path):
    wooden = {"is_value": "", "structure": "wood", "built_year": 1970}
    rows = [
        building("empty", value_yen=9e9),
        building("concrete", occupants=100),
        building("own rate", occupants=100, death_rate=0.5, value_yen=1e6),
        building("wooden", occupants=5, **wooden),
    ]
    results = run_study(write_study(tmp_path, buildings=rows))
    ranking = results.table("ranking").set_index("asset_id")
    a_failure = ranking["annual_deaths"] / ranking["annual_failure_probability"]
    # Tokyo's 0.0084 and 0.0676 for each house of 2.5 people.
    expected = {"empty": np.nan, "concrete": 0.336, "own rate": 50, "wooden": 0.1352}
    assert a_failure.to_dict() == pytest.approx(expected, rel=1e-5, nan_ok=True)
    lives = results.table("lives")[["deaths_rank", "asset_id", "rank"]].to_numpy().tolist()
    assert lives[0] == [1, "own rate", 4] and len(lives) == 3
    assert results.table("assumptions").query("column == 'death_rate'")["assets"].sum() == 2


@pytest.mark.parametrize("basis", ["papers", "observed"])
def test_a_pond_kills_only_by_breaching(tmp_path, basis):
    pond = {"asset_id": "P", "hazard_id": "H", "height_m": 5, "people_downstream": 300}
    toml = f'[analysis]\nbasis = "{basis}"\nsamples = 64\n[earthfills]\ncircles = 200'
    results = run_study(write_study(tmp_path, toml=toml, earthfills=[pond]))
    outcomes = results.table("outcomes")
    assert outcomes["deaths"].tolist() == pytest.approx([0, 0, 3])
    assert results.table("ranking")["annual_deaths"].item() == pytest.approx(
        3 * outcomes["annual_probability"][2], rel=1e-5
    )


@pytest.mark.parametrize("ageing", [0, 0.05])
def test_lives_enter_the_plan_only_at_the_users_price(tmp_path, ageing):
    option = {"asset_id": "A", "option": "brace", "cost_yen": 4e7, "is_value": 1}
    tables = {
        "buildings": [building("A", occupants=1000, death_rate=0.1)],
        "options": [option | {"ageing_per_year": ageing}],
    }
    free = run_study(write_study(tmp_path, **tables))
    priced = run_study(write_study(tmp_path, toml="[analysis]\nlife_yen = 242e6", **tables))
    assert (len(free.table("plan")), len(priced.table("plan"))) == (0, 1)
    without, with_lives = (results.table("options").iloc[0] for results in (free, priced))
    years = sum((1 - ageing) ** (year - 1) / 1.04**year for year in range(1, 51))
    assert with_lives["benefit_yen"] - without["benefit_yen"] == pytest.approx(
        242e6 * without["annual_deaths_avoided"] * years
    )
    assert with_lives["annual_loss_avoided_yen"] == without["annual_loss_avoided_yen"]
    at_end = priced.table("life_cycle").query("year == 50")["life_cycle_cost_yen"]
    assert at_end.iloc[0] - at_end.iloc[1] == pytest.approx(with_lives["net_benefit_yen"])


def test_a_slope_that_has_stood_is_credited_in_lives_too(tmp_path):
    study = mixed_study(tmp_path, count=1, toml='basis = "observed"')
    houses = {"occupants": 10, "p_reach_houses": 0.2, "p_house_hit": 0.5}
    slopes = pd.read_csv(tmp_path / "slopes.csv").assign(**houses)
    write_csv(tmp_path / "slopes.csv", slopes.to_dict("records"))
    slope = run_study(study).table("ranking", ["S0"]).iloc[0]
    assert slope["annual_deaths"] == pytest.approx(
        slope["annual_failure_probability"] * 0.1 * 10 * 0.098 / 2.5, rel=1e-4
    )


@pytest.mark.parametrize(("people", "a_failure"), [(40, 10), ("", np.nan)])
def test_a_tree_of_ones_own_may_count_deaths(tmp_path, people, a_failure):
    tree = TREE.format(state="lost", deaths=', deaths = [0.25, "occupants"]')
    (tmp_path / "tree.toml").write_text(tree, encoding="utf-8")
    study = lognormal_study(tmp_path, power_law(), event_tree="tree.toml", occupants=people)
    asset = run_study(study).table("ranking").iloc[0]
    assert asset["annual_deaths"] == pytest.approx(
        a_failure * asset["annual_failure_probability"], rel=1e-5, nan_ok=True
    )


def test_people_whom_no_branch_counts_are_reported(tmp_path):
    (tmp_path / "tree.toml").write_text(TREE.format(state="severe", deaths=""), encoding="utf-8")
    study = write_study(tmp_path, buildings=[building("A", occupants=9, event_tree="tree.toml")])
    assert [problem.code for problem in check_study(study)[1]] == ["deaths-not-in-tree"]


def test_a_rate_or_a_price_with_nobody_to_apply_to_is_reported(tmp_path):
    rows = [building("A", death_rate=0.1), building("B", occupants=3)]
    results = run_study(write_study(tmp_path, toml="[analysis]\nlife_yen = 1e8", buildings=rows))
    assert set(results.table("problems")["column"]) == {"death_rate", "analysis.life_yen"}
    # A released study could carry such a column through to the ranking.
    assert results.table("ranking")["occupants"].dropna().tolist() == ["3"]
