"""The quick ways of the compiled loops, against the plain ones."""

import numpy as np
import pytest

from georisk.decide.firmness import ranks
from georisk.decide.uncertainty import rises_at
from georisk.loss.integrate import SiteCurves
from georisk.loss.shifts import AS_MODELLED, SHIFTS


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


def test_rises_are_straight_between_the_shifts_and_level_beyond():
    rng = np.random.default_rng(0)
    log_yen, shifts = rng.normal(15, 2, (4, len(SHIFTS))), rng.normal(0, 2, (4, 100))
    plain = [np.interp(x, SHIFTS, y) - y[AS_MODELLED] for x, y in zip(shifts, log_yen, strict=True)]
    assert rises_at(log_yen, shifts.astype(np.float32)) == pytest.approx(np.array(plain), abs=1e-5)
