"""What the report keeps from run to run, and that its plots show the run's own numbers."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from georisk.core.problems import RunError
from georisk.models.registry import KINDS
from georisk.report import content
from georisk.report.packing import pack_columns
from georisk.results.reader import open_stored
from georisk.store.keys import make_key
from tests.helpers.report import blocks_of
from tests.helpers.studies import building, power_law, run_study, write_study
from tests.helpers.view import unpacked

OPTION = {"asset_id": "A", "option": "walls", "cost_yen": 1e6, "is_value": 0.9}


def run(folder, rows=None, option=OPTION, **more):
    rows = rows or [building("A"), building("B", value_yen=5e8)]
    return run_study(write_study(folder, buildings=rows, options=[option], **more), report=True)


def test_an_unchanged_run_computes_nothing_but_names_itself(tmp_path):
    run(tmp_path)
    again = run(tmp_path)
    assert again.manifest["stages"]["report"]["computed"] == 0
    assert unpacked(blocks_of(tmp_path / "results")["run"])["run_id"] == again.run_id


@pytest.mark.parametrize(
    "change",
    [
        {"rows": [building("A"), building("B", value_yen=5e9)]},
        {"rows": [building("B", value_yen=5e8), building("A")]},
        {"option": OPTION | {"cost_yen": 2e6}},
        {"curves": power_law(level_475=80)},
        {"toml": "[analysis]\ndiscount_rate = 0.01"},
        {"toml": "[analysis]\nbudget_yen = 0"},
    ],
)
def test_a_change_leaves_nothing_stale(tmp_path, change):
    run(tmp_path)
    assert run(tmp_path, **change).manifest["stages"]["report"]["computed"] == 1
    afresh = content.study_blocks(open_stored(tmp_path / "results"))
    assert afresh.items() <= blocks_of(tmp_path / "results").items()


def test_a_run_draws_the_top_ten_and_a_request_the_top_fifty(tmp_path, monkeypatch):
    run(tmp_path, [building("A"), *(building(f"B{n}", value_yen=1e6 * n) for n in range(1, 13))])
    stored = open_stored(tmp_path / "results")
    ranked = stored.frame("ranking")["asset_id"].tolist()

    def detailed(blocks):
        ids = unpacked(blocks["study"])["detailed"]
        pages = [unpacked(blocks[f"asset-{number}"]) for number in range(len(ids))]
        assert [page["site"]["asset_id"] for page in pages] == ids
        assert f"asset-{len(ids)}" not in blocks
        return ids

    assert detailed(blocks_of(tmp_path / "results")) == ranked[:10]
    assert detailed(content.study_blocks_on_request(stored, [])) == ranked
    assert detailed(content.study_blocks_on_request(stored, ["B1", "A"])) == ["B1", "A"]
    monkeypatch.setattr(content, "LARGE_STUDY_ASSETS", 12)
    assert detailed(content.study_blocks(stored)) == ranked[:5]


def test_the_key_of_the_stored_blocks_covers_all_that_they_can_read(tmp_path):
    run(tmp_path)
    stored = open_stored(tmp_path / "results")
    excerpt = stored.excerpt(["sites", "loss"], {})
    choices = [stored, excerpt, stored.excerpt(["sites"], {}), excerpt.only(["A"])]
    choices += [excerpt.only(["B"]), stored.excerpt(["sites", "loss"], {"name": "other"})]
    assert len({make_key(choice) for choice in choices}) == len(choices)
    with pytest.raises(KeyError, match="ranking"):
        excerpt.frame("ranking", ["rank"])
    with pytest.raises(RunError):
        excerpt.file(stored.manifest["tables"]["ranking"][0])


def test_the_plots_follow_the_closed_forms(tmp_path):
    run(tmp_path)
    detail = unpacked(blocks_of(tmp_path / "results")["asset-0"])
    hazard, fragility = (chart["en"]["data"] for chart in detail["curves"][:2])
    level, chance = (np.array(hazard[0][axis], dtype=float) for axis in "xy")
    known = ~np.isnan(chance)
    expected = 1 - (1 - 1 / 475) ** (level / 65) ** -2.5
    assert known.sum() > 50
    assert chance[known] == pytest.approx(expected[known], rel=1e-3)
    assert (hazard[1]["x"], hazard[1]["y"]) == ([65], [pytest.approx(1 / 475, rel=1e-4)])
    severe = fragility[-1]  # Yoshii's eq. 1 at Is = 0.5
    assert severe["name"] == "severe"
    assert severe["y"] == pytest.approx(norm.cdf(np.log(level / 250) / 0.6), abs=1e-5)
    life_cycle = detail["life_cycle"][0]["ja"]
    assert life_cycle["layout"]["yaxis"]["title"]["text"].endswith("(万円)")
    assert [line["y"][0] for line in life_cycle["data"][:2]] == [0, 100]


def test_a_plot_that_fails_is_owned_up_to_and_the_run_is_published(tmp_path, monkeypatch):
    kind = KINDS["buildings"]
    broken = replace(kind, extras=replace(kind.extras, charts=lambda asset: 1 / 0))
    monkeypatch.setitem(KINDS, "buildings", broken)
    with pytest.warns(UserWarning, match="lacks some plots of 'A'"):
        run(tmp_path, [building("A")])
    assert unpacked(blocks_of(tmp_path / "results")["asset-0"])["fault"].startswith(
        "ZeroDivisionError"
    )


def test_the_longest_table_fits_in_the_page_even_if_nothing_repeats():
    random, count = np.random.default_rng(0), content.LISTED_ASSETS
    numbers = {f"n{at}": random.lognormal(10, 3, count) for at in range(23)}
    kanji = random.integers(0x4E00, 0x5200, (count, 12), dtype="<u4").view("<U12").ravel()
    table = pd.DataFrame(
        numbers | {"asset_id": random.permutation(count).astype(str), "name": kanji}
    )
    size = len(pack_columns(table)) + len(content.library_blocks()["plotly"])
    assert size < 18e6  # of 20 MB; the rest is for the plots


def test_no_curve_is_squeezed_against_an_edge(tmp_path):
    rows = [building("weak", is_value=0.05), building("strong", is_value=3, value_yen=1e7)]
    run(
        tmp_path,
        rows,
        OPTION | {"asset_id": "weak", "is_value": 0.06},
        curves=power_law(level_475=150),
    )
    blocks = blocks_of(tmp_path / "results")
    _, fragility, _, risk, *_ = (c["en"] for c in unpacked(blocks["asset-0"])["curves"])
    last = fragility["data"][-1]
    half_way = np.interp(0.5, last["y"], last["x"])
    assert half_way > 0.2 * fragility["layout"]["xaxis"]["range"][1]
    assert max(max(line["x"]) for line in risk["data"]) < 0.97 * risk["layout"]["xaxis"]["range"][1]
    (side_by_side,) = unpacked(blocks["study"])["risk_charts"]
    assert side_by_side["en"]["layout"]["xaxis"]["type"] == "log"
