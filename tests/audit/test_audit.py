import shutil

import pytest

import georisk
from georisk.audit.verify import verify
from georisk.core.workers import in_this_process
from georisk.models.buildings import seismic_index
from georisk.stages import publish
from georisk.store import keys
from georisk.store.folder import Folder
from georisk_tasks import cluster
from tests.helpers.studies import (
    building,
    command,
    mixed_study,
    power_law,
    run_study,
    write_csv,
    write_study,
)


def causes(results):
    changes = results.table("changes")
    return {row.asset_id: (row.cause, row.detail) for row in changes.itertuples()}


def two_curves(folder, rows, level_475=65, toml=""):
    write_csv(folder / "hazard/other.csv", power_law("G", level_475=level_475))
    return write_study(folder, toml=toml, buildings=rows)


def test_changes_name_the_cause_of_each_move(tmp_path):
    rows = [
        building("shaken", hazard_id="G"),
        building("edited"),
        building("gone"),
        building("idle"),
    ]
    first = run_study(two_curves(tmp_path, rows))
    assert first.table("changes").empty
    rows[1:3] = building("edited", is_value=0.9), building("new", is_value=2)
    second = run_study(two_curves(tmp_path, rows, level_475=90))
    assert causes(second) == {
        "shaken": ("hazard", "hazard/other.csv"),
        "edited": ("asset", "buildings.csv"),
        "gone": ("removed", "no longer in buildings.csv, or skipped"),
        "new": ("added", "buildings.csv"),
        "idle": ("others", "passed, or was passed by, other assets"),
    }
    totals = [each.table("ranking")["annual_loss_yen"].sum() for each in (first, second)]
    assert second.table("changes")["change_yen"].sum() == pytest.approx(totals[1] - totals[0])

    third = run_study(two_curves(tmp_path, rows, 90, "[buildings]\nsurveyed_log_sd = 0.3"))
    assert set(causes(third).values()) == {("setting", "buildings.surveyed_log_sd 0.24 → 0.3")}


def test_a_change_of_code_is_named(tmp_path, monkeypatch):
    study = write_study(tmp_path, buildings=[building("B")])
    run_study(study)
    monkeypatch.setattr(seismic_index, "REFERENCE_IS", 0.45)
    for module in (keys, publish):
        monkeypatch.setattr(module, "source_digest", lambda part=None: "another")
    assert causes(run_study(study)) == {"B": ("code", "georisk's source differs")}


def test_explain_and_diff(tmp_path, capsys):
    first = run_study(mixed_study(tmp_path))
    out = tmp_path / "results"
    assert "nothing to compare" in command(capsys, "diff", out)[1]
    second = run_study(mixed_study(tmp_path, level_475=80))
    for row in second.table("ranking").query("asset_id in ['B0', 'L0', 'S1']").itertuples():
        status, printed = command(capsys, "explain", out, row.asset_id)
        assert status == 0
        assert f"{row.kind}.csv, row {int(row.asset_id[1]) + 2}" in printed
        assert f"the annual loss is {row.annual_loss_yen:,.0f} yen" in printed
        assert f"Rank {row.rank} of 9" in printed
    assert command(capsys, "explain", out, "nobody")[0] == 2
    status, printed = command(capsys, "diff", out)
    assert (status, "hazard file: hazard/curves.csv" in printed) == (0, True)
    assert command(capsys, "diff", out, first.run_id, second.run_id) == (0, printed)


def test_one_changed_byte_in_any_file_of_a_run_is_found(tmp_path, capsys):
    results = run_study(write_study(tmp_path, buildings=[building("A"), building("B")]))
    out = tmp_path / "results"
    manifest = results.manifest
    paths = {*(out / "latest").iterdir(), *(out / "runs" / results.run_id).iterdir()}
    paths |= {out / file["path"] for file in manifest["outputs"]}
    paths |= {out / "store/inputs" / file["sha256"] for file in manifest["inputs"]}
    assert len(paths) > 30
    for path in paths:
        data = path.read_bytes()
        for at in (0, len(data) // 2, len(data) - 1):
            path.write_bytes(data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :])
            assert verify(Folder(out))[1], (path, at)
        path.unlink()
        assert verify(Folder(out))[1], path
        path.write_bytes(data)
    assert command(capsys, "verify", out)[0] == 0
    (out / "latest/plan.parquet").write_bytes(b"")
    assert command(capsys, "verify", out) == (1, "latest/plan.parquet has changed\n")


def test_a_run_is_recomputed_from_the_inputs_kept_with_it(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(cluster.Cluster, "map", staticmethod(in_this_process))
    study = mixed_study(tmp_path / "study", count=1)
    shutil.make_archive(tmp_path / "hazard", "zip", tmp_path / "study/hazard")
    study.write_text(study.read_text("utf-8").replace('"hazard"', '"../hazard.zip"'), "utf-8")
    run_study(study, tmp_path / "out")
    shutil.rmtree(tmp_path / "study")
    (tmp_path / "hazard.zip").unlink()
    status, printed = command(capsys, "verify", tmp_path / "out", "--recompute")
    assert (status, "follows from the inputs" in printed) == (0, True)
    monkeypatch.setattr(seismic_index, "REFERENCE_IS", 0.45)
    status, printed = command(capsys, "verify", tmp_path / "out", "--recompute")
    assert (status, "risk.annual_loss_yen differs in 2 rows" in printed) == (1, True)


def test_pruning_frees_space_and_breaks_no_kept_run(tmp_path, capsys):
    out = tmp_path / "results"
    runs = [
        run_study(write_study(tmp_path, buildings=[building("B", is_value=v)]))
        for v in (0.3, 0.4, 0.5)
    ]
    before = Folder(out).sizes("")
    assert command(capsys, "prune", out, "--keep", 2, "--dry-run")[0] == 0
    assert set(before) <= set(Folder(out).sizes(""))
    assert command(capsys, "prune", out)[0] == 0
    assert verify(Folder(out)) == ([run.run_id for run in runs], [])
    assert command(capsys, "prune", out, "--keep", 2)[0] == 0
    assert verify(Folder(out)) == ([run.run_id for run in runs[1:]], [])
    assert len(list(out.glob("store/fragility/*.parquet"))) == 2
    assert len(georisk.open_results(out, runs[1].run_id).table("fragility"))
    stages = run_study(tmp_path).manifest["stages"]
    assert not any(stage["computed"] for stage in stages.values())


def test_pruning_stops_at_a_damaged_manifest(tmp_path, capsys):
    study = write_study(tmp_path, buildings=[building("B")])
    first, out = run_study(study), tmp_path / "results"
    run_study(study)
    (out / "runs" / first.run_id / "manifest.json").write_bytes(b"{}")
    status, printed = command(capsys, "prune", out)
    assert (status, "Nothing was removed" in printed) == (1, True)
