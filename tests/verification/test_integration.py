"""The rule for hazard, against closed forms and adaptive quadrature."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from tests.helpers.studies import building, power_law, run_study, write_study

VALUE = 1e9
STEPS = {100: 0.116, 150: 0.24 - 0.116, 200: 1 - 0.24}  # median at Is 0.4: the loss that it adds


def loss_ratio(pgv, is_value=0.5):
    return sum(
        add * norm.cdf(np.log(pgv / (v0 * is_value / 0.4)) / 0.6) for v0, add in STEPS.items()
    )


def rank_one(folder, curves, toml="", **changes):
    results = run_study(write_study(folder, curves, toml, buildings=[building("B", **changes)]))
    return results.table("ranking").iloc[0], results.table("problems")["message"].tolist()


def points(levels, probabilities, years=1):
    return [
        {"hazard_id": "H", "measure": "pgv", "level": level, "probability": p, "years": years}
        for level, p in zip(levels, probabilities, strict=True)
    ]


@pytest.mark.parametrize("slope", [1.5, 2.5, 3.5])
def test_power_law_hazard_with_lognormal_fragility(tmp_path, slope):
    """Rate of failure = rate(median) * exp(k² β² / 2) (Cornell's closed form)."""
    curves = power_law(slope=slope, years=1, level_475=30, levels=np.geomspace(1, 5000, 30))
    found, _ = rank_one(tmp_path, curves, is_value=1.0)
    rate = {v0: -np.log1p(-1 / 475) * (v0 / 0.4 / 30) ** -slope for v0 in STEPS}
    exact = {v0: rate[v0] * np.exp((slope * 0.6) ** 2 / 2) for v0 in STEPS}
    annual_loss = VALUE * sum(add * exact[v0] for v0, add in STEPS.items())
    assert found["annual_loss_yen"] == pytest.approx(annual_loss, rel=0.01)
    assert found["annual_failure_probability"] == pytest.approx(exact[200], rel=0.01)


def test_the_window_of_a_curve_makes_no_difference(tmp_path):
    losses = [
        rank_one(tmp_path / str(years), power_law(years=years))[0]["annual_loss_yen"]
        for years in (1, 30, 50)
    ]
    assert losses == pytest.approx([losses[0]] * 3, rel=1e-6)


def test_horizon_probability_is_that_of_the_worst_event(tmp_path):
    found, _ = rank_one(tmp_path, power_law(level_475=150), "[analysis]\nhorizon_years = 100")

    def integrand(log_capacity):
        rate = -np.log1p(-1 / 475) * (np.exp(log_capacity) / 150) ** -2.5
        return norm.pdf(log_capacity, np.log(250), 0.6) * -np.expm1(-100 * rate)

    assert found["horizon_failure_probability"] == pytest.approx(
        quad(integrand, 0, 10)[0], rel=0.002
    )


def test_probability_above_the_last_level_takes_the_loss_there(tmp_path):
    found, warnings = rank_one(tmp_path, points([2, 61, 300], [0.5, 0.01, 0]))
    slope = np.log(np.log1p(-0.01) / np.log1p(-0.5)) / np.log(61 / 2)

    def density(pgv):
        rate = -np.log1p(-0.5) * (pgv / 2) ** slope
        return -slope * rate / pgv * np.exp(-rate)

    inside = quad(lambda pgv: loss_ratio(pgv) * density(pgv), 2, 61)[0]
    assert found["annual_loss_yen"] == pytest.approx(
        VALUE * (inside + 0.01 * loss_ratio(61)), rel=0.01
    )
    assert any("ends at 61 cm/s" in warning for warning in warnings)
    assert any("ends below the 475-year level" in warning for warning in warnings)


def test_nothing_is_counted_below_the_first_level(tmp_path):
    found, warnings = rank_one(tmp_path, power_law(years=1, levels=[103, 5000]))

    def density(pgv):
        rate = -np.log1p(-1 / 475) * (pgv / 65) ** -2.5
        return 2.5 * rate / pgv * np.exp(-rate)

    exact = quad(lambda pgv: loss_ratio(pgv) * density(pgv), 103, np.inf)[0]
    assert found["annual_loss_yen"] == pytest.approx(VALUE * exact, rel=0.01)
    assert any("starts at 103 cm/s" in warning for warning in warnings)
    assert found["nel_ratio"] == 0
    assert any("NEL and PML are given as 0" in warning for warning in warnings)


def test_leading_certain_levels_extend_the_first_usable_segment(tmp_path):
    whole = power_law(years=1, levels=[10, 20, 40, 80, 160, 5000])
    saturated = [row | {"probability": 1} if row["level"] < 80 else row for row in whole]
    expected, _ = rank_one(tmp_path / "whole", whole)
    found, _ = rank_one(tmp_path / "saturated", saturated)
    assert found["annual_loss_yen"] == pytest.approx(expected["annual_loss_yen"], rel=1e-9)


def test_a_long_curve_earns_no_warning(tmp_path):
    assert rank_one(tmp_path, power_law())[1] == []


def test_risk_curves_add_up_to_the_ranking(tmp_path):
    results = run_study(write_study(tmp_path, buildings=[building("B")]))
    ranked, curve = results.table("ranking").iloc[0], results.table("risk_curves")
    assert curve["cumulative_annual_loss_yen"].iloc[-1] == pytest.approx(ranked["annual_loss_yen"])
    assert curve["cumulative_horizon_probability"].iloc[-1] == pytest.approx(
        ranked["horizon_failure_probability"]
    )
    outcomes = results.table("outcomes")
    assert outcomes["annual_loss_yen"].sum() == pytest.approx(ranked["annual_loss_yen"])
    assert outcomes["annual_probability"].sum() == pytest.approx(1)
