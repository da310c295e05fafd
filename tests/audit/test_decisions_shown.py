"""Ranges, surveys, the programme and lives in `explain`, `diff`, the terminal and Excel."""

import re

import pandas as pd
import pytest

from georisk.results.answer import decisions_in_words, lives_in_words
from georisk.results.reader import open_stored
from georisk.results.rounding import balance
from tests.helpers.studies import building, command, programme_study, run_study, write_study


def test_explain_and_the_terminal(tmp_path, capsys):
    results = run_study(programme_study(tmp_path))
    _, said = command(capsys, "explain", tmp_path / "results", "school")
    for words in ("(90 % range ", "rank 1 by deaths", "Matters most: its own", "year 3, required"):
        assert words in said
    _, said = command(capsys, "explain", tmp_path / "results", "close")
    pays = results.table("options", ["close"])["probability_pays"].item()
    assert "Survey (seismic diagnosis): it costs 100,000 yen" in said
    assert f" {100 * pays:.0f} % " in said and "deaths" not in said
    run = open_stored(tmp_path / "results")
    assert lives_in_words(run)[0].endswith("Most at school, sure.")
    assert decisions_in_words(run)[-2:] == [
        "  Year 3: 100,000,000 yen is spent, and 1 work(s) finished",
        "Surveys: 1 worth making, for 100,000 yen. First close.",
    ]


def test_a_long_work_is_shown_with_its_payments_and_the_figures_add_up(tmp_path, capsys):
    run_study(programme_study(tmp_path, "[4e7, 6e7, 1e8]"))
    _, said = command(capsys, "explain", tmp_path / "results", "sure")
    assert "years 1 to 2" in said and "Paid in year 1: 40,000,000 yen" in said
    plan, present, *rest = decisions_in_words(open_stored(tmp_path / "results"))
    assert (
        "  Year 1: 40,000,000 yen is spent; 40,000,000 yen of it goes to sure, which is finished "
        "in year 2" in rest
    )
    amounts = re.findall(r"(-?[\d,]+) yen", f"{plan} {present}")
    _, net, benefit, cost = (int(amount.replace(",", "")) for amount in amounts)
    assert net == benefit - cost
    assert cost == pytest.approx(4e7 + 6e7 / 1.04 + 1e8 / 1.04**2, abs=5e6)


def test_a_benefit_and_a_cost_are_rounded_alike():
    assert balance(39_544_670, 925_112_000) == (40_000_000, 925_000_000, -885_000_000)
    assert balance(3_141_000_000, 288_000_000) == (3_140_000_000, 290_000_000, 2_850_000_000)
    assert balance(420_000, 925_112_000) == (400_000, 925_100_000, -924_700_000)
    assert balance(0, 0) == (0, 0, 0)


def test_diff_shows_a_work_that_moves_and_a_survey_that_lapses(tmp_path, capsys):
    run_study(programme_study(tmp_path))
    again = run_study(programme_study(tmp_path, "[0, 1e8, 1e8]"))
    computed = {name for name, stage in again.manifest["stages"].items() if stage["computed"]}
    assert computed == {"inputs", "plan"}
    said = " ".join(command(capsys, "diff", tmp_path / "results")[1].split())
    for words in (
        "sure brace moved",
        "1 → 2",
        "close brace dropped",
        "Deaths a year: ",
        "90 % range",
    ):
        assert words in said
    run_study(programme_study(tmp_path, "1e7"))
    said = command(capsys, "diff", tmp_path / "results")[1]
    assert said.endswith("Surveys worth making: 1 → 0\n  dropped: close\n")


def test_a_new_doubt_or_number_of_people_is_a_change_of_the_asset(tmp_path):
    run_study(write_study(tmp_path, buildings=[building(name) for name in "ABC"]))
    rows = [building("A", capacity_log_sd=0.1), building("B", occupants=5), building("C")]
    results = run_study(write_study(tmp_path, buildings=rows))
    changes = results.table("changes")[["asset_id", "cause", "change_yen"]]
    assert changes.to_numpy().tolist() == [["A", "asset", 0], ["B", "asset", 0]]
    assert results.manifest["stages"]["fragility"]["computed"] == 0


def test_the_workbook(tmp_path, capsys):
    results = run_study(programme_study(tmp_path))
    command(capsys, "export", tmp_path / "results", tmp_path / "all.xlsx")
    sheets = pd.read_excel(tmp_path / "all.xlsx", sheet_name=None, engine="calamine")
    for name in ("ranking", "lives", "plan", "programme", "surveys", "totals"):
        numbers = results.table(name).select_dtypes("number")
        pd.testing.assert_frame_equal(sheets[name][numbers.columns], numbers, check_dtype=False)
