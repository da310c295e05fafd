"""What has been strengthened, and to which code a bridge was designed."""

import pytest

from georisk import InputError
from georisk.models.bridges.design_codes import design_code_year
from georisk.models.bridges.fragility import MEDIANS
from georisk.models.retrofit import retrofit_named
from tests.helpers.registers import bridges_of, losses, study_of
from tests.helpers.studies import building, run_study, write_study

STATUSES = {
    "full": "性能2を満足 耐震性能Ⅱ 済 改修済 耐震化済み H20補強済 実施済(R2) 完了 "
    "○ ◯ 耐震性あり yes",
    "partial": "性能3を満足、性能２を満たしていない 性能3 落橋・倒壊を防ぐレベルで完了 落橋防止済",
    "none": "性能3を満たしていない 性能2未達 性能2を満足しない 性能2に補強予定 未 未実施 未完了 "
    "要補強 工事中 設計中 改修予定 無 ×",
    None: "診断済 設計済 R10年度実施 落橋防止は不要、橋脚巻立て済 一部改修済 性能2の照査 A H20",
}


@pytest.mark.parametrize("status", STATUSES)
def test_words_for_a_retrofit(status):
    assert {word: retrofit_named(word) for word in STATUSES[status].split()} == dict.fromkeys(
        STATUSES[status].split(), status
    )


def test_words_for_a_design_code():
    years = {
        **{
            "S55道示": 1980,
            "昭和46年耐震設計指針": 1971,
            "S46耐震設計指針より前": 1970,
            "1990": 1990,
        },
        **{
            "H8道示（復旧仕様含む）": 1996,
            "H7復旧仕様": 1996,
            "道示Ｈ１４": 2002,
            "S55道示以前": 1979,
        },
    }
    years |= {"S55道示より古い": 1979, "Pre-1980": 1979, "S55以降H8より前": 1980}
    assert {text: design_code_year(text) for text in years} == years
    for text in ("H8道示より前", "H8未満", "H8道示未対応", "道示"):
        with pytest.raises(ValueError, match="code"):
            design_code_year(text)


def test_a_bridges_medians_follow_its_code_and_its_retrofit(tmp_path):
    cells = {
        **{"old": "1970,,,", "middle": "1985,,,", "new": "2000,,,", "by code": "1983,S46道示,,"},
        **{"undated": ",S55道示,,", "full": "1970,,済,", "partial": "1970,,性能3を満足,"},
        **{"planned": "1970,,未,2030", "in the year": "1970,,,済", "partly": "1970,,性能3,2005"},
    }
    text = "名称,架設年,適用示方書,耐震補強,耐震補強年度,橋長,幅員,径間数\n"
    text += "".join(f"{name},{row},90,8,3\n" for name, row in cells.items())
    rows, _ = bridges_of(tmp_path, text)
    medians = dict(zip(rows["name"], rows[MEDIANS].to_numpy().tolist(), strict=True))
    assert medians["by code"] == medians["planned"] == medians["old"] != medians["middle"]
    assert medians["undated"] == medians["middle"]
    assert medians["full"] == medians["in the year"] == medians["new"]
    assert medians["partial"] == medians["partly"] == [*medians["old"][:3], medians["new"][3]]


def test_a_bridge_needs_one_of_its_two_years_and_an_odd_pair_is_questioned(tmp_path):
    text = "設計基準,橋長,幅員,径間数\nH8道示,90,8,3\n"
    assert bridges_of(tmp_path, text)[0]["era"].item() == "from 1996"
    with pytest.raises(InputError, match="row 3, built_year: is blank"):
        bridges_of(tmp_path, text + "不明,90,8,3\n")
    _, warnings = bridges_of(tmp_path, text, "defaults.built_year = 1965")
    assert "built in 1965 is ranked as designed in 1996" in warnings


@pytest.mark.parametrize("change", ["retrofit,full", "retrofit_year,2027", "built_year,2027"])
def test_an_option_strengthens_a_bridge_whatever_its_status(tmp_path, change):
    text = "asset_id,built_year,design_year,retrofit,橋長,幅員,径間数\n"
    text += "A,1970,1964,none,90,8,3\nB,1970,1964,partial,90,8,3\n"
    column, value = change.split(",")
    options = f"asset_id,option,cost_yen,{column}\nA,w,1e6,{value}\nB,w,1e6,{value}\n"
    rows, _ = bridges_of(tmp_path, text, '[assets]\noptions = "o.csv"', o_csv=options)
    assert set(rows.query("option == 'w'")["era"]) == {"from 1996"}


def test_a_joined_record_of_a_work_outdates_the_registers_none(tmp_path):
    text = "asset_id,built_year,retrofit,橋長,幅員,径間数\nA,1970,none,90,8,3\n"
    rows, _ = bridges_of(tmp_path, text, 'join = "w.csv"', w_csv="asset_id,retrofit_year\nA,2015\n")
    assert rows["era"].item() == "from 1996"


def test_strengthened_buildings(tmp_path):
    classed = {"is_value": "", "structure": "rc", "built_year": 1970}
    rows = [
        building("weak", is_value=0.3, retrofit="none", retrofitted_is_value=0.8),
        building("full", is_value=0.3, retrofit="full"),
        building("aim", is_value=0.6),
        building("partial", is_value=0.3, retrofit="partial"),
        building("strong", is_value=0.9, retrofit="full"),
        building("old class", **classed),
        building("full class", **classed, retrofit="full"),
        building("partial class", **classed, retrofit="partial"),
        building("new class", **classed | {"built_year": 1990}),
    ]
    results = run_study(write_study(tmp_path, buildings=rows))
    loss = losses(results)
    failure = results.table("ranking").set_index("asset_id")["annual_failure_probability"]
    # The hazard's slope is 2.5, so twice the Is loses 2 ** -2.5 as much.
    assert loss["full"] == loss["aim"] == pytest.approx(loss["weak"] / 2**2.5, rel=0.01)
    assert loss["strong"] < loss["full"] < loss["partial"] < loss["weak"]
    assert loss["new class"] == loss["full class"] < loss["partial class"] < loss["old class"]
    assert failure["partial"] == failure["full"]
    assert failure["partial class"] == failure["full class"]


def test_an_older_study_with_such_columns_is_not_stopped_or_changed_in_silence(tmp_path):
    def run(toml, cells):
        text = "asset_id,架設年,橋長,幅員,径間数,retrofit,design_year,address\n"
        text += f"A,1970,90,8,3,{cells}\n"
        head = '[assets.bridges]\nfile = "list.csv"\ndefaults.hazard_id = "H"\n'
        results = run_study(study_of(tmp_path, head + toml, list_csv=text))
        (row,) = results.table("ranking").to_dict("records")
        assert ",".join(row[name] for name in ("retrofit", "design_year", "address")) == cells
        return row["annual_loss_yen"], set(results.table("problems")["column"])

    as_built, remarked = run("", "phase 2,next,here")
    assert remarked == {"retrofit", "design_year"}
    assert run('unused = ["retrofit", "design_year"]', "yes,1985,here") == (as_built, set())
    changed, remarked = run("", "yes,1985,here")
    assert changed < as_built and remarked == {"retrofit", "design_year"}
