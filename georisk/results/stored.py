"""A run's files as they are stored, each checked against its manifest on reading."""

import json
from collections.abc import Collection, Iterator, Sequence
from datetime import UTC, datetime
from functools import cached_property
from itertools import chain
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError, RunError, suggestion
from georisk.core.rows import ORIGIN
from georisk.hazard.curves import CURVES
from georisk.results.inputs import Listed, each_file
from georisk.site.locate import SITES
from georisk.store import parquet
from georisk.store.folder import Folder
from georisk.store.keys import sha256

MANIFEST = "manifest.json"
MANIFEST_HASH = "manifest.sha256"
# Format 2 adds bundles of inputs. A run without any is still of format 1.
NEWEST_FORMAT = 2
# These follow from the digests in an asset's rows, and reading them would take whole shards.
_BY_DIGEST = ("fragility", "loss")
_ALWAYS = {"sites": SITES, "curves": CURVES}  # yet empty for a choice of no assets
_WHENCE = (*ORIGIN, "amplification_source", "run_id")  # moves no figure


def hash_line(manifest: bytes) -> bytes:
    """The content of `MANIFEST_HASH`, as `sha256sum` writes it."""
    return f"{sha256(manifest)}  {MANIFEST}\n".encode()


def time_of(run_id: str) -> datetime:
    """Raises `ValueError` for what is no run's id."""
    return datetime.strptime(run_id[:19], "%Y%m%dT%H%M%S.%f").replace(tzinfo=UTC)


def run_ids(folder: Folder) -> list[str]:
    """The whole runs, oldest first."""
    return [name for name in folder.names("runs") if MANIFEST in folder.names(f"runs/{name}")]


def read_manifest(folder: Folder, run_id: str | None = None) -> dict[str, Any]:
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
    """How a run's files become tables. This one reads them anew each time."""

    def whole(self, run: "StoredRun", path: str) -> pa.Table:
        return parquet.decode(run.file(path))

    def holding(
        self, run: "StoredRun", path: str, column: str, wanted: pa.Array
    ) -> pa.Table | None:
        """None only if it has none of `wanted` in that column."""
        ids = parquet.decode(data := run.file(path), [column])
        return parquet.decode(data) if has_any(ids, column, wanted) else None


class StoredRun:
    """With `asset_ids`, tables hold only those assets and their curves, and stay in memory."""

    def __init__(
        self,
        folder: Folder,
        manifest: dict[str, Any],
        asset_ids: Collection[str] | None = None,
        within: "StoredRun | None" = None,
        shelf: Shelf | None = None,
    ) -> None:
        self.folder, self.manifest, self.asset_ids = folder, manifest, asset_ids
        self._within, self._shelf = within, shelf or Shelf()
        self._kept: dict[str, list[pa.Table]] = {}

    @cached_property
    def inputs(self) -> list[Listed]:
        """Every file that it read."""
        return each_file(self.folder, self.manifest["inputs"])

    def only(self, asset_ids: Collection[str]) -> "StoredRun":
        within = None if self.asset_ids is None else self
        return StoredRun(self.folder, self.manifest, list(asset_ids), within, self._shelf)

    def excerpt(self, tables: Collection[str], settings: dict[str, Any]) -> "StoredRun":
        """With nothing else, so that work on it can be kept. Asking it for more is an error."""
        held = self.manifest["tables"]
        manifest = {name: self.manifest[name] for name in ("outputs", "skipped")} | {
            "tables": {name: paths for name, paths in held.items() if name in tables},
            "withheld": [name for name in held if name not in tables],
            "settings": settings,
        }
        return StoredRun(self.folder, manifest, self.asset_ids, self._within, self._shelf)

    def detached(self) -> "StoredRun":
        """Of chosen assets: with all their lines in memory, so that it can be sent to a worker."""
        manifest = self.manifest | {"outputs": []}
        own = StoredRun(Folder("memory://detached"), manifest, self.asset_ids)
        own._kept = {name: list(self.parts(name)) for name in manifest["tables"]}
        return own

    @property
    def fingerprint(self) -> object:
        """A table's path holds its hash. Of chosen assets, only their own lines count."""
        tables = self.manifest["tables"]
        if self.asset_ids is not None:
            tables = {name: self._line_digests(name) for name in tables if name not in _BY_DIGEST}
        return [tables, self.manifest["settings"], self.manifest["skipped"]]

    def parts(self, name: str) -> Iterator[pa.Table]:
        """The files of a stored table, one at a time."""
        if name in self.manifest.get("withheld", ()):
            raise KeyError(f"the table {name} is not in this excerpt, nor in its key")
        paths = self.manifest["tables"].get(name, [])
        if self.asset_ids is None:
            yield from (self._shelf.whole(self, path) for path in paths)
            return
        if name not in self._kept:
            column, wanted = "asset_id", pa.array(self.asset_ids, pa.string())
            if name == "curves":
                used = (part["hazard_id"].to_pylist() for part in self.parts("sites"))
                column, wanted = "hazard_id", pa.array([*chain(*used)], pa.string())
            held = (self._shelf.holding(self, path, column, wanted) for path in paths)
            whole = self._within.parts(name) if self._within else held
            parts = (_where(table, column, wanted) for table in whole if table is not None)
            self._kept[name] = [table for table in parts if len(table)]
        yield from self._kept[name]

    def frame(self, name: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """Empty if the run has nothing of this table. `columns` are read of all its assets."""
        narrow = (parquet.decode(data, columns) for data in self.files(name))
        if not (parts := list(narrow if columns else self.parts(name))):
            return _ALWAYS[name].empty() if name in _ALWAYS else pd.DataFrame()
        joined = pa.concat_tables(parts, promote_options="permissive")
        return joined.replace_schema_metadata().to_pandas()

    def files(self, name: str) -> Iterator[bytes]:
        return map(self.file, self.manifest["tables"].get(name, []))

    def file(self, path: str) -> bytes:
        data = self.folder.read(path)
        if data is None or {"path": path, "sha256": sha256(data)} not in self.manifest["outputs"]:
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
        """Raises `RunError` at the first file that is missing or damaged."""
        for output in self.manifest["outputs"]:
            self.file(output["path"])

    def _line_digests(self, name: str) -> list[str]:
        parts = (part.drop_columns({*_WHENCE} & {*part.column_names}) for part in self.parts(name))
        return [sha256(repr(part.to_pylist()).encode()) for part in parts]


def has_any(table: pa.Table, column: str, wanted: pa.Array) -> bool:
    return column not in table.column_names or len(_where(table, column, wanted)) > 0


def _where(table: pa.Table, column: str, wanted: pa.Array) -> pa.Table:
    if column not in table.column_names:
        return table
    return table.filter(pc.is_in(table[column].cast(pa.string()), wanted))
