import re
import unicodedata

import numpy as np
import pandas as pd
import pytest

import georisk
from georisk.core.problems import InputError
from georisk.example import boreholes
from georisk.models.liquefaction import KIND, sampler, views
from georisk.models.liquefaction.fragility import OTHER_CODE_SAMPLES
from georisk.results.reader import asset_results, open_stored
from georisk.tables.files import SourceFile
from georisk_flows.cli.liquefaction import liquefaction
from tests.helpers.liquefaction import TABLE_2, layer, prepared, site, study
from tests.helpers.studies import run_study


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sites")
    sites = [site("A"), site("DRY", water_table_m=15), site("BAD", borehole_id="gap")]
    options = [{"asset_id": "A", "option": "drain", "cost_yen": 1e6, "water_table_m": 3}]
    layers = [*TABLE_2, layer(1, 2, borehole_id="gap")]
    run_study(study(folder, sites, layers, options=options), skip_invalid=True)
    return folder


def test_the_sites_own_code_agrees_with_the_ranking(folder):
    results = georisk.open_results(folder / "results")
    ranking = results.table("ranking").set_index("asset_id")
    assert ranking.index.tolist() == ["A", "DRY"]
    assert ranking.loc["DRY", "annual_loss_yen"] == 0
    codes = results.table("liquefaction_codes", ["A"]).set_index("code")
    assert len(codes) == 7
    own = codes.drop(columns="asset_id").loc["jra2017"].to_dict()
    assert own == pytest.approx(ranking.loc["A", list(own)].to_dict(), rel=1e-4)
    depths = results.table("liquefaction_depths")
    assert depths["pga_gal"].to_numpy() == pytest.approx(350)
    assert depths.groupby("option")["top_m"].min().to_dict() == {"as_is": 0.5, "drain": 3}
    assert results.table("liquefaction_code_curves", ["A"])["code"].nunique() == 7
    assert set(results.table("boreholes")["asset_id"]) == {"A", "DRY"}


@pytest.mark.parametrize("asset_id", ["A", "DRY"])
def test_the_command(folder, capsys, asset_id):
    liquefaction(str(folder / "results"), asset_id, 200, folder / "plots.html")
    printed = capsys.readouterr().out
    assert "under jra2017 at 200 Gal" in printed
    assert "tokimatsu_yoshimi" in printed
    assert "Annual loss, by code" in (folder / "plots.html").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="not a PGA in Gal"):
        liquefaction(str(folder / "results"), asset_id, 0.3)


def page_curves(folder, monkeypatch):
    """The fragility by code on the page of site A, which fails if it samples."""
    monkeypatch.delattr(sampler, "fill_curves")
    ((_, asset),) = asset_results(open_stored(folder / "results").only(["A"]))
    charts = {chart.title.en: chart for chart in KIND.extras.charts(asset)}
    assert len(charts) == 4
    series = charts["Probability of liquefaction, by code"].series
    return [line.name for line in series], views.stored_code_curves(asset)


def test_a_page_draws_the_stored_curves_and_samples_nothing(folder, monkeypatch):
    sampled = georisk.open_results(folder / "results").table("liquefaction_code_curves", ["A"])
    codes, stored = page_curves(folder, monkeypatch)
    assert codes == ["jra2017", "jra2002", "aij2019"]
    expected = sampled.set_index("code").loc[codes].reset_index()[stored.columns]
    pd.testing.assert_frame_equal(stored, expected, rtol=1e-6)  # single precision


def test_a_page_has_only_the_sites_own_code_if_no_other_was_tried(tmp_path, monkeypatch):
    run_study(study(tmp_path, [site("A")], toml="[robustness]\nalternatives = []"))
    assert page_curves(tmp_path, monkeypatch)[0] == ["jra2017"]


def test_under_settlement_other_codes_get_fewer_samples(tmp_path):
    def run(name, sites, toml):
        toml = f'[analysis]\nbasis = "observed"\n{toml}'
        return run_study(study(tmp_path / name, sites, toml=toml))

    varied = run("varied", [site(code="jra2012")], "").table("alternatives")
    varied = varied[varied["subject"] == "design_code"].set_index("choice")["annual_loss_yen"]
    # The formulas of 2012 are those of 2002, so fewer samples must not set them apart.
    assert sorted(varied.index) == ["aij2019", "jra2017"]
    sites = [site(code, code=code) for code in varied.index]
    toml = f"samples = {OTHER_CODE_SAMPLES}\n[robustness]\nalternatives = []"
    stated = run("stated", sites, toml).table("ranking").set_index("asset_id")["annual_loss_yen"]
    assert np.allclose(varied, stated[varied.index], rtol=1e-6)  # single precision


def test_the_example_logs_raise_one_remark(tmp_path):
    boreholes.write(tmp_path)
    sites = [site(f"S{n}", borehole_id=f"BED000{n}", water_table_m="") for n in range(1, 5)]
    case = prepared(tmp_path, sites, None, 'boreholes = "boreholes"')
    assert not case.errors
    assert ["砂質シルト has no test" in warning for warning in case.warnings] == [True]
    assert "measured" in set(case.boreholes["fines_source"])


def assert_same_as_text(layers, text):
    """Strata and N values, found without the XML reader."""
    name = "(?:岩石土名|現場土質名|種区分1|名称1)"
    strata = re.findall(rf"_(?:下端)?深度>([\d.]+)</[^>]+>\s*<[^>]*{name}>([^<]*)<", text)
    expected = {float(bottom): unicodedata.normalize("NFKC", s).strip() for bottom, s in strata}
    assert layers.set_index("bottom_m")["soil"][list(expected)].to_dict() == expected
    assert max(expected) == layers["bottom_m"].max()
    mm_per_unit = 1 if 'DTD_version="4' in text else 10
    for test in re.findall("<標準貫入試験>(.*?)</標準貫入試験>", text, re.S):
        start_m, blows, drive = (
            float(re.search(f"_{tag}>([^<]*)", test)[1])
            for tag in ("開始深度", "合計打撃回数", "合計貫入量")
        )
        depth_m = start_m + min(drive * mm_per_unit, 300) / 2000 + 1e-6
        if depth_m < max(expected):
            n_value = min(300 * blows / (drive * mm_per_unit), 300) if drive else 300
            holding = layers[layers["bottom_m"] > depth_m].iloc[0]
            assert holding["n_value"] == pytest.approx(n_value)


def test_every_real_log_gives_a_result_or_a_reason(real_data, tmp_path):
    logs = real_data / "data/boreholes"
    paths = [p for p in logs.rglob("*") if p.suffix.lower() == ".xml" and "STB" not in p.name]
    sites = [site(p.stem, borehole_id=p.stem, water_table_m="") for p in paths]
    toml = f'boreholes = "{logs.as_posix()}"'
    results = run_study(study(tmp_path, sites, None, toml), skip_invalid=True)
    skipped = results.table("problems").query("severity == 'skipped'")
    reasons = skipped["message"].str.extract("(no water level|no standard penetration test)")[0]
    assert reasons.value_counts(dropna=False).to_dict() == {
        "no water level": 3,
        "no standard penetration test": 1,
    }
    assert len(results.table("ranking")) == len(paths) - 4

    used = results.table("boreholes")
    for path in paths:
        if len(layers := used[used["asset_id"] == path.stem]):
            assert_same_as_text(layers, SourceFile.at(path).read_text())

    # Read from BED0003.XML and STB0003.XML: the fine sand from 3.75 m, and its second sample.
    table = results.table("boreholes", ["BED0003"])
    row = table[(table["top_m"] < 7.3) & (table["bottom_m"] > 7.3)].iloc[0]
    assert (row.soil, row.n_value, row.fines_pct, row.d50_mm) == ("細砂", 13, 12.5, 0.209)
    assert row.water_table_m == 1.22


@pytest.mark.parametrize("failure_pl", [2, 12, 15])
def test_the_user_chooses_the_index_that_means_failure(tmp_path, failure_pl):
    """With no scatter, a site fails at just those levels where its sheet reaches that P_L."""
    levels = [125, 140, 160, 180, 200, 250, 300]
    toml = f"[liquefaction]\nfailure_pl = {failure_pl}\nindex_pga_gal = {levels}"
    results = run_study(study(tmp_path, [site(cov=0)], toml=toml))
    reaches = (results.table("liquefaction_index")["pl"] >= failure_pl).tolist()
    assert len(set(reaches)) == 2
    loss = results.table("loss").set_index("level")
    assert loss.loc[levels, "failure_probability"].tolist() == reaches
    own = results.table("liquefaction_code_curves").query("code == 'jra2017'").set_index("level")
    assert own.loc[levels, "probability"].tolist() == reaches
    hazard = results.table("risk_curves").set_index("level")["annual_probability"]
    assert own.loc[levels, "annual_probability"].tolist() == hazard[levels].tolist()
