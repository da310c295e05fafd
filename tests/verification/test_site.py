"""Mesh codes and amplification, against J-SHIS's own values and the published relations."""

import numpy as np
import pytest

from georisk.core.mesh import mesh_centres, mesh_codes, surrounding_meshes
from georisk.site.conversion import SiteSettings, amplification, pga_from_pgv
from tests.helpers.studies import building, power_law, run_study, write_study

GROUND = """# CODE, JCODE, AVS, ARV
5235042033,15,189.0,1.8941
5235042034,23,0.0,0.0
5235042044,3,400.0,1.0
"""


def test_mesh_codes_match_the_replies_of_jshis():
    """The last point lies on an edge, and belongs to the cell east of it."""
    found = mesh_codes([34.98, 33.56, 34.69], [138.38, 133.53, 135.50])
    assert found == ["5238337032", "5033247212", "5235042033"]


def test_a_cells_centre_lies_in_it():
    random = np.random.default_rng(0)
    codes = mesh_codes(random.uniform(24, 46, 500), random.uniform(123, 149, 500))
    assert mesh_codes(*mesh_centres(codes)) == codes


def test_neighbours_cross_into_the_next_primary_mesh():
    assert surrounding_meshes(["52350000"]) == {
        *("52350000", "52350001", "52350010", "52350011"),
        *("52340709", "52340719", "51357090", "51357091", "51347799"),
    }


def test_amplification_is_that_of_a_jshis_cell():
    assert amplification(np.array(260.2), "jshis") == pytest.approx(1.4425, abs=5e-4)


def test_yoshiis_relation_is_rebased_to_the_bedrock_of_jshis():
    eq_10 = 10 ** (1.98 - 0.71 * np.log10(200))
    assert amplification(np.array(200.0), "yoshii") == pytest.approx(eq_10 / 1.357, rel=5e-4)


def test_acceleration_at_30_cm_s():
    law = pga_from_pgv(SiteSettings())
    assert law.scale * 30**law.exponent == pytest.approx(271, abs=0.5)


def test_amplification_comes_from_arv_then_avs30_then_the_cell(tmp_path):
    (lat, wet_lat), (lon, wet_lon) = mesh_centres(["5235042033", "5235042034"])
    here = {"lat": lat, "lon": lon}
    rows = [
        building("arv", arv=1.5, avs30_m_s=200, **here),
        building("avs30", avs30_m_s=200, **here),
        building("cell", **here),
        building("water", lat=wet_lat, lon=wet_lon),
    ]
    study = write_study(tmp_path, power_law(measure="pgv_bedrock"), buildings=rows)
    (tmp_path / "hazard/Z-V4-JAPAN-AMP-VS400_M250.csv").write_text(GROUND, encoding="ascii")
    results = run_study(study)
    level = results.table("ranking").set_index("asset_id")["pml_level"] / 65
    expected = {"arv": 1.5, "avs30": 2**0.852, "cell": 1.8941, "water": 1.8941}
    assert level.to_dict() == pytest.approx(expected)
    idle, warning = results.table("problems").itertuples()
    assert (idle.asset_id, idle.column, idle.code) == ("arv", "avs30_m_s", "no-effect")
    assert (warning.asset_id, "nearest land cell, 5235042033" in warning.message) == ("water", True)


def test_a_surface_curve_is_not_amplified_again(tmp_path):
    results = run_study(write_study(tmp_path, buildings=[building("B", arv=2)]))
    assert results.table("ranking")["pml_level"].item() == pytest.approx(65)
    assert "is not used" in results.table("problems")["message"].item()
