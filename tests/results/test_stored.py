"""Some assets' rows are found without reading or checking the shards that lack them."""

import pandas as pd
import pyarrow as pa
import pytest

from georisk.core.problems import RunError
from georisk.results import stored
from georisk.results.reader import open_stored
from georisk.store import parquet
from tests.helpers.studies import building, run_study, write_study


@pytest.fixture
def run(tmp_path):
    option = {"asset_id": "B3", "option": "walls", "cost_yen": 1e6, "is_value": 0.9}
    rows = [building(f"B{number}", is_value=0.3 + number / 20) for number in range(7)]
    run_study(write_study(tmp_path, buildings=rows, options=[option]))
    return open_stored(tmp_path / "results")


def test_a_narrowed_run_has_the_rows_of_the_whole(run, monkeypatch):
    monkeypatch.setattr(stored, "_BATCH_ROWS", 3)
    for name in ("fragility", "loss", "risk", "ranking", "rows:buildings"):
        whole = run.frame(name)
        for ids in (["B0"], ["B6"], ["B3", "B5", "unknown"]):
            expected = whole[whole["asset_id"].isin(ids)].reset_index(drop=True)
            pd.testing.assert_frame_equal(run.only(ids).frame(name), expected)


@pytest.mark.parametrize("harm", ["removed", "cut short", "renamed"])
def test_damage_to_an_assets_shard_is_never_taken_for_its_absence(run, harm):
    def has_it(path):
        return "B3" in parquet.decode(run.file(path))["asset_id"].to_pylist()

    (path,) = filter(has_it, run.manifest["tables"]["loss"])
    data = run.file(path)
    if harm == "removed":
        run.folder.remove(path)
    elif harm == "cut short":
        run.folder.write(path, data[:-20])
    else:
        table = parquet.decode(data)
        other = table.drop_columns("asset_id").append_column("asset_id", pa.repeat("X", len(table)))
        run.folder.write(path, parquet.as_bytes(other))
    with pytest.raises(RunError, match=r"missing|damaged"):
        run.only(["B3"]).frame("loss")
