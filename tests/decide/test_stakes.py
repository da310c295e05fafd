"""A curve that ends early is a warning only where the loss that it misses could matter."""

import json

import numpy as np
import pytest

from tests.helpers.registers import losses
from tests.helpers.studies import building, power_law, run_study, write_study

SHORT = power_law("short", levels=np.geomspace(2, 100, 30))
WHOLE = power_law("whole")


def warned(folder, buildings, **tables):
    results = run_study(write_study(folder, SHORT + WHOLE, buildings=buildings, **tables))
    problems = results.table("problems").query("code == 'curve-ends-early'")
    values = zip(problems["asset_id"], map(json.loads, problems["values"]), strict=True)
    return {asset_id: value["most_yen"] for asset_id, value in values}, results


def test_the_missed_loss_is_what_the_whole_curve_adds_and_a_trifle_is_not_told(tmp_path):
    rows = [
        building("cut", hazard_id="short"),
        building("whole", hazard_id="whole"),
        building("shed", hazard_id="short", value_yen=1e5),
    ]
    missed_yen, results = warned(tmp_path, rows)
    loss = losses(results)
    assert missed_yen == {"cut": pytest.approx(loss["whole"] - loss["cut"], rel=0.02)}


def test_far_down_the_ranking_it_is_told_only_if_a_work_could_then_repay(tmp_path):
    rows = [building(f"large {n}", hazard_id="whole", value_yen=1e12) for n in range(10)]
    rows += [building(name, hazard_id="short") for name in ("close", "hopeless")]
    loss_yen = losses(warned(tmp_path, rows)[1])["close"]
    benefit_yen = loss_yen * (1 - 1.04**-50) / 0.04  # of removing all of it
    options = [
        {"asset_id": name, "option": "rebuild", "is_value": 10, "cost_yen": ratio * benefit_yen}
        for name, ratio in (("close", 1.05), ("hopeless", 10))
    ]
    assert list(warned(tmp_path, rows, options=options)[0]) == ["close"]
