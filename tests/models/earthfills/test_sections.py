"""Geometry, repairs, meshes and the family of circles."""

import numpy as np
import pytest

from georisk.models.earthfills.family import circles_at
from georisk.models.earthfills.geometry import geometry_of
from georisk.models.earthfills.inputs import EarthfillSettings
from georisk.models.earthfills.mesh import mesh_of
from georisk.models.earthfills.repairs import with_berm, with_front_core
from georisk.models.earthfills.section import Section, SectionError, Zone
from tests.helpers.ponds import embankment, soil

BOX = [(0, 0), (10, 0), (10, 2), (0, 2)]


def repaired(depth_m=3):
    cored = with_front_core(embankment(soil(18, 5), None, depth_m), 2, soil(20, 5))
    return geometry_of(with_berm(cored, 4, 3, soil(22, 5)))


def test_a_probe_finds_the_soil_and_weighs_the_column_above():
    shape = repaired()
    found, overburden = shape.probe(np.array([-8.0, -8, -15, 12]), np.array([3.5, -1, -2, 1]))
    assert [shape.names[number] for number in found] == ["front core", "fill", "front core", "fill"]
    assert overburden == pytest.approx([0.5 * 20, 20 + 4 * 18, 2.5 * 20, 22 + 18])
    assert shape.toe("downstream") == 20


@pytest.mark.parametrize("depth_m", [0, 3])
def test_the_mesh_has_each_zones_area_and_interpolates_a_plane(depth_m):
    mesh = mesh_of(repaired(depth_m), 500)
    (x1, x2), (z1, z2) = np.diff([mesh.x[mesh.corners.T], mesh.z[mesh.corners.T]], axis=1)
    core = 2 * (7 + depth_m)
    expected = [126 + (32 + 30) * depth_m - core, core, 4 * 3]
    assert np.bincount(mesh.soil, np.abs(x1 * z2 - x2 * z1) / 2) == pytest.approx(expected)
    x = np.linspace(-15.9, 19.9, 50)
    z = 0.7 * mesh.shape.ground_at(x)
    assert mesh.interpolate(2 * mesh.x - 3 * mesh.z, x, z) == pytest.approx(2 * x - 3 * z)


@pytest.mark.parametrize("depth_m", [0, 3])
@pytest.mark.parametrize("face", ["upstream", "downstream"])
def test_every_circle_runs_from_ground_to_ground_within_the_soil(face, depth_m):
    shape = repaired(depth_m)
    circles, _ = circles_at(shape, face, np.random.default_rng(0).random((2000, 3)), 1.0)
    x = circles.along(400)
    z = circles.arc_z(x)
    depth = shape.ground_at(x) - z
    assert len(circles) > 800
    assert np.abs(depth[:, [0, -1]]).max() < 1e-4
    assert depth.min() > -0.005 and z.min() > shape.base_m - 1e-6
    assert depth.max(axis=1).min() > 0.98


@pytest.mark.parametrize(
    ("outlines", "cause"),
    [
        ([[(0, 0), (10, 2), (10, 0), (0, 3)]], "zone 1 crosses itself"),
        ([BOX, [(2, 3), (8, 3), (5, 5)]], "no zone fills x = 3.50, z = 2.50"),
        ([BOX, [(12, 0), (14, 0), (13, 2)]], "no soil at x = 11"),
        ([BOX, [(2, 0), (8, 0), (5, -1)]], "bottom is not level"),
        ([BOX, [(2, 2), (8, 2), (8, 4)]], "vertical step at x = 8"),
        ([[(0, 0), (0, 1), (0, 2)]], "no width"),
    ],
)
def test_an_impossible_drawing_is_refused_with_its_cause(outlines, cause):
    zones = [Zone(material="a", points=points) for points in outlines]
    with pytest.raises(SectionError, match=cause):
        geometry_of(Section(materials={"a": soil(18, 5)}, zones=zones))


def test_a_new_berm_leaves_the_soil_of_an_old_one():
    section = with_berm(with_berm(embankment(soil(18, 5)), 2, 2, soil(19, 5)), 2, 3, soil(20, 5))
    assert list(geometry_of(section).soil_values("unit_weight_kn_m3")) == [18, 19, 20]


def test_one_setting_of_the_core_leaves_its_others():
    core = EarthfillSettings(core={"cohesion_kpa": 40}).core
    assert core == EarthfillSettings().core.model_copy(update={"cohesion_kpa": 40})
