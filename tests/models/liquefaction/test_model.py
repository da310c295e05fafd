from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from georisk.models.liquefaction import KIND, draws
from georisk.models.liquefaction.codes import BUILT_IN
from georisk.models.liquefaction.codes.tokimatsu_yoshimi import cyclic_strength
from georisk.models.liquefaction.ground import Sites, cut
from georisk.models.liquefaction.settlement import SettlementLoss, Strains, clean_sand_n, loss_ratio
from georisk.models.liquefaction.views import depth_table
from tests.helpers.liquefaction import (
    TABLE_2,
    job,
    layer,
    plain_index_2002,
    prepared,
    simulate,
    site,
)
from tests.helpers.studies import write_csv

LEVELS = [60, 120, 180, 250, 400, 900]
MIXED = [
    layer(0, 2.3, 3, fines_pct=25),
    layer(2.3, 4, 6, fines_pct=70, d50_mm=0.045, plasticity_index=8),
    layer(4, 7.5, 14, d50_mm=2.0, fines_pct=18),
    layer(7.5, 9, 4, fines_pct=30, plasticity_index=22),
    layer(9, 12, 9, d50_mm=0.8),
    layer(12, 23, 28, d50_mm=6),
]
# Made up: no standard's chart.
CHART = [
    {"fl": fl, "acceleration_gal": gal, "n_value": n}
    for fl, points in {
        0: [(150, 0), (400, 10)],
        0.8: [(80, 0), (400, 20)],
        1.2: [(40, 0), (300, 25)],
    }.items()
    for gal, n in points
]
OWN = """
[liquefaction.codes.mine]
n_factor_by_stress_kpa = [[0, 2.0], [100, 1.0]]
n_factor_by_fines_pct = [[0, 1.0], [100, 2.0]]
n_added_by_fines_pct = [[0, 0], [100, 20]]
resistance_by_n = [[0, 0], [100, 1.0]]
resistance_added_by_d50_mm = [[0.01, 0.1], [1, 0.0]]
resistance_added_by_fines_pct = [[0, 0], [100, 0.1]]
load_by_depth_m = [[0, 1.0], [20, 0.6]]
"""
WITH_CHART = '[liquefaction]\nport_chart = "chart.csv"\n'


def sheet(case, pga_gal=200):
    return depth_table(case.rows, job(case), pga_gal)


@pytest.mark.parametrize("code", [*BUILT_IN, "mine"])
def test_without_scatter_the_kernel_gives_the_calculation_sheet(tmp_path, code):
    write_csv(tmp_path / "chart.csv", CHART)
    sites = [site(code=code, cov=0, motion_type="type2", magnitude=6.8)]
    case = prepared(tmp_path, sites, MIXED, WITH_CHART + OWN)
    found = simulate(case, levels=LEVELS, samples=64)
    index = np.array([sheet(case, level)["pl"].sum() for level in LEVELS])
    assert index[-1] > 10
    assert found.loss_ratio[0, 3] == pytest.approx(np.minimum(index / 35, 1) ** 2, abs=1e-5)
    assert found.pml_ratio[0] == pytest.approx(found.loss_ratio[0, 3], abs=1e-5)
    assert (found.probability[0, 3] == (index >= np.c_[[5, 10, 15, 20, 35]])).all()


@pytest.mark.parametrize("code", [*BUILT_IN, "mine"])
def test_without_scatter_the_kernel_settles_as_the_calculation_sheet(tmp_path, code):
    write_csv(tmp_path / "chart.csv", CHART)
    toml = f'{WITH_CHART}loss_from = "settlement"\n{OWN}'
    case = prepared(tmp_path, [site(code=code, cov=0)], MIXED, toml)
    settled_cm = np.array([sheet(case, level)["settlement_cm"].sum() for level in LEVELS])
    assert settled_cm[-1] > 5
    expected = loss_ratio(settled_cm, "shallow", SettlementLoss())
    found = simulate(case, levels=LEVELS, samples=64)
    assert found.loss_ratio[0, 3] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("code", ["jra2017", "chart_ofunato", "mine"])
def test_without_scatter_a_state_is_reached_as_often_as_the_sheets_index_shows(tmp_path, code):
    write_csv(tmp_path / "chart.csv", CHART)
    toml = f'{WITH_CHART}loss_from = "settlement"\nsurface_median_pl = 8\n{OWN}'
    case = prepared(tmp_path, [site(code=code, cov=0)], MIXED, toml)
    index = np.array([sheet(case, level)["pl"].sum() for level in LEVELS])
    expected = (index >= np.c_[[5, 10, 15, 20, 35]]) * index / (index + 8)
    found = simulate(case, levels=LEVELS, samples=64)
    assert found.probability[0, 3] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("samples", [1024, 200])
def test_statistics_are_those_of_the_samples(tmp_path, samples):
    write_csv(tmp_path / "k.csv", [{"pl": 5, "loss_ratio": 0.1}, {"pl": 50, "loss_ratio": 0.8}])
    changes = [{}, {"loss_table": "k.csv"}, {"loss_rule": "chen2005"}]
    sites = [site(f"S{n}", code="jra2002", cov=0.4, **c) for n, c in enumerate(changes)]
    found = simulate(prepared(tmp_path, sites), levels=LEVELS, samples=samples)
    factors = draws.independent_factors(0, samples, 16, 0.4, "lognormal")[:10, :2]
    index = plain_index_2002(factors.transpose(1, 2, 0).astype(float), LEVELS)
    by_scramble = index.reshape(len(LEVELS), 8, -1).transpose(1, 0, 2)
    point = np.quantile(index, 0.9, axis=1, method="inverted_cdf")
    rules = [
        lambda pl: np.minimum(pl / 35, 1) ** 2,
        lambda pl: np.interp(pl, [0, 5, 50], [0, 0.1, 0.8]),
    ]
    for row, loss in enumerate(rules):
        assert found.loss_ratio[row] == pytest.approx(loss(by_scramble).mean(axis=2), abs=1e-5)
        assert found.pml_ratio[row] == pytest.approx(loss(point), abs=1e-5)
    assert found.probability[0, :, 1] == pytest.approx((by_scramble >= 10).mean(axis=2))
    assert found.loss_ratio[2] == pytest.approx(found.loss_ratio[0] * found.probability[0, :, 0])


def test_settlement_is_that_of_each_samples_strains(tmp_path):
    """Clean sand under aij2019, from very loose to so dense that it has no strain at all."""
    n_values = [1, 4, 9, 15, 22, 30, 45]
    layers = [layer(2 * z, 2 * z + 2, n, fines_pct=0) for z, n in enumerate(n_values)]
    toml = '[liquefaction]\nloss_from = "settlement"'
    case = prepared(tmp_path, [site(code="aij2019", cov=0.5)], layers, toml)
    levels = [10, 25, *LEVELS, 5000]
    slices = cut(Sites.of(case.rows), BUILT_IN["aij2019"])
    factors = draws.independent_factors(0, 256, 16, 0.5, "lognormal")[slices.layer, 0].T
    n1, increment = clean_sand_n(slices, case.settings.hammer_energy_pct)
    strains = Strains.of(n1 * factors + increment)
    na = slices.n_value * factors * np.sqrt(100 / slices.tested_kpa)
    critical_gal = 980 * np.vectorize(cyclic_strength)(na, 80) / slices.load
    thickness_cm = 100 * (slices.bottom_m - slices.top_m)
    settled_cm = np.array([strains.volumetric(critical_gal / gal) @ thickness_cm for gal in levels])
    loss = loss_ratio(settled_cm.ravel(), "shallow", SettlementLoss()).reshape(len(levels), -1)
    found = simulate(case, levels=levels, samples=256)
    by_scramble = loss.reshape(len(levels), 8, -1).mean(axis=2).T
    assert found.loss_ratio[0] == pytest.approx(by_scramble, abs=1e-5)
    point = np.quantile(loss, 0.9, axis=1, method="inverted_cdf")
    assert found.pml_ratio[0] == pytest.approx(point, abs=1e-5)


@pytest.mark.parametrize("loss_from", ["index", "settlement"])
def test_without_scrambles_the_model_gives_their_mean(tmp_path, loss_from):
    case = prepared(tmp_path, [site()], toml=f'[liquefaction]\nloss_from = "{loss_from}"')
    whole = simulate(case)
    mean = KIND.fragility(case.rows, replace(job(case), with_scrambles=False, with_pml=False))
    assert np.array_equal(mean.probability[:, 0], whole.probability.mean(axis=1))
    assert mean.loss_ratio[:, 0] == pytest.approx(whole.loss_ratio.mean(axis=1), abs=1e-6)


@pytest.mark.parametrize("loss_from", ["index", "settlement"])
def test_a_site_does_not_depend_on_its_neighbours(tmp_path, loss_from):
    write_csv(tmp_path / "chart.csv", CHART)
    other = [entry | {"borehole_id": "M"} for entry in MIXED]
    unlike = [
        site(f"S{n}", borehole_id="BM"[n % 2], cov=0.1 * n, code=code, correlation_z_m=n % 3)
        for n, code in enumerate(["jra2017", "bi2014", "jra2017", "jra2017", "bi2014", "aij2019"])
    ]
    # These are sampled in batches, several to a code. Some have no ground that is assessed.
    alike = [
        site(f"{code}{n}", borehole_id="BM"[n % 2], water_table_m=1.3 * n, code=code)
        for code in ("jra2017", "chart_ofunato", "mine")
        for n in range(10)
    ]
    toml = f'{WITH_CHART}loss_from = "{loss_from}"\n{OWN}'
    case = prepared(tmp_path, unlike + alike, TABLE_2 + other, toml)
    together = simulate(case, levels=LEVELS)
    for row in range(len(case.rows)):
        alone = KIND.fragility(case.rows.iloc[[row]], job(case, LEVELS))
        assert np.array_equal(alone.probability[0], together.probability[row])
        assert np.array_equal(alone.loss_ratio[0], together.loss_ratio[row])
        assert np.array_equal(alone.pml_ratio[0], together.pml_ratio[row])


def test_slices_and_stresses(tmp_path):
    layers = [layer(0, 3.7, unit_weight_kn_m3=20, moist_unit_weight_kn_m3=17), layer(3.7, 25)]
    found = sheet(prepared(tmp_path, [site(water_table_m=1.2)], layers))
    assert found["top_m"][:4].tolist() == pytest.approx([1.2, 1.2 + 2.5 / 3, 3.7 - 2.5 / 3, 3.7])
    assert (len(found), found["bottom_m"].iloc[-1]) == (3 + 17, pytest.approx(20))
    assert found["total_stress_kpa"][1] == pytest.approx(17 * 1.2 + 20 * 1.25)
    assert found["effective_stress_kpa"][1] == pytest.approx(17 * 1.2 + 10.2 * 1.25)


def test_ground_without_strength_has_the_largest_index(tmp_path):
    sites, layers = [site(code="jra1990", water_table_m=0)], [layer(0, 30, 0, d50_mm=1)]
    case = prepared(tmp_path, sites, layers, "[liquefaction]\nleast_n_value = 0")
    assert sheet(case)["pl"].sum() == pytest.approx(100)


@pytest.mark.parametrize(
    ("changes", "water_m", "code", "assessed"),
    [
        ({"fines_pct": 35, "plasticity_index": 30}, 1, "jra2017", True),
        ({"fines_pct": 36, "plasticity_index": 16}, 1, "jra2017", False),
        ({"fines_pct": 80, "plasticity_index": 15, "soil": "シルト"}, 1, "jra2017", True),
        ({"fines_pct": 80, "soil": "シルト"}, 1, "jra2017", False),
        ({"fines_pct": 45, "soil": "シルト質砂"}, 1, "jra2017", True),
        ({"d50_mm": 11}, 1, "jra2017", False),
        ({"d50_mm": 5, "d10_mm": 1.2}, 1, "jra2017", False),
        ({"d50_mm": 5}, 1, "jra1990", False),
        ({"soil": "砂岩"}, 1, "jra2017", False),
        ({"assess": "no"}, 1, "jra2017", False),
        ({}, 10.5, "jra2017", False),
        ({}, 10.5, "aij2019", True),
    ],
)
def test_which_layers_are_assessed(tmp_path, changes, water_m, code, assessed):
    case = prepared(tmp_path, [site(code=code, water_table_m=water_m)], [layer(0, 20, **changes)])
    assert case.boreholes["assessed"].item() == assessed
    assert simulate(case, levels=[2000], samples=64).loss_ratio.any() == assessed
    assert any("the loss is zero" in warning for warning in case.warnings) != assessed


def test_unnamed_fine_soil_is_assessed_with_a_warning(tmp_path):
    case = prepared(tmp_path, [site()], [layer(0, 20, fines_pct=80)])
    assert case.boreholes["assessed"].item()
    assert "taken as non-plastic" in case.warnings[0]


def test_improvement_and_drainage_as_options(tmp_path):
    option = {"asset_id": "S", "cost_yen": 1}
    options = [
        option | {"option": "compact", "improved_depth_m": 5, "improved_n_value": 15},
        option | {"option": "drain", "water_table_m": 3},
        option | {"option": "nothing", "improved_depth_m": 2.5, "improved_n_value": 1},
    ]
    case = prepared(tmp_path, [site()], options=options)
    compacted = sheet(case).query("option == 'compact'")
    assert compacted["n_value"].tolist() == [15, 15, 15, 15, 16, 16, 19, 15, 16, 17, 8]
    as_is, compact, drain, nothing = simulate(case, levels=[200, 300]).loss_ratio
    assert (compact < as_is).all()
    assert (drain < as_is).all()
    assert np.array_equal(nothing, as_is)  # the same draws


def test_drainage_lowers_the_load_and_leaves_the_strength(tmp_path):
    drain = {"asset_id": "S", "cost_yen": 1, "option": "drain", "water_table_m": 3}
    layers = [layer(0, 20, 10, fines_pct=0, unit_weight_kn_m3=18)]
    case = prepared(tmp_path, [site(code="jra2002", water_table_m=1)], layers, options=[drain])
    before, after = sheet(case).query("top_m == 5").to_dict("records")
    standing_kpa, drained_kpa = 18 * 5.5 - 9.8 * 4.5, 18 * 5.5 - 9.8 * 2.5
    strength = 0.0882 * (100 * 10 / (standing_kpa + 70)) ** 0.5
    assert [before["resistance"], after["resistance"]] == pytest.approx([strength] * 2)
    assert after["fl"] / before["fl"] == pytest.approx(drained_kpa / standing_kpa)


def test_correlation_between_layers():
    factors = draws.correlated_factors(0, 8192, np.array([1, 2, 4.5]), 2.0, 0.3, "lognormal")
    expected = np.exp(-np.array([0, 1, 3.5]) / 2)
    assert np.corrcoef(np.log(factors[:, 0]))[0] == pytest.approx(expected, abs=3 / 8192**0.5)
    assert factors[:, 0].mean(axis=1) == pytest.approx(1, abs=3 * 0.3 / 8192**0.5)
    assert factors[:, 0].std(axis=1) == pytest.approx(0.3, abs=3 * 0.3 / 8192**0.5)


def test_fully_correlated_layers_have_a_closed_form(tmp_path):
    """In clean sand P_L then falls with one factor, so P(P_L ≥ 5) is that factor's distribution."""
    layers = [layer(z, z + 1, 10, fines_pct=0) for z in range(8)]
    sites = [site(code="jra2002", cov=0.3, correlation_z_m=1e9)]
    found = simulate(prepared(tmp_path, sites, layers), levels=[120]).probability[0, :, 0].mean()
    case = prepared(tmp_path, sites, layers)
    slices = sheet(case, 120)
    factor = np.linspace(0.3, 2, 2000)
    na = np.outer(factor, 1700 / (slices["effective_stress_kpa"] + 70))
    fl = (0.0882 * np.sqrt(na / 1.7) + 1.6e-6 * (na - 14).clip(0) ** 4.5) / slices["load"].values
    top, bottom = slices["top_m"].values, slices["bottom_m"].values
    index = (1 - fl).clip(0) @ ((10 - (top + bottom) / 4) * (bottom - top))
    log_sd = np.log(1.09) ** 0.5
    expected = stats.norm.cdf(np.log(factor[index >= 5].max()) / log_sd + log_sd / 2)
    assert found == pytest.approx(expected, abs=1 / 128)  # one stratum of a scramble


def test_own_code_by_hand(tmp_path):
    soil = layer(0, 5.5, 10, fines_pct=20, d50_mm=0.1, unit_weight_kn_m3=19.8)
    sites = [site(code="Mine", water_table_m=0)]
    layers = [soil | {"bottom_m": 4.5}, soil | {"top_m": 4.5}]
    row = sheet(prepared(tmp_path, sites, layers, OWN), 196).iloc[-1]
    assert row.resistance == pytest.approx((1.2 * 1.5 * 10 + 4) / 100 + 0.05 + 0.02)
    assert row.load == pytest.approx(0.9 * 0.2 * 99 / 50)


@pytest.mark.parametrize(
    ("code", "reduction"), [("chart_ofunato", 0.019), ("chart_hachinohe", 0.026)]
)
def test_port_procedure_by_hand(tmp_path, code, reduction):
    """At 6.5 m σ'v is 65 kPa, so N65 = N; the PGA is chosen to give an equivalent 240 Gal."""
    write_csv(tmp_path / "chart.csv", CHART)
    layers = [layer(z, z + 1, 6.8, fines_pct=0, unit_weight_kn_m3=19.8) for z in range(7)]
    case = prepared(tmp_path, [site(code=code, water_table_m=0)], layers, WITH_CHART)
    pga_gal = 240 / (0.7 * (1 - reduction * 6.5) * 1.98)
    assert sheet(case, pga_gal)["fl"].iloc[-1] == pytest.approx(0.4)  # halfway from 3.6 to 10
    assert "not been checked against the port standard" in case.warnings[0]


@pytest.mark.parametrize(
    ("sites", "layers", "message"),
    [
        ([site(code="jra2071")], TABLE_2, 'row 2, code: "jra2071" is unknown; did you mean'),
        ([site(code="chart_ofunato")], TABLE_2, "needs the port chart"),
        ([site(borehole_id="X")], TABLE_2, 'row 2, borehole_id: "X" is in neither'),
        ([site()], None, '"B" is in neither'),
        ([site(water_table_m="")], TABLE_2, "water_table_m: is blank, and log B gives no water"),
        ([site(improved_depth_m=5)], TABLE_2, "improved_n_value: is blank"),
        ([site(loss_table="none.csv")], TABLE_2, "none.csv: no such file"),
        ([site()], [layer(0, 2), layer(3, 5)], "layers.csv, row 3, top_m: 3 leaves a gap"),
        ([site()], [layer(1, 2)], "layers.csv, row 2, top_m: 1 leaves a gap"),
        ([site()], [layer(0, 2), layer(2, 1)], "row 3, bottom_m: 1 is not below"),
        ([site()], [layer(0, 2, -1), layer(2, 4)], "layers.csv, row 2, n_value: -1"),
        ([site()], [layer(0, 2, unit_weight_kn_m3=1.9)], "1.9 is not a unit weight"),
        ([site()], [layer(0, 2, d50_mm="")], "layers.csv, row 2, d50_mm: is blank"),
    ],
)
def test_mistakes_are_laid_at_the_site(tmp_path, sites, layers, message):
    (error,) = prepared(tmp_path, sites, layers).errors
    assert message in error
    assert error.endswith("[S]")


def test_an_unusable_layers_file_is_not_blamed_on_every_site(tmp_path):
    errors = prepared(tmp_path, [site("A"), site("B")], [{"depth": 1}]).errors
    assert errors
    assert all(error.startswith("layers.csv") for error in errors)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([(0, 0.1), (35, 1)], "must be 0 at P_L = 0"),
        ([(5, 0.5), (35, 0.4)], "falls as P_L rises"),
        ([(5, 10)], "if it is a percentage"),
        ([(0, 0)], "needs a row with P_L above 0"),
    ],
)
def test_bad_loss_tables(tmp_path, rows, message):
    write_csv(tmp_path / "k.csv", [{"pl": pl, "loss_ratio": k} for pl, k in rows])
    (error,) = prepared(tmp_path, [site(loss_table="k.csv")]).errors
    assert message in error


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (CHART[2:], "needs a line for F_L = 0"),
        (CHART[1:], "starts its line above 0"),
        ([*CHART, {"fl": 0, "acceleration_gal": 500, "n_value": 30}], "lines that cross"),
        ([*CHART, {"fl": 0, "acceleration_gal": 500, "n_value": 3}], "falls along its line"),
    ],
)
def test_bad_charts(tmp_path, points, message):
    write_csv(tmp_path / "chart.csv", points)
    (error,) = prepared(tmp_path, [site()], toml=WITH_CHART).errors
    assert message in error


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        (OWN.replace("mine", "jra2017"), "cannot name a code"),
        (OWN.replace("[[0, 0], [100, 1.0]]", "[[9, 0], [1, 1]]"), "with x rising"),
        (OWN.replace("[20, 0.6]", "[20, 0]"), "more than 0"),
        (OWN.replace("load_by", "loads_by"), "load_by_depth_m: this key is missing"),
    ],
)
def test_bad_own_codes(tmp_path, toml, message):
    assert message in "".join(prepared(tmp_path, [site()], toml=toml).errors)
