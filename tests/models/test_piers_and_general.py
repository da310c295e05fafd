"""Piers and general assets, from their tables to the ranking."""

import math

import numpy as np
import pytest

from georisk.core.problems import InputError
from tests.helpers.piers import TABLE_1
from tests.helpers.studies import power_law, run_study, write_study

CURVE = power_law(measure="pga", level_475=500)
OUTRIGHT = {"shear_median_gal": 900, "yield_median_gal": 500, "ultimate_median_gal": 1500}
PLAIN = {"asset_id": "P", "hazard_id": "H", "value_yen": 1e8}
LOGNORMAL = {"fragility_id": "F", "measure": "pga", "state": "大破", "median": 800, "log_sd": 0.5}
LOGNORMAL |= {"loss_ratio": 0.5}
GENERAL = PLAIN | {"fragility_id": "F"}


def tabulated(*points):
    bare = LOGNORMAL | {"median": "", "log_sd": ""}
    return [bare | {"level": level, "probability": p} for level, p in points]


def work(name, **changes):
    return {"asset_id": "P", "option": name, "cost_yen": 1e6} | changes


def test_medians_given_outright_equal_those_from_capacities(tmp_path):
    capacities = {"weight_mn": 9.8, "shear_capacity_mn": 18, "flexural_capacity_mn": 10}
    capacities |= {"yield_displacement_mm": 30, "ultimate_displacement_mm": 150}
    piers = [PLAIN | OUTRIGHT, PLAIN | capacities | {"asset_id": "Q", "response_factor": 2}]
    first, second = run_study(write_study(tmp_path, CURVE, piers=piers)).table("ranking")[
        "annual_loss_yen"
    ]
    assert first == pytest.approx(second, rel=1e-6)


def test_jacketing_and_foundation_work_each_help_and_help_more_together(tmp_path):
    jacket, piles = (
        {"shear_capacity_mn": 16, "ultimate_displacement_mm": 350},
        {"foundation_median_gal": 2500},
    )
    options = [work("jacket", **jacket), work("piles", **piles), work("both", **jacket, **piles)]
    study = write_study(
        tmp_path, CURVE, piers=[TABLE_1 | {"foundation_median_gal": 1100}], options=options
    )
    benefit = run_study(study).table("options").set_index("option")["benefit_yen"]
    assert benefit["both"] > benefit["jacket"] > benefit["piles"] > 0


def test_work_that_a_given_median_would_hide_is_pointed_out(tmp_path):
    options = [work("jacket", shear_capacity_mn=16)]
    study = write_study(tmp_path, CURVE, piers=[TABLE_1 | OUTRIGHT], options=options)
    messages = " ".join(run_study(study).table("problems")["message"])
    assert "does not move shear_median_gal" in messages
    assert "taken never to fail" in messages


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"piers": [TABLE_1 | {"weight_mn": 8027}]}, "weight_mn: 8027 is not a pier's force in MN"),
        ({"piers": [TABLE_1 | {"shear_capacity_mn": ""}]}, "give it, or shear_median_gal"),
        ({"piers": [TABLE_1 | {"ultimate_displacement_mm": 25}]}, "less than the yield"),
        ({"piers": [TABLE_1 | {"ultimate_median_gal": 300}]}, "must rise"),
        ({"piers": [TABLE_1], "options": [work("x", foundation_median_gal=900)]}, "only add risk"),
        ({"general": [GENERAL]}, "assets.fragilities"),
        (
            {"general": [GENERAL | {"fragility_id": "G"}], "fragilities": [LOGNORMAL]},
            '"G" is not in',
        ),
        (
            {"general": [GENERAL | {"failure_state": "x"}], "fragilities": [LOGNORMAL]},
            "not a state",
        ),
    ],
)
def test_mistakes_in_a_register(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        run_study(write_study(tmp_path, CURVE, **tables))


@pytest.mark.parametrize(
    ("fragilities", "message"),
    [
        ([LOGNORMAL | {"median": 0.8}], "row 2, median: 0.8 is too low for pga in Gal"),
        ([LOGNORMAL | {"log_sd": ""}], "needs either median and log_sd"),
        ([LOGNORMAL | {"loss_ratio": ""}], "has no loss_ratio"),
        ([LOGNORMAL | {"loss_ratio": 30}], "30 % is 0.3"),
        ([LOGNORMAL, LOGNORMAL], "row 3, state: stands twice"),
        ([LOGNORMAL, LOGNORMAL | {"state": "小破", "median": 300}], "mild to severe"),
        ([LOGNORMAL, LOGNORMAL | {"state": "b", "measure": "pgv"}], "differs from pga"),
        (tabulated((100, 0.5), (200, 0.4)), "row 3, probability: falls"),
    ],
)
def test_mistakes_in_fragilities(tmp_path, fragilities, message):
    with pytest.raises(InputError, match=message):
        run_study(write_study(tmp_path, CURVE, general=[GENERAL], fragilities=fragilities))


@pytest.mark.parametrize(("measure", "median"), [("pga", 800), ("pgv", 80), ("rain_daily", 250)])
def test_a_lognormal_on_a_power_law_has_its_closed_form(tmp_path, measure, median):
    """Rate = rate(median) exp((k ζ)² / 2), and a capacity factor f divides it by f ** k."""
    study = write_study(
        tmp_path,
        power_law(measure=measure, level_475=median / 2),
        general=[GENERAL],
        fragilities=[LOGNORMAL | {"measure": measure, "median": median, "log_sd": 0.3}],
        options=[work("brace", capacity_factor=1.2)],
    )
    results = run_study(study)
    expected = 0.5e8 / 475 * 2**-2.5 * math.exp((2.5 * 0.3) ** 2 / 2)
    assert results.table("ranking")["annual_loss_yen"].item() == pytest.approx(expected, rel=0.01)
    assert results.table("options")["annual_loss_yen"].item() == pytest.approx(
        expected / 1.2**2.5, rel=0.01
    )


def test_a_table_is_joined_by_straight_lines(tmp_path):
    points = tabulated((1000, 1), (200, 0), (600, 0.2))
    curve = run_study(write_study(tmp_path, CURVE, general=[GENERAL], fragilities=points)).table(
        "fragility"
    )
    probability = np.interp([100, 400, 800, 3000], curve["level"], curve["probability"])
    assert probability == pytest.approx([0, 0.1, 0.6, 1], abs=1e-6)


def test_the_users_own_tree_replaces_the_loss_ratios(tmp_path):
    (tmp_path / "tree.toml").write_text(
        'start = "q"\n[questions]\nq = [{ name = "a", probability = "rest" },\n'
        '{ name = "b", state = "大破", cost = "value_yen", user_cost = "detour_yen" }]',
        encoding="utf-8",
    )
    own = GENERAL | {"asset_id": "Q", "event_tree": "tree.toml", "detour_yen": 2e8}
    study = write_study(tmp_path, CURVE, general=[GENERAL, own], fragilities=[LOGNORMAL])
    loss = run_study(study).table("ranking").set_index("asset_id")["annual_loss_yen"]
    assert loss["Q"] / loss["P"] == pytest.approx(3e8 / 0.5e8, rel=1e-5)


def test_the_beta_fit_has_the_outcomes_mean_and_gives_the_pml(tmp_path):
    curve = power_law(measure="pga", level_475=400)
    results = run_study(write_study(tmp_path, curve, piers=[TABLE_1]))
    fit, (risk,) = results.table("pier_beta_fit"), results.table("ranking").itertuples()
    loss_yen, mean_yen = fit["loss_yen"], risk.nel_ratio * risk.reference_yen
    steps = np.diff(fit["outcomes_probability"], prepend=0)
    assert steps @ loss_yen == pytest.approx(mean_yen, rel=1e-4)
    assert np.interp(risk.pml_yen, loss_yen, fit["beta_probability"]) == pytest.approx(
        0.9, abs=1e-3
    )
