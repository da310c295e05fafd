"""Unconfined seepage against closed forms."""

import numpy as np
import pytest

from georisk.models.earthfills.repairs import with_berm, with_front_core
from georisk.models.earthfills.section import Section, Zone, register_section
from georisk.models.earthfills.water import wet_section
from tests.helpers.ponds import embankment, slope, soil, under

FILL = soil(18, 5, permeability_m_s=1e-5)
CLAY = soil(18, 5, permeability_m_s=1e-7)


@pytest.mark.parametrize(("length", "upstream", "downstream"), [(10, 10, 2), (20, 8, 0), (5, 9, 1)])
def test_discharge_of_a_rectangular_dam_is_dupuit_and_charnys(length, upstream, downstream):
    dam = slope([(0, 10), (length, 10)], 0, FILL, water_level_m=upstream, tailwater_m=downstream)
    exact = 1e-5 * (upstream**2 - downstream**2) / (2 * length)
    assert wet_section(dam).seepage.discharge_m2_s == pytest.approx(exact, rel=0.02)


def test_discharge_through_a_tight_wall_and_the_fill_behind_it():
    """Charny's argument holds for upright zones in series, though water falls from the wall."""
    zones = [
        Zone(material="fill", points=under([(0, 10), (12, 10)], 0)),
        Zone(material="clay", points=under([(0, 10), (2, 10)], 0)),
    ]
    dam = Section(
        materials={"fill": FILL, "clay": CLAY}, zones=zones, water_level_m=9, tailwater_m=1
    )
    exact = (9**2 - 1**2) / 2 / (2 / 1e-7 + 10 / 1e-5)
    assert wet_section(dam).seepage.discharge_m2_s == pytest.approx(exact, rel=0.02)


def test_phreatic_line_of_a_long_dam_is_dupuits_parabola():
    dam = slope([(0, 6), (60, 6)], 0, FILL, water_level_m=5, tailwater_m=2)
    x, z = wet_section(dam).seepage.phreatic_segments().reshape(-1, 2).T
    inner = (x > 5) & (x < 55)
    assert inner.sum() > 50
    assert z[inner] == pytest.approx(np.sqrt(25 - 21 * x[inner] / 60), rel=0.02)


def test_still_water_is_hydrostatic():
    pond = embankment(FILL, water_level_m=4).model_copy(update={"tailwater_m": 4})
    x, z = np.array([-10.0, 0, 3, 12]), np.array([1.0, -2, 2, 0.5])
    assert wet_section(pond).pore_pressure_kpa(x, z) == pytest.approx(9.8 * (4 - z), abs=0.5)


def test_a_core_lowers_the_phreatic_line_and_the_discharge():
    pond = embankment(FILL, water_level_m=6)
    before, after = wet_section(pond), wet_section(with_front_core(pond, 2.5, CLAY))
    under_crest = np.zeros(1), np.zeros(1)
    heads = [wet.seepage.pressure_head_m(*under_crest) for wet in (before, after)]
    assert heads[1] < heads[0] / 2
    assert after.seepage.discharge_m2_s < before.seepage.discharge_m2_s / 3


@pytest.mark.parametrize("seed", range(24))
def test_any_repaired_pond_converges_with_heads_between_its_two_waters(seed):
    between = np.random.default_rng(seed).uniform
    height, crest = between(2, 20), between(2, 8)
    depth = between(0.3, 12) if seed % 4 else 0
    pond = register_section(FILL, height, crest, between(1, 3.5), between(1, 3), depth)
    pond = pond.model_copy(update={"water_level_m": height * between(0.1, 1)})
    if seed % 2:
        clay = soil(18, 5, permeability_m_s=10 ** between(-9, -6))
        pond = with_front_core(pond, between(0.5, crest), clay)
    if seed % 3 == 0:
        gravel = soil(18, 5, permeability_m_s=1e-3)
        pond = with_berm(pond, between(1, height), height * between(0.2, 0.8), gravel)
    seepage = wet_section(pond).seepage
    head = (seepage.wetness_m + seepage.mesh.z)[seepage.wetness_m > 0]
    slack = 0.02 * height
    assert -slack < head.min() and head.max() < pond.water_level_m + slack
    assert seepage.discharge_m2_s > 0
