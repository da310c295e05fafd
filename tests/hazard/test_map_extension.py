"""A map's four points, carried on to weaker shaking."""

import numpy as np
import pytest
from scipy.stats import norm

from georisk.hazard.curves import Curve
from georisk.hazard.jshis.map_extension import extended, nankai_weights, slopes_below
from georisk.hazard.jshis.maps import PROBABILITIES, YEARS

MAP_RATES = -np.log1p(-np.array([*PROBABILITIES.values()])) / YEARS
PGV_CM_S = np.geomspace(2, 400, 500)


def from_map(levels, nankai_weight):
    points = Curve("H", "pgv_bedrock", np.asarray(levels), MAP_RATES, YEARS, False, "map")
    return extended(points, slopes_below(nankai_weight))


def failure_rate(levels, rates, median_cm_s):
    """Of a lognormal strength: the mean, over that strength, of the rate of exceeding it."""
    weights = norm.pdf(np.log(PGV_CM_S / median_cm_s) / 0.5)
    log_rates = np.interp(np.log(PGV_CM_S), np.log(levels), np.log(rates), right=-np.inf)
    return np.average(np.exp(log_rates), weights=weights)


@pytest.mark.parametrize("median_cm_s", [8, 15, 30, 80])
def test_a_map_of_a_great_earthquake_over_a_quiet_background_is_within_a_quarter(median_cm_s):
    rates = 0.9 * PGV_CM_S**-1.8 + 0.045 * norm.sf(np.log(PGV_CM_S / 20) / 0.5)
    curve = from_map(np.interp(-MAP_RATES, -rates, PGV_CM_S), nankai_weight=1)
    assert failure_rate(curve.levels, curve.annual_rates, median_cm_s) == pytest.approx(
        failure_rate(PGV_CM_S, rates, median_cm_s), rel=0.25
    )


def test_a_flat_curve_keeps_its_own_slope():
    curve = from_map((0.1 / MAP_RATES) ** (1 / 0.7), nankai_weight=0.5)
    assert curve.annual_rates == pytest.approx(0.1 * curve.levels**-0.7)


@pytest.mark.parametrize("lowest_cm_s", [0.5, 16, 150])
@pytest.mark.parametrize("nankai_weight", [0, 0.3, 1])
def test_any_map_gives_a_falling_curve_from_2_cm_s_or_less(lowest_cm_s, nankai_weight):
    curve = from_map(lowest_cm_s * np.array([1, 1.6, 2, 2.5]), nankai_weight)
    assert curve.levels[0] <= 2
    assert (np.diff(curve.levels) > 0).all()
    assert (np.diff(curve.annual_rates) < 0).all()


def test_the_shape_changes_gradually_from_nagoya_to_niigata():
    lat, lon = np.linspace((35.18, 136.91), (37.92, 139.04), 360).T  # steps of 1 km
    weights = nankai_weights(lat, lon)
    assert (weights[0], weights[-1]) == (1, 0)
    assert np.abs(np.diff(weights)).max() < 0.011
