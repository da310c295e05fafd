"""Lists of headers, the owner's own words, tests of rows, and cells that mean "unknown"."""

import pytest

from georisk import InputError
from tests.helpers.registers import bridges_of, study_of
from tests.helpers.studies import building, check_study, run_study, write_study

SIZES = "橋長,幅員"


def test_the_first_filled_of_several_headers_is_read_each_in_its_own_unit(tmp_path):
    text = f"名称,甲年,乙年,甲額(千円),乙額(百万円),{SIZES}\n"
    text += "a,1970,1999,500,,9,8\nb,不明,H11,,7,9,8\n"
    toml = 'columns = { built_year = ["甲年", "乙年"], value_yen = ["甲額(千円)", "乙額(百万円)"] }'
    rows, warnings = bridges_of(tmp_path, text, toml)
    assert rows[["built_year", "value_yen"]].to_numpy().tolist() == [[1970, 5e5], [1999, 7e6]]
    assert (rows["input:乙年"].tolist(), warnings) == (["1999", "H11"], "")


def test_names_and_types_are_read_in_parts(tmp_path):
    text = f"川,号,材,形,架設年,{SIZES}\n"
    text += "甲川,1号橋,鋼橋,箱桁,1970,70,8\n乙川,,PC,桁橋(箱桁),1970,70,8\n"
    toml = 'columns = { name = "川 + 号", bridge_type = ["材", "形"] }'
    rows, _ = bridges_of(tmp_path, text, toml)
    assert rows[["name", "material", "form"]].to_numpy().tolist() == [
        ["甲川 1号橋", "steel", "box"],
        ["乙川", "pc", "box"],
    ]


@pytest.mark.parametrize("headers", ["橋種,上部工形式", "上部工(使用材料),形式", "材質,橋梁の種類"])
def test_a_material_in_its_own_column_is_recognised(tmp_path, headers):
    rows, _ = bridges_of(tmp_path, f"{headers},架設年,{SIZES}\n鋼,箱桁,1970,70,8\n")
    assert rows.loc[0, ["material", "form"]].tolist() == ["steel", "box"]


@pytest.mark.parametrize(
    ("cell", "year"),
    [
        *(("2001～2010年", 2001), ("2011～", 2011), ("1971-1980", 1971), ("S40～45", 1965)),
        *(("昭和40年代", 1965), ("1970年頃", 1970), ("1980年以前", 1979), ("～1950年", 1949)),
    ],
)
def test_an_estimated_year_fills_a_blank_one_and_is_said_to_be_assumed(tmp_path, cell, year):
    text = f"供用年度,架設年度_推測,架設年,{SIZES}\n2020,{cell},不明,9,8\n2020,{cell},1985,7,8\n"
    rows, warnings = bridges_of(tmp_path, text)
    assert (rows["built_year"].tolist(), warnings) == ([year, 1985], "")
    assert rows.filter(like="the start of its range").squeeze().tolist() == [True, False]


def test_the_owners_words_are_mapped_and_a_bad_mapping_is_named(tmp_path):
    text = f"状態,架設年,{SIZES}\n" + "".join(f"{word},1970,9,8\n" for word in ("Ａ", "1.0", "済"))
    toml = 'columns.retrofit = "状態"\nvalues.retrofit = { A = "full", 1 = "partial", "済" = "" }'
    rows, _ = bridges_of(tmp_path, text, toml)
    assert rows["retrofit"].fillna("").tolist() == ["full", "partial", ""]
    with pytest.raises(InputError, match=r'values.retrofit.A: "ful" is unknown; did you mean'):
        bridges_of(tmp_path, text, toml.replace("full", "ful"))


@pytest.mark.parametrize(
    ("condition", "expected"),
    [('["007", "1.1"]', "ac"), ("7", "abe"), ('"7"', "be"), ('{ not = ["7", 1.1] }', "a")],
)
def test_quoted_values_are_text_and_numbers_are_numbers(tmp_path, condition, expected):
    routes = zip("abcde", ("007", "7", "1.1", "1.10", "7.0"), strict=True)
    text = f"名称,番,架設年,{SIZES}\n" + "".join(f"{a},{b},1970,9,8\n" for a, b in routes)
    rows, _ = bridges_of(tmp_path, text, f'where = {{ "番" = {condition} }}')
    assert "".join(rows["name"]) == expected


def test_what_means_unknown_is_blank_and_counted(tmp_path):
    text = "名称,堤高(m),堤頂長(m),総貯水量(千m3),粘着力,県\n甲,9999.9,0,9999.9,不明,A\n"
    text += "乙,999.9,999.9,12,,A\n丙,,9999,-9999,,A\n丁,5,50,1,,B\n"
    toml = """[analysis]\nsamples = 16\n[assets.earthfills]\nfile = "list.csv"
        defaults = { hazard_id = "H", height_m = 4 }
        where = { "県" = "A" }"""
    columns = run_study(study_of(tmp_path, toml, list_csv=text)).table("columns")
    counts = columns.set_index("read_as")[["blank_rows", "unknown_rows", "rows_left_out"]]
    assert counts.loc[["height_m", "crest_length_m", "storage_m3"]].to_numpy().tolist() == [
        [3, 2, 0],
        [2, 2, 0],
        [2, 2, 0],
    ]
    assert (counts.loc["cohesion_kpa", "unknown_rows"], counts.loc["where", "rows_left_out"]) == (
        1,
        1,
    )


def test_a_needed_size_of_zero_says_why_it_counts_as_blank(tmp_path):
    with pytest.raises(InputError, match=r"width_m: is blank.*0 and 9999 count as blank"):
        bridges_of(tmp_path, f"架設年,{SIZES}\n1970,9,0\n")


@pytest.mark.parametrize(
    "cells",
    [
        {"elevation": 2.1},
        {"elevation_m": "高台"},
        {"elevation (ft)": 30},
        {"名称": "甲", "施設名": "甲館"},
        {"name": "#N/A"},
        {"gruop": "東"},
        {"arv": 1.5, "avs30_m_s": "軟弱"},
    ],
    ids=str,
)
def test_a_column_that_changes_nothing_stops_nothing(tmp_path, cells):
    assert check_study(write_study(tmp_path, buildings=[building("A") | cells]))[0] == {
        "buildings": 1
    }


def test_a_note_in_the_options_can_be_listed_as_unused(tmp_path):
    option = {
        "asset_id": "A",
        "option": "brace",
        "cost_yen": 1e6,
        "is_value": 0.7,
        "担当": "営繕課",
    }
    study = write_study(tmp_path, buildings=[building("A")], options=[option])
    with pytest.raises(InputError, match="list it under `unused`"):
        check_study(study)
    source = '{ file = "options.csv", unused = "担当" }'
    study.write_text(study.read_text("utf-8").replace('"options.csv"', source), "utf-8")
    assert check_study(study) == ({"buildings": 1}, [])


def test_keep_carries_only_the_named_columns(tmp_path):
    text = f"名称,事務所,内線,架設年,{SIZES}\n甲,東,12,1970,9,8\n"
    rows, warnings = bridges_of(tmp_path, text, 'keep = ["事務所", "橋長"]')
    assert (sorted(rows.filter(regex="^input:")), warnings) == (["input:事務所", "input:橋長"], "")


def test_the_words_of_a_list_of_schools(tmp_path):
    text = "学校名,棟名称,主な構造,建築年度,棟面積(m2)\n甲小,北館,R,S48,1500\n"
    text += "甲小,本館,R3,S48,900\n甲小,倉庫,補強CB造,S48,60\n甲小,小屋,W,S48,60\n"
    toml = '[assets.buildings]\nfile = "list.csv"\ndefaults = { hazard_id = "H" }'
    results = run_study(study_of(tmp_path, toml, list_csv=text))
    ranking = results.table("ranking").set_index("name")
    ratio = ranking["annual_loss_yen"] / ranking["reference_yen"]
    assert ratio["甲小 北館"] == pytest.approx(ratio["甲小 本館"])
    assert ratio["甲小 倉庫"] == ratio["甲小 小屋"] > ratio["甲小 本館"]
    assert results.table("assumptions")["value"].str.contains("masonry").sum() == 1
