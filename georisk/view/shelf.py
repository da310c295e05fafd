"""A run's tables held in memory, so that any asset's page is quick."""

import pyarrow as pa

from georisk.results.stored import Shelf, StoredRun, is_shard, rows_with


class CachingShelf(Shelf):
    """This shelf holds every table in memory, but of the shards only their ids.

    A path stands for its content, so what is held serves every run that has that file.
    """

    def __init__(self) -> None:
        self._tables: dict[str, pa.Table] = {}

    def whole(self, run: StoredRun, path: str) -> pa.Table:
        if is_shard(path):
            return super().whole(run, path)
        if (table := self._tables.get(path)) is None:
            table = self._tables[path] = super().whole(run, path)
        return table

    def rows_with(self, run: StoredRun, path: str, column: str, wanted: pa.Array) -> pa.Table:
        if is_shard(path):
            return super().rows_with(run, path, column, wanted)
        return rows_with(self.whole(run, path), column, wanted)

    def shard_ids(self, run: StoredRun, path: str) -> pa.Table:
        if (ids := self._tables.get(path)) is None:
            ids = self._tables[path] = super().shard_ids(run, path)
        return ids

    def keep_only(self, runs: list[StoredRun]) -> None:
        """Forget the files that none of these runs has."""
        needed = {output["path"] for run in runs for output in run.manifest["outputs"]}
        for path in set(self._tables) - needed:
            self._tables.pop(path, None)
