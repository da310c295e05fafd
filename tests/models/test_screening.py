"""Bridges, buildings, ponds and borehole logs, from no more than their lists hold."""

import re

import pytest

from georisk import InputError
from georisk.example import write_example
from georisk.models.earthfills.analysis import Analysis
from tests.helpers.registers import assumed, losses, prepared, study_of
from tests.helpers.studies import power_law, run_study

PGA = power_law(measure="pga", level_475=400)


def listed(folder, kind, text, toml="", defaults="", **files):
    toml = f'{toml}\n[assets.{kind}]\nfile = "list.csv"\ndefaults = {{ hazard_id = "H"{defaults} }}'
    return study_of(folder, toml, list_csv=text, **files)


def warnings(results):
    return "\n".join(results.table("problems")["message"])


BRIDGES = """\
橋梁番号,形式,架設年,橋長,幅員,耐震補強年度
old,PCT桁橋,S45,120,10,
middle,PCT桁橋,S60,120,10,
new,PCT桁橋,H15,120,10,
jacketed,PCT桁橋,S45,120,10,H20
short,PCT桁橋,S45,20,10,
culvert,RCボックス,S45,4,10,
steel,4径間単純鋼I桁,S45,120,10,
"""


def test_bridges_go_by_era_type_and_size(tmp_path):
    results = run_study(listed(tmp_path, "bridges", BRIDGES))
    ranking = results.table("ranking").set_index("asset_id")
    ratio = ranking["annual_loss_yen"] / ranking["reference_yen"]
    assert ratio["old"] > ratio["middle"] > ratio["new"] == ratio["jacketed"]
    # Hazus's medians differ least at collapse, and the hazard's slope is 2.5.
    assert ratio["old"] > (1.7 / 0.7 / 1.125) ** 2.5 * max(ratio["short"], ratio["culvert"])
    assert ranking.loc[["old", "steel"], "reference_yen"].tolist() == [1200 * 425e3, 1200 * 500e3]
    assert set(ranking["evidence"]) == {"register"}
    spans = results.table("bridge_medians").set_index("asset_id")["spans"]
    assert spans[["old", "short", "culvert", "steel"]].tolist() == [3, 1, 1, 4]
    assert sum(assumed(results, "spans").values()) == 6


def test_constants_can_be_replaced_and_an_option_retrofits(tmp_path):
    toml = """[bridges.longest_span_m]
        pc = 200
        [assets]
        unit_costs = "costs.csv"
        bridge_classes = "classes.csv"
        options = "options.csv"
    """
    files = {
        "costs_csv": "item,unit_cost_yen,year,source\nbridge_concrete,600000,2026,our estimate\n",
        "classes_csv": "bridge_class,design,slight_sa_g,moderate_sa_g,extensive_sa_g,"
        "complete_sa_g\nsingle_span,conventional,0.1,0.2,0.3,0.4\n",
        "options_csv": "asset_id,option,cost_yen,retrofit_year\nsteel,jacket,1e6,2027\n",
    }
    results = run_study(listed(tmp_path, "bridges", BRIDGES, toml, **files))
    medians = results.table("bridge_medians", "old").iloc[0]
    assert (medians["spans"], medians["slight_median_cm_s"]) == (1, pytest.approx(0.1 * 4.8 * 94.7))
    assert results.table("ranking", "old")["reference_yen"].item() == 1200 * 600e3
    assert "our estimate; prices of 2026" in results.table("assumptions")["source"].tolist()
    assert results.table("options")["annual_loss_avoided_yen"].item() > 0


BUILDINGS = """\
施設番号,用途,構造,建築年,Is値,延床面積
wood,事務所,木造,昭和28年,,100
wood_index,集会所,木造,昭和28年,0.7,100
wood_undated,集会所,木造,,0.7,100
surveyed,集会所,RC造,昭和50年,0.7,100
school,学校,RC造,昭和40年,,100
new_school,学校,RC造,令和3年,,100
new_code,学校,,,新耐震,100
office,事務所,RC造,昭和40年,,100
"""


def test_buildings_go_by_structure_and_year(tmp_path):
    results = run_study(listed(tmp_path, "buildings", BUILDINGS))
    ranking = results.table("ranking").set_index("asset_id")
    ratio = ranking["annual_loss_yen"] / ranking["reference_yen"]
    assert ratio["wood"] == ratio["wood_index"] > ratio["school"] > ratio["new_school"]
    assert ratio["new_code"] == ratio["new_school"]
    assert ranking.loc[["school", "office"], "reference_yen"].tolist() == [33e6, 40e6]
    assert set(ranking.query("evidence == 'survey'").index) == {"surveyed", "wood_undated"}
    remarks = results.table("problems").dropna(subset="asset_id").set_index("asset_id")["message"]
    assert "timber building takes its class" in remarks["wood_index"]
    assert "is wood, but the model of concrete buildings is used" in remarks["wood_undated"]

    assert "compare the two groups with care" in warnings(results)
    assert assumed(results, "is_value")["0.74"] == 1
    assert "is blank for 1 building(s), which take the mean Is" in warnings(results)
    assert 'set buildings.unsurveyed = "class"' in warnings(results)
    again = run_study(listed(tmp_path, "buildings", BUILDINGS, '[buildings]\nunsurveyed = "class"'))
    assert losses(again)["office"] / 40e6 == pytest.approx(ratio["school"])


def test_a_finished_retrofit_counts_and_a_planned_one_can_be_left_out(tmp_path):
    text = "施設番号,Is値,改修後Is値,価額\ndone,0.21,0.75,1e9\nnot,0.4,,1e9\n"
    study = listed(tmp_path, "buildings", text)
    results = run_study(study)
    assert list(losses(results).index) == ["not", "done"]
    assert "Is after finished work" in warnings(results)
    with study.open("a", encoding="utf-8") as stream:
        stream.write('\ncolumns = { retrofitted_is_value = "" }')
    assert list(losses(run_study(study)).index) == ["done", "not"]


def test_an_option_across_two_models_is_remarked_on_and_an_own_tree_still_serves(tmp_path):
    tree = """start = "damage"
        [questions]
        damage = [{ name = "none", probability = "rest" },
                  { name = "half", state = "minor", cost = [0.5, "value_yen"] },
                  { name = "all", state = "severe", cost = "value_yen" }]"""
    text = "asset_id,構造,建築年,価額,event_tree\nplain,RC,1970,1e8,\nown,RC,1970,1e8,tree.toml\n"
    options = "asset_id,option,cost_yen,is_value,耐震基準\nplain,a,1e6,0.7,\nplain,b,1e6,,新耐震\n"
    toml = '[assets]\noptions = "options.csv"'
    study = listed(tmp_path, "buildings", text, toml, tree_toml=tree, options_csv=options)
    results = run_study(study, report=True)
    assert losses(results)["own"] == pytest.approx(losses(results)["plain"])
    crossing = results.table("problems").query("message.str.contains('different models')")
    assert crossing["option"].tolist() == ["a"]
    assert (results.table("options")["annual_loss_avoided_yen"] > 0).all()


def test_like_ponds_share_one_analysis_and_nothing_else(tmp_path, monkeypatch):
    analysed, run = [], Analysis.run
    monkeypatch.setattr(Analysis, "run", lambda self, *rest: analysed.append(1) or run(self, *rest))
    heights = [0.6, 2.98, 3.0, 3.02, *[8] * 300]
    text = "asset_id,堤高,堤頂長\n" + "".join(f"{n},{h},100\n" for n, h in enumerate(heights))
    toml = "[analysis]\nsamples = 256"
    results = run_study(listed(tmp_path / "all", "earthfills", text, toml))
    assert len(analysed) == 3
    ranking = results.table("ranking").set_index("asset_id")
    assert set(ranking["evidence"]) == {"register"}
    assert ranking.loc["2", "reference_yen"] == 3 * 100 * 260e3
    chance = ranking["annual_failure_probability"]
    assert chance["1"] == chance["2"] == chance["3"] < chance["4"]
    alone = listed(tmp_path / "one", "earthfills", "asset_id,堤高,堤頂長\n4,8,100\n", toml)
    assert losses(run_study(alone))["4"] == losses(results)["4"]


def test_a_pond_keeps_what_its_list_does_give(tmp_path):
    text = (
        "asset_id,堤高,天端幅,粘着力,内部摩擦角,貯水位,総貯水量(千m3),上流法勾配,下流法勾配\n"
        "soil,5.1,,20,30,,12,,\nshape,5.1,6,,,4,,,\ncliff,30,,,,,,0.3,0.3\n"
    )
    options = "asset_id,option,cost_yen,water_level_m,note\nshape,lower,1e6,2,\nshape,none,1e6,,\n"
    toml = "[analysis]\nsamples = 256\n[earthfills]\ndownstream_yen_per_m3 = 1000\n"
    toml += "standard = { withstood_gal = 300 }\n"
    toml += '[assets]\noptions = "options.csv"'
    study = listed(tmp_path, "earthfills", text, toml, options_csv=options)
    rows = prepared(study, "earthfills")[0].query("option == 'as_is'").set_index("asset_id")
    shown = ["crest_width_m", "water_level_m", "cohesion_cov", "p_breach", "downstream_loss_yen"]
    assert rows.loc["soil", shown].tolist() == pytest.approx([3.02, 3.845, 0, 0.3, 12e6], abs=0.006)
    assert rows.loc["shape", shown].tolist() == [6, 4, 0.5, 0.01, 0]
    results = run_study(study)
    avoided = results.table("options").set_index("option")["annual_loss_avoided_yen"]
    assert avoided["lower"] > avoided["none"] == 0
    assert "the standard soil would not hold this section" in warnings(results)


def test_it_is_said_when_only_hazard_tells_assets_apart(tmp_path):
    for heights, said in ((",", True), ("4,", False)):
        text = "名称,地区,堤高\n" + "".join(
            f"池{n},東,{h}\n" for n, h in enumerate(heights.split(","))
        )
        study = listed(tmp_path, "earthfills", text, defaults=", height_m = 5")
        assert (
            "only hazard tells these 2 assets apart" in prepared(study, "earthfills")[1]
        ) == said


@pytest.fixture
def logs(tmp_path):
    """The example's first log as it is, with no water reading, and as a dry hole."""
    write_example(tmp_path / "example")
    xml = (tmp_path / "example/boreholes/DATA/BED0001.XML").read_text(encoding="cp932")
    reading = re.compile("(?<=<孔内水位_孔内水位>)[^<]*")
    for name, text in {
        "a/measured": xml,
        "a/BED0001": reading.sub("", xml),
        "b/BED0001": reading.sub("-99.99", xml),
        "b/INDEX": '<?xml version="1.0"?><GEODATA/>',
    }.items():
        (path := tmp_path / f"logs/{name}.XML").parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="cp932")

    def study(defaults):
        toml = '[analysis]\nsamples = 64\n[assets]\nboreholes = "logs"\n[assets.liquefaction]\n'
        toml += f'from_boreholes = true\ndefaults = {{ hazard_id = "H"{defaults} }}'
        return study_of(tmp_path, toml, PGA)

    return study


def test_a_folder_of_logs_needs_no_register(logs):
    with pytest.raises(InputError, match="needs value_yen"):
        run_study(logs(""))
    with pytest.raises(InputError, match='give fallback_water_table_m, or dry_hole = "dry"'):
        run_study(logs(", value_yen = 1e8"))

    def water(defaults):
        results = run_study(logs(f", value_yen = 1e8, fallback_water_table_m = 7.5{defaults}"))
        return results, results.table("boreholes").groupby("asset_id")["water_table_m"].first()

    results, levels = water("")
    assert levels["measured"] < levels["a/BED0001"] == levels["b/BED0001"] == 7.5
    assert results.table("ranking")["name"].notna().all()
    assert assumed(results, "water_table_m") == {"fallback_water_table_m": 2}
    results, levels = water(', dry_hole = "dry"')
    assert levels["a/BED0001"] == 7.5 and losses(results)["b/BED0001"] == 0
    index = results.table("liquefaction_index").pivot(index="asset_id", columns="pga_gal")["pl"]
    assert list(index.columns) == [200, 350] and index.loc["b/BED0001"].tolist() == [0, 0]
    assert 0 < index.loc["measured", 200] < index.loc["measured", 350]


def test_the_index_of_one_layer_by_hand(tmp_path):
    """One slice from 1 to 2 m, under the road bridge code of 2002 and with no fines."""
    toml = '[liquefaction]\nindex_pga_gal = [300]\n[assets]\nlayers = "layers.csv"'
    layers = "borehole_id,top_m,bottom_m,n_value,fines_pct,d50_mm,unit_weight_kn_m3\n"
    layers += "log,0,2,4,0,0.3,18\n"
    site = "asset_id,value_yen,borehole_id,water_table_m,code\nL,1e8,log,1,jra2002\n"
    results = run_study(listed(tmp_path, "liquefaction", site, toml, layers_csv=layers))
    total_kpa = 18 * 1.5
    effective_kpa = total_kpa - 9.8 * 0.5
    resistance = 0.0882 * (170 * 4 / (effective_kpa + 70) / 1.7) ** 0.5
    load = (1 - 0.015 * 1.5) * 300 / 980 * total_kpa / effective_kpa
    expected = (1 - resistance / load) * (10 - 0.5 * 1.5)
    assert results.table("liquefaction_index")["pl"].item() == pytest.approx(expected, rel=1e-4)
