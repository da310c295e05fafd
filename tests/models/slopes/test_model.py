from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from georisk.models.slopes import KIND
from georisk.models.slopes.storms import design_storm
from tests.helpers.slopes import (
    COSTS,
    RAIN_LEVELS,
    fragility,
    hourly_table,
    job,
    prepared,
    rain_tables,
    said,
    saved,
)

AT_200_MM = int(np.searchsorted(RAIN_LEVELS, 200))
BLANK_COSTS = dict.fromkeys(COSTS)
TRAFFIC = {
    "cars_per_day": 1000,
    "light_trucks_per_day": 200,
    "heavy_trucks_per_day": 100,
    "detour_km": 5,
    "detour_minutes": 20,
    "closed_road_days": 3,
}


@pytest.mark.parametrize(
    "safer",
    [
        {"drain_per_h": 0.05},
        {"reinforcement_kpa": 2},
        {"effective_porosity": 0.3},
        {"tank_position": "upper"},
        {"storm": "front"},
    ],
)
def test_what_should_make_a_slope_safer_does(tmp_path, safer):
    as_is, changed = fragility(*prepared(tmp_path, {}, safer))[:, 0]
    assert (changed <= as_is).all()
    assert changed[AT_200_MM] < 0.9 * as_is[AT_200_MM]


def test_a_slope_does_not_depend_on_the_others(tmp_path):
    slopes = [{}, {"method": "monte_carlo"}, {"tank_seepage_per_h": 1.9}, {"storm": "rear"}]
    rows, context = prepared(tmp_path, *slopes, {"saturating_rain_mm": 300})
    for at, together in enumerate(fragility(rows, context)):
        assert (fragility(rows.iloc[[at]], context)[0] == together).all()


def test_strength_without_scatter_gives_a_step(tmp_path):
    certain = {"cohesion_sd_kpa": 0, "tan_friction_sd": 0}
    fosm, sampled = fragility(*prepared(tmp_path, certain, certain | {"method": "monte_carlo"}))
    assert set(fosm[0]) == {0, 1}
    assert_array_equal(fosm, sampled)


def test_an_observed_storm_is_scaled_by_its_wettest_day(tmp_path):
    record = [9, None, *[0] * 100, *(70 * design_storm("rear", 2 / 3)), *[0] * 100]
    saved(tmp_path, "storm.csv", hourly_table(record))
    shapes = [{"storm": "observed"}, {"storm": "rear"}]
    rows, context = prepared(tmp_path, *shapes, observed_storm="storm.csv")
    assert not list(context.problems)
    assert_allclose(*fragility(rows, context), rtol=1e-9)
    saved(tmp_path, "storm.csv", hourly_table([5, None, 5]))
    _, context = prepared(tmp_path, *shapes, observed_storm="storm.csv")
    assert "lacks the hour to 2024-07-10 11:00" in said(context.problems.errors)


@pytest.mark.parametrize(
    ("slope", "severity", "message"),
    [
        ({"cohesion_kpa": 1}, "warning", "would fail with no rain"),
        ({"angle_deg": 73, "cohesion_kpa": 16}, "warning", "too steep for an infinite slope"),
        ({"saturating_rain_mm": 300, "drain_per_h": 0.1}, "error", "raise saturating_rain_mm"),
        ({"base_water_m": 2, "cohesion_kpa": 20}, "error", "more than soil_depth_m"),
        ({"storm": "observed"}, "error", "slopes.observed_storm"),
        ({"restore_road_yen": None}, "error", "slide_volume_m3 or length_m"),
        (TRAFFIC | {"detour_road_yen": None, "detour_km": None}, "error", "all of cars_per_day"),
    ],
)
def test_doubtful_input_is_remarked_on(tmp_path, slope, severity, message):
    (problem,) = prepared(tmp_path, slope)[1].problems
    assert (problem.severity, problem.row, problem.asset_id) == (severity, 2, "S0")
    assert message in problem.message


def test_blank_costs_are_derived_and_given_ones_kept(tmp_path):
    saved(tmp_path, "units.csv", "item,value,source\nrestore_road,30000,our contracts\n")
    slope = BLANK_COSTS | TRAFFIC | {"length_m": 40, "restore_slope_yen": 7}
    rows, context = prepared(tmp_path, slope, unit_values="units.csv")
    daily_yen = 20 * (1000 * 48.89 + 200 * 52.07 + 100 * 101.93)
    daily_yen += 5 * (1000 * 19.78 + 200 * 23.31 + 100 * 46.21)
    volume_m3 = 1.5 * 40 * 10
    expected = [7, 30_000 * volume_m3, 75_000 * volume_m3, 3 * daily_yen, 6 * daily_yen, 1e8, 2e8]
    assert_allclose(rows[list(COSTS)].iloc[0], expected)
    assert context.tables["slope_costs"]["derived"][0].split() == list(COSTS)[1:]
    (warning,) = context.problems
    assert "restore_houses_yen, vehicle_claim_yen, house_claim_yen from assumed" in warning.message


def test_costs_that_cannot_arise_may_be_blank(tmp_path):
    houses = {name: None for name in COSTS if "house" in name}
    rows, context = prepared(tmp_path, houses | {"p_reach_houses": 0})
    assert not list(context.problems)
    assert rows[list(houses)].iloc[0].tolist() == [0, 0, 0]


@pytest.mark.parametrize(
    "slope",
    [{}, {"tank_infiltration_per_h": 0.02, "tank_seepage_per_h": 0, "tank_baseflow_per_h": 0.005}],
)
def test_the_storm_table_peaks_at_the_fragility(tmp_path, slope):
    rows, context = prepared(tmp_path, slope)
    asset = SimpleNamespace(rows=rows, job=job(context), level_at={5: 100.0, 500: 200.0}.get)
    storm = KIND.extras.views[0].compute(asset).query("return_period_years == 500")
    assert storm["rain_hourly_mm"].sum() == pytest.approx(200)
    peak = fragility(rows, context)[0, 0, AT_200_MM]
    assert storm["failure_probability"].max() == pytest.approx(peak, rel=0.01)
    assert storm["safety_factor"].idxmin() == storm["water_depth_m"].idxmax()
    assert len(KIND.extras.charts(asset)) == 4


def conditions(folder, rain_mm):
    end = pd.Timestamp.now("Asia/Tokyo").floor("h")
    tables, problems = rain_tables(folder, {"hourly.csv": hourly_table(rain_mm, end)})
    line = {"station": "甲山", "saturating_rain_mm": 300}
    rows, context = prepared(folder, line, {"station": "甲山"}, {"station": "乙川"})
    now = KIND.extras.current(rows, tables, context.settings, problems)
    assert (now.observed["observed_at"][:2] == end).all()
    return now, fragility(rows, context)[:, 0, AT_200_MM]


def test_current_conditions_follow_the_rain(tmp_path):
    dry, _ = conditions(tmp_path, [0] * 72)
    wet, at_200_mm = conditions(tmp_path, [0] * 48 + [200 / 24] * 24)
    assert wet.observed["status"].tolist() == ["ok", "ok", "no_observation"]
    assert wet.probability[0, 0] == pytest.approx(at_200_mm[0])
    assert wet.probability[1, 0] > 50 * dry.probability[1, 0]
    assert np.isnan(wet.probability[2, 0])


@pytest.mark.parametrize("rain_mm", [[5] * 60 + [None] + [5] * 11, [5] * 71 + [None], [5]])
def test_an_unknown_hour_is_not_read_as_dry(tmp_path, rain_mm):
    now, _ = conditions(tmp_path, rain_mm)
    assert np.isnan(now.probability).all()
    assert now.observed["status"][0] == "missing_hours"
    assert now.observed["hours_missing"][0] == 72 - rain_mm.count(5)
    assert (now.observed["failure_probability_at_least"][:2] > 0).all()


def test_a_short_record_is_marked(tmp_path):
    assert conditions(tmp_path, [1] * 30)[0].observed["status"][0] == "short_history"


def test_more_friction_never_makes_a_steep_slope_likelier_to_slip(tmp_path):
    steep = {"angle_deg": 65, "soil_depth_m": 1.9, "cohesion_kpa": 11, "cohesion_sd_kpa": 3}
    slopes = [steep | {"friction_deg": friction} for friction in np.arange(25, 35, 0.25)]
    probability = fragility(*prepared(tmp_path, *slopes))
    assert (np.diff(probability, axis=0) < 0).all()
