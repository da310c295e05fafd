"""`priority` weighs the plan and no figure in yen, and a column of the user's own stays theirs."""

import pandas as pd
import pytest

from georisk.results.answer import decisions_in_words
from georisk.results.reader import open_stored
from tests.helpers.studies import building, command, run_study, write_study

ONE_WORK = "[analysis]\nbudget_yen = 5e7\n"


def study(folder, priorities, toml=ONE_WORK, register="", header="priority"):
    """Three like works, of which the first avoids the most."""
    values = {"a": 4e10, "b": 3e10, "c": 2e10}
    rows = [
        building(name, value_yen=yen) | ({header: cell} if any(priorities) else {})
        for (name, yen), cell in zip(values.items(), priorities, strict=True)
    ]
    work = {"option": "brace", "cost_yen": 5e7, "is_value": 1}
    options = [work | {"asset_id": name} for name in values]
    path = write_study(folder, toml=toml, buildings=rows, options=options)
    table = f'buildings = {{ file = "buildings.csv"{register} }}'
    text = path.read_text(encoding="utf-8").replace('buildings = "buildings.csv"', table)
    path.write_text(text, encoding="utf-8")
    return path


def planned(results):
    return "".join(results.table("plan")["asset_id"])


@pytest.mark.parametrize(
    "budget", ["budget_yen = 5e7", 'annual_budget_yen = 1e7\nplan_for = "loss_avoided"']
)
def test_it_changes_the_choice_and_no_yen_and_its_cost_is_said(tmp_path, capsys, budget):
    toml = f"[analysis]\n{budget}\n"
    before = run_study(study(tmp_path, ["", "1", ""], toml))
    after = run_study(study(tmp_path, ["", "1.5", ""], toml))
    assert (planned(before), planned(after)) == ("a", "b")
    computed = {name for name, stage in after.manifest["stages"].items() if stage["computed"]}
    assert "plan" in computed and not computed & {"fragility", "site", "loss", "risk", "robustness"}
    for name in ("ranking", "options"):
        then, now = (run.table(name).filter(regex="_yen$|ratio") for run in (before, after))
        pd.testing.assert_frame_equal(then, now)
    # The loss is in proportion to the value, and the works cost the same.
    benefit_yen = before.table("plan")["benefit_yen"].item()
    assert after.table("plan")["benefit_yen"].item() == pytest.approx(benefit_yen * 3 / 4)
    costs = [run.table("budget").query("is_plan")["priority_cost_yen"] for run in (before, after)]
    assert costs[0].isna().all() and costs[1].item() == pytest.approx(benefit_yen / 4)
    said = "\n".join(decisions_in_words(open_stored(tmp_path / "results")))
    assert f"`priority` costs about {float(f'{benefit_yen / 4:.2g}'):,.0f} yen" in said
    assert after.table("problems")["code"].tolist() == ["priority-like-rank"]
    assert "1.5 time(s)" in command(capsys, "explain", tmp_path / "results", "b")[1]


@pytest.mark.parametrize(
    ("cells", "register", "plan", "warns"),
    [
        (["低", "高", "中"], "", "a", True),
        (["B", "A", "C"], "", "a", True),
        (["1", "2", "2"], "", "b", True),
        (["1", "2", "2"], ', columns = { priority = "priority" }', "b", False),
        (["低", "高", "中"], ', unused = ["priority"]', "a", False),
        (["1", "2", "2"], ', unused = ["priority"]', "a", False),
        (["2", "2", "1"], ', values = { priority = { "1" = 5, "2" = 1 } }', "c", False),
        (["3", "120", "45"], "", "b", True),
        (["1", "", "1"], "", "a", False),
        (["0", "0.5", ""], ', columns = { priority = "priority" }', "c", True),
        (["0", "0", "1"], ', values = { priority = { "0" = 1, "1" = 3 } }', "c", False),
    ],
)
def test_a_column_of_that_name_is_kept_and_not_misread_in_silence(
    tmp_path, cells, register, plan, warns
):
    results = run_study(study(tmp_path, cells, register=register))
    assert planned(results) == plan
    assert results.table("ranking")["priority"].fillna("").tolist() == cells
    assert set(results.table("problems")["column"]) == ({"priority"} if warns else set())


def test_emergency_roads_come_first(tmp_path):
    register = (
        ', columns = { priority = "緊急" }, values = { priority = { "一次" = 3, "二次" = 1.2 } }'
    )
    results = run_study(study(tmp_path, ["", "二次", "一次"], register=register, header="緊急"))
    assert planned(results) == "c" and results.table("problems").empty


def test_a_rule_still_sees_the_users_own_words(tmp_path):
    rule = """[[standard_options]]
kind = "buildings"
option = "wall"
where = { priority = "高" }
changes = { is_value = 0.9 }
cost_yen = 1e6
"""
    results = run_study(study(tmp_path, ["低", "高", "中"], ONE_WORK + rule))
    assert results.table("options").query("option == 'wall'")["asset_id"].tolist() == ["b"]


def test_a_register_is_still_filtered_by_the_users_own_words(tmp_path):
    register = ', where = { priority = ["高", "中"] }'
    path = study(tmp_path, ["低", "高", "中"], register=register)
    path.write_text(path.read_text("utf-8").replace('options = "options.csv"', ""), "utf-8")
    assert run_study(path).table("ranking")["asset_id"].tolist() == ["b", "c"]
