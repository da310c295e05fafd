"""The bounds that `observed` must keep, and the manual's page of these figures."""

from functools import cache

import numpy as np
import pytest
from scipy.stats import norm

from georisk.example import chen2005
from georisk.hazard.jshis import map_extension
from georisk.models.earthfills.sliding import Sliding
from georisk.models.liquefaction.code_errors import MEASURED
from georisk.models.liquefaction.codes import bi2014
from georisk.site.conversion import RECORDED_OVER_CONVERTED
from georisk.study.basis import DEFAULTS
from tests.helpers import ROOT
from tests.helpers.liquefaction import HAZUS, hazus, plain_fl_2002, strain
from tests.observed import damage, interpolation, kumamoto, losses, maps, shaking, triggering
from tests.observed.evidence import Evidence
from tests.observed.tables import COMPARISONS, markdown


@pytest.fixture(scope="module")
def evidence(real_data, tmp_path_factory):
    return Evidence(real_data, tmp_path_factory.mktemp("observed"))


@pytest.fixture(scope="module")
def table(evidence):
    return cache(lambda compare: compare(evidence))


def within_twice(ours, seen):
    return bool((ours / seen).between(0.5, 2).all())


def test_the_records_are_those_that_the_manual_names(evidence):
    assert damage.kobe_records(evidence)["pga_gal"].round().agg(
        ["size", "min", "max"]
    ).tolist() == [3, 604, 805]
    pga_gal = damage.fukushima_records(evidence)["pga_gal"]
    assert (len(pga_gal), round(pga_gal.median())) == (47, 329)
    assert triggering.cases_with_fl(evidence)["japan"].agg(["size", "sum"]).tolist() == [208, 133]


def test_piers_fit_kobe(table):
    shares = table(damage.kobe_piers)
    seen = shares.iloc[0]
    assert within_twice(shares.loc["`observed`"], seen)
    assert within_twice(shares.loc["`observed`, foundation at 2,000 Gal"], seen)
    assert not within_twice(shares.loc["`papers`"], seen)


def test_the_standard_ponds_cohesion_is_fitted_to_fukushima(table):
    at_pga, at_pgv = table(damage.standard_pond_fit)["5 m"]
    assert at_pgv < damage.FUKUSHIMA_DAMAGED < at_pga
    assert within_twice(table(damage.standard_pond_fit)["5 m"], damage.FUKUSHIMA_DAMAGED)


def test_sliding_gives_fewer_breaches_than_fukushima_saw_as_the_manual_warns(table):
    breached = table(damage.fukushima_ponds)["Breached, `observed`"]
    # A separate calculation, with each record's own PGV, gave 0.0012 %.
    assert breached["Standard, 5 m high"] == pytest.approx(0.0012e-2, abs=0.00005e-2)
    assert (breached.drop("Seen") < damage.FUKUSHIMA_BREACHED).all()


def test_the_loose_site_loses_what_a_plain_simulation_finds(table):
    log_sd = np.log1p(0.5**2) ** 0.5
    factors = np.random.default_rng(0).lognormal(-(log_sd**2) / 2, log_sd, (2, 8000, 10))
    fl, depth_m = plain_fl_2002(factors, [230])[0] / 0.84, np.arange(1.0, 11)
    effective_kpa = 18.5 * depth_m - 9.8 * (depth_m - 0.5)
    added = np.array(list(map(bi2014.fines_increment, chen2005.FINES_PCT)))
    n60 = 1.2 * np.array(chen2005.N_VALUES)
    n1 = np.array(list(map(bi2014.clean_sand_n, n60, chen2005.FINES_PCT, effective_kpa))) - added
    settled_cm = 100 * np.vectorize(strain, otypes=[float])(n1 * factors[0] + added, fl).sum(axis=1)
    index = np.maximum(1 - fl, 0) @ (10 - 0.5 * depth_m)
    plain = [(hazus(settled_cm, name) * index / (index + 6)).mean() for name in HAZUS]
    assert table(damage.loose_site).loc["`observed`"].tolist() == pytest.approx(plain, rel=0.02)


def test_in_tokyo_loose_sand_seldom_fails_and_dense_sand_loses_little(table):
    """A separate calculation gave Chen's ground 1.6 % a year, and P_L ≥ 5 every 13 years.

    Liquefaction then shows with a chance of 5 / 11 to 4 / 5, as P_L is mostly from 5 to 24.
    """
    loss = table(losses.annual_losses)["Tokyo, `observed`"]
    years = table(losses.years_between_failures)["Tokyo, `observed`"]
    assert loss["Chen's ground, shallow"] == pytest.approx(0.016, rel=0.05)
    assert 13 * 5 / 4 < years["Chen's ground, shallow"] < 13 * 11 / 5
    assert years["Loose sand, shallow"] > 13
    assert loss["Dense sand, shallow"] < loss["Building, Is 0.3"]


def test_the_correction_of_pga_and_the_signs_at_the_surface_are_as_fitted(evidence, table):
    _, weak, strong, *_ = table(shaking.correction_by_level).loc["None"].round(2)
    assert [weak, strong] == list(RECORDED_OVER_CONVERTED.values())
    median_pl = triggering.surface_median_pl(evidence.table("lpi_manifestation_cpt"))
    assert round(median_pl, 1) == DEFAULTS["liquefaction.surface_median_pl"].observed


def test_the_codes_hit_as_an_independent_calculation_found(table):
    ours = table(triggering.hit_rates).filter(like="Japan")
    for code, found in {
        "aij2019": [0.83, 0.08, 0.96],
        "bi2014": [0.89, 0.16, 0.95],
        "jra2017": [0.93, 0.25, 0.91],
        "jra2002": [0.96, 0.30, 0.90],
    }.items():
        assert ours.loc[f"`{code}`"].tolist() == pytest.approx(found, abs=0.01)


def test_the_fitted_constants_are_those_of_the_records(table):
    scatter = table(shaking.conversion_scatter)["Their σ(ln)"]
    assert scatter["None"] == pytest.approx(DEFAULTS["site.pga_log_sd"].observed, abs=0.025)
    _, per_100_gal, log_sd, *_ = table(shaking.velocity_of_strong_shaking).loc["None"]
    assert [round(per_100_gal) / 100, round(log_sd, 2)] == [
        Sliding().pgv_per_pga,
        Sliding().pgv_log_sd,
    ]


def test_the_doubt_about_each_code_is_its_measured_error(table):
    measured = table(triggering.triggering_bias)[["F50", "s"]].round(2)
    assert {code.strip("`"): (*row,) for code, *row in measured.itertuples()} == MEASURED


def test_interpolation_beats_the_nearest_station_and_attenuation_alone(table):
    shares = table(interpolation.intensities)[["Same class", "Within one"]].to_numpy()
    for ours, *others in shares.reshape(2, 3, 2):
        assert (ours > others).all()


def test_the_range_of_shaking_holds_what_it_claims(table):
    assert table(interpolation.velocities)["In the 90 % range"].between(0.85, 0.95).all()


def test_kumamoto_is_compared_on_what_the_manual_names(evidence):
    pgv_cm_s = kumamoto.strong_records(evidence)
    assert pgv_cm_s.round().agg(["size", "min", "max"]).tolist() == [8, 37, 84]
    lists = [kumamoto.bridges_of(evidence, prefecture) for prefecture in kumamoto.BRIDGE_LISTS]
    assert [len(bridges) for bridges in lists] == [4241, 3835]


def test_the_houses_of_mashiki_follow_the_published_curves_and_are_overstated(evidence, table):
    published = evidence.table("building_fragility_pgv").set_index(["structure", "built"])
    curve = published.sort_index().loc["wood", "1982-94"]
    log_pgv = np.log(kumamoto.least_pgv_cm_s("7"))
    expected = [
        norm.cdf(log_pgv, curve[f"lambda_{state}"], curve[f"zeta_{state}"])
        for state in ("total", "half_or_worse")
    ]
    shares = table(kumamoto.mashiki_houses)
    ours = shares.loc["Built in 2005, at 121 cm/s"]
    assert ours.tolist() == pytest.approx(expected, abs=0.005)  # the manual prints whole per cents
    # The manual and the README say so. If the model is mended, they must change.
    assert ours["Damaged"] > shares.loc["Seen, from June 2000", "Damaged"]


def test_the_shapes_below_a_map_are_those_of_the_real_curves(evidence):
    assert maps.nankai_weights().tolist() == [1, 1, 0, 0, 0, 0]
    for slopes, meshes in (
        (map_extension.NANKAI_SLOPES, maps.NEAR_NANKAI),
        (map_extension.USUAL_SLOPES, maps.ELSEWHERE),
    ):
        assert slopes == pytest.approx(maps.fitted_slopes(evidence, meshes), abs=0.005)


def test_a_map_is_no_further_out_than_its_warning_says(table):
    ratios = table(maps.map_errors)
    assert ratios.filter(like="Left out").stack().between(0.8, 1.2).all()
    wrong = ratios.filter(like="Wrong shape").stack()
    assert round(max(wrong.max(), 1 / wrong.min())) == 2


@pytest.mark.parametrize("compare", COMPARISONS, ids=lambda compare: compare.__name__)
def test_the_manual_has_these_figures(table, compare):
    page = (ROOT / "docs/observed.md").read_text(encoding="utf-8")
    assert markdown(table(compare), COMPARISONS[compare]) in page, "see python -m tests.observed"
