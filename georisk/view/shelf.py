"""A run's tables held in memory, so that any asset's page is quick."""

import pyarrow as pa
import pyarrow.parquet as pq

from georisk.results.stored import Shelf, StoredRun, has_any

_SHARDED = ("fragility", "loss")  # too large to hold, so only their ids are


class HeldShelf(Shelf):
    """A path stands for its content, so what is held serves every run that has that file."""

    def __init__(self) -> None:
        self._tables: dict[str, pa.Table] = {}

    def whole(self, run: StoredRun, path: str) -> pa.Table:
        if _is_shard(path):
            return super().whole(run, path)
        if (table := self._tables.get(path)) is None:
            table = self._tables[path] = super().whole(run, path)
        return table

    def holding(self, run: StoredRun, path: str, column: str, wanted: pa.Array) -> pa.Table | None:
        if not _is_shard(path):
            return self.whole(run, path)
        if (ids := self._tables.get(path)) is None:
            with run.folder.open(path) as stream:
                ids = self._tables[path] = pq.ParquetFile(stream).read([column], use_threads=False)
        return super().whole(run, path) if has_any(ids, column, wanted) else None

    def keep_only(self, runs: list[StoredRun]) -> None:
        needed = {output["path"] for run in runs for output in run.manifest["outputs"]}
        for path in set(self._tables) - needed:
            self._tables.pop(path, None)


def _is_shard(path: str) -> bool:
    return path.split(".")[-2] in _SHARDED
