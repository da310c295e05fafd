"""What is computed again, and what a result may depend on."""

import itertools
import json
import random

import pandas as pd
import pyarrow.parquet as pq
import pytest

import georisk
from georisk.core.problems import UnreachableError
from georisk.stages import publish
from georisk.stages import run as run_module
from georisk.store import keys
from georisk.store.cache import Store
from georisk.store.folder import Folder
from georisk.study.load import open_study
from georisk_flows.pipeline import record_stages
from tests.helpers.studies import (
    building,
    mixed_study,
    power_law,
    run_study,
    write_csv,
    write_study,
)


def computed(results):
    return {name: s["computed"] for name, s in results.manifest["stages"].items() if s["computed"]}


def figures(results, table="ranking"):
    return results.table(table).drop(columns="run_id", errors="ignore")


def test_a_second_run_computes_nothing(tmp_path):
    study = mixed_study(tmp_path)
    first, second = run_study(study), run_study(study)
    assert computed(first)["fragility"] == len(first.table("ranking"))
    assert computed(second) == {}
    assert second.table("changes").empty
    pd.testing.assert_frame_equal(figures(first), figures(second), check_exact=True)


def test_new_hazard_repeats_no_fragility(tmp_path):
    first = run_study(mixed_study(tmp_path))
    second = run_study(mixed_study(tmp_path, level_475=80))
    assert {"hazard", "risk"} <= set(computed(second))
    assert not {"assets", "fragility", "loss"} & set(computed(second))
    assert figures(second)["annual_loss_yen"].sum() > figures(first)["annual_loss_yen"].sum()


def test_editing_one_asset_of_2000_repeats_at_most_a_tenth(tmp_path):
    rows = [building(f"B{number}", is_value=0.3 + number / 4000) for number in range(2000)]
    run_study(write_study(tmp_path, buildings=rows))
    rows[700]["is_value"] = 0.9
    rows[30] |= {"value_yen": 5e9, "name": "renamed"}
    stages = run_study(write_study(tmp_path, buildings=rows)).manifest["stages"]
    assert 0 < stages["fragility"]["computed"] <= 200
    assert stages["fragility"]["computed"] + stages["fragility"]["reused"] == 2000


@pytest.mark.parametrize("damage", ["delete", "truncate", "change"])
def test_a_damaged_store_is_mended(tmp_path, damage):
    study = write_study(tmp_path, buildings=[building("A"), building("B", is_value=0.3)])
    first = run_study(study)
    expected = figures(first), figures(first, "fragility")
    for pattern in ("*/*.parquet", "*/*.json"):
        for path in (tmp_path / "results/store").glob(pattern):
            data = path.read_bytes()
            path.unlink()
            if damage != "delete":
                path.write_bytes(data[:50] if damage == "truncate" else data.replace(b"a", b"b", 1))
        again = run_study(study)
        assert computed(again)["fragility"] == 2
        pd.testing.assert_frame_equal(figures(again), expected[0], check_exact=True)
        pd.testing.assert_frame_equal(figures(first, "fragility"), expected[1], check_exact=True)


def test_a_damaged_file_is_never_read_as_a_result(tmp_path):
    results = run_study(write_study(tmp_path, buildings=[building("A")]))
    next((tmp_path / "results/store/loss").glob("*.parquet")).write_bytes(b"PAR1")
    with pytest.raises(georisk.RunError, match="is damaged"):
        results.table("loss")


def test_other_code_reuses_nothing(tmp_path, monkeypatch):
    study = write_study(tmp_path, buildings=[building("A")])
    run_study(study)
    monkeypatch.setattr(keys, "source_digest", lambda part=None: "another")
    assert computed(run_study(study))["fragility"] == 1


def test_a_result_depends_on_neither_row_order_nor_other_assets(tmp_path):
    whole = run_study(mixed_study(tmp_path / "whole", count=40))
    shuffled = mixed_study(tmp_path / "shuffled", count=40)
    for path in shuffled.parent.glob("*.csv"):
        header, *lines = path.read_text(encoding="utf-8").splitlines()
        random.Random(0).shuffle(lines)
        path.write_text("\n".join([header, *lines]), encoding="utf-8")
    again = run_study(shuffled)
    for table in ("ranking", "options", "plan", "robustness"):
        pd.testing.assert_frame_equal(
            figures(again, table), figures(whole, table), check_exact=True
        )

    few = figures(run_study(mixed_study(tmp_path / "few", count=3)), "risk")
    assert (few["annual_loss_se_yen"] > 0).any()
    same = figures(whole, "risk").merge(few[["asset_id", "option"]])
    pd.testing.assert_frame_equal(few, same, check_exact=True)


def test_the_seed_moves_only_what_is_sampled(tmp_path):
    one, other = (
        figures(run_study(mixed_study(tmp_path, toml=f"seed = {seed}")), "risk") for seed in (0, 1)
    )
    moved = one["annual_loss_yen"] != other["annual_loss_yen"]
    assert moved.tolist() == (one["annual_loss_se_yen"] > 0).tolist()


def test_a_file_that_changes_while_it_is_read_is_refused(tmp_path, monkeypatch):
    study = write_study(tmp_path, buildings=[building("A")])
    encode = run_module.parquet.encode

    def meanwhile(*arguments):
        write_csv(tmp_path / "buildings.csv", [building("A"), building("B")])
        return encode(*arguments)

    monkeypatch.setattr(run_module.parquet, "encode", meanwhile)
    with pytest.raises(georisk.InputError, match=r"buildings\.csv: changed while"):
        run_study(study)


def test_latest_is_flat_files_of_one_run(tmp_path):
    rows = [building("007", lat=34.7, lon=135.5, owner="city", rank="A"), building("7")]
    results = run_study(write_study(tmp_path, power_law(), buildings=rows))
    latest = tmp_path / "results/latest"
    manifest = json.loads((latest / "manifest.json").read_text(encoding="utf-8"))
    assert manifest["run_id"] == results.run_id
    assert {file["path"] for file in manifest["inputs"]} == {
        "study.toml",
        "buildings.csv",
        "hazard/curves.csv",
    }
    for name in ("ranking", "options", "plan", "groups", "changes", "problems"):
        table = pq.read_table(latest / f"{name}.parquet")
        assert set(table["run_id"].to_pylist()) <= {results.run_id}
        assert json.loads(table.schema.metadata[b"georisk"])["format_version"] == 1
    ranking = pd.read_parquet(latest / "ranking.parquet")
    assert ranking["asset_id"].tolist() == ["007", "7"]  # a tie, so by id
    assert ranking.loc[0, ["owner", "input_rank", "rank"]].tolist() == ["city", "A", 1]


def test_unknown_tables_assets_and_folders_are_named(tmp_path):
    results = run_study(write_study(tmp_path, buildings=[building("B-01")]))
    with pytest.raises(georisk.InputError, match='did you mean "ranking"'):
        results.table("rankings")
    with pytest.raises(georisk.InputError, match='did you mean "B-01"'):
        results.table("loss", ["B-1"])
    with pytest.raises(georisk.InputError, match="holds no results"):
        georisk.open_results(tmp_path / "nowhere")
    assert results.table("boreholes").empty


def test_publishing_again_after_an_outage_leaves_the_published_run_alone(tmp_path, monkeypatch):
    study = open_study(write_study(tmp_path, buildings=[building("A")]))
    run = run_module.Run(study, Store(out := Folder(tmp_path / "results")))
    record = record_stages(run, out)
    run_id = publish.publish(run, record, None)
    monkeypatch.setattr(publish, "publish_record", lambda *_: pytest.fail("it was written again"))
    assert publish.publish(run, record, None) == run_id


@pytest.mark.parametrize("at_reading", [1, 2])
def test_an_outage_is_not_taken_for_a_missing_previous_run(tmp_path, monkeypatch, at_reading):
    """The first reading of the latest run is for the changes, and the second for the hold."""
    run_study(path := write_study(tmp_path, buildings=[building("A")]))
    run = run_module.Run(open_study(path), Store(out := Folder(tmp_path / "results")))
    read, readings = Folder.read, itertools.count(1)

    def read_with_an_outage(folder, name):
        if name == "latest/manifest.json" and next(readings) == at_reading:
            raise UnreachableError("the bucket is down")
        return read(folder, name)

    monkeypatch.setattr(Folder, "read", read_with_an_outage)
    with pytest.raises(UnreachableError):
        publish.publish_unless_suspect(run, record_stages(run, out), None)
    assert len(out.names("runs")) == 1
