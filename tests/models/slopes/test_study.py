"""Slopes through the whole pipeline."""

import shutil
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from georisk.example import rain as example
from tests.helpers.slopes import COSTS, SOIL, hourly_table, maxima_table, saved
from tests.helpers.studies import building, power_law, run_study, write_study

SLOPE = {"asset_id": "S", "station": "甲山", "saturating_rain_mm": 350} | SOIL | COSTS


def slope_study(folder, *slopes):
    study = write_study(folder, curves=[], slopes=list(slopes))
    saved(folder / "hazard", "maxima.csv", maxima_table(甲山=90))
    return study


def failure_probability(rain_mm):
    """FOSM for SLOPE, from the stresses on its slip plane."""
    angle = np.radians(34)
    normal_kpa = (27 - 9.8 * 1.5 * min(rain_mm / 350, 1)) * np.cos(angle) ** 2
    margin_kpa = 7 + normal_kpa * np.tan(np.radians(32)) - 27 * np.sin(angle) * np.cos(angle)
    return stats.norm.cdf(-margin_kpa / np.hypot(1.4, 0.05 * normal_kpa))


def test_annual_risk_is_kamides_equation_3_and_figure_7(tmp_path):
    results = run_study(slope_study(tmp_path, SLOPE))
    fit = results.table("rainfall").iloc[0]
    gumbel = stats.gumbel_r(fit["location_mm"], fit["scale_mm"])
    exact, _ = integrate.quad(
        lambda mm: failure_probability(mm) * gumbel.pdf(mm), 0, 2000, points=[100, 350]
    )
    slope = results.table("ranking").iloc[0]
    assert slope["annual_failure_probability"] == pytest.approx(exact, rel=0.01)
    # Fig. 7 at a failure probability of 0.1: 2.010 in all, of which 0.5 is the users' detour.
    assert slope["annual_operator_loss_yen"] == pytest.approx(15.1 * exact, rel=0.01)
    assert slope["annual_user_loss_yen"] == pytest.approx(5.0 * exact, rel=0.01)
    density = results.table("risk_curves")
    area = np.trapezoid(density["failure_density"], density["level"])
    assert area == pytest.approx(exact, rel=0.01)


def test_sampled_neighbours_do_not_move_a_slope(tmp_path):
    sampled = [SLOPE | {"asset_id": f"M{i}", "method": "monte_carlo"} for i in range(3)]
    alone, together = (
        run_study(slope_study(tmp_path / name, SLOPE, *others))
        .table("ranking")
        .set_index("asset_id")
        for name, others in (("alone", []), ("together", sampled))
    )
    figures = ["annual_loss_yen", "annual_loss_se_yen", "annual_failure_probability", "pml_yen"]
    assert alone.loc["S", figures].tolist() == together.loc["S", figures].tolist()
    error_yen = together.at["M0", "annual_loss_yen"] - alone.at["S", "annual_loss_yen"]
    assert abs(error_yen) < 3 * together.at["M0", "annual_loss_se_yen"]


def test_new_rain_changes_current_conditions(tmp_path):
    study = slope_study(
        tmp_path, SLOPE, SLOPE | {"asset_id": "T", "station": "", "hazard_id": "甲山"}
    )
    saved(tmp_path / "hazard", "hourly.csv", hourly_table([10] * 24))
    now = run_study(study).table("current")
    assert (tmp_path / "results/latest/current.parquet").exists()
    assert now["expected_loss_yen"].tolist() == pytest.approx([20.1 * failure_probability(240)] * 2)
    assert now["observed_at"][0].isoformat() == "2024-07-10T12:00:00+09:00"
    assert now["status"][0] == "stale"
    saved(tmp_path / "hazard", "hourly.csv", hourly_table([10] * 23 + [None]))
    assert run_study(study).table("current")["expected_loss_yen"].isna().all()


def test_stored_conditions_are_reused_and_still_go_stale(tmp_path):
    study, end = slope_study(tmp_path, SLOPE), pd.Timestamp("2024-07-10 12:00", tz="Asia/Tokyo")
    saved(tmp_path / "hazard", "hourly.csv", hourly_table([1] * 72, end))
    for hours, status, computed in ((2.9, "ok", 1), (3.1, "stale", 0)):
        with mock.patch.object(pd.Timestamp, "now", return_value=end + pd.Timedelta(hours=hours)):
            results = run_study(study)
        assert results.table("current")["status"].tolist() == [status]
        assert results.manifest["stages"]["current"]["computed"] == computed
        warned = results.table("problems")["message"].str.contains("1 stale").any()
        assert warned == (status == "stale")


def test_conditions_are_not_worked_out_again_for_earthquakes_or_other_kinds(tmp_path):
    def computed(level_475, buildings):
        curves = power_law(level_475=level_475)
        study = write_study(tmp_path, curves, slopes=[SLOPE], buildings=buildings)
        return run_study(study).manifest["stages"]["current"]["computed"]

    (tmp_path / "hazard").mkdir()
    saved(tmp_path / "hazard", "maxima.csv", maxima_table(甲山=90))
    saved(tmp_path / "hazard", "hourly.csv", hourly_table([10] * 24))
    assert computed(50, [building("A")]) == 1
    assert computed(60, [building("A"), building("B")]) == 0


def test_some_of_the_examples_options_pay_and_some_do_not(tmp_path):
    study = write_study(tmp_path, curves=[], slopes=[SLOPE], options=[SLOPE])
    source = Path(example.__file__).with_name("study")
    shutil.copy(source / "slopes.csv", tmp_path)
    shutil.copy(source / "options/slopes.csv", tmp_path / "options.csv")
    example.write(tmp_path / "hazard")
    results = run_study(study)
    options = results.table("options")
    assert (options["benefit_yen"] > 0).all()
    assert set(options["net_benefit_yen"] > 0) == {True, False}
    assert results.table("slope_storms")["asset_id"].nunique() == len(results.table("ranking"))
