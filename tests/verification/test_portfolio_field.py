"""The sampled scatter of shaking against its model: share + (1 - share) exp(-distance / length)."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from georisk.core.mesh import surface_points
from georisk.scenarios.field import correlated_field
from georisk.scenarios.portfolio import deviates


def network(count):
    """Half along a route, where neighbours crowd, and half over a prefecture."""
    generator = np.random.default_rng(1)
    along = generator.random(count // 2)
    lat = np.concatenate([34.5 + 0.5 * along, generator.uniform(34.3, 35.2, count // 2)])
    lon = np.concatenate([135.2 + 0.6 * along, generator.uniform(135.0, 136.0, count // 2)])
    return surface_points(lat, lon)


def implied_covariance(field):
    """Exactly, from the field's weights, with no sampling."""
    count = len(field.noise_sd)
    system = np.eye(count)
    np.subtract.at(system, (np.arange(count)[:, None], field.neighbours), field.weights)
    factor = np.linalg.solve(system, np.diag(field.noise_sd))[field.place_of_site]
    return factor @ factor.T


@pytest.mark.parametrize("length_km", [5, 25, 200])
def test_conditioning_on_neighbours_keeps_every_correlation(length_km):
    sites = network(1000)
    error = implied_covariance(correlated_field(sites, length_km)) - np.exp(
        -cdist(sites, sites) / length_km
    )
    # The bound that the manual states.
    assert np.abs(error).max() < 0.03
    assert np.abs(error).mean() < 0.003


@pytest.mark.parametrize(("share", "length_km"), [(0.3, 25), (0, 10), (0.5, 0)])
def test_sampled_correlation_matches_the_model(share, length_km):
    sites, draws = network(60), 40_000
    field = correlated_field(sites, length_km)
    values = deviates(field, share, draws, np.random.default_rng(0))[field.place_of_site]
    within = np.exp(-cdist(sites, sites) / length_km) if length_km else np.eye(len(sites))
    model = share + (1 - share) * within
    standard_error = np.sqrt((1 + model**2) / draws)
    # Of 1,830 pairs, one passes 4.5 standard errors once in a hundred tries.
    assert (np.abs(np.cov(values) - model) < 4.5 * standard_error).all()


def test_assets_at_one_place_shake_alike():
    field = correlated_field(network(4)[[0, 1, 0]], 25)
    assert field.place_of_site[0] == field.place_of_site[2] != field.place_of_site[1]
