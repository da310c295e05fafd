"""Lists are read as they are published, and what was read or assumed is on record."""

import hashlib
import random

import pytest
import xlsxwriter

from georisk import InputError
from tests.helpers.registers import assumed, losses, prepared, study_of
from tests.helpers.slopes import COSTS, SOIL
from tests.helpers.studies import check_study, command, run_study, write_csv

ON_H = 'defaults = { hazard_id = "H", value_yen = 1e8, is_value = 0.5 }'
BUILDINGS = f'[assets.buildings]\nfile = "list.csv"\n{ON_H}\n'
OLD_STYLE = '[assets]\nbuildings = "list.csv"\n'
PLACE = pytest.approx([34 + 18 / 60 + 20.5 / 3600, 134 + 2 / 60 + 41 / 3600], abs=1e-9)


def buildings(folder, text, more=""):
    return prepared(study_of(folder, BUILDINGS + more, list_csv=text), "buildings")


def test_columns_defaults_where_and_prefix(tmp_path):
    toml = """[assets.buildings]
        file = "list.csv"
        columns = { name = "呼称", asset_id = "整理", value_yen = "評価 (千円)", group = "" }
        defaults = { hazard_id = "H", is_value = 0.6 }
        where = { "県" = ["香川県"], "年" = 1974 }
        id_prefix = "K-"
    """
    text = (
        "整理,名称,呼称,地区,県,年,評価,Is値\n"
        "1,a,甲,東,香川県,1974.0,500,0.3\n2,b,乙,東,香川県,1974,700,\n"
        "3,c,丙,西,徳島県,1974,x,\n4,d,丁,西,香川県,1980,x,\n"
    )
    results = run_study(study_of(tmp_path, toml, list_csv=text))
    ranking = results.table("ranking")
    shown = ["asset_id", "name", "名称", "reference_yen", "evidence"]
    assert ranking[shown].to_numpy().tolist() == [
        ["K-1", "甲", "a", 500_000, "survey"],
        ["K-2", "乙", "b", 700_000, "register"],
    ]
    assert ranking["group"].isna().all()
    columns = results.table("columns").query("file == 'list.csv'").fillna({"read_as": ""})
    assert columns[["header", "read_as", "blank_rows"]].to_numpy().tolist() == [
        *(["整理", "asset_id", 0], ["名称", "", 0], ["呼称", "name", 0], ["地区", "", 0]),
        *(
            ["県", "where", 0],
            ["年", "where", 0],
            ["評価", "value_yen", 0],
            ["Is値", "is_value", 1],
        ),
    ]
    assert (assumed(results, "is_value"), assumed(results, "hazard_id")) == ({"0.6": 1}, {"H": 2})


def test_several_files_to_a_kind_and_tables_for_options(tmp_path):
    toml = f"""[assets]
        buildings = ["a.csv", {{ file = "b.csv", id_prefix = "B", {ON_H} }}]
        [assets.options]
        file = "o.csv"
        columns = {{ cost_yen = "概算" }}
        defaults = {{ option = "brace" }}
        id_prefix = "B"
    """
    files = {
        "a_csv": "asset_id,hazard_id,value_yen,is_value\n1,H,1e8,0.4\n",
        "b_csv": "施設番号,名称\n1,甲\n",
        "o_csv": "asset_id,概算,is_value\n1,100000,0.9\n",
    }
    results = run_study(study_of(tmp_path, toml, **files))
    assert list(losses(results).index) == ["1", "B1"]
    assert results.table("options")[["asset_id", "option"]].to_numpy().tolist() == [["B1", "brace"]]
    assert assumed(results, "option") == {"brace": 1}
    assert results.manifest["settings"]["assets"]["buildings"][0] == "a.csv"
    with pytest.raises(InputError, match="`id_prefix` keeps two files apart"):
        run_study(study_of(tmp_path, toml.replace('id_prefix = "B",', "")))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('colums = { name = "a" }', 'unknown key; did you mean "columns"'),
        ('columns = { name = "名前前" }', 'has no column "名前前"'),
        ('columns = { "名称" = "name" }', 'our name comes first, as in name = "名称"'),
        ("defaults = { is_value = 50 }", r"defaults.is_value: 50 is not a seismic"),
        ("defaults = { is_vlaue = 0.5 }", 'did you mean "is_value"'),
        ('where = { "市" = "甲" }', 'has no column "市"'),
        ('where = { "名称" = "乙" }', "no usable asset"),
        ("from_boreholes = true", "either `file` or"),
    ],
)
def test_mistakes_in_the_study_are_named(tmp_path, line, message):
    toml = f'[assets.buildings]\nfile = "list.csv"\n{line}'
    with pytest.raises(InputError, match=message):
        check_study(study_of(tmp_path, toml, list_csv="名称,hazard_id\n甲,H\n"))


def test_a_change_in_how_a_list_is_read_is_not_served_from_the_store(tmp_path):
    first = losses(run_study(study_of(tmp_path, BUILDINGS, list_csv="名称,地区\n甲,東\n")))
    second = losses(run_study(study_of(tmp_path, BUILDINGS.replace("1e8", "2e8"))))
    assert second.to_dict() == pytest.approx((2 * first).to_dict())


@pytest.mark.parametrize(
    "text",
    [
        "名称,緯度,分,秒,経度,分2,秒2\n甲,34,18,20.5,134,2,41\n",
        "名称,緯度,分,秒,経度,分,秒\n甲,34.0,18.0,20.5,134.0,2.0,41.0\n",
        "名称,緯度(度),経度(度),緯度(分),経度(分),緯度(秒),経度(秒)\n甲,34,134,18,2,20.5,41\n",
        "name,lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\n甲,34,18,20.5,134,2,41\n",
        "名称,北緯,,,東経,,\n,度,分,秒,度,分,秒\n甲,34,18,20.5,134,2,41\n",
        "名称,緯度,緯度,緯度,経度,経度,経度\n,度,分,秒,度,分,秒\n甲,34度,18分,20.5秒,134度,2分,41秒\n",
        ",,緯度,,,経度,,\n名称,地区,度,分,秒,度,分,秒\n甲,東,34,18,20.5,134,2,41\n",
    ],
)
def test_coordinates_in_three_columns(tmp_path, text):
    rows, warnings = buildings(tmp_path, text)
    assert (rows.loc[0, ["lat", "lon"]].tolist(), warnings) == (PLACE, "")


def test_sixty_seconds_carry_and_lost_minutes_are_remarked_on(tmp_path):
    text = "名称,緯度,分,秒,経度,分,秒\n甲,34,18,60,134,60,0\n乙,36,,,136,,\n"
    toml = BUILDINGS.replace('hazard_id = "H", ', "")
    rows, warnings = prepared(study_of(tmp_path, toml, list_csv=text), "buildings")
    assert rows.loc[0, ["lat", "lon"]].tolist() == pytest.approx([34 + 19 / 60, 135])
    assert "row 3, lat: the position is in whole degrees" in warnings


def test_minutes_that_stand_apart_from_their_degrees_are_refused(tmp_path):
    with pytest.raises(InputError, match="緯度: is in whole degrees"):
        buildings(tmp_path, "秒,分,経度,秒,分,緯度\n41,2,134,20.5,18,34\n")


def test_a_made_id_is_the_same_in_every_release(tmp_path):
    """Tables of options name these ids."""
    rows, _ = buildings(tmp_path, "名称,緯度,経度\n第１庁舎,34.123456,135.5\n")
    digest = hashlib.blake2b("buildings|第1庁舎|34.12346|135.5".encode(), digest_size=5).hexdigest()
    assert rows["asset_id"].item() == f"B-{digest}"


def test_names_that_an_earlier_release_left_unread_move_no_id(tmp_path):
    rows, _ = buildings(tmp_path, "学校名,棟名,緯度,経度\n甲小,北館,34.5,135.5\n")
    digest = hashlib.blake2b(b"buildings||34.5|135.5", digest_size=5).hexdigest()
    assert rows.loc[0, ["asset_id", "name"]].tolist() == [f"B-{digest}", "甲小 北館"]


def test_units_beside_the_names_of_a_second_header_row(tmp_path):
    rows, _ = buildings(tmp_path, "名称,価額,診断\n,(千円),Is値\n甲,500,0.3\n")
    assert rows.loc[0, ["value_yen", "is_value"]].tolist() == [500_000, 0.3]


@pytest.mark.parametrize(
    "text",
    [
        "緯度,経度,測地系\n32.6412,130.7433,日本測地系\n",
        "緯度(日本測地系),経度(日本測地系)\n32.6412,130.7433\n",
    ],
)
def test_the_tokyo_datum_is_converted(tmp_path, text):
    rows, warnings = buildings(tmp_path, text)
    # The usual linear approximation, which is good to some metres.
    lat = 32.6412 - 0.00010695 * 32.6412 + 0.000017464 * 130.7433 + 0.0046017
    lon = 130.7433 - 0.000046038 * 32.6412 - 0.000083043 * 130.7433 + 0.010040
    assert rows.loc[0, ["lat", "lon"]].tolist() == pytest.approx([lat, lon], abs=1e-4)
    assert "converted from the Tokyo datum" in warnings


@pytest.mark.parametrize(
    "text",
    ["名称,X座標,Y座標,系番号\n甲,1000,0,IX\n", "名称,X(9系),Y(9系)\n甲,1000,0\n"],
)
def test_plane_coordinates(tmp_path, text):
    rows, _ = buildings(tmp_path, text)
    # Zone IX starts at 36° N, 139° 50′ E, where a degree of latitude is 110,959 m.
    north = 1000 / 0.9999 / 110_959
    assert rows.loc[0, ["lat", "lon"]].tolist() == pytest.approx(
        [36 + north, 139 + 5 / 6], abs=1e-6
    )


def test_plane_coordinates_need_their_zone_and_degrees_do_not(tmp_path):
    rows, _ = buildings(tmp_path, "名称,X,Y\n甲,135.5,34.7\n")
    assert rows.loc[0, ["lat", "lon"]].tolist() == [34.7, 135.5]
    toml = BUILDINGS.replace('hazard_id = "H", ', "")
    with pytest.raises(InputError, match="plane_zone: is needed"):
        check_study(study_of(tmp_path, toml, list_csv="名称,X,Y\n甲,1000,0\n"))


def test_made_ids_survive_shuffling_other_rows_and_other_defaults(tmp_path):
    lines = [f"新池,34.{n}1,135.5,{n},0.5" for n in range(5)]
    lines += ["同,34.71,135.5,a,0.3", "同,34.71,135.5,b,0.4", "双,,,c,0.5", "双,,,d,0.5"]

    def ids(lines, toml=BUILDINGS):
        text = "\n".join(["名称,緯度,経度,備考,Is値", *lines])
        rows, warnings = prepared(study_of(tmp_path, toml, list_csv=text), "buildings")
        assert warnings.count("repeats another row") == 2
        return rows.set_index("input:備考")["asset_id"].to_dict()

    first = ids(lines)
    assert len(set(first.values())) == 9
    random.Random(0).shuffle(lines)
    assert ids(lines) == ids(lines, BUILDINGS.replace("1e8", "2e8")) == first
    assert first.items() < ids(["他,34.9,135.5,e,0.5", *lines]).items()


@pytest.mark.parametrize(
    ("header", "cells", "used"),
    [
        ("", ("83-01", "83-02"), True),
        ("", ("0", "1"), False),
        ("施設コード", ("372010", "372063"), True),
        ("ID", ("2", "1"), False),
        ("ID", ("A", "A"), False),
        ("No", ("7", "9"), False),
    ],
)
def test_a_likely_column_gives_the_ids_only_if_it_can(tmp_path, header, cells, used):
    rows, _ = buildings(tmp_path, f"{header},名称\n{cells[0]},甲\n{cells[1]},乙\n")
    assert (rows["asset_id"].tolist() == list(cells)) == used
    assert rows["asset_id"].is_unique


def test_a_bad_row_with_a_made_id_can_be_skipped(tmp_path):
    study = study_of(tmp_path, BUILDINGS, list_csv="名称,Is値\n甲,0.4\n乙,x\n")
    results = run_study(study, skip_invalid=True)
    assert results.table("ranking")["name"].tolist() == ["甲"]
    assert assumed(results, "value_yen") == {"100000000": 1}


def test_columns_that_were_only_carried_stop_nothing_and_are_still_carried(tmp_path):
    plain = "asset_id,hazard_id,value_yen,is_value\nB1,H,1e9,0.5\n"
    before = losses(run_study(study_of(tmp_path, OLD_STYLE, list_csv=plain)))
    own = {"structure": "mixed", "構造": "?", "built_year": "1970年代", "延床面積(坪)": "300"}
    own |= {"X": "a", "Y": "-", "測地系": "?", "起点緯度": "3", "建物名称": "#N/A", "datum": "x"}
    own |= {"耐震基準": "対象", "floor_area": "9", "改修後Is値": "未定", "evidence": "photo"}
    text = plain.replace("is_value", f"is_value,{','.join(own)}").replace(
        "0.5", f"0.5,{','.join(own.values())}"
    )
    results = run_study(study_of(tmp_path, OLD_STYLE, list_csv=text))
    assert losses(results).equals(before)
    ranked = results.table("ranking").iloc[0].rename({"evidence": "", "input_evidence": "evidence"})
    assert ranked[list(own)].to_dict() == own


def test_an_event_tree_still_reads_a_column_that_is_now_ours_too(tmp_path):
    tree = """start = "damage"
        [questions]
        damage = [{ name = "none", probability = "rest" },
                  { name = "a", state = "severe", cost = ["floor_area_m2", "延床面積", "rent"] }]"""
    text = "asset_id,hazard_id,value_yen,is_value,event_tree,floor_area_m2,延床面積,rent\n"
    text += "B1,H,1e9,0.5,tree.toml,20,30,5\n"
    results = run_study(study_of(tmp_path, OLD_STYLE, list_csv=text, tree_toml=tree))
    assert results.table("outcomes")["operator_cost_yen"].max() == 20 * 30 * 5
    assert results.table("columns")["read_as"].notna().all()


@pytest.mark.parametrize("header", ["最小Is値", "最低Is", "Is最小値", "耐震診断Is値", "Is値(最小)"])
def test_headers_that_mean_is(tmp_path, header):
    rows, warnings = buildings(tmp_path, f"名称,{header}\n甲,0.21\n")
    assert (rows["is_used"].item(), warnings) == (0.21, "")


def test_an_unused_is_and_rival_headers_are_remarked_on(tmp_path):
    _, warnings = buildings(tmp_path, "名称,Is/Iso,建築年,竣工年\n甲,0.4,1970,1971\n")
    assert "Is/Iso: is not used; if it holds is_value" in warnings
    assert "建築年: or 竣工年 may be built_year, so none is read" in warnings


def test_the_standard_pond_does_not_stand_in_quietly_for_soil_that_lies_unread(tmp_path):
    text = "名称,堤高,有効粘着力,φ'(度),資産評価価額\n甲,6,12,30,1e8\n"
    study = study_of(tmp_path, '[assets]\nearthfills = "list.csv"', list_csv=text)
    warnings = prepared(study, "earthfills")[1]
    for name in ("cohesion_kpa", "friction_deg", "value_yen"):
        assert f"is not used; if it holds {name}" in warnings


def test_a_missing_column_is_said_once_beside_the_unused_ones(tmp_path, capsys):
    text = "名称,hazard_id,たかさ\n" + "".join(f"池{n},H,5\n" for n in range(40))
    study = study_of(tmp_path, '[assets]\nearthfills = "list.csv"', list_csv=text)
    status, printed = command(capsys, "check", study)
    assert (status, printed.count("height_m: is blank")) == (2, 1)
    assert "Unused columns: たかさ" in printed and "39 more like it" in printed
    assert "名称 → name" in printed


def test_the_sheet_is_chosen_without_ids_or_values(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "list.xlsx") as book:
        book.add_worksheet("説明").write_row(0, 0, ["名称", "この表について"])
        sheet = book.add_worksheet("一覧")
        sheet.write_row(0, 0, ["名称", "Is値"])
        sheet.write_row(1, 0, ["甲", 0.3])
    rows, _ = prepared(study_of(tmp_path, BUILDINGS.replace("csv", "xlsx")), "buildings")
    assert rows["is_used"].tolist() == [0.3]


def test_slopes_of_ponds_as_ratios_and_volumes_in_thousands(tmp_path):
    text = "名称,堤高,上流法勾配,下流法勾配,総貯水量(千m3)\n甲,6,1:2.5,1割8分,12\n"
    study = study_of(tmp_path, '[assets]\nearthfills = "list.csv"', list_csv=text)
    rows, _ = prepared(study, "earthfills")
    assert rows.loc[0, ["upstream_slope", "downstream_slope", "storage_m3"]].tolist() == [
        2.5,
        1.8,
        12e3,
    ]


def test_the_gradient_of_a_road_slope_is_never_taken_for_an_angle(tmp_path):
    def angles(cells, columns=""):
        slope = {name: value for name, value in (SOIL | COSTS).items() if name != "angle_deg"}
        rows = [slope | {"asset_id": n, "斜面勾配": cell} for n, cell in enumerate(cells)]
        write_csv(tmp_path / "list.csv", rows)
        study = study_of(tmp_path, f'[assets.slopes]\nfile = "list.csv"\n{columns}')
        rows, warnings = prepared(study, "slopes")
        return rows["angle_deg"].round(1).tolist(), "too flat" in warnings

    assert angles(["1:1.2", "1割", 40]) == ([39.8, 45, 40], False)
    assert angles([1.2, 40], 'columns = { angle_deg = "斜面勾配 (度)" }') == ([1.2, 40], True)
    for cells in ([1.2, 1], [1.2, 40], ["１．２", 40]):
        with pytest.raises(InputError, match="looks like the n of 1:n"):
            angles(cells)
    assert angles([1.2, 1], 'columns = { angle_deg = "斜面勾配 (1:n)" }') == ([39.8, 45], False)
