"""The codes' formulas against other programs' results; none is an official calculation sheet."""

import json
import math

import numpy as np
import pytest

from georisk.models.liquefaction.codes import BUILT_IN, aij2019, bi2014, jra2002
from georisk.models.liquefaction.codes.base import Conditions, Soil
from georisk.models.liquefaction.views import depth_table
from tests.helpers.liquefaction import job, layer, prepared, site

PLATE = Conditions(magnitude=7.5, inland_motion=False, strain_constant=85, hammer_energy_pct=72)
W_GEO_CODES = {"jra2002": "sptNJRA1996", "jra2017": "sptNJRA2017", "tokimatsu_yoshimi": "sptTY"}


def soil(n_value, fines_pct, effective_kpa, d50_mm=0.2):
    return Soil(n_value, fines_pct, d50_mm, math.log10(d50_mm), effective_kpa)


def safety_factor(name, depth_m, n_value, fines_pct, total_kpa, effective_kpa, kh):
    code = BUILT_IN[name]
    load = code.load(depth_m, 7.5) * kh * total_kpa / effective_kpa
    return code.resistance(soil(n_value, fines_pct, effective_kpa), PLATE) / load


@pytest.mark.parametrize(
    ("motion", "kh", "resistance", "load", "fl"),
    [("type1", 0.45, 0.24967, 0.71401, 0.3497), ("type2", 0.70, 1.4939 * 0.24967, 1.11068, 0.3358)],
)
def test_2012_edition_from_the_site_table(tmp_path, motion, kh, resistance, load, fl):
    """github.com/qua2psy10-web/claude-work-piles: z = 5, N = 10, Fc = 5, σv = 94, σ'v = 54.8."""
    weight = {"unit_weight_kn_m3": 18.8}
    case = prepared(
        tmp_path,
        [site(code="jra2012", water_table_m=1, motion_type=motion)],
        [layer(0, 4.5, **weight), layer(4.5, 5.5, 10, **weight)],
    )
    row = depth_table(case.rows, job(case), kh * 980).iloc[-1]
    assert (row.total_stress_kpa, row.effective_stress_kpa) == pytest.approx((94, 54.8))
    assert row.resistance == pytest.approx(resistance, abs=2e-5)  # two rounded factors
    assert row.load == pytest.approx(load, abs=5e-6)
    assert row.fl == pytest.approx(fl, abs=5e-5)
    assert jra2002.normalised_n(soil(10, 5, 54.8)) == pytest.approx(13.622, abs=5e-4)


@pytest.mark.parametrize(
    ("ground", "expected"),
    [
        ((7.275, 16, 15, 138.228, 66.860), (0.5740, 0.6289, 0.8576)),
        ((8.775, 15, 13, 166.743, 80.660), (0.5027, 0.5149, 0.6472)),
        ((10.275, 7, 52, 194.666, 93.868), (0.4775, 0.8897, 0.4725)),
        ((14.775, 8, 45, 278.718, 133.775), (0.4752, 0.5848, 0.4838)),
    ],
)
def test_w_geo_layers(ground, expected):
    """github.com/yuda-lyu/w-geo at 0.32 g; its F_L and its stresses are both rounded."""
    found = [safety_factor(name, *ground, 0.32) for name in W_GEO_CODES]
    assert found == pytest.approx(expected, abs=6e-5)


@pytest.mark.parametrize(("name", "prefix"), W_GEO_CODES.items())
def test_w_geo_whole_log(real_data, name, prefix):
    path = real_data / "data/boreholes/checks/calcLiquefaction-spt-rowsOut1.json"
    rows, index = json.loads(path.read_text(encoding="utf-8")), 0
    for row in (row for row in rows if row[f"{prefix}-FS"] != 10):  # its mark for "not assessed"
        ground = (row["depth"], float(row["N60"]) / 1.2, float(row["FC"]), row["sv"])
        fl = safety_factor(name, *ground, row["svpDesign"], 0.32)
        assert min(fl, 3) == pytest.approx(row[f"{prefix}-FS"], abs=5e-5)
        thickness_m = float(row["depthEnd"]) - float(row["depthStart"])
        index += max(1 - fl, 0) * (10 - 0.5 * row["depth"]) * thickness_m
    assert index == pytest.approx(rows[-1][f"{prefix}-PL"], abs=5e-4)


def test_aij_strength():
    """github.com/ns03909/PileDesign_0: Na = 25 gives 0.4617."""
    assert aij2019.resistance(soil(25, 0, 100), PLATE) == pytest.approx(0.4617, abs=5e-5)
    corners = {0: 0, 5: 0, 10: 6, 20: 8, 50: 11, 80: 11}
    assert {fc: aij2019.fines_increment(fc) for fc in corners} == pytest.approx(corners)


def test_idriss_and_boulanger_2008_example():
    """Their example log at 2.6 m, for M 6.9, as github.com/mhviraf/LiquPy gives it."""
    assert bi2014.load(2.6, 6.9) / 0.65 == pytest.approx(0.978, abs=5e-4)
    assert bi2014.cyclic_strength(6.562) == pytest.approx(0.095, abs=5e-4)


def test_against_liquepy():
    """Printed by liquepy 0.6.34, whose atmosphere is 100 kPa."""
    crr = {0: 0.06081, 2: 0.070055, 5: 0.086136, 10: 0.118063, 15: 0.156119, 20: 0.205853}
    crr |= {25: 0.290012, 30: 0.484932, 35: 1.108286, 37: 1.749643}
    assert {n: bi2014.cyclic_strength(n) for n in crr} == pytest.approx(crr, abs=5e-7)
    rd = bi2014.load(np.array([1.0, 5, 10, 15, 20]), 6.0) / 0.65
    assert rd == pytest.approx([0.993969, 0.918334, 0.799229, 0.67865, 0.576368], abs=5e-7)
    k_sigma = {(10, 0.2): 1.1, (10, 0.5): 1.063966, (25, 2): 0.887293, (36, 2): 0.807459}
    for (n, atmospheres), expected in k_sigma.items():
        found = bi2014.overburden_factor(n, atmospheres * bi2014.ATMOSPHERE_KPA)
        assert found == pytest.approx(expected, abs=5e-7)


@pytest.mark.parametrize(("n60", "effective_kpa"), [(5, 10), (12, 60), (30, 30), (25, 220)])
def test_clean_sand_n_solves_its_equation(n60, effective_kpa):
    n = bi2014.clean_sand_n(n60, 35, effective_kpa)
    cn = min((101.325 / effective_kpa) ** (0.784 - 0.0768 * min(n, 46) ** 0.5), 1.7)
    assert n == pytest.approx(cn * n60 + 5.5067, abs=1e-3)  # the iteration's own tolerance


@pytest.mark.parametrize(
    ("name", "ground", "expected"),
    [
        # σ'v = 29.4 kPa is 0.3 kgf/cm², so that R1 = 0.0882 √N.
        ("jra1990", (9, 10, 29.4, 0.35), 0.2646),
        ("jra1990", (9, 65, 29.4, 0.04), 0.2646 + 0.19 + 0.1),
        ("jra1990", (9, 10, 29.4, 1.0), 0.2646 - 0.05),
        ("iwasaki_tatsuoka", (9, 65, 29.4, 0.175), 0.2646 + 0.225 * 0.30103),
        # σ'v = 100 kPa makes N1 = N.
        ("jra2002", (17, 5, 100, 20.0), 0.0882 * (0.64 * 17 / 1.7) ** 0.5),
        ("jra2002", (2, 82, 100, 0.02), 0.0882 * ((3.1 * 2 + 4) / 1.7) ** 0.5),
        ("jra2017", (0, 5, 100, 0.2), 0.0882 * (2.1 / 1.7) ** 0.5),
        ("jra2017", (10, 5, 100, 20.0), 0.0882 * ((0.85 * 6.4 + 2.1) / 1.7) ** 0.5),
    ],
)
def test_branches_that_no_published_value_reaches(name, ground, expected):
    """Worked from the formulas, at values that make the arithmetic short."""
    assert BUILT_IN[name].resistance(soil(*ground), PLATE) == pytest.approx(expected, abs=1e-6)
