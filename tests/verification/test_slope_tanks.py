"""The tanks against conservation, an independent ODE solver, and parameters that are known."""

import numpy as np
import pandas as pd
import pytest
import typer
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from typer.testing import CliRunner

from georisk.core.problems import InputError, Problems
from georisk.models.slopes.calibration import calibrate
from georisk.models.slopes.inputs import OUTLETS_MM
from georisk.models.slopes.storms import PEAK_TIME, design_storm
from georisk.models.slopes.tanks import peak_storage, simulate
from georisk_flows.cli.calibrate import calibrate as command
from tests.helpers.slopes import RAIN_LEVELS, hourly_table, said

DEFAULT = np.array([0.10, 0.15, 0.12, 0.05, 0.05, 0, *OUTLETS_MM])
_RANDOM = np.random.default_rng(0)
# The defaults, the corners of what a user may give, and 60 sets from all over that range.
TANKS = np.vstack(
    [
        DEFAULT,
        [2, 2, 2, 2, 2, 2, 0, 0, 0],
        [0, 0, 2, 0, 0, 0, 0, 0, 0],
        np.hstack([2 * 10 ** _RANDOM.uniform(-3, 0, (60, 6)), _RANDOM.uniform(0, 100, (60, 3))]),
    ]
)
POSITIONS = np.arange(len(TANKS))[::-1] % 3
STORM = design_storm("centre", 2 / 3)


@pytest.mark.parametrize("shape", PEAK_TIME)
def test_a_design_storm_follows_mononobe_over_every_duration(shape):
    storm = design_storm(shape, 2 / 3)
    assert storm.argmax() == {"front": 4, "centre": 12, "rear": 19}[shape]
    for hours in range(1, 25):
        heaviest = np.convolve(storm, np.ones(hours)).max()
        assert heaviest / hours == pytest.approx((1 / 24) * (24 / hours) ** (2 / 3))


def test_water_is_conserved():
    rain = np.pad(400 * STORM, (0, 48))
    for tanks in TANKS:
        storage, outflow = simulate(tanks, rain)
        assert storage.min() >= 0
        assert_allclose(storage.sum(axis=1) + outflow.cumsum(), 3 * rain.cumsum(), rtol=1e-12)


@pytest.mark.parametrize("shape", PEAK_TIME)
def test_more_rain_never_gives_less_water_and_half_the_step_changes_little(shape):
    storm, levels = design_storm(shape, 2 / 3), RAIN_LEVELS.copy()
    peaks, finer = (peak_storage(TANKS, POSITIONS, storm, levels, n) for n in (1, 2))
    assert (np.diff(peaks, axis=1) >= 0).all()
    assert_allclose(peaks, finer, rtol=0.01)


def test_more_rain_in_one_hour_never_lowers_any_tank():
    rain = np.pad(200 * STORM, (0, 24))
    more = rain + 30 * (np.arange(48) == 5)
    for tanks in TANKS:
        assert (simulate(tanks, more)[0] >= simulate(tanks, rain)[0] - 1e-12).all()


def solved(tanks, rain):
    """The ground tanks [hour, position], from the differential equations by SciPy."""
    runoff, overflow, infiltration, seepage, baseflow, drain, *heights = tanks

    def rates(_, state, falling):
        ground, surface = state.reshape(2, 3)
        over = np.maximum(np.array([surface, surface, ground]) - np.array(heights)[:, None], 0)
        running = runoff * over[0] + overflow * over[1]
        seeping = seepage * over[2] + baseflow * ground
        sinking = infiltration * surface
        net_running, net_seeping = np.diff(running, prepend=0), np.diff(seeping, prepend=0)
        return np.append(sinking - net_seeping - drain * ground, falling - net_running - sinking)

    states = [np.zeros(6)]
    for falling in rain:
        states.append(solve_ivp(rates, (0, 1), states[-1], args=(falling,), rtol=1e-7).y[:, -1])
    return np.array(states)[1:, :3]


@pytest.mark.parametrize("tanks", [DEFAULT, [0.3, 0.1, 0.05, 0.01, 0.01, 0.02, 5, 40, 30]])
def test_the_tanks_solve_their_equations(tanks):
    tanks, rain = np.array(tanks), np.pad(300 * STORM, (0, 100))
    exact = solved(tanks, rain)
    assert_allclose(simulate(tanks, rain)[0][:, :3], exact, atol=0.01 * exact[:, 0].max())
    peaks = peak_storage(np.tile(tanks, (3, 1)), np.arange(3), STORM, np.array([300.0]), 1)
    assert_allclose(peaks[:, 0], exact.max(axis=0), rtol=0.01)


KNOWN = np.array([0.25, 0.08, 0.06, 0.02, 0.03, 0, *OUTLETS_MM])
TIMES = pd.date_range(end="2024-07-10 12:00", periods=4 * 120, freq="h")
RAIN = np.concatenate([np.pad(total * STORM, (24, 72)) for total in (40, 180, 15, 110)]).round(1)


def known_water_m(rain):
    return 0.2 + simulate(KNOWN, rain)[0][:, 2] / 1000 / 0.1


def calibrated(water_m, rain=RAIN, problems=None):
    series = pd.Series(rain, TIMES), pd.Series(water_m, TIMES, name="water.csv")
    return calibrate(*series, 3.0, "lower", OUTLETS_MM, problems or Problems())


@pytest.mark.parametrize("noise_m", [0, 0.02])
def test_calibration_recovers_the_water_levels_and_predicts_a_larger_storm(noise_m):
    true = known_water_m(RAIN)
    fit = calibrated(true + np.random.default_rng(0).normal(0, noise_m, len(true)))
    # A logger reads to a centimetre.
    assert np.abs(fit.series["fitted_m"] - true).max() < 0.01
    assert fit.rms_error_m == pytest.approx(noise_m, abs=0.002)
    *rates, porosity, base_m = fit.parameters.values()
    unseen = np.pad(300 * design_storm("rear", 2 / 3), (0, 48))
    storage = simulate(np.array([*rates, 0, *OUTLETS_MM]), unseen)[0][:, 2]
    peak_m = base_m + storage.max() / 1000 / porosity
    assert peak_m == pytest.approx(known_water_m(unseen).max(), rel=0.02)


def test_calibration_says_what_small_storms_cannot_tell():
    fit = calibrated(known_water_m(RAIN / 6), RAIN / 6)
    assert "tank_overflow_per_h" in fit.undetermined
    assert fit.parameters["tank_overflow_per_h"] == pytest.approx(0.15, rel=0.1)


def test_readings_after_unknown_rain_are_left_out():
    rain, problems = np.where(np.arange(len(RAIN)) == 10, np.nan, RAIN), Problems()
    assert len(calibrated(known_water_m(RAIN), rain, problems).series) == len(RAIN) - 72
    assert "72 readings are left out" in said(problems)


@pytest.fixture
def run_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rain.csv").write_text(hourly_table(RAIN), encoding="utf-8")
    app = typer.Typer()
    app.command()(command)

    def run(column, values, times=TIMES):
        pd.DataFrame({"time": times, column: values}).to_csv("water.csv", index=False)
        arguments = ["rain.csv", "water.csv", "--soil-depth-m", "3", "--out", "fit.csv"]
        return CliRunner().invoke(app, arguments, catch_exceptions=False)

    return run


def test_the_command_reports_the_fit_and_columns_to_paste(run_command):
    result = run_command("water_below_ground_m", 3 - known_water_m(RAIN))
    assert "Nash-Sutcliffe efficiency  1.000" in result.stdout
    names, values = (line.split(",") for line in result.stdout.splitlines()[-2:])
    assert float(values[names.index("base_water_m")]) == pytest.approx(0.2, abs=0.01)
    assert len(pd.read_csv("fit.csv")) == len(RAIN)


def test_the_command_warns_of_levels_upside_down_and_refuses_another_year(run_command):
    assert "fit poorly" in run_command("water_depth_m", 3 - known_water_m(RAIN)).stderr
    with pytest.raises(InputError, match="outside the rain record"):
        run_command("water_depth_m", known_water_m(RAIN), TIMES - pd.DateOffset(years=1))
