"""The report stage. Only what is said of this very run is made anew each time."""

from collections.abc import Callable

import pyarrow as pa

from georisk.report.content import Blocks, Keeper, library_block, run_block, study_blocks
from georisk.report.figures import plotly_script
from georisk.report.page import assemble
from georisk.results.stored import Shelf, StoredRun, has_any
from georisk.stages.run import Run
from georisk.stages.tables import EncodedTables
from georisk.store import parquet
from georisk.store.cache import Entry
from georisk.store.keys import make_key

# These move from run to run, so nothing that is kept may read them.
_PASSING_TABLES = {"changes", "problems", "current", "recent_rain"}


class _InStore(Keeper):
    def __init__(self, run: Run) -> None:
        self._run = run

    def __call__(self, work: Callable[..., Blocks], *arguments: object) -> Blocks:
        return _blocks(self._run.cached("report", _as_table, work, arguments))

    def each(
        self, work: Callable[..., Blocks], pieces: list[tuple[StoredRun, str]]
    ) -> list[Blocks]:
        run, keys = self._run, [make_key(_as_table, (work, piece)) for piece in pieces]
        entries = {key: entry for key in keys if (entry := run.store.find("report", key))}
        missing = [
            (key, piece) for key, piece in zip(keys, pieces, strict=True) if key not in entries
        ]
        tasks = [(work, (own.detached(), kind)) for _, (own, kind) in missing]
        made = run.workers.in_order(_as_table, tasks, brief=True)
        for (key, _), tables in zip(missing, made, strict=True):
            entries[key] = run.store.put("report", key, tables)
        run.tallies["report"].computed += len(missing)
        run.tallies["report"].reused += len(keys) - len(missing)
        return [_blocks(entries[key]) for key in keys]


class _JustChecked(Shelf):
    """This run has hashed every file, so one without the assets need not be read whole again."""

    def holding(self, run: StoredRun, path: str, column: str, wanted: pa.Array) -> pa.Table | None:
        with run.folder.open(path) as stream:
            if not has_any(parquet.decode(stream, [column]), column, wanted):
                return None
        return self.whole(run, path)


def make_report(run: Run, record: StoredRun) -> bytes:
    with run.stage("report"):
        keep, manifest = _InStore(run), record.manifest
        record = StoredRun(record.folder, manifest, shelf=_JustChecked())
        lasting = record.excerpt(manifest["tables"].keys() - _PASSING_TABLES, manifest["settings"])
        blocks = keep(library_block, plotly_script()) | keep(study_blocks, lasting, keep)
        return assemble(record, blocks | run_block(record))


def _as_table(work: Callable[..., Blocks], arguments: tuple[object, ...]) -> EncodedTables:
    return {"blocks": parquet.encode(pa.Table.from_pylist([work(*arguments)]))}


def _blocks(entry: Entry) -> Blocks:
    return dict(entry["blocks"].arrow().to_pylist()[0])
