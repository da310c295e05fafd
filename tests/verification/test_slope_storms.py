"""Tanks that answer to the storm, that differ from one another, and that lose water to the air."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from georisk.hazard.rain.soil_water import soil_water_index
from georisk.models.slopes.index_tanks import index_mm
from georisk.models.slopes.storms import design_storm
from georisk.models.slopes.tanks import simulate
from georisk.models.slopes.water import peak_water_m, water_through_m
from tests.helpers import registers
from tests.helpers.slopes import COSTS, SOIL, maxima_table, prepared
from tests.helpers.studies import run_study, write_study

OBSERVED = '[analysis]\nbasis = "observed"\n'
INDEX = {"soil_depth_m": 9, "tank_position": "index"}


@pytest.mark.parametrize(("drain_per_h", "evaporation_mm_h"), [(0.0, 0.0), (0.03, 0.2), (2.0, 0.8)])
def test_the_compiled_index_is_the_plain_one(drain_per_h, evaporation_mm_h):
    rain_mm = np.outer([0, 1, 60, 300, 2000], np.pad(design_storm("rear", 2 / 3), (2, 40)))
    plain = soil_water_index(rain_mm, drain_per_h, evaporation_mm_h)
    assert pytest.approx(plain, rel=1e-12) == index_mm(rain_mm.T, drain_per_h, evaporation_mm_h).T


@pytest.mark.parametrize("shape", ["front", "centre", "rear"])
@pytest.mark.parametrize("exponent", [0, 1 / 3, 2 / 3, 0.9])
def test_uncalibrated_tanks_peak_with_the_soil_water_index(tmp_path, shape, exponent):
    rows, context = prepared(tmp_path, INDEX)
    for total_mm in (50, 100, 200, 400, 700):
        rain_mm = np.pad(total_mm * design_storm(shape, exponent), (0, 72))
        ours = water_through_m(rows, rain_mm, context.settings).argmax()
        assert abs(ours - soil_water_index(rain_mm).argmax()) <= 3


def test_the_index_feels_how_sharp_a_storm_is_and_the_lower_tank_does_not(tmp_path):
    depths_m = []
    for exponent in (1 / 3, 0.9):
        rows, context = prepared(tmp_path, INDEX, {"soil_depth_m": 9}, storm_exponent=exponent)
        depths_m.append(peak_water_m(rows, np.array([200.0]), context.settings)[:, 0])
    index_rise, tank_rise = depths_m[1] / depths_m[0] - 1
    assert index_rise > 10 * abs(tank_rise)


def test_in_steady_light_rain_the_index_holds_what_its_outlets_leave(tmp_path):
    """Below every side outlet, each tank holds its inflow over its coefficients."""
    losses = {"drain_per_h": 0.08, "evapotranspiration_mm_per_day": 4.8}
    rows, context = prepared(tmp_path, INDEX | losses)
    top = (1.2 - 0.2) / (0.12 + 0.08)
    middle = 0.12 * top / (0.05 + 0.08)
    held_mm = top + middle + 0.05 * middle / (0.01 + 0.08)
    water_m = water_through_m(rows, np.full(300, 1.2), context.settings)[0, -1]
    assert water_m == pytest.approx(held_mm / 1000 / 0.15, rel=0.01)


def test_calibrated_tanks_are_read_as_they_were_fitted(tmp_path):
    changes = [{}, {"tank_runoff_per_h": 0.2}, {"tank_position": "middle"}]
    rows, _ = registers.prepared(study_of(tmp_path, OBSERVED, changes), "slopes")
    assert rows["tank_position"].tolist() == ["index", "lower", "middle"]


def test_three_different_tanks_with_evaporation_solve_their_equations():
    rng, rain_mm = np.random.default_rng(0), np.pad(250 * design_storm("centre", 2 / 3), (0, 60))
    rates, heights = rng.uniform(0.02, 0.3, (3, 6)), rng.uniform(5, 50, (3, 3))

    def change(_, held, rain):
        (ground, surface), slopes, seeping, running = held.reshape(2, 3), np.zeros((2, 3)), 0, 0
        for i, (runoff, overflow, infiltration, seepage, baseflow, drain) in enumerate(rates):
            over = np.maximum([surface[i], surface[i], ground[i]] - heights[i], 0)
            runs, seeps = (
                runoff * over[0] + overflow * over[1],
                seepage * over[2] + baseflow * ground[i],
            )
            drying = 0.5 * np.clip(surface[i] / 0.01, 0, 1)
            slopes[0, i] = seeping + infiltration * surface[i] - seeps - drain * ground[i]
            slopes[1, i] = rain + running - runs - infiltration * surface[i] - drying
            seeping, running = seeps, runs
        return slopes.ravel()

    exact = [np.zeros(6)]
    for rain in rain_mm:
        exact.append(solve_ivp(change, (0, 1), exact[-1], args=(rain,), rtol=1e-7).y[:, -1])
    storage, left = simulate(np.hstack([rates, heights, [[0.5]] * 3]), rain_mm)
    assert storage == pytest.approx(np.array(exact[1:]), abs=0.01 * np.max(exact))
    assert storage[-1].sum() + left.sum() == pytest.approx(3 * 250)


def study_of(folder, toml="", slopes=None, **tables):
    slope = {"station": "甲山"} | SOIL | COSTS
    rows = [{"asset_id": f"S{n}"} | slope | changes for n, changes in enumerate(slopes or [{}])]
    study = write_study(folder, [], toml, slopes=rows, **tables)
    (folder / "hazard/maxima.csv").write_text(maxima_table(甲山=100), encoding="utf-8")
    return study


def test_a_table_gives_each_tank_its_own_parameters(tmp_path):
    fast = {"tank_seepage_per_h": 0.3}
    tanks = [{"asset_id": "S1", "tank_position": p} | fast for p in ("upper", "middle", "lower")]
    tanks += [{"asset_id": name, "tank_position": "lower"} | fast for name in ("S3", "S4", "gone")]
    upper = {"tank_position": "upper"}
    slopes = [fast, {}, upper, upper, {}, {}, {"evapotranspiration_mm_per_day": 5}]
    results = run_study(study_of(tmp_path, slopes=slopes, tanks=tanks))
    loss = results.table("risk")["annual_loss_yen"]
    assert loss[0] == loss[1]
    assert loss[2] == loss[3]  # water does not run uphill
    assert loss[4] < loss[6] < loss[5]
    assert "tanks-stray" in set(results.table("problems")["code"])


def test_calendar_days_are_raised_to_24_hours(tmp_path):
    papers, observed = map(
        run_study, [study_of(tmp_path / "p"), study_of(tmp_path / "o", OBSERVED)]
    )
    levels = [results.table("ranking")["pml_level"].item() for results in (papers, observed)]
    assert levels[1] == pytest.approx(1.13 * levels[0], rel=1e-3)
    assert observed.table("rainfall").equals(papers.table("rainfall"))
