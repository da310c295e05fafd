"""The report stage. Only what is said of this very run is made anew each time."""

from collections.abc import Callable
from importlib.metadata import version

import pyarrow as pa

from georisk.core.version import source_digest
from georisk.results.stored import StoredRun
from georisk.stages.run import Run, Tables
from georisk.store import parquet

# These move from run to run, and nothing that is kept reads them.
_PASSING_TABLES = ("changes", "problems", "current", "recent_rain")


def make_report(run: Run, record: StoredRun) -> bytes:
    with run.stage("report"):
        from georisk.report.content import Blocks, library_block, run_block, study_blocks
        from georisk.report.page import assemble

        def keep(inputs: object, compute: Callable[[], Blocks]) -> Blocks:
            def stored() -> Tables:
                return {"blocks": parquet.encode(pa.Table.from_pylist([compute()]))}

            entry = run.cached("report", [source_digest("report"), inputs], stored)
            return dict(run.store.arrow(entry, "blocks").to_pylist()[0])

        # A stored table's path holds its hash.
        tables = {n: p for n, p in record.manifest["tables"].items() if n not in _PASSING_TABLES}
        blocks = keep(version("plotly"), library_block) | keep(
            [tables, record.manifest["settings"]], lambda: study_blocks(record, keep=keep)
        )
        return assemble(record, blocks | run_block(record))
