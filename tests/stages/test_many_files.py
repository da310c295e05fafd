"""A study with over a thousand hazard files: what is read again, and how they are kept."""

import hashlib
import json
import shutil

import pandas as pd
import pytest

import georisk
from georisk.core.mesh import mesh_centres
from georisk.core.workers import in_this_process
from georisk.example.jshis import curve_text
from georisk.hazard import seismic
from georisk.stages import shards
from georisk_tasks import cluster
from tests.helpers.studies import building, command, run_study, write_study

MESHES = [f"5235{a}{b}{c:02}" for a in range(3) for b in range(4) for c in range(100)]
USED = MESHES[::30]


def curve_path(folder, mesh):
    return folder / f"hazard/P-Y2024-HZD-AVR-T30-{mesh}.csv"


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder, places = tmp_path_factory.mktemp("many"), zip(*mesh_centres(USED), strict=True)
    rows = [
        building(f"B{n}", hazard_id="", lat=lat, lon=lon, arv=1.5)
        for n, (lat, lon) in enumerate(places)
    ]
    write_study(folder, [], "", buildings=rows)
    text = curve_text(MESHES[0])
    for mesh in MESHES:
        curve_path(folder, mesh).write_text(f"# {mesh}\n{text}", encoding="ascii")
    run_study(folder)
    return folder


@pytest.fixture
def study(first, tmp_path):
    return shutil.copytree(first, tmp_path / "study")


def test_the_manifest_lists_bundles_and_the_results_every_file(first):
    stored = json.loads((first / "results/latest/manifest.json").read_bytes())
    assert stored["format_version"] == 2
    assert len(stored["inputs"]) == len(list(first.glob("results/store/inputs/*"))) < 10
    listed = georisk.open_results(first / "results").manifest["inputs"]
    assert {file["path"]: file["sha256"] for file in listed if file["role"] == "hazard"} == {
        f"hazard/{path.name}": hashlib.sha256(path.read_bytes()).hexdigest()
        for path in first.glob("hazard/*")
    }


def test_one_new_curve_repeats_one_batch_and_one_shard(study, monkeypatch, capsys):
    run_study(study)
    assert command(capsys, "prune", study / "results", "--keep", 1)[0] == 0  # it spares the batches
    parsed, read = [], seismic.read_curves
    monkeypatch.setattr(seismic, "read_curves", lambda f, *a: parsed.extend(f) or read(f, *a))
    (path := curve_path(study, USED[3])).write_text(curve_text(USED[3], 1.2), encoding="ascii")
    warm = run_study(study)
    assert 0 < len(parsed) <= 512
    stages = warm.manifest["stages"]
    assert (stages["locate"]["computed"], stages["risk"]["computed"]) == (0, 2)  # and the joining
    moved = warm.table("changes").query("cause != 'others'")
    assert moved[["asset_id", "detail"]].to_numpy().tolist() == [["B3", f"hazard/{path.name}"]]
    cold = run_study(study, study / "cold")
    for name in ("ranking", "robustness"):
        tables = (
            results.table(name).drop(columns="run_id", errors="ignore") for results in (warm, cold)
        )
        pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_a_curve_that_changes_while_it_is_read_is_refused_and_not_stored(study, monkeypatch):
    path, read = curve_path(study, USED[3]), seismic.read_curves
    path.write_text(curve_text(USED[3], 1.2), encoding="ascii")
    as_hashed = path.read_bytes()

    def meanwhile(*arguments):
        path.write_text("#\n" + curve_text(USED[3], 2.0), encoding="ascii")
        return read(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(seismic, "read_curves", meanwhile)
        with pytest.raises(georisk.InputError, match=f"{path.name}: changed while"):
            run_study(study)
    path.write_bytes(as_hashed)
    parsed = []
    monkeypatch.setattr(seismic, "read_curves", lambda f, *a: parsed.extend(f) or read(f, *a))
    run_study(study)
    assert path.name in [file.base_name for file in parsed]


def test_a_bad_curve_is_reported_again_from_its_stored_batch(study):
    curve_path(study, MESHES[1]).write_text("# BV, TTL_MTTL\n2,0.5\n4,x\n", encoding="ascii")
    for mesh in USED[:2]:  # the second time, another batch has changed and this one is stored
        curve_path(study, mesh).write_text(curve_text(mesh, 1.2), encoding="ascii")
        with pytest.raises(georisk.InputError, match=f'{MESHES[1]}.csv, row 3, TTL_MTTL: "x"'):
            run_study(study)


def test_many_made_up_curves_earn_one_warning(first):
    warnings = georisk.open_results(first / "results").table("problems")
    assert warnings.query("code == 'hazard-made-up'")["file"].tolist() == [
        f"hazard/{curve_path(first, MESHES[0]).name}"
    ]


def test_a_run_follows_from_its_bundles_and_a_damaged_one_is_found(study, monkeypatch, capsys):
    monkeypatch.setattr(cluster.Cluster, "map", staticmethod(in_this_process))
    shutil.rmtree(study / "hazard")
    status, printed = command(capsys, "verify", study / "results", "--recompute")
    assert (status, "follows from the inputs" in printed) == (0, True), printed
    max(study.glob("results/store/inputs/*"), key=lambda path: path.stat().st_size).write_bytes(b"")
    status, printed = command(capsys, "verify", study / "results")
    assert (status, "(kept hazard) has changed" in printed) == (1, True), printed
    assert len(georisk.open_results(study / "results").table("ranking")) == len(USED)


def test_assets_that_share_their_work_are_still_cut_into_bounded_shards(tmp_path, monkeypatch):
    ponds = [
        {"asset_id": f"P{n}", "hazard_id": "H", "height_m": 5, "crest_length_m": 50 + n}
        for n in range(24)
    ]
    whole = run_study(study := write_study(tmp_path, earthfills=ponds))
    monkeypatch.setattr(shards, "MOST_ROWS", 8)
    cut = run_study(study, tmp_path / "cut")
    assert [len(results.manifest["tables"]["loss"]) for results in (whole, cut)] == [1, 4]
    pd.testing.assert_frame_equal(whole.table("risk"), cut.table("risk"), check_exact=True)
