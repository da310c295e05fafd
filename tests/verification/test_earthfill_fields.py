"""Random ground against Kimura et al., eq. 1 to 6. Tolerances are four standard errors."""

import numpy as np
import pytest

from georisk.ground.soundings import sounding_n
from georisk.models.earthfills.inputs import EarthfillSettings
from georisk.models.earthfills.soundings import friction_deg
from georisk.models.earthfills.strength import LOT
from tests.helpers.ponds import analysis, embankment, slope, soil

SAMPLES = 8192
ERROR = 4 / np.sqrt(SAMPLES)
LEVEL_GROUND = [(0, 6), (20, 6), (22, 5)]


def n_values(model):
    ground = model.fields.soils[0]
    leading = np.random.default_rng(1).standard_normal((SAMPLES, 24))
    field = ground.n.values(ground.rough.sample(leading, (0, "test", 0)))
    return lambda x, z: field[ground.cells.index(np.array([x]), np.array([z]))[0]].astype(float)


@pytest.fixture(scope="module")
def n_at():
    return n_values(analysis(slope(LEVEL_GROUND, 0, soil(18, 5))))


@pytest.mark.parametrize("depth", [0.125, 2.625, 5.875])
def test_mean_and_variance_of_n(n_at, depth):
    n = n_at(5.5, 6 - depth)
    assert n.mean() == pytest.approx(1.89 + 0.157 * depth, abs=1.24 * ERROR)
    assert n.var() == pytest.approx(1.24**2, rel=np.sqrt(2) * ERROR)


@pytest.mark.parametrize(
    ("dx", "dz"), [(1, 0), (3, 0), (6, 0), (12, 0), (0, 0.25), (0, 1), (2, 0.5)]
)
def test_correlation_of_n(n_at, dx, dz):
    found = np.corrcoef(n_at(3.5, 2.125), n_at(3.5 + dx, 2.125 + dz))[0, 1]
    assert found == pytest.approx(0.604 * np.exp(-dx / 6.14 - dz / 0.63), abs=ERROR)


def test_a_conditioned_field_keeps_its_readings_and_takes_their_trend():
    depths = np.arange(0.25, 5.1, 0.25)
    readings = [(2.5, depth, 4 + 0.8 * (depth - 0.125)) for depth in depths]
    n_at = n_values(analysis(slope(LEVEL_GROUND, 0, soil(18, 5)), soundings=readings))
    assert n_at(2.5, 3.125) == pytest.approx(4 + 0.8 * 2.875, abs=1e-4)
    assert n_at(18.5, 3.125).mean() == pytest.approx(4 + 0.8 * 2.875, abs=1.24 * ERROR)
    # The trend is not carried below the deepest reading.
    assert n_at(18.5, 0.125).mean() == pytest.approx(4 + 0.8 * 4.875, abs=1.24 * ERROR)


def test_one_reading_conditions_as_a_bivariate_normal():
    n_at = n_values(analysis(slope(LEVEL_GROUND, 0, soil(18, 5)), soundings=[(2.5, 2.0, 6.0)]))
    rho, trend = 0.604 * np.exp(-2 / 6.14), 1.89 + 0.157 * 1.875
    beside = n_at(4.5, 4.125)
    assert beside.mean() == pytest.approx(trend + rho * (6 - trend), abs=1.24 * ERROR)
    assert beside.var() == pytest.approx(1.24**2 * (1 - rho**2), rel=np.sqrt(2) * ERROR)


def test_conversions_by_hand():
    assert sounding_n(1.0, 30.0) == pytest.approx(2 + 2.01)
    one, settings = np.ones(1), EarthfillSettings()
    # N1 = 1.354 * 4 / sqrt(24.5 / 98) = 10.832
    assert friction_deg(4 * one, 24.5 * one, one, -one, settings) == pytest.approx(29.419, abs=1e-3)
    assert friction_deg(-one, 50 * one, -4 * one, 0 * one, settings) == 20
    assert friction_deg(30 * one, one, 0 * one, 0 * one, settings) == 40


def strengths(model):
    drawn = model.fields.draw(0, SAMPLES, range(SAMPLES))
    patches = model.fields.patch_at(np.array([3.5, 17.5]), np.array([2.1, 0.1]))
    return drawn.cohesion_kpa[patches], np.degrees(np.arctan(drawn.tan_friction[patches]))


@pytest.mark.parametrize(("errors", "shared"), [("whole", 1), ("by_cell", 0)])
def test_the_friction_error_is_shared_by_all_cells_or_by_none(errors, shared):
    settings = {"conversion_errors": errors, "n_sd": 1e-6, "n_conversion_cov": 0}
    _, friction = strengths(analysis(slope(LEVEL_GROUND, 0, soil(18, 5)), settings=settings))
    assert friction[0].std() == pytest.approx(5.3, rel=ERROR)
    assert np.corrcoef(friction)[0, 1] == pytest.approx(shared, abs=ERROR)


@pytest.mark.parametrize(
    ("distribution", "gaussian"), [("lognormal", np.log), ("normal", np.array)]
)
def test_cohesion_and_friction_have_their_moments_and_cross_correlation(distribution, gaussian):
    section = slope(LEVEL_GROUND, 0, soil(18, 10, 30, cohesion_cov=0.2, friction_cov=0.1))
    c, friction = strengths(analysis(section, distribution=distribution, cross_correlation=-0.5))
    for values, mean, sd in ((c[0], 10, 2), (friction[0], 30, 3)):
        assert values.mean() == pytest.approx(mean, abs=sd * ERROR)
        assert values.std() == pytest.approx(sd, rel=ERROR)
    found = np.corrcoef(gaussian(c[0]), gaussian(friction[0]))[0, 1]
    assert found == pytest.approx(-0.5, abs=ERROR)


def test_lowering_the_water_leaves_the_soil_as_it_was_sounded():
    full = analysis(embankment(soil(18, 5), water_level_m=6))
    lowered = full.pond.model_copy(update={"section": embankment(soil(18, 5), water_level_m=2)})
    before, after = (
        model.fields.draw(0, LOT, range(LOT)).tan_friction
        for model in (full, type(full)(lowered, None, full.settings))
    )
    assert np.array_equal(before, after)
