"""Results stored in any format open in every later release. Never write a format_N.zip again.

Each holds a made-up study with one asset of each kind, two runs of it, and `tables.json`: the rows
and columns of every table as its release gave them. Format 2's runs also read a thousand more
curve files, which are left only in their bundles.
"""

import json
import zipfile
from hashlib import sha256
from pathlib import Path

import pandas as pd
import pytest

import georisk
from georisk.results.inputs import contents_of
from georisk.results.stored import NEWEST_FORMAT
from georisk.store.folder import Folder
from tests.helpers.studies import command, run_study


@pytest.fixture(params=range(1, NEWEST_FORMAT + 1))
def stored(request, tmp_path):
    with zipfile.ZipFile(Path(__file__).with_name(f"format_{request.param}.zip")) as archive:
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


def test_every_input_is_kept(stored):
    out = stored / "results"
    listed = georisk.open_results(out).manifest["inputs"]
    kept = {file["path"]: data.read() for file, data in contents_of(Folder(out), listed)}
    assert {path: sha256(data).hexdigest() for path, data in kept.items()} == {
        file["path"]: file["sha256"] for file in listed
    }
    for path in stored.glob("hazard/*/*"):
        assert kept[path.relative_to(stored).as_posix()] == path.read_bytes()
