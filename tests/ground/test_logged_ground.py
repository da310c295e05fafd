"""What is made of a log's layers: N where there is no test, age, soil tests and corrections."""

import pytest

from georisk.example.boreholes import log_xml, soil_tests_xml
from tests.helpers.liquefaction import layer, prepared, simulate, site, study
from tests.helpers.studies import command, run_study

IN_FOLDER = 'boreholes = ["logs"]'
LOOSE_SAND = (
    [(2, "粘土"), (8, "砂"), (21, "軟岩")],
    [(1.15, 2, 300), (3.15, 5, 300), (6.15, 7, 300)],
)


def save(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


def logged(folder, strata, tests, more="", toml="", edit=lambda text: text, **tables):
    text = log_xml("B-1", strata, tests, [1.0]).replace("</コア情報>", f"{more}</コア情報>")
    save(folder / "logs/B.xml", edit(text))
    return prepared(folder, [site()], None, IN_FOLDER + toml, **tables)


def record(tag, top_m, bottom_m, **children):
    cells = {"上端深度": top_m, "下端深度": bottom_m} | children
    return f"<{tag}>{''.join(f'<{tag}_{k}>{v}</{tag}_{k}>' for k, v in cells.items())}</{tag}>"


def at(case, depth_m):
    return case.boreholes.query("top_m <= @depth_m < bottom_m").iloc[0]


def test_n_is_borrowed_only_from_the_same_class_of_soil(tmp_path):
    strata = [(2, "粘土"), (3, "砂"), (4, "砂礫"), (5, "粘土"), (6, "細砂"), (21, "軟岩")]
    tests = [(1.65, 2, 300), (4.15, 3, 300), (5.15, 14, 300)]
    case = logged(tmp_path, strata, tests, toml="\n[liquefaction]\nuntested_n_value.gravel = 25")
    assert [at(case, depth_m)["n_value"] for depth_m in (2.5, 3.5, 10)] == [14, 25, 50]
    assert "砂礫 has no penetration test, nor has any soil of its class" in case.warnings[0]


def test_a_low_n_is_not_borrowed_from_afar(tmp_path):
    strata = [(1.1, "礫"), (2, "砂"), (3, "礫"), (4, "砂"), (20, "玉石混り礫")]
    case = logged(tmp_path, strata, [(0.75, 2, 300), (1.2, 3, 300)])
    assert [at(case, depth_m)["n_value"] for depth_m in (2.5, 10)] == [2, 20]
    assert case.rows["evidence"].item() == "register"


@pytest.mark.parametrize("blows", ["99", "0", ""])
def test_a_remark_of_refusal_stands_for_a_blank_penetration(tmp_path, blows):
    cells = {"開始深度": 9, "合計打撃回数": blows, "合計貫入量": "", "備考": "貫入不能"}
    test = "".join(f"<標準貫入試験_{k}>{v}</標準貫入試験_{k}>" for k, v in cells.items())
    case = logged(tmp_path, *LOOSE_SAND, f"<標準貫入試験>{test}</標準貫入試験>")
    assert (at(case, 9)["n_value"], case.warnings) == (300, [])


@pytest.mark.parametrize(
    "age",
    [
        record("地質時代", 5, 21, 地質時代名="後期更新世"),
        record("地質時代", 5, 21, コード="11200", 時代名=""),
        record("地質時代", 5, 21, 形成年代上限="111020000"),
        record("地層岩体区分", 5, 21, 地層岩体名="第一洪積砂層"),
        record("地質時代", 0, 21, 時代名="更新世")
        + record("地層岩体区分", 0, 5, 地層岩体名="沖積層"),
    ],
)
def test_ground_older_than_the_holocene_is_left_out_with_a_warning(tmp_path, age):
    case = logged(tmp_path, *LOOSE_SAND, age)
    assert [at(case, depth_m)["assessed"] for depth_m in (4.9, 5.1)] == [True, False]
    assert "at 5 m: 砂 is not assessed, as the log dates it" in case.warnings[0]


@pytest.mark.parametrize("name", ["完新世", "更新世～完新世", "第四紀", "地質時代不明"])
def test_any_other_age_is_assessed(tmp_path, name):
    assert at(logged(tmp_path, *LOOSE_SAND, record("地質時代", 0, 21, 時代名=name)), 6)["assessed"]


def test_untested_sandy_silt_is_assessed_as_if_it_had_the_usual_tests(tmp_path):
    named = layer(0, 20, 1, soil="砂質シルト", fines_pct="", d50_mm="")
    tested = layer(0, 20, 1, fines_pct=65, d50_mm=0.04, plasticity_index=10)
    one, other = (prepared(tmp_path / n, [site()], [x]) for n, x in (("a", named), ("b", tested)))
    assert "has no test of its plasticity" in one.warnings[0]
    assert simulate(one).loss_ratio.max() > 0.5
    assert (simulate(one).loss_ratio == simulate(other).loss_ratio).all()
    plastic = prepared(tmp_path / "c", [site()], [named | {"plasticity_index": 25}])
    assert not plastic.boreholes["assessed"].any()


def test_one_list_of_soil_tests_serves_every_hole_of_a_delivery(tmp_path):
    text = soil_tests_xml("", [(4, 0, 80, 0.2, ""), (4, 0, 70, 0.2, ""), (4, 0, 60, 0.2, "")])
    for owner in (
        "フォルダ名>BRG0002</フォルダ名",
        "フォルダ名>BRG0001</フォルダ名",
        "地点名>B-3</地点名",
    ):
        text = text.replace("<試料情報>", f"<位置情報><{owner}>", 1)
        text = text.replace("</試料情報>", "</位置情報>", 1)
    save(tmp_path / "logs/TEST/STLIST.XML", text)
    for number in range(1, 5):
        save(tmp_path / f"logs/DATA/BED000{number}.XML", log_xml(f"B-{number}", *LOOSE_SAND, [1]))
    sites = [site(f"S{n}", borehole_id=f"BED000{n}") for n in range(1, 5)]
    case = prepared(tmp_path, sites, None, IN_FOLDER)
    assert case.boreholes.query("top_m == 2")["fines_pct"].tolist() == [30, 20, 40, 9]
    assert not case.warnings
    assert "no site uses" in prepared(tmp_path, sites[3:], None, IN_FOLDER).warnings[0]


def correction(top_m, bottom_m, **values):
    return {"borehole_id": "B", "top_m": top_m, "bottom_m": bottom_m} | values


def test_a_correction_changes_its_depths_and_nothing_else(tmp_path):
    old = record("地質時代", 6, 21, 時代名="更新世")
    fixes = [
        correction(3, 4, n_value=30, fines_pct=12),
        correction(6, 7, soil="粗砂", assess="yes"),
    ]
    before = logged(tmp_path / "a", *LOOSE_SAND, old)
    after = logged(tmp_path / "b", *LOOSE_SAND, old, corrections=fixes)
    kept = ["soil", "n_value", "fines_pct", "assessed", "assumed"]
    for depth_m in (1, 2.5, 4.5, 7.5, 15):
        assert at(after, depth_m)[kept].equals(at(before, depth_m)[kept])
    assert at(after, 3.5)[["n_value", "fines_pct", "fines_source"]].tolist() == [30, 12, "given"]
    assert at(after, 6.5)[kept].tolist() == ["粗砂", 7, 0, True, "corrected: soil, assess"]


@pytest.mark.parametrize(
    ("fixes", "said"),
    [
        ([correction(30, 31, n_value=3)], "lies below the end of the log"),
        ([correction(2, 5, n_value=3), correction(4, 6, n_value=3)], "other corrections"),
        ([correction(2, 5, n_value="")], "corrects no value"),
        ([correction(2, 5, n_value=3, borehole_id="C")], "has no effect"),
    ],
)
def test_a_correction_that_cannot_apply_is_reported(tmp_path, fixes, said):
    case = logged(tmp_path, *LOOSE_SAND, corrections=fixes)
    assert said in "".join(case.errors + case.warnings)


def test_unknown_names_are_exported_as_a_table_of_soils(tmp_path, capsys):
    strata = [(2, "盛土"), (8, "崩積土"), (21, "軟岩")]
    save(tmp_path / "logs/B.xml", log_xml("B-1", strata, LOOSE_SAND[1], [1.0]))
    before = run_study(study(tmp_path, [site()], None, IN_FOLDER))
    assert before.table("unknown_soils")["soil"].tolist() == ["崩積土", "盛土"]
    command(capsys, "export", tmp_path / "results", tmp_path / "s.csv", "--table", "unknown_soils")
    after = run_study(
        study(tmp_path, [site()], None, IN_FOLDER + '\n[liquefaction]\nsoils = "s.csv"')
    )
    assert after.table("unknown_soils").empty
    assert after.table("risk").equals(before.table("risk"))


@pytest.mark.parametrize("code", ["jra2012", "aij2019", "tokimatsu_yoshimi", "jra1990"])
def test_ground_with_n_of_zero_does_not_liquefy_at_rest(tmp_path, code):
    zero, one = (prepared(tmp_path / str(n), [site(code=code)], [layer(0, 20, n)]) for n in (0, 1))
    assert "would liquefy at rest" in zero.warnings[0]
    assert (simulate(zero).loss_ratio == simulate(one).loss_ratio).all()
    assert simulate(zero, levels=[1]).loss_ratio.max() < 1e-3
