"""The report stage. Only what is said of this very run is made anew each time."""

from collections.abc import Callable

import pyarrow as pa

from georisk.report.content import Blocks, Keeper, library_block, run_block, study_blocks
from georisk.report.figures import plotly_script
from georisk.report.page import assemble
from georisk.results.stored import StoredRun
from georisk.stages.run import Run, Tables
from georisk.store import parquet

# These move from run to run, so nothing that is kept may read them.
_PASSING_TABLES = {"changes", "problems", "current", "recent_rain"}


class _InStore(Keeper):
    def __init__(self, run: Run) -> None:
        self._run = run

    def __call__(self, work: Callable[..., Blocks], *arguments: object) -> Blocks:
        entry = self._run.cached("report", _as_table, work, arguments)
        return dict(entry["blocks"].arrow().to_pylist()[0])


def make_report(run: Run, record: StoredRun) -> bytes:
    with run.stage("report"):
        keep, manifest = _InStore(run), record.manifest
        lasting = record.excerpt(manifest["tables"].keys() - _PASSING_TABLES, manifest["settings"])
        blocks = keep(library_block, plotly_script()) | keep(study_blocks, lasting, keep)
        return assemble(record, blocks | run_block(record))


def _as_table(work: Callable[..., Blocks], arguments: tuple[object, ...]) -> Tables:
    return {"blocks": parquet.encode(pa.Table.from_pylist([work(*arguments)]))}
