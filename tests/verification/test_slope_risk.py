"""Kamide, Ohtsu and Takahashi: the performance function, FOSM, and the event tree of Fig. 7."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from georisk.loss.outcomes import outcome_costs, outcome_probabilities
from georisk.loss.tree import parse_tree
from georisk.models.slopes import KIND
from georisk.models.slopes.stability import Slopes
from tests.helpers.slopes import RAIN_LEVELS, fragility, prepared


def outcomes(folder, **changes):
    """Probability, operator's cost and users' cost of each outcome, if P(slip) is 0.1."""
    rows, _ = prepared(folder, changes)
    tree = parse_tree(rows["tree"][0], KIND.ladders)
    costs = outcome_costs(tree, rows)
    probability = outcome_probabilities(tree, rows, np.full((1, 1, 1), 0.1))
    return probability[0, :, 0], costs.operator[0], costs.user[0]


def test_figure_7(tmp_path):
    probability, operator, user = outcomes(tmp_path)
    assert_allclose(probability, [0.9, 0.06, 0.024, 0.006, 0.0072, 0.0008, 0.0018, 0.0002])
    risk = probability * (operator + user)
    assert_allclose(risk, [0, 0.060, 0.480, 0.720, 0.252, 0.188, 0.243, 0.067], atol=5e-4)
    assert risk.sum() == pytest.approx(2.010, abs=5e-4)
    assert user.tolist() == [0, 0, 10, 10, 20, 20, 20, 20]


def test_the_fill_tree_by_hand(tmp_path):
    probability, operator, user = outcomes(tmp_path, slope_type="fill")
    restoration = 0.7 * 0.9 * 1 + 0.3 * 0.9 * 10 + 0.1 * 15
    assert probability.sum() == pytest.approx(1)
    assert probability @ operator == pytest.approx(0.1 * (restoration + 0.06 * 100 + 0.01 * 200))
    assert probability @ user == pytest.approx(0.1 * 0.3 * (0.9 * 10 + 0.1 * 20))


def test_cohesionless_soil_at_its_friction_angle(tmp_path):
    """The textbook infinite slope: 1 when dry, and the buoyant over the wet weight when full."""
    rows, _ = prepared(tmp_path, {"cohesion_kpa": 0, "friction_deg": 34})
    assert_allclose(Slopes.of(rows).safety_factor(np.array([[0, 1.5]])), [[1, (18 - 9.8) / 18]])


def test_fosm_from_the_stresses_on_the_slip_plane(tmp_path):
    rows, context = prepared(tmp_path, {"saturating_rain_mm": 350, "reinforcement_kpa": 0.5})
    water_m = 1.5 * np.minimum(RAIN_LEVELS / 350, 1)
    angle = np.radians(34)
    shear_kpa = 18 * 1.5 * np.sin(angle) * np.cos(angle)
    normal_kpa = (18 * 1.5 - 9.8 * water_m) * np.cos(angle) ** 2
    strength = norm(7.5 + normal_kpa * np.tan(np.radians(32)), np.hypot(1.4, normal_kpa * 0.05))
    assert_allclose(fragility(rows, context)[0, 0], strength.cdf(shear_kpa), rtol=1e-10)


@pytest.mark.parametrize("samples", [1024, 2**16])
@pytest.mark.parametrize(
    "slope", [{}, {"saturating_rain_mm": 300}, {"cohesion_kpa": 5, "tan_friction_sd": 0.12}]
)
def test_monte_carlo_agrees_with_fosm(tmp_path, slope, samples):
    """Q is linear in normal variables, so FOSM is exact. The bound is 3 binomial errors."""
    rows, context = prepared(tmp_path, slope, slope | {"method": "monte_carlo"})
    exact, sampled = fragility(rows, context, samples).mean(axis=1)
    assert exact[-1] - exact[0] > 0.4
    assert (abs(sampled - exact) <= 3 * np.sqrt(exact * (1 - exact) / samples) + 1 / samples).all()
