"""A change is put down to the very file that caused it."""

from georisk.results.changes import PROVENANCE, compare
from georisk.results.reader import open_stored
from georisk.results.stored import StoredRun
from georisk.store import parquet
from georisk.store.cache import Store
from tests.helpers.jshis import CELL, CURVE, GROUND, OSAKA, curve_text, ground_text, write_files
from tests.helpers.studies import building, run_study, write_study


def without_ground_file(run):
    """Return the run as it was stored before `provenance` had that column."""
    data = parquet.encode(run.arrow(PROVENANCE.name).drop_columns("ground_file"))
    stored = Store(run.folder).keep("ranking", {PROVENANCE.name: data})[PROVENANCE.name]
    tables = run.manifest["tables"] | {PROVENANCE.name: [stored.path]}
    outputs = [*run.manifest["outputs"], {"path": stored.path, "sha256": stored.fingerprint}]
    return StoredRun(run.folder, run.manifest | {"tables": tables, "outputs": outputs})


def test_new_ground_is_named_among_other_changed_files(tmp_path):
    placed = {"hazard_id": "", "lat": OSAKA[0], "lon": OSAKA[1]}
    rows = [building("on-ground", **placed), building("own-arv", **placed, arv=0.5)]
    study = write_study(tmp_path, [], buildings=rows)
    other = GROUND.replace("5235", "5236")
    runs = []
    for arv in (1.5, 2.0):
        files = {
            CURVE: curve_text(),
            GROUND: ground_text(f"{CELL},15,200.0,{arv}"),
            other: ground_text(f"5236043011,15,200.0,{arv}"),
        }
        write_files(tmp_path / "hazard", files)
        runs.append(open_stored(tmp_path / "results", run_study(study).run_id))
    before, after = runs

    def causes(before, after):
        return compare(before, after)[["asset_id", "cause", "detail"]].to_numpy().tolist()

    assert causes(before, after) == [["on-ground", "hazard", f"hazard/{GROUND}"]]
    assert causes(without_ground_file(before), after) == causes(before, after)
    assert causes(without_ground_file(before), without_ground_file(after)) == [
        ["on-ground", "hazard", f"hazard/{GROUND}, hazard/{other}"]
    ]
