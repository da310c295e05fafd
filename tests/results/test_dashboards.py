"""The queries of docs/dashboards.md, run on two runs whose figures are known in proportion."""

import re
from datetime import datetime, timedelta

import duckdb
import pytest

from tests.helpers import ROOT
from tests.helpers.studies import building, power_law, run_study, write_study

PAGE = (ROOT / "docs/dashboards.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """B-01 goes from half of B-02's loss to twice it, and the register gains a column."""
    folder = tmp_path_factory.mktemp("dashboards")
    option = {"asset_id": "B-01", "option": "walls", "cost_yen": 1e6, "is_value": 0.9}
    runs = []
    for value_yen, more in ((5e8, {}), (2e9, {"built": 1972})):
        rows = [
            building("B-01", name="庁舎", group="北", value_yen=value_yen, avs30_m_s=200, **more),
            building("B-02", name="倉庫", group="南", avs30_m_s=200),
            # Softer ground, so that the other relation for amplification lowers it the most.
            building("B-03", group="南", value_yen=4e8, avs30_m_s=125),
        ]
        curves, toml = power_law(measure="pgv_bedrock", level_475=30), "[robustness]\ntop_n = 2"
        runs.append(run_study(write_study(folder, curves, toml, buildings=rows, options=[option])))
    return folder, runs


def test_the_sql(history, monkeypatch):
    folder, (first, second) = history
    monkeypatch.chdir(folder)
    answers = [duckdb.connect().execute(query).fetchall() for query in blocks("sql")]
    top, by_group, plan, doubtful, totals, changes = answers
    loss = second.table("ranking").set_index("asset_id")["annual_loss_yen"]
    unit = loss["B-02"]
    assert top[0] == (1, "B-01", "庁舎", pytest.approx(2 * unit))
    assert ("南", "buildings", 2, pytest.approx(unit + loss["B-03"])) in by_group
    assert [line[:5] for line in plan] == [("庁舎", None, None, "walls", 1e6)]
    chance = second.table("robustness").set_index("asset_id")["top_probability"]
    assert [line[0] for line in doubtful] == chance.index[chance.between(0.1, 0.9)].tolist() != []
    assert [line[0] for line in totals] == [first.run_id, second.run_id]
    assert totals[1][3] - totals[0][3] == pytest.approx(1.5 * unit)
    made = datetime.fromisoformat(second.manifest["created_at"]).replace(tzinfo=None)
    assert totals[1][1] == made + timedelta(hours=9)
    assert [line[:5] for line in changes] == [
        (second.run_id, 3, 1, pytest.approx(1.5 * unit), "asset")
    ]


def test_the_python(history, monkeypatch):
    monkeypatch.chdir(history[0])
    latest, past = {}, {}
    for code, names in zip(blocks("python"), (latest, past), strict=True):
        exec(code, names)
    assert list(latest["by_kind"].index) == ["buildings"]
    assert latest["fragility"].loc[250, "severe"] == pytest.approx(0.5)  # 200 × 0.5 / 0.4 cm/s
    assert past["ranks"]["B-01"].tolist() == [3, 1]
