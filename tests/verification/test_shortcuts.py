"""The quick ways of the compiled loops, against the plain ones."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.stats import qmc

from georisk.core.sampling import generator
from georisk.decide import uncertainty
from georisk.decide.firmness import ranks
from georisk.decide.sobol import sobol_points
from georisk.decide.uncertainty import CASES, Uncertainty
from georisk.hazard.curves import CURVES, Curve, curves_frame
from georisk.loss.integrate import SiteCurves, value_at
from georisk.loss.places import RowCurves
from georisk.loss.shifts import AS_MODELLED, SHIFTS
from georisk.loss.standing import SurvivalRecord
from georisk.site.conversion import Conversion


@pytest.mark.parametrize("years", [1, 50, 1000])
def test_the_series_for_a_chance_of_exceedance(years):
    """On a power law, the rate in the middle of each step is known."""
    levels, one = np.geomspace(1, 1e4, 131), np.ones(1)
    log_rates = np.log([1e3, 1e-13])
    curve = SiteCurves(
        np.log([1, 1e4]), log_rates, np.array([0]), np.array([2]), 0 * one, one, one == 0, one == 0
    )
    rates = 1e3 * np.sqrt(levels[:-1] * levels[1:]) ** -4.0
    assert curve.weights(levels, years)[0, 1:] == pytest.approx(-np.expm1(-years * rates), 1e-10, 0)


def test_ranks_tell_the_last_digit_and_break_ties_by_place():
    rng = np.random.default_rng(0)
    loss = rng.choice([0.0, 1e6, 3e7], (3, 5000))
    loss += np.spacing(loss) * rng.integers(0, 4, loss.shape)
    plain = np.argsort(np.argsort(-loss, kind="stable")) + 1
    assert (ranks(loss) == plain).all()


def made_up_uncertainty(count):
    """Return random losses by shift, and an uncertainty whose cases repeat five distinct ones."""
    rng = np.random.default_rng(0)
    doubts = pd.DataFrame({"kind": ["general"] * count})
    doubts[["capacity_log_sd", "capacity_shared", "cost_log_sd", "cost_shared"]] = rng.random(
        (count, 4)
    )
    cases = rng.normal(0, 1, (2, count, 5))[:, :, rng.integers(0, 5, CASES)]
    return rng.normal(15, 2, (count, len(SHIFTS))), Uncertainty.of(doubts).with_cases(*cases)


def test_losses_are_straight_between_the_shifts_and_level_beyond():
    log_yen, _ = made_up_uncertainty(4)
    shifts = np.tile(np.append(np.linspace(-4, 4, 999), SHIFTS), (4, 1))
    plain = [np.interp(x, SHIFTS, y) for x, y in zip(shifts, log_yen, strict=True)]
    assert uncertainty.at_shifts(log_yen, shifts) == pytest.approx(np.array(plain), abs=1e-12)


def test_the_losses_at_an_assets_points():
    log_yen, unknown = made_up_uncertainty(4)
    found = unknown.log_ratios_at_points(log_yen, slice(0, 4))
    for row, curve in enumerate(log_yen):
        shift = unknown.capacity_log_sd[row] * uncertainty.STRENGTH_POINTS + unknown.case_shift[row]
        factor = unknown.cost_log_sd[row] * uncertainty.COST_POINTS + unknown.case_log_factor[row]
        plain = np.interp(shift, SHIFTS, curve) - curve[AS_MODELLED] + factor
        assert found[row] == pytest.approx(plain.ravel(), abs=1e-5)


def test_the_mean_over_the_distinct_cases_is_that_over_all():
    log_yen, unknown = made_up_uncertainty(4)
    found = np.log(uncertainty.mean_over_cases(log_yen, unknown, np.tile(SHIFTS, (4, 1))))
    for row, curve in enumerate(log_yen):
        by_case = np.interp(SHIFTS[:, None] + unknown.case_shift[row], SHIFTS, curve)
        plain = np.exp(by_case + unknown.case_log_factor[row]).mean(axis=1)
        assert np.exp(found[row]) == pytest.approx(plain, rel=1e-12)


def test_order_statistics_are_those_of_sorting():
    rng = np.random.default_rng(0)
    neighbours = 1 + np.spacing(np.float32(1)) * rng.integers(0, 3, 200)
    lines = [rng.normal(0, 1, 200), rng.lognormal(0, 9, 200), rng.integers(-2, 3, 200), neighbours]
    values = np.array([*lines, np.zeros(200)], dtype=np.float32)
    places = np.arange(199)
    plain = np.sort(values)[:, np.column_stack([places, places + 1])]
    assert (uncertainty.order_statistics(values, places) == plain).all()


@pytest.mark.parametrize("dimensions", [1, 15, 25, 26])
def test_the_sobol_points_are_scipys(dimensions):
    plain = qmc.Sobol(dimensions, scramble=False).random_base2(6)
    assert (sobol_points(dimensions, 6) == plain).all()
    scrambled = qmc.Sobol(dimensions, rng=generator(3, "test")).random_base2(13)
    assert (sobol_points(dimensions, 13, generator(3, "test")) == scrambled).all()


def test_a_value_between_levels_is_exact_on_a_parabola_and_straight_beside_a_zero():
    levels, wanted = np.geomspace(1, 100, 9), np.array([0.5, 1.2, 7, 90, 200])
    parabola = np.tile(np.exp(-((np.log(levels) - 6) ** 2)), (5, 1))
    exact = np.exp(-((np.log(wanted.clip(1, 100)) - 6) ** 2))
    assert value_at(levels, parabola, wanted) == pytest.approx(exact, rel=1e-12)
    from_zero = np.log(levels)[None]
    assert value_at(levels, from_zero, wanted[1:2]) == pytest.approx(np.log(1.2), rel=1e-12)


def test_the_fragility_of_what_has_stood_and_of_its_option():
    failure = np.array([[0, 0.2, 0.5, 0.9], [0, 0.1, 0.2, 0.7]])
    exceeded = np.tile([1, 0.3, 0.1, 0.01], (2, 1))
    record = SurvivalRecord(failure, np.full(2, 10.0), np.array([0, 0]))
    weights = np.array([0.2 * 0.7**10, 0.3 * 0.9**10, 0.4 * 0.99**10, 0.1])
    since = np.append(0, np.cumsum(weights) / weights.sum())
    assert record.chance_of_standing(exceeded)[0] == pytest.approx(weights.sum())
    assert record.failure_since(exceeded) == pytest.approx(
        np.array([since[:4], np.interp(failure[1], [*failure[0], 1], since)])
    )


def made_up_curves(**changes_to_second):
    levels, rates = np.array([10.0, 50, 200]), np.array([1e-1, 1e-3, 1e-5])
    first = Curve("A", "pgv", levels, rates, 30, False, "", recurring=rates * [9, 5, 2])
    second = first._replace(hazard_id="B", annual_rates=2 * rates)._replace(**changes_to_second)
    third = Curve("C", "pgv", levels[:2], rates[:2], 30, False, "")
    return CURVES.conform(curves_frame([first, second, third]))


@pytest.mark.parametrize("by_level", np.array([[0] * 7, [1, 1, 1, 0, 1, 1, 1]], dtype=bool))
def test_rows_integrated_together_equal_each_by_itself(by_level):
    """Rows share scattered curves and copy one another's weights, where their sites are alike."""
    curves, levels = SiteCurves.of_table(made_up_curves()), np.geomspace(1, 1000, 30)
    curve_of_row = np.array([1, 0, 1, 1, 2, 1, 1])
    scale = np.array([1.0, 1, 2, 1, 1, 1, 1])
    exponent = np.array([1.0, 1, 1, 1, 1, 0.9, 1])
    log_sd = np.array([0.4, 0.4, 0.4, 0.4, 0, 0.4, 0])

    def weights(rows):
        conversion = Conversion(scale[rows], exponent[rows], log_sd[rows], by_level[rows])
        return curves.take(curve_of_row[rows]).compacted().converted(conversion).weights(levels, 50)

    assert (weights(np.arange(7)) == np.vstack([weights([row]) for row in range(7)])).all()


@pytest.mark.parametrize(
    "change",
    [
        {"levels": np.array([10.0, 50, 201])},
        {"annual_rates": np.array([1e-1, 1e-3, 1e-6])},
        {"years": 50},
        {"complete": True},
        {"recurring": np.array([0.5, 0.004, 1e-5])},
    ],
)
def test_the_key_of_some_rows_covers_their_own_curves_and_no_others(change):
    def fingerprint(table, rows):
        return RowCurves.of(table, np.array(rows)).fingerprint

    before, after = made_up_curves(), made_up_curves(**change)
    assert fingerprint(before, [0, 1]) != fingerprint(after, [0, 1])
    assert fingerprint(before, [0, 2]) == fingerprint(after, [0, 2]) != fingerprint(after, [2, 0])


def test_another_process_gets_only_the_curves_of_its_rows():
    curves = RowCurves.of(made_up_curves(), np.array([2, 1, 2]))
    received = pickle.loads(pickle.dumps(curves))
    assert received.fingerprint == curves.fingerprint
    np.testing.assert_equal(vars(received.unconverted()), vars(curves.unconverted()))
    assert len(received.unconverted().log_levels) == 5
