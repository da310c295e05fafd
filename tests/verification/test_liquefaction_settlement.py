"""Settlement and its loss, against the published figures and a plain second implementation."""

import numpy as np
import pytest
from scipy.stats import norm

from georisk.models.liquefaction.codes import bi2014
from georisk.models.liquefaction.codes.tokimatsu_yoshimi import cyclic_strength
from georisk.models.liquefaction.settlement import SettlementLoss, Strains, loss_ratio
from tests.helpers.liquefaction import HAZUS, hazus, layer, prepared, simulate, site, strain, study
from tests.helpers.registers import assumed
from tests.helpers.studies import run_study, write_csv

OBSERVED = '[analysis]\nbasis = "observed"\n'
SETTLEMENT = '[liquefaction]\nloss_from = "settlement"\n'


def test_the_strains_are_the_published_ones():
    assert Strains.of(np.array([10.0])).volumetric(np.array([0.6])) == pytest.approx(
        0.037, abs=5e-4
    )
    n, fs = (a.ravel() for a in np.meshgrid(np.arange(0.0, 70, 3), np.arange(0, 2.5, 0.07)))
    assert Strains.of(n).volumetric(fs) == pytest.approx(list(map(strain, n, fs)))


def test_thirty_centimetres_cost_what_hazus_says():
    ours = [loss_ratio(np.array([30.0]), name, SettlementLoss()).item() for name in HAZUS]
    assert ours == pytest.approx([0.29, 0.03], abs=0.005)


@pytest.mark.parametrize("foundation", HAZUS)
def test_without_scatter_the_loss_is_that_of_the_sheets_settlement(tmp_path, foundation):
    toml = SETTLEMENT + "index_pga_gal = [100, 140, 200, 600]"
    results = run_study(study(tmp_path, [site(cov=0, foundation=foundation)], toml=toml))
    sheet = results.table("liquefaction_depths")
    n = map(
        bi2014.clean_sand_n,
        1.2 * sheet["n_value"],
        sheet["fines_pct"],
        sheet["effective_stress_kpa"],
    )
    n, critical_gal = list(n), sheet["fl"] * sheet["pga_gal"]
    loss = results.table("loss").set_index("level")
    for index in results.table("liquefaction_index").itertuples():
        strains = list(map(strain, n, critical_gal / index.pga_gal))
        settled_cm = 100 * (sheet["bottom_m"] - sheet["top_m"]) @ strains
        assert index.settlement_cm == pytest.approx(settled_cm)
        expected = 1e8 * hazus(settled_cm, foundation)
        ours = loss.loc[index.pga_gal, ["mean_loss_yen", "pml_yen"]].tolist()
        assert ours == pytest.approx([expected] * 2, rel=1e-3)


@pytest.mark.parametrize("toml", [SETTLEMENT, OBSERVED])
def test_with_scatter_the_loss_equals_an_integral_over_n(tmp_path, toml):
    """One metre of clean sand under aij2019, whose strength then depends on N alone."""
    layers = [layer(0, 3, assess="no"), layer(3, 4, n_value=9, fines_pct=0)]
    case = prepared(tmp_path, [site(code="aij2019", cov=0.3, water_table_m=1)], layers, toml)
    total_kpa, effective_kpa = 19 * 3.5, 19 * 3.5 - 9.8 * 2.5
    load = 0.65 * (1 - 0.015 * 3.5) * 200 / 980 * total_kpa / effective_kpa
    log_sd = np.log1p(0.09) ** 0.5
    factors = np.exp(log_sd * norm.ppf((np.arange(4000) + 0.5) / 4000) - log_sd**2 / 2)
    logged = bi2014.clean_sand_n(9 * 1.2, 0, effective_kpa)
    fl = np.array([cyclic_strength(9 * f * (100 / effective_kpa) ** 0.5, 80) for f in factors])
    fl /= load * (1.11 if toml == OBSERVED else 1)
    settled_cm = 100 * np.array(list(map(strain, logged * factors, fl)))
    losses = hazus(settled_cm.clip(min=1e-9), "shallow")
    if toml == OBSERVED:
        index = (10 - 0.5 * 3.5) * np.maximum(1 - fl, 0)
        losses *= index / (index + 6)
    ours = simulate(case, levels=[200], samples=4096)
    assert ours.loss_ratio.mean() == pytest.approx(losses.mean(), rel=0.005)
    assert ours.pml_ratio.item() == pytest.approx(np.quantile(losses, 0.9), rel=0.01)


def test_the_risk_has_the_codes_bias_and_the_surface_but_the_sheet_has_neither(tmp_path):
    """F_L / 0.84 at 250 Gal is the code's own F_L at 210 Gal."""
    toml = OBSERVED + "[liquefaction]\nindex_pga_gal = [210]"
    results = run_study(study(tmp_path, [site(cov=0, code="jra2012")], toml=toml))
    (sheet,) = results.table("liquefaction_index").itertuples()
    expected = 1e8 * hazus(sheet.settlement_cm, "shallow") * sheet.pl / (sheet.pl + 6)
    loss = results.table("loss").set_index("level").loc[250]
    assert loss[["mean_loss_yen", "pml_yen"]].tolist() == pytest.approx([expected] * 2, rel=1e-3)
    states = results.table("fragility").query("level == 250").set_index("state")["probability"]
    assert 15 < sheet.pl < 20
    shows = sheet.pl / (sheet.pl + 6)
    assert states[["pl5", "pl15", "pl20"]].tolist() == pytest.approx([shows, shows, 0], rel=1e-4)


@pytest.mark.parametrize(
    ("limit", "water_table_m", "soil"),
    [
        (10, "value", {}),
        (15, 1, {"fines_pct": 80, "plasticity_index": "value"}),
        (35, 1, {"fines_pct": "value", "plasticity_index": 40}),
        (10, 1, {"d50_mm": "value"}),
        (1, 1, {"d50_mm": 5, "d10_mm": "value"}),
    ],
)
def test_loss_fades_beyond_each_limit_of_a_code(tmp_path, limit, water_table_m, soil):
    values = limit * 1.01 ** np.arange(-2, 60)
    layers = [
        layer(0, 20, 3, borehole_id=f"B{n}")
        | {k: x if v == "value" else v for k, v in soil.items()}
        for n, x in enumerate(values)
    ]
    sites = [
        site(f"S{n:02}", borehole_id=f"B{n}", water_table_m=water_table_m if soil else x)
        for n, x in enumerate(values)
    ]
    case = prepared(tmp_path, sites, layers, OBSERVED)
    loss = simulate(case, levels=[600], samples=64).loss_ratio.mean(axis=(1, 2))
    assert loss[0] > 0.1
    assert (loss[1:] > 0.6 * loss[:-1])[loss[:-1] > 0.02 * loss[0]].all()
    assert loss[-1] == 0
    assert any("counts in part" in warning for warning in case.warnings)


def test_a_blank_foundation_is_shallow_and_a_table_of_the_users_stands(tmp_path):
    write_csv(tmp_path / "k.csv", [{"pl": 5, "loss_ratio": 1}])
    names = {"blank": "", "shallow": "べた基礎", "none": "杭なし", "piles": "場所打ち杭"}
    sites = [site(name, foundation=words) for name, words in names.items()]
    results = run_study(study(tmp_path, [*sites, site("own", loss_table="k.csv")], toml=OBSERVED))
    nel = results.table("ranking").set_index("asset_id")["nel_ratio"]
    assert nel["piles"] < nel["blank"] == nel["shallow"] == nel["none"] < nel["own"] == 1
    assert assumed(results, "foundation") == {"shallow": 1}


def test_a_foundation_that_the_papers_basis_cannot_use_is_warned_of(tmp_path):
    (warning,) = prepared(tmp_path, [site(foundation="piles")]).warnings[:1]
    assert "foundation" in warning
    assert "loss_from" in warning
