"""Published slopes. The figures are second-hand, from xslope's verification pages (which quote the
papers and the Slide2 manual) and, for Cho (2010), from the neopz project's notes.
"""

import numpy as np
import pytest
from scipy.optimize import brentq

from georisk.core.measures import GRAVITY_GAL, WATER_KN_M3
from georisk.models.earthfills.inputs import EarthfillSettings
from georisk.models.earthfills.section import Section, Zone
from tests.helpers.ponds import (
    analysis,
    circle,
    critical_gal,
    embankment,
    least_safety_factor,
    slope,
    soil,
    under,
)

FOOT_M, PSF_KPA = 0.3048, 0.04788
ACADS = [(0, 25), (30, 25), (50, 35), (90, 35)]
ARAI = [(0, 15), (18, 15), (48, 35), (66, 35)]
LOUKIDIS = [(-50, 0), (0, 0), (75, 25), (150, 25)]
CHO = {"correlation_x_m": 20, "correlation_z_m": 2}


def fredlund_krahn(water, method):
    ground = np.array([(0, 60), (60, 60), (140, 20), (180, 20)]) * FOOT_M
    line = np.array([(0, 40), (140, 20), (180, 20)]) * FOOT_M
    ratio = 0.25 if water == "ru" else None
    clay = soil(120 * PSF_KPA / FOOT_M, 600 * PSF_KPA, 20, pore_pressure_ratio=ratio)
    piezometric = line.tolist() if water == "line" else None
    model = analysis(slope(ground.tolist(), 0, clay, piezometric_line=piezometric), method)
    given = circle(*np.array([120, 90, 80, 45.84, 158.73]) * FOOT_M)
    return float(model.equilibrium(given).safety_factor(model.fields.mean())[0])


@pytest.mark.parametrize(
    ("water", "fellenius", "slide2_ordinary", "bishop"),
    [("dry", 1.928, 1.931, 2.080), ("ru", 1.607, 1.687, 1.766), ("line", 1.693, 1.716, 1.834)],
)
def test_fredlund_and_krahn_1977(water, fellenius, slide2_ordinary, bishop):
    assert fredlund_krahn(water, "fellenius") == pytest.approx(fellenius, abs=0.003)
    assert fredlund_krahn(water, "bishop") == pytest.approx(bishop, abs=0.01)
    # Slide2 differs from the paper by 0.003 on the dry slope, where the two methods are one.
    assert fredlund_krahn(water, "modified_fellenius") == pytest.approx(slide2_ordinary, abs=0.006)


def acads_layered():
    middle = [(0, 25), (30, 25), (50, 29), (54, 31), (90, 31)]
    bottom = [(0, 25), (30, 25), (40, 27), (52, 24), (90, 24)]
    tops = {"top": ACADS, "middle": middle, "bottom": bottom}
    return Section(
        materials={
            "top": soil(19.5, 0, 38),
            "middle": soil(19.5, 5.3, 23),
            "bottom": soil(19.5, 7.2, 20),
        },
        zones=[Zone(material=name, points=under(line, 20)) for name, line in tops.items()],
    )


def arai_tagyo(line=None):
    return slope(ARAI, 0, soil(18.82, 41.65, 15), piezometric_line=line)


def loukidis(ratio=None):
    return slope(LOUKIDIS, -25, soil(20, 25, 30, pore_pressure_ratio=ratio, friction_cov=0))


SEARCHED = {
    "ACADS 1(a)": (slope(ACADS, 20, soil(20, 3, 19.6)), "bishop", 0, 0.985),
    "ACADS 1(a), Fellenius": (slope(ACADS, 20, soil(20, 3, 19.6)), "fellenius", 0, 0.942),
    "ACADS 1(c)": (acads_layered(), "bishop", 0, 1.405),
    "ACADS 1(d)": (acads_layered(), "bishop", 0.15, 1.016),
    "Arai and Tagyo 1": (arai_tagyo(), "bishop", 0, 1.404),
    "Arai and Tagyo 1, Fellenius": (arai_tagyo(), "fellenius", 0, 1.345),
    "Arai and Tagyo 3": (
        arai_tagyo([(0, 15), (18, 15), (30, 23), (48, 29), (66, 32)]),
        "bishop",
        0,
        1.118,
    ),
    "Loukidis dry": (loukidis(), "bishop", 0.432, 0.991),
    "Loukidis ru": (loukidis(0.5), "bishop", 0.132, 0.987),
}


@pytest.mark.parametrize("case", SEARCHED)
def test_searched_minima_match_slide2_or_xslope(case):
    section, method, kh, published = SEARCHED[case]
    assert least_safety_factor(analysis(section, method), kh) == pytest.approx(published, rel=0.01)


@pytest.mark.parametrize("method", ["fellenius", "modified_fellenius", "bishop"])
def test_closed_form_yield_coefficient_is_where_the_iterated_factor_is_one(method):
    model = analysis(loukidis(0.25), method, settings={"cell_width_m": 10, "cell_height_m": 5})
    slips, strength = model.equilibrium(circle(21.8, 82.8, 85.6, 84.94, 0.08)), model.fields.mean()
    root = brentq(lambda kh: slips.safety_factor(strength, kh)[0] - 1, 0, 1, xtol=1e-6)
    assert slips.failure_load(strength)[0, 0] == pytest.approx(root, rel=1e-4)


def test_cohesionless_slope_yields_as_an_infinite_slope():
    sand = slope([(0, 0), (20, 0), (120, 40), (140, 40)], -2, soil(19, 0, 35, friction_cov=0))
    settings = {"cell_width_m": 10, "cell_height_m": 5, "min_slip_depth_m": 0.1}
    critical = critical_gal(analysis(sand, settings=settings), samples=8)
    assert critical / GRAVITY_GAL == pytest.approx(
        np.tan(np.radians(35) - np.arctan(0.4)), rel=0.01
    )


@pytest.mark.parametrize("method", ["modified_fellenius", "bishop"])
def test_a_drowned_slope_is_as_safe_as_a_dry_one_of_buoyant_weight(method):
    drowned = slope(ACADS, 20, soil(20, 3, 25), piezometric_line=[(0, 38), (90, 38)])
    buoyant = slope(ACADS, 20, soil(20 - WATER_KN_M3, 3, 25))
    expected = least_safety_factor(analysis(buoyant, method))
    assert least_safety_factor(analysis(drowned, method)) == pytest.approx(expected, rel=0.005)


def test_both_faces_of_a_dry_symmetric_embankment_agree():
    upstream, downstream = analysis(embankment(soil(18, 8, 28, friction_cov=0))).run(0, 8)
    assert upstream.safety_factor == pytest.approx(downstream.safety_factor, rel=1e-4)
    assert upstream.critical_gal == pytest.approx(downstream.critical_gal, rel=1e-3)


def cho(ground, material, samples, **pond):
    settings = {"circles": 500}
    (face,) = analysis(slope(ground, 0, material), settings=settings, **CHO, **pond).run(0, samples)
    return face.safety_factor, (face.critical_gal <= 0).mean(), len(set(face.critical_circle))


def test_cho_2010_frictional_slope():
    material = soil(20, 10, 30, cohesion_cov=0.3, friction_cov=0.2)
    ground = [(0, 5), (10, 5), (20, 15), (30, 15)]
    factor, probability, _ = cho(ground, material, 30_000, cross_correlation=-0.5)
    assert factor == pytest.approx(1.204, rel=0.01)
    # Published: 0.0171. Keeping one circle would give 0.013.
    assert 0.0145 <= probability <= 0.020


def test_cho_2010_undrained_slope():
    ground = [(0, 5), (10, 5), (20, 10), (30, 10)]
    factor, probability, circles = cho(ground, soil(20, 23, 0, cohesion_cov=0.3), 8192)
    assert factor == pytest.approx(1.356, rel=0.01)
    # Published: 0.079, and 0.065 by limit analysis. Keeping one circle would give 0.033.
    assert 0.065 <= probability <= 0.095
    assert circles > 50


@pytest.mark.parametrize(
    "material", [soil(18, 15), soil(18, 25, 25, cohesion_cov=0.3, friction_cov=0.15)]
)
def test_doubling_the_circles_barely_moves_the_horizon_probability(material):
    def horizon_probability(circles):
        model = analysis(embankment(material, 4), "modified_fellenius", None, {"circles": circles})
        critical = critical_gal(model)
        annual_rate = (critical[critical > 0] / 300) ** -3 / 475
        return -np.expm1(-50 * annual_rate).mean()

    circles = EarthfillSettings().circles
    assert horizon_probability(2 * circles) == pytest.approx(horizon_probability(circles), rel=0.03)
