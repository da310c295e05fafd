"""Interpolation and the number damaged, against closed forms and plain simulation."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, norm, truncnorm

from georisk.core.mesh import surface_points
from georisk.hazard.quakes.reports import Source
from georisk.now.damage import group_counts
from georisk.scenarios.kriging import SCATTER, Readings, attenuation, completed_source, interpolate

SOURCE = Source(35.0, 135.0, 10.0, 7.0)


def at(*lat):
    return surface_points(np.array(lat), np.full(len(lat), 135.0))


def readings(points, low, high=None, log_sd=0.1):
    low = np.atleast_1d(low).astype(float)
    high = low if high is None else np.broadcast_to(high, low.shape)
    return Readings(points, low, high, np.full(len(low), log_sd))


def covariance(points):
    """Written out again from the manual."""
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    km = attenuation(SOURCE, points)[1]
    parts = [
        0.49**2 * np.exp(-apart / 150),
        0.33**2 * np.exp(-apart / 25),
        0.37**2 * np.exp(-apart / 0.5),
    ]
    return sum(parts) + 0.24**2 * np.outer(km, km) / 1e4


def test_without_a_station_it_is_si_and_midorikawa():
    mean, sd = interpolate(SOURCE, readings(at(), []), at(35.0))
    log10_pgv = 0.58 * 7 + 0.0038 * 10 - 1.29 - np.log10(10 + 0.0028 * 10**3.5) - 0.002 * 10
    assert np.exp(mean) == pytest.approx(1.41 * 10**log10_pgv)
    assert sd == pytest.approx(0.70, abs=0.005)


def test_a_few_stations_give_the_conditional_normal():
    points = at(35.1, 35.2, 35.6, 35.1, 35.15, 36.5)
    guess, residual, whole = (
        attenuation(SOURCE, points)[0],
        np.array([0.6, -0.2, 0.4]),
        covariance(points),
    )
    low = guess[:3] + residual - 0.3
    mean, sd = interpolate(SOURCE, readings(points[:3], low, low + 0.6), points[3:])
    among = whole[:3, :3] + (0.1**2 + 0.6**2 / 12) * np.eye(3)
    weights = np.linalg.solve(among, whole[:3, 3:])
    assert mean == pytest.approx(guess[3:] + residual @ weights)
    roughness = (16 + residual @ np.linalg.solve(among, residual)) / 19
    assert sd**2 == pytest.approx(np.diag(whole[3:, 3:] - whole[3:, :3] @ weights) * roughness)
    assert (np.diff(sd) > 0).all()


@pytest.mark.parametrize("above_guess", [-8, -1, 0, 1, 3])
def test_a_silent_station_acts_as_a_lower_bound(above_guess):
    points = at(35.1, 35.11)
    guess, whole = attenuation(SOURCE, points)[0], covariance(points)
    mean, sd = interpolate(SOURCE, readings(points[:1], guess[0] + above_guess, np.inf), points[1:])
    spread = np.sqrt(whole[0, 0] + 0.1**2)
    excess = truncnorm.mean(above_guess / spread, np.inf) * spread
    assert mean - guess[1] == pytest.approx(excess * whole[0, 1] / spread**2, abs=1e-6)
    assert sd > 0.5


def test_neighbours_alone_do_nearly_as_well_as_all_stations():
    random = np.random.default_rng(0)
    points = surface_points(*(np.array([[35], [135]]) + random.uniform(-1, 1, (2, 900))))
    whole, guess = covariance(points), attenuation(SOURCE, points)[0]
    truth = guess + np.linalg.cholesky(whole) @ random.standard_normal(900)
    mean, sd = interpolate(SOURCE, readings(points[:300], truth[:300], log_sd=0), points[300:])
    exact = guess[300:] + whole[300:, :300] @ np.linalg.solve(
        whole[:300, :300], (truth - guess)[:300]
    )
    assert (mean - exact).std() < 0.05
    assert (abs(truth[300:] - mean) < 1.645 * sd).mean() == pytest.approx(0.9, abs=0.03)


def test_an_unknown_source_is_found_from_the_readings():
    lat, lon = np.array([[35.2], [135.1]]) + np.random.default_rng(0).uniform(-1, 1, (2, 300))
    exact = readings(points := surface_points(lat, lon), attenuation(SOURCE, points)[0])
    assert completed_source(Source(), exact, lat, lon)[:2] == pytest.approx(SOURCE[:2], abs=0.01)
    found = completed_source(SOURCE._replace(magnitude=np.nan), exact, lat, lon)
    assert found == pytest.approx(SOURCE, abs=0.01)


def listed(log_margin, log_sd, shared_log_sd, beta=0.5):
    """Assets with lognormal curves, whose median shaking is this far above their medians."""
    spread = np.hypot(beta, log_sd)
    damage = {"damage_probability": norm.cdf(log_margin / spread)}
    damage["damage_slope"] = norm.pdf(log_margin, scale=spread)
    uncertainty = {"log_sd": log_sd, "level_sd": log_sd, "shared_log_sd": shared_log_sd}
    others = dict.fromkeys(("inspection_due", "failure_probability", "expected_loss_yen"), 0)
    return pd.DataFrame(damage | uncertainty | others | {"group": "g", "pgv_exponent": 1.0})


def test_with_nothing_in_common_the_number_damaged_is_binomial():
    total = group_counts(listed(np.full(200, -0.4), 1e-6, 0)).iloc[-1]
    ends = binom.ppf([0.05, 0.95], 200, norm.cdf(-0.8))
    assert [total["damaged_low"], total["damaged_high"]] == ends.tolist()


@pytest.mark.parametrize("count", [1, 12, 400])
def test_the_range_of_the_number_damaged_is_that_of_a_simulation(count):
    random = np.random.default_rng(1)
    margin, log_sd, shared = random.normal(-0.5, 0.6, count), 0.6, 0.2
    common = np.hypot(np.sqrt(log_sd**2 - SCATTER.site**2), shared) * random.normal(
        size=(20_000, 1)
    )
    own = random.normal(0, np.hypot(SCATTER.site, 0.5), (20_000, count))
    ends = np.quantile((margin + common + own > 0).sum(axis=1), [0.05, 0.95], method="inverted_cdf")
    total = group_counts(listed(margin, log_sd, shared)).iloc[-1]
    assert [total["damaged_low"], total["damaged_high"]] == pytest.approx(ends, abs=0.01 * count)
