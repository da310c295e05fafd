"""The total and any asset over the runs, and what moved between two."""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georisk.core.chart import Axis, Chart, Series
from georisk.core.language import Text
from georisk.core.workers import in_threads
from georisk.report.figures import PALETTE, in_both_languages
from georisk.report.packing import records, shortened
from georisk.report.run_content import changes_content
from georisk.results.changes import compare, compare_plans
from georisk.results.differences import Differences
from georisk.results.stored import StoredRun, read_manifest, time_of
from georisk.store import parquet
from georisk.store.folder import Folder

_LOSSES = ["annual_loss_yen", "annual_loss_low_yen", "annual_loss_high_yen"]
_RUNS_OF_THE_TOTAL = 400
_RUNS_OF_AN_ASSET = 40  # fewer, as an asset's row lies in a large file
_NAMED_FILES = 20


class History:
    """A history reads each run's flat files, and remembers their figures, which never change."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._total = lru_cache(4 * _RUNS_OF_THE_TOTAL)(self._read_total)
        self._of_asset = lru_cache(100 * _RUNS_OF_AN_ASSET)(self._read_asset)
        self.between = lru_cache(4)(self._between)

    def of_total(self, last_run_id: str) -> dict[str, Any]:
        """Return the study's totals in the runs up to this one, as rows and a chart."""
        return self._over_runs(last_run_id, _RUNS_OF_THE_TOTAL, self._total)

    def of_asset(self, last_run_id: str, asset_id: str) -> dict[str, Any]:
        """Return an asset's rank and loss in the runs up to this one, as rows and a chart."""
        return self._over_runs(
            last_run_id, _RUNS_OF_AN_ASSET, lambda run_id: self._of_asset(run_id, asset_id)
        )

    def _over_runs(
        self, last_run_id: str, most: int, read: Callable[[str], dict[str, Any]]
    ) -> dict[str, Any]:
        """Read at most `most` runs: half are the newest, and half are spread over the rest."""
        run_ids = [name for name in self._folder.names("runs") if name <= last_run_id]
        half = most // 2
        older, newest = run_ids[:-half], run_ids[-half:]
        spread = np.unique(np.linspace(0, len(older) - 1, min(len(older), half)).astype(int))
        chosen = [*(older[position] for position in spread), *newest]

        def line(run_id: str) -> dict[str, Any] | None:
            with suppress(OSError, ValueError):  # pruned meanwhile, or no run at all
                return {"run": run_id, "time": time_of(run_id)} | read(run_id)
            return None

        lines = filter(None, in_threads(line, chosen))
        table = pd.DataFrame(
            list(lines), columns=["run", "time", "rank", "assets", "plan_cost_yen", *_LOSSES]
        )
        charts = in_both_languages([_chart(table)] if len(table) > 1 else [])
        return {"count": len(run_ids), "rows": records(table[::-1]), "chart": charts}

    def _read_total(self, run_id: str) -> dict[str, Any]:
        with suppress(FileNotFoundError):  # format 1 need not have it
            totals = self._read(run_id, "totals", ["assets", "plan_cost_yen", *_LOSSES])
            return dict(totals.to_pylist()[0])
        losses = self._read(run_id, "ranking", ["annual_loss_yen"]).column(0)
        return {"assets": len(losses), "annual_loss_yen": pc.sum(losses).as_py()}

    def _read_asset(self, run_id: str, asset_id: str) -> dict[str, Any]:
        table = self._read(run_id, "ranking", ["asset_id", "rank", *_LOSSES])
        return next(iter(table.filter(pc.equal(table["asset_id"], asset_id)).to_pylist()), {})

    def _read(self, run_id: str, name: str, columns: list[str]) -> pa.Table:
        with self._folder.open(f"runs/{run_id}/{name}.parquet") as stream:
            return parquet.decode(stream, columns)

    def _between(self, before_id: str, after_id: str) -> dict[str, Any]:
        """Return the assets, works, files and settings that differ between two runs."""
        before = StoredRun(self._folder, read_manifest(self._folder, before_id))
        after = StoredRun(self._folder, read_manifest(self._folder, after_id))
        differences = Differences.between(before, after)
        files = [*differences.asset_files, *differences.hazard_files]
        return changes_content(compare(before, after)) | {
            "plan_changes": shortened(compare_plans(before, after)),
            "files": {"count": len(files), "rows": files[:_NAMED_FILES]},
            "changed_settings": [
                f"{key}: {then} → {now}" for key, (then, now) in differences.settings.items()
            ],
        }


def _chart(table: pd.DataFrame) -> Chart:
    times = table["time"].dt.tz_convert("Asia/Tokyo").dt.strftime("%Y-%m-%d %H:%M:%S").to_numpy()
    loss, low, high = (table[name].to_numpy(float) for name in _LOSSES)
    return Chart(
        Text("Annual loss over the runs", "年間期待損失の推移"),
        Axis(Text("Time of the run (JST)", "計算の日時（日本時間）")),
        Axis(Text("Annual loss", "年間期待損失"), yen=True),
        [
            Series(Text("expected", "期待値"), times, loss, "line_points", PALETTE[0]),
            Series(Text("90 % range", "90%区間"), times, high, "dashed", "#8793a0"),
            Series("", times, low, "dashed", "#8793a0"),
        ],
    )
