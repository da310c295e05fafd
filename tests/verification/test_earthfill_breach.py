"""A breach by sliding, against the published formula and a simulation of it."""

import numpy as np
import pytest

from georisk.models.earthfills.sliding import Sliding, breach_probability, log_displacement_cm
from tests.helpers.registers import assumed
from tests.helpers.studies import power_law, run_study, write_study

TOML = '[analysis]\nbasis = "observed"\nsamples = 128\n[earthfills]\ncircles = 200\n'


def printed(r, pga_g, pgv):
    """Saygili and Rathje (2008), in the order that they give it."""
    polynomial = -1.56 - 4.58 * r - 20.84 * r**2 + 44.75 * r**3 - 30.50 * r**4
    return polynomial - 0.64 * np.log(pga_g) + 1.55 * np.log(pgv)


def test_the_displacement_is_the_published_one():
    ratio = np.array([0.05, 0.3, 0.9])
    assert log_displacement_cm(ratio, 490, 40) == pytest.approx(printed(ratio, 0.5, 40))


def test_the_chance_of_a_breach_equals_a_simulation():
    rng, count = np.random.default_rng(0), 10**6
    pgv = rng.lognormal(np.log(0.07 * 980), 0.47, count)
    slid_cm = rng.lognormal(printed(0.2, 1.0, pgv), 0.41 + 0.52 * 0.2)
    ours = breach_probability(np.array([196.0, 990]), np.array([980.0]), 0.8, Sliding())
    assert ours[:, 0] == pytest.approx([(slid_cm > 80).mean(), 0], rel=0.01)


@pytest.fixture(scope="module")
def ponds(tmp_path_factory):
    pond = {"hazard_id": "H", "height_m": 6, "value_yen": 1e8, "downstream_loss_yen": 1e9}
    rows = [
        pond | {"asset_id": "full", "water_level_m": 5.6},
        pond | {"asset_id": "stated", "water_level_m": 5.6, "p_breach": 0.25},
        pond | {"asset_id": "dry", "water_level_m": 0},
    ]
    options = [{"asset_id": "full", "option": "lower", "cost_yen": 1, "water_level_m": 4}]
    folder, curve = tmp_path_factory.mktemp("ponds"), power_law(measure="pga", level_475=500)
    return run_study(write_study(folder, curve, TOML, earthfills=rows, options=options))


def breached_share(ponds, asset_id, option="as_is"):
    own = ponds.table("fragility", asset_id).query("level == 800 and option == @option")
    reached = own.set_index("state")["probability"]
    return reached["breach"] / reached["slip"]


def test_lowering_the_water_makes_a_slip_less_likely_to_breach(ponds):
    assert 0 < breached_share(ponds, "full", "lower") < breached_share(ponds, "full") / 4
    assert breached_share(ponds, "dry") == 0


def test_a_stated_share_stands_and_none_is_assumed(ponds):
    assert breached_share(ponds, "stated") == pytest.approx(0.25)
    assert assumed(ponds, "p_breach") == {}
