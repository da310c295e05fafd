"""Lists in a known layout, and lists of what georisk has no model for."""

import json
import re
import unicodedata
import zipfile

import pandas as pd
import pytest

from tests.draft.test_draft import draft
from tests.helpers.registers import bridges_of, prepared, study_of
from tests.helpers.studies import check_study, command, power_law, run_study, write_csv

NATIONAL = """\
施設ID,作業用番号,作業内容フラグ_区分,施設名,架設年度_西暦,架設年度_推測,供用年度_西暦,橋長(m),径間数,幅員(m),\
上部構造形式,上部工（使用材料）,道路管理者_管理事務所名,起点側位置_緯度,起点側位置_経度,距離標(KP),\
新設設計時の適用基準,耐震補強の状況
"34.51,135.51",BR0-1,,甲橋,1970,,1999,60,3,8,,鋼橋,東事務所,34.51,135.51,無し,不明,性能2を満足
"34.52,135.52",BR0-2,,乙橋,不明,2001～2010年,,6,0,9,④ＰＣ橋_ポステンＴ桁,PC橋,西事務所,34.52,135.52,3,,
"34.53,135.53",BR0-3,,丙橋,1983,,,60,3,WIDTH,,RC橋,西事務所,34.53,135.53,,S46耐震設計指針,
,BR0-4,×：削除,丁橋,1960,,,60,3,8,,,,34.54,135.54,,,
"""


def test_the_national_download_needs_no_directions(tmp_path):
    rows, warnings = bridges_of(tmp_path, NATIONAL.replace("WIDTH", "7"))
    assert rows[["asset_id", "built_year", "material", "era"]].to_numpy().tolist() == [
        ["BR0-1", 1970, "steel", "from 1996"],
        ["BR0-2", 2001, "pc", "from 1996"],
        ["BR0-3", 1983, "rc", "before 1980"],
    ]
    carried = [name.removeprefix("input:") for name in rows.filter(regex="^input:")]
    assert (carried, warnings) == (
        ["道路管理者_管理事務所名", "新設設計時の適用基準", "耐震補強の状況"],
        "",
    )


def test_a_study_that_names_its_own_columns_keeps_its_ids_and_its_columns(tmp_path):
    toml = 'columns = { built_year = "架設年度_西暦" }\ndefaults.built_year = 1970'
    rows, _ = bridges_of(tmp_path, NATIONAL.replace("WIDTH", "7"), toml)
    assert (rows["asset_id"][0], len(rows), "input:距離標(KP)" in rows) == ("34.51,135.51", 3, True)


def test_a_draft_runs_as_it_is_and_warns_of_nothing_that_it_wrote(tmp_path, capsys):
    (tmp_path / "a.csv").write_text(NATIONAL.replace("WIDTH", "0"), encoding="cp932")
    (tmp_path / "b.csv").write_text(
        "施設名,緯度,経度,Is値,価額,担当,階数\n甲館,34.51,135.51,0.9,1e8,総務,3\n", encoding="utf-8"
    )
    meshes = ("51356410", "51356421", "51356432")
    write_csv(tmp_path / "curves.csv", [row for mesh in meshes for row in power_law(mesh)])
    study, _ = draft(capsys, tmp_path / "study", *tmp_path.glob("*.csv"))
    assert study["assets"]["bridges"][0]["defaults"] == {"width_m": 8}
    assert check_study(tmp_path / "study") == ({"buildings": 1, "bridges": 3}, [])


def test_a_zip_of_national_gis_data_is_read_once_and_with_its_names(tmp_path, capsys):
    def layer(name_code, other_code, other):
        properties = {"P29_001": "99201", name_code: "甲小学校", other_code: other}
        point = {"type": "Point", "coordinates": [135.41, 34.61]}
        feature = {"type": "Feature", "properties": properties, "geometry": point}
        return json.dumps({"type": "FeatureCollection", "features": [feature]})

    toml = '[assets.buildings]\nfile = "P29.zip"\ndefaults = { is_value = 0.5, value_yen = 1e8 }'
    for text in (layer("P29_004", "P29_005", "架空市1"), layer("P29_005", "P29_004", "16001")):
        with zipfile.ZipFile(tmp_path / "P29.zip", "w") as archive:
            archive.writestr("KS-META.xml", "<MD_Metadata/>")
            archive.writestr("UTF-8/P29.geojson", text)
            archive.writestr("Shift-JIS/P29.geojson", text)
        assert prepared(study_of(tmp_path, toml), "buildings")[0]["name"].tolist() == ["甲小学校"]
    assert "buildings" in draft(capsys, tmp_path / "study", tmp_path / "P29.zip")[0]["assets"]


@pytest.mark.parametrize(
    ("file", "name", "category"),
    [("一覧", "甲トンネル(上り)", ""), ("一覧", "甲", "シェッド"), ("隧道台帳", "甲", "")],
)
def test_a_list_of_tunnels_is_not_taken_for_bridges(tmp_path, capsys, file, name, category):
    path = tmp_path / f"{file}.csv"
    row = {"施設名": name, "施設区分": category, "建設年度": 1970, "延長(m)": 600, "幅員(m)": 8}
    write_csv(path, [row])
    status, printed = command(capsys, "draft", path, "--out", tmp_path / "study")
    assert (status, "georisk has no model" in printed) == (2, True)
    study = study_of(tmp_path, f'[assets]\nbridges = "{path.name}"')
    assert "georisk has no model" in prepared(study, "bridges")[1]


def test_headers_alone_may_show_a_list_of_tunnels(tmp_path):
    _, warnings = bridges_of(tmp_path, "トンネル名,建設年,延長,幅員\n甲山,1970,900,8\n")
    assert "seems to be a トンネル" in warnings


def test_a_bridge_that_is_named_after_a_tunnel_is_a_bridge(tmp_path):
    assert bridges_of(tmp_path, "名称,架設年,橋長,幅員\nトンネル前橋,1970,9,8\n")[1] == ""


def test_nagano_as_it_is_downloaded(real_data, tmp_path, capsys):
    file = real_data / "data/registers/nagano_bridges_national_db.csv"
    draft(capsys, tmp_path, file, real_data / "data/prefectures/nagano")
    results = run_study(tmp_path)
    assert results.table("problems")["code"].nunique() <= 5

    listed = pd.read_csv(file, encoding="cp932", dtype=str, index_col="作業用番号")
    listed = listed[listed["作業内容フラグ_区分"].isna()]
    rows = prepared(tmp_path, "bridges")[0].query("option == 'as_is'").set_index("asset_id")
    assert rows.index.tolist() == listed.index.tolist()

    def agree(ours, theirs):
        return (rows[ours] == theirs)[theirs.notna()].all()

    year = pd.to_numeric(listed["架設年度_西暦"], errors="coerce")
    assert agree("built_year", year.fillna(listed["架設年度_推測"].str[:4].astype(float)))
    assert agree("length_m", listed["橋長(m)"].astype(float))
    assert agree("width_m", listed["幅員(m)"].astype(float))
    assert agree("spans", listed["径間数"].astype(float).where(lambda spans: spans > 0))
    statuses = {"性能2を満足": "full", "性能3を満たしていない": "none"}
    statuses["性能3を満足、性能２を満たしていない"] = "partial"
    status = listed["耐震補強の状況"].map(statuses)
    status[status.isna() & listed["耐震補強_実施状況"].str.endswith("完了", na=False)] = "partial"
    assert rows["retrofit"].fillna("").equals(status.fillna("").rename("retrofit"))
    codes = {
        "S46": 1971,
        "S55": 1980,
        "H2道": 1990,
        "H8道": 1996,
        "H14": 2002,
        "H24": 2012,
        "H29": 2017,
    }
    code = listed["新設設計時の適用基準"]
    assert agree("design_year", code.str[:3].map(codes) - code.str.endswith("より前", na=False))

    def material(text):
        named = re.search("RC|PC|鋼", unicodedata.normalize("NFKC", text))
        return named and {"RC": "rc", "PC": "pc", "鋼": "steel"}[named[0]]

    by_form, stated = (
        listed[header].map(material, na_action="ignore")
        for header in ("上部構造形式", "上部工（使用材料）")
    )
    contradicts = by_form.notna() & stated.notna() & (by_form != stated)
    assert agree("material", stated.fillna(by_form).mask(contradicts))
