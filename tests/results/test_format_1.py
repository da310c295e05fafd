"""Results stored by the first release open in every later one. Never write format_1.zip again.

It holds a made-up study with one asset of each kind, two runs of it, and `tables.json`: the rows
and columns of every table as that release gave them.
"""

import json
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import georisk
from tests.helpers.studies import command, run_study


@pytest.fixture
def stored(tmp_path):
    with zipfile.ZipFile(Path(__file__).with_name("format_1.zip")) as archive:
        archive.extractall(tmp_path)
    return tmp_path


def test_every_table_opens_whole(stored):
    results = georisk.open_results(stored / "results")
    for name, then in json.loads((stored / "tables.json").read_bytes()).items():
        now = results.table(name)
        assert len(now) == then["rows"], name
        assert set(then["columns"]) <= set(now.columns), name
    for path in (stored / "results/latest").glob("*.parquet"):
        flat = pd.read_parquet(path).drop(columns="geometry", errors="ignore")
        pd.testing.assert_frame_equal(results.table(path.stem)[flat.columns], flat)


def test_the_commands_read_it(stored, capsys):
    out = stored / "results"
    asset_id = georisk.open_results(out).table("ranking")["asset_id"][0]
    for arguments in (
        ("verify", out),
        ("diff", out),
        ("explain", out, asset_id),
        ("export", out, stored / "ranking.xlsx"),
        ("report", out, stored / "report.html", asset_id),
        ("prune", out, "--keep", 1),
        ("verify", out),
    ):
        status, printed = command(capsys, *arguments)
        assert status == 0, printed


def test_its_study_runs_again_on_top_of_it(stored):
    before = georisk.open_results(stored / "results")
    after = run_study(stored)
    assert after.manifest["previous_run_id"] == before.run_id
    assert set(after.table("ranking")["asset_id"]) == set(before.table("ranking")["asset_id"])
