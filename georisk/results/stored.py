"""A run's files as they are stored, each checked against its manifest on reading."""

import json
from collections.abc import Collection, Iterator, Sequence
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError, RunError, suggestion
from georisk.hazard.curves import CURVES
from georisk.loss.integrate import SiteCurves
from georisk.results.inputs import Listed, each_file
from georisk.site.locate import SITES
from georisk.store import parquet
from georisk.store.folder import Folder
from georisk.store.keys import sha256

MANIFEST = "manifest.json"
MANIFEST_HASH = "manifest.sha256"
# Format 2 adds bundles of inputs. A run without any is still of format 1.
NEWEST_FORMAT = 2
# These are stored in many large files, and have every row of every asset.
_SHARDED_TABLES = ("fragility", "loss")
_ROW_NAME = ["asset_id", "option"]
_BATCH_ROWS = 16_384
_ALWAYS_STORED = {"sites": SITES, "curves": CURVES}  # yet empty for a choice of no assets


def hash_line(manifest: bytes) -> bytes:
    """Return the content of `MANIFEST_HASH`, as `sha256sum` writes it."""
    return f"{sha256(manifest)}  {MANIFEST}\n".encode()


def time_of(run_id: str) -> datetime:
    """Return when a run was made, or raise `ValueError` if this is no run's id."""
    return datetime.strptime(run_id[:19], "%Y%m%dT%H%M%S.%f").replace(tzinfo=UTC)


def run_ids(folder: Folder) -> list[str]:
    """Return the ids of the whole runs, oldest first."""
    return [name for name in folder.names("runs") if MANIFEST in folder.names(f"runs/{name}")]


def read_manifest(folder: Folder, run_id: str | None = None) -> dict[str, Any]:
    """Return the manifest of a run, by default of the latest."""
    path = f"runs/{run_id}/{MANIFEST}" if run_id else f"latest/{MANIFEST}"
    data = folder.read(path)
    if data is None and run_id:
        raise InputError.at(
            Message(
                "run-unknown",
                'has no run "{run_id}"{hint}',
                run_id=run_id,
                hint=suggestion(run_id, run_ids(folder)),
            ),
            folder.address,
        )
    if data is None:
        raise InputError.at(
            Message("results-missing", "holds no results; `georisk run` writes them"),
            folder.address,
        )
    try:
        manifest: dict[str, Any] = json.loads(data)
        version = int(manifest["format_version"])
    except (ValueError, KeyError, TypeError):
        raise RunError(
            Phrase("{address}: {path} is damaged", address=folder.address, path=path)
        ) from None
    if version > NEWEST_FORMAT:
        raise RunError(
            Phrase(
                "{address} has format {version}, which needs a newer georisk",
                address=folder.address,
                version=version,
            )
        )
    return manifest


class Shelf:
    """A shelf turns a run's files into tables. This one reads them anew each time."""

    def whole(self, run: "StoredRun", path: str) -> pa.Table:
        return parquet.decode(run.file(path))

    def rows_with(self, run: "StoredRun", path: str, column: str, wanted: pa.Array) -> pa.Table:
        """Return the rows of a file that have one of the `wanted` values in a column."""
        return _decode_rows_with(run.file(path), column, wanted)

    def shard_ids(self, run: "StoredRun", path: str) -> pa.Table:
        """Return a shard's column `asset_id`, without reading or checking the rest of the file."""
        try:
            with run.folder.open(path) as stream:
                return parquet.decode(stream, ["asset_id"])
        except Exception:  # of Arrow, or of any store's library; `file` says what is wrong
            return parquet.decode(run.file(path), ["asset_id"])


class StoredRun:
    """The tables of one run.

    With `asset_ids`, they hold only those assets and their curves, and stay in memory.
    """

    def __init__(
        self,
        folder: Folder,
        manifest: dict[str, Any],
        asset_ids: Collection[str] | None = None,
        within: "StoredRun | None" = None,
        shelf: Shelf | None = None,
    ) -> None:
        self.folder = folder
        self.manifest = manifest
        self.asset_ids = asset_ids
        self._within = within  # a wider choice of assets, whose rows need not be read again
        self._shelf = shelf or Shelf()
        self._chosen_parts: dict[str, list[pa.Table]] = {}

    @cached_property
    def inputs(self) -> list[Listed]:
        """Return a line for every input file that the run read."""
        return each_file(self.folder, self.manifest["inputs"])

    @cached_property
    def site_curves(self) -> SiteCurves:
        """Return the hazard curve at each row of `sites`."""
        if self._within is None:
            return SiteCurves.build(self.frame("sites"), self.frame("curves"))
        return self._within.site_curves_at(self.arrow("sites", _ROW_NAME))

    def site_curves_at(self, rows: pa.Table) -> SiteCurves:
        """Return the hazard curve at each row of a table that has `asset_id` and `option`."""
        positions = [self._site_positions[name] for name in _row_names(rows)]
        return self.site_curves.take(np.array(positions, dtype=np.intp))

    def only(self, asset_ids: Collection[str]) -> "StoredRun":
        """Return the run narrowed to these assets."""
        within = None if self.asset_ids is None else self
        return StoredRun(self.folder, self.manifest, list(asset_ids), within, self._shelf)

    def excerpt(self, tables: Collection[str], settings: dict[str, Any]) -> "StoredRun":
        """Return the run with these tables and settings alone, as an argument for stored work.

        An excerpt has no id and no time, so two runs can have the same one. Asking it for
        another of the run's tables is an error.
        """
        all_tables = self.manifest["tables"]
        included = {name: paths for name, paths in all_tables.items() if name in tables}
        paths = {path for table_paths in included.values() for path in table_paths}
        manifest = {
            "tables": included,
            "withheld": [name for name in all_tables if name not in tables],
            "outputs": [output for output in self.manifest["outputs"] if output["path"] in paths],
            "settings": settings,
            "skipped": self.manifest["skipped"],
        }
        return StoredRun(self.folder, manifest, self.asset_ids, shelf=self._shelf)

    @property
    def fingerprint(self) -> object:
        """Return all that can be read here, for a key. The manifest has every file's hash."""
        return [self.manifest, self.asset_ids]

    def parts(self, name: str) -> Iterator[pa.Table]:
        """Yield the files of a stored table, one at a time."""
        paths = self._paths(name)
        if self.asset_ids is None:
            yield from (self._shelf.whole(self, path) for path in paths)
            return
        if name not in self._chosen_parts:
            self._chosen_parts[name] = [part for part in self._read_chosen(name) if len(part)]
        yield from self._chosen_parts[name]

    def arrow(self, name: str, columns: Sequence[str] | None = None) -> pa.Table:
        """Return a stored table, or those of `columns` that it has.

        The result has no columns if the run has nothing of this table.
        """
        if columns is None:
            parts = list(self.parts(name))
        elif self.asset_ids is None:
            parts = [parquet.decode(data, columns) for data in self.files(name)]
        else:
            parts = [
                part.select([column for column in columns if column in part.column_names])
                for part in self.parts(name)
            ]
        if not parts:
            return pa.table({})
        return pa.concat_tables(parts, promote_options="permissive").replace_schema_metadata()

    def frame(self, name: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """Return what `arrow` does, as a DataFrame."""
        table = self.arrow(name, columns)
        if table.num_columns:
            return table.to_pandas(use_threads=False)
        return _ALWAYS_STORED[name].empty() if name in _ALWAYS_STORED else pd.DataFrame()

    def files(self, name: str) -> Iterator[bytes]:
        """Yield the bytes of each file of a stored table, with all of its assets."""
        return map(self.file, self._paths(name))

    def file(self, path: str) -> bytes:
        """Return a file of the run, or raise `RunError` unless it is as it was written."""
        data = self.folder.read(path)
        if data is None or sha256(data) != self._hash_by_path.get(path):
            raise RunError(
                Phrase(
                    "{address}: {path} is {state}; run the study again",
                    address=self.folder.address,
                    path=path,
                    state=Phrase("missing") if data is None else Phrase("damaged"),
                )
            )
        return data

    def check_whole(self) -> None:
        """Raise `RunError` at the first file that is missing or damaged."""
        for path in self._hash_by_path:
            self.file(path)

    @cached_property
    def _hash_by_path(self) -> dict[str, str]:
        return {output["path"]: output["sha256"] for output in self.manifest["outputs"]}

    @cached_property
    def _site_positions(self) -> dict[tuple[str, str], int]:
        names = _row_names(self.arrow("sites", _ROW_NAME))
        return {name: position for position, name in enumerate(names)}

    def _paths(self, name: str) -> list[str]:
        if name in self.manifest.get("withheld", ()):
            raise KeyError(f"the table {name} is not in this excerpt, nor in its key")
        return list(self.manifest["tables"].get(name, []))

    def _read_chosen(self, name: str) -> list[pa.Table]:
        """Return the chosen assets' rows of a table, file by file."""
        column, values = "asset_id", self.asset_ids
        if name == "curves":
            column = "hazard_id"
            values = [value for part in self.parts("sites") for value in part[column].to_pylist()]
        wanted = pa.array(values, pa.string())
        if self._within:
            return [rows_with(part, column, wanted) for part in self._within.parts(name)]
        if name in _SHARDED_TABLES:
            return self._search_shards(name, wanted)
        return [self._shelf.rows_with(self, path, column, wanted) for path in self._paths(name)]

    def _search_shards(self, name: str, asset_ids: pa.Array) -> list[pa.Table]:
        """Return some assets' rows of a sharded table, reading only the shards that have any."""
        unfound = set(self._site_positions)
        paths = self._paths(name)
        parts = []
        for path in paths:
            if not unfound:
                break
            if _is_in(self._shelf.shard_ids(self, path)["asset_id"], asset_ids).true_count:
                parts.append(self._shelf.rows_with(self, path, "asset_id", asset_ids))
                unfound.difference_update(_row_names(parts[-1]))
        if unfound:  # the ids were read unchecked, so damage may have hidden a row
            for path in paths:
                self.file(path)
        return parts


def is_shard(path: str) -> bool:
    """Return whether a file is one of the many that hold curves, too large to keep at hand."""
    return path.split(".")[-2] in (*_SHARDED_TABLES, "variant_fragility")


def rows_with(table: pa.Table, column: str, wanted: pa.Array) -> pa.Table:
    """Return the rows that have a `wanted` value in a column, or all if there is no such column."""
    if column not in table.column_names:
        return table
    return table.filter(_is_in(table[column], wanted))


def _decode_rows_with(data: bytes, column: str, wanted: pa.Array) -> pa.Table:
    """Return what `rows_with` would of a whole Parquet file, with less work and memory."""
    file = parquet.open_file(data)
    schema = file.schema_arrow
    if column not in schema.names:
        return file.read(use_threads=False)
    is_wanted = _is_in(file.read([column], use_threads=False)[column], wanted)
    if not is_wanted.true_count:
        return schema.empty_table()
    end = pc.indices_nonzero(is_wanted)[-1].as_py() + 1
    batches, start = [], 0
    for batch in file.iter_batches(min(end, _BATCH_ROWS), use_threads=False):
        batches.append(batch.filter(is_wanted.slice(start, len(batch))))
        start += len(batch)
        if start >= end:
            break
    return pa.Table.from_batches(batches, schema).combine_chunks()


def _is_in(cells: pa.ChunkedArray, wanted: pa.Array) -> pa.BooleanArray:
    return pc.is_in(cells.cast(pa.string()), wanted).combine_chunks()


def _row_names(table: pa.Table) -> list[tuple[str, str]]:
    """Return the asset and option of each row."""
    if not len(table):
        return []
    return list(zip(table["asset_id"].to_pylist(), table["option"].to_pylist(), strict=True))
