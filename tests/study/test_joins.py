"""Joined tables, and assets that stand in two lists."""

import pytest

from georisk import InputError
from tests.helpers.registers import assumed, bridges_of, losses, study_of
from tests.helpers.studies import check_study, command, run_study

LIST = """\
橋梁番号,橋梁名,路線名,架設年,橋長,幅員,径間数
A1,甲橋,県道１号,1970,90,8,3
A2,乙橋,県道1号,1970,80,八,3
B1,丙橋,県道2号,不明,70,8,3
"""
FIXES = "asset_id,幅員,架設年,retrofit,根拠\nA2,7.5,,,図面\nB1,,S40,,\nA1,,,full,台帳\n"
JOINED = 'join = "fix.csv"\n'


def test_a_joined_table_corrects_fills_and_adds(tmp_path):
    toml = JOINED + "defaults.built_year = 1990"
    rows, warnings = bridges_of(tmp_path, LIST, toml, fix_csv=FIXES + "Z9,5,,,\n")
    assert rows[["width_m", "built_year"]].to_numpy().tolist() == [
        [8, 1970],
        [7.5, 1970],
        [8, 1965],
    ]
    assert rows["retrofit"].fillna("").tolist() == ["full", "", ""]
    assert rows["input:根拠"].fillna("").tolist() == ["台帳", "図面", ""]
    assert not rows.filter(like='"built_year", "1990"').any(axis=None)
    assert 'fix.csv, row 5, asset_id: "Z9" matches no asset' in warnings


def test_explain_names_the_file_of_each_value_and_an_edit_is_seen(tmp_path, capsys):
    bridges_of(tmp_path, LIST, JOINED, fix_csv=FIXES)
    before = losses(run_study(tmp_path))
    printed = command(capsys, "explain", tmp_path / "results", "A2")[1]
    assert "From fix.csv, row 2: width_m, 根拠" in printed
    (tmp_path / "fix.csv").write_text(FIXES.replace("7.5", "15"), encoding="utf-8")
    after = losses(run_study(tmp_path))
    assert (after / before)[["A1", "A2", "B1"]].tolist() == pytest.approx([1, 2, 1])


def test_one_row_serves_a_whole_route_and_a_later_table_wins(tmp_path):
    toml = 'join = ["fix.csv", { file = "count.csv", on = "路線名" }, "last.csv"]'
    files = {
        "fix_csv": FIXES,
        "count_csv": "路線,交通量\n県道 1号,5200\n",
        "last_csv": "asset_id;width_m\nA2;6,5\n",
    }
    rows, warnings = bridges_of(tmp_path, LIST, toml, **files)
    assert warnings == ""
    assert rows["input:交通量"].fillna("").tolist() == ["5200", "5200", ""]
    assert rows["width_m"].tolist() == [8, 6.5, 8]


def test_a_routes_width_does_not_replace_its_bridges_in_silence(tmp_path):
    toml = 'join = [{ file = "count.csv", on = "路線名" }, "fix.csv"]'
    _, warnings = bridges_of(
        tmp_path, LIST, toml, fix_csv=FIXES, count_csv="路線名,幅員\n県道1号,6\n"
    )
    assert "count.csv, width_m: replaces the register's own value for 2 assets" in warnings


@pytest.mark.parametrize(
    ("fixes", "toml", "message"),
    [
        (
            FIXES + "A2,9,,,\n",
            JOINED,
            r"fix.csv, row 2, width_m: rows 2, 5 match one asset.*\[A2\]",
        ),
        (FIXES + "A1,-3,,,\n", JOINED, r"fix.csv, row 5, width_m: -3 is not a deck's.*\[A1\]"),
        (FIXES.replace("asset_id", "何"), JOINED, "asset_id: this column is missing"),
        (
            FIXES,
            'join = { file = "fix.csv", on = "根拠" }',
            'list.csv, join.on: has no column "根拠"',
        ),
        (FIXES, 'join = "lost.csv"', "lost.csv: no such file"),
    ],
)
def test_faults_of_a_joined_table_are_named_there(tmp_path, fixes, toml, message):
    with pytest.raises(InputError, match=message):
        bridges_of(tmp_path, LIST, toml, fix_csv=fixes)


def test_a_correction_moves_no_made_id_and_may_give_a_needed_column(tmp_path):
    text = "名称,緯度,経度,橋長,幅員\n甲,34.51,135.51,9,8\n"
    toml = 'id_prefix = "K-"\n'
    (made_id,) = bridges_of(tmp_path, text, toml + "defaults.built_year = 1990")[0]["asset_id"]
    fixes = f"asset_id,name,lat,built_year\n{made_id.removeprefix('K-')},乙,34.6,1970\n"
    rows, warnings = bridges_of(tmp_path, text, toml + JOINED, fix_csv=fixes)
    shown = rows.loc[0, ["asset_id", "name", "lat", "built_year"]].tolist()
    assert (shown, warnings) == ([made_id, "乙", 34.6, 1970], "")


def two_lists(folder, second):
    header = "名称,緯度,経度,Is値\n"
    source = '[[assets.buildings]]\ndefaults = { hazard_id = "H", value_yen = 1e8 }\nfile = '
    return study_of(
        folder,
        f'{source}"a.csv"\n{source}"b.csv"\n{second}',
        a_csv=header + "甲小学校,34.6,135.4,0.4\n乙小学校,34.7,135.5,0.5\n公民館,34.8,135.6,0.6\n",
        b_csv=header + "架空市立 甲小学校,34.6003,135.4,0.9\n公民館,34.9,135.6,0.3\n",
    )


def test_an_asset_in_two_lists_is_noticed_and_can_be_counted_once(tmp_path):
    counts, (warning,) = check_study(two_lists(tmp_path, ""))
    assert (counts, warning.code, warning.row) == ({"buildings": 5}, "asset-in-two-lists", 2)
    assert check_study(two_lists(tmp_path, 'duplicates = "keep"')) == ({"buildings": 5}, [])
    results = run_study(two_lists(tmp_path, 'duplicates = "drop"'))
    assert sorted(results.table("ranking")["name"]) == ["乙小学校", "公民館", "公民館", "甲小学校"]
    assert assumed(results, "asset_id") == {"one asset, listed twice": 1}
    assert results.table("problems")[["code", "column"]].to_numpy().tolist() == [
        ["duplicate-differs", "is_value"]
    ]
