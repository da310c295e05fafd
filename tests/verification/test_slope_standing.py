"""Slopes that have stood, against 400,000 that are simulated year by year."""

import numpy as np
import pytest

import georisk
from tests.helpers.slopes import SOIL
from tests.helpers.studies import run_study, write_study

COUNT, HORIZON, RATE = 400_000, 50, 0.04
LOCATION_MM, SCALE_MM = 110, 40
FAILURE_YEN = 1e8
SLOPE = SOIL | {
    **{"asset_id": "S", "hazard_id": "H", "saturating_rain_mm": 300, "cohesion_kpa": 5.5},
    **{"p_reach_road": 0, "p_reach_houses": 0, "restore_slope_yen": FAILURE_YEN},
}
DRAIN = {"asset_id": "S", "option": "drain", "cost_yen": 3e6, "saturating_rain_mm": 450}
OPTIONS = [
    DRAIN,
    DRAIN | {"option": "clogs", "ageing_per_year": 0.05},
    DRAIN | {"option": "renewed", "ageing_per_year": 0.05, "service_life_years": 20},
    {"asset_id": "S", "option": "null", "cost_yen": 1, "ageing_per_year": 0.1},
]


def results_of(folder, toml="", location_mm=LOCATION_MM, options=OPTIONS, **cells):
    levels = np.arange(5.0, 900, 5)
    exceeded = -np.expm1(-np.exp(-(levels - location_mm) / SCALE_MM))
    curve = [
        {"hazard_id": "H", "measure": "rain_daily", "level": level, "probability": p, "years": 1}
        for level, p in zip(levels, exceeded, strict=True)
    ]
    toml = f'[analysis]\nbasis = "observed"\n{toml}'
    return run_study(write_study(folder, curve, toml, slopes=[SLOPE | cells], options=options))


def simulated(years_stood):
    """For each option, the share of the slopes that stood which first fails in each year."""
    rng, angle = np.random.default_rng(years_stood), np.radians(34)
    drawn = 4 * COUNT if years_stood else COUNT
    cohesion, friction = (
        rng.normal(5.5, 1.4, drawn),
        rng.normal(np.tan(np.radians(32)), 0.05, drawn),
    )

    def slips(rain_mm, saturating_mm):
        normal_kpa = (18 - 9.8 * np.minimum(rain_mm / saturating_mm, 1)) * 1.5 * np.cos(angle) ** 2
        return cohesion + normal_kpa * friction < 18 * 1.5 * np.sin(angle) * np.cos(angle)

    stood = np.ones(drawn, bool)
    for _ in range(years_stood):
        stood &= ~slips(rng.gumbel(LOCATION_MM, SCALE_MM, drawn), 300)
    cohesion, friction = cohesion[stood][:COUNT], friction[stood][:COUNT]
    assert len(cohesion) == COUNT
    standing = {name: np.ones(COUNT, bool) for name in ("as_is", "drain", "clogs", "renewed")}
    failed = {name: np.zeros(HORIZON) for name in standing}
    for age in range(HORIZON):
        rain_mm, luck = rng.gumbel(LOCATION_MM, SCALE_MM, COUNT), rng.random(COUNT)
        works = {"as_is": 0, "drain": 1, "clogs": 0.95**age, "renewed": 0.95 ** (age % 20)}
        for name, share in works.items():
            fails = standing[name] & slips(rain_mm, np.where(luck < share, 450, 300))
            failed[name][age] = fails.mean()
            standing[name] &= ~fails
    return failed


@pytest.mark.parametrize("years_stood", [0, 10, 30])
def test_the_rule_equals_a_simulation(tmp_path, years_stood):
    failed = simulated(years_stood)
    results = results_of(tmp_path, years_stood="" if years_stood == 10 else years_stood)
    risk, options = (results.table(name).set_index("option") for name in ("risk", "options"))
    first_year = risk.loc["as_is", "annual_failure_probability"]
    assert first_year == pytest.approx(failed["as_is"][0], rel=0.02)
    discounted_yen = FAILURE_YEN * (1 + RATE) ** -np.arange(1.0, HORIZON + 1)
    costs = results.table("life_cycle").query("year == 50").set_index("option")
    loss_yen = failed["as_is"] @ discounted_yen
    assert costs.loc["as_is", "life_cycle_cost_yen"] == pytest.approx(loss_yen, rel=0.02)
    for name, shares in failed.items():
        assert risk.loc[name, "horizon_failure_probability"] == pytest.approx(
            shares.sum(), rel=0.02
        )
        if name != "as_is":
            benefit_yen = loss_yen - shares @ discounted_yen
            assert options.loc[name, "benefit_yen"] == pytest.approx(benefit_yen, rel=0.02)
    assert options.loc["null", "benefit_yen"] == 0


def test_every_table_tells_of_the_same_first_year(tmp_path):
    results = results_of(tmp_path)
    annual_yen = results.table("risk").set_index("option")["annual_loss_yen"]
    for others in (
        results.table("outcomes").groupby("option")["annual_loss_yen"].sum(),
        results.table("risk_curves").groupby("option")["cumulative_annual_loss_yen"].max(),
        results.table("loss_by_year").query("year == 1").set_index("option")["loss_yen"],
    ):
        assert others.to_dict() == pytest.approx(annual_yen.to_dict(), rel=1e-4)
    firm = results.table("robustness")["annual_loss_low_yen"].item()
    assert firm == pytest.approx(annual_yen["as_is"])
    drain = results.table("options").set_index("option").loc["drain"]
    crossing = results.table("crossings").query("option == 'drain' and overtakes == 'as_is'")
    assert crossing["year"].item() == pytest.approx(drain["payback_years"])


def test_sampled_slopes_agree_with_the_closed_form(tmp_path):
    exact = results_of(tmp_path / "fosm").table("ranking").iloc[0]
    sampled = results_of(tmp_path / "drawn", method="monte_carlo").table("ranking").iloc[0]
    assert (
        abs(sampled["annual_loss_yen"] - exact["annual_loss_yen"])
        < 3 * sampled["annual_loss_se_yen"]
    )


def test_new_rain_repeats_no_fragility(tmp_path):
    before, after = results_of(tmp_path), results_of(tmp_path, location_mm=140)
    assert after.manifest["stages"]["fragility"]["computed"] == 0
    assert after.table("fragility").equals(before.table("fragility"))
    assert not after.table("risk").equals(before.table("risk"))


@pytest.mark.parametrize(
    "cells",
    [{"cohesion_kpa": 0.5}, {"cohesion_kpa": 0, "cohesion_sd_kpa": 0, "tan_friction_sd": 0}],
)
def test_a_slope_that_could_hardly_have_stood_is_warned_of_and_stays_at_risk(tmp_path, cells):
    results = results_of(tmp_path, **cells)
    assert "unlikely-to-have-stood" in set(results.table("problems")["code"])
    assert results.table("ranking")["annual_failure_probability"].item() > 0.01


def test_an_option_cannot_change_how_long_the_slope_has_stood(tmp_path):
    with pytest.raises(georisk.InputError, match="own history"):
        results_of(tmp_path, options=[DRAIN | {"years_stood": 40}])


@pytest.mark.parametrize("cohesion_kpa", [1.8, 2.0, 2.2])
def test_a_slope_that_should_not_stand_loses_what_its_failures_cost(tmp_path, cohesion_kpa):
    hopeless = {"angle_deg": 45, "cohesion_kpa": cohesion_kpa, "cohesion_sd_kpa": 0.3}
    results = results_of(tmp_path, options=OPTIONS[:1], **hopeless, tan_friction_sd=0.04)
    risk = results.table("risk")
    expected_yen = FAILURE_YEN * risk["annual_failure_probability"].to_numpy()
    assert risk["annual_loss_yen"].to_numpy() == pytest.approx(expected_yen, rel=0.002)
