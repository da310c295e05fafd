"""The content-addressed store.

`store/STAGE/KEY.json` lists the tables made from the inputs that KEY stands for. Each table lies
at `store/STAGE/SHA256.TABLE.parquet`. Later stages key on those hashes, so work stops spreading
as soon as a table comes out unchanged.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from georisk.core.language import Phrase
from georisk.core.problems import RunError
from georisk.store import parquet
from georisk.store.folder import Folder
from georisk.store.keys import make_key, sha256


class StoredTable:
    """A reference to a stored table, which is read only when it is asked for."""

    def __init__(self, folder: Folder, path: str, name: str, digest: str) -> None:
        self._folder, self.path, self.name, self.fingerprint = folder, path, name, digest
        self.row_count: int | None = None  # known once the store has checked or written it

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets the table's bytes, since workers need share no disk."""
        return _SentTable, (self.path, self.name, self.fingerprint, self.read())

    def is_whole(self) -> bool:
        """Return whether the file is there and has its hash, and note its number of rows."""
        data = self._folder.read(self.path) or b""
        if sha256(data) != self.fingerprint:
            return False
        self.row_count = parquet.row_count(data)
        return True

    def arrow(self, columns: Sequence[str] | None = None) -> pa.Table:
        return parquet.decode(self.read(), columns)

    def frame(self, columns: Sequence[str] | None = None) -> pd.DataFrame:
        return self.arrow(columns).to_pandas()

    def columns_starting(self, prefix: str) -> list[str]:
        names = pq.read_schema(pa.BufferReader(self.read())).names
        return [name for name in names if name.startswith(prefix)]

    def read(self) -> bytes:
        if (data := self._folder.read(self.path)) is None:
            raise RunError(Phrase("{path} was removed during the run; run again", path=self.path))
        return data


class _SentTable(StoredTable):
    """A stored table as a worker in another process receives it."""

    def __init__(self, path: str, name: str, digest: str, data: bytes) -> None:
        self.path, self.name, self.fingerprint, self._data = path, name, digest, data

    def read(self) -> bytes:
        return self._data


Entry = Mapping[str, StoredTable]  # what one piece of work stored, by name


class Store:
    """The tables that pieces of work have given, each found again by the key of its work."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.used: set[str] = set()  # index files, which pruning must keep with the run

    def find(self, stage: str, key: str) -> Entry | None:
        """Return what is stored under a key, or None unless every file is there and whole."""
        hashes = self.recall(stage, key)
        if not isinstance(hashes, dict):
            return None
        entry = self.entry(stage, hashes)
        return entry if all(table.is_whole() for table in entry.values()) else None

    def put(self, stage: str, key: str, tables: Mapping[str, bytes]) -> Entry:
        hashes = {name: sha256(data) for name, data in tables.items()}
        entry = self.entry(stage, hashes)
        for name, data in tables.items():
            self.folder.write(entry[name].path, data)
            entry[name].row_count = parquet.row_count(data)
        self.note(stage, key, hashes)
        return entry

    def entry(self, stage: str, hashes: Mapping[str, str]) -> Entry:
        return {
            name: StoredTable(self.folder, f"store/{stage}/{digest}.{name}.parquet", name, digest)
            for name, digest in sorted(hashes.items())
        }

    def keep(self, stage: str, tables: Mapping[str, bytes]) -> Entry:
        """Store tables that are made anew in every run."""
        return self.put(stage, make_key([sha256(data) for data in tables.values()]), tables)

    def note(self, stage: str, key: str, value: object) -> None:
        """Keep a small JSON value, with a check on it."""
        text = json.dumps(value, sort_keys=True)
        record = {"value": value, "sha256": sha256((key + text).encode())}
        self.folder.write(self._index_path(stage, key), json.dumps(record).encode())

    def recall(self, stage: str, key: str) -> object:
        """Return what was noted under a key, or None if it is absent or damaged."""
        try:
            record = json.loads(self.folder.read(self._index_path(stage, key)) or b"")
            text = json.dumps(record["value"], sort_keys=True)
            return record["value"] if record["sha256"] == sha256((key + text).encode()) else None
        except (ValueError, KeyError, TypeError):
            return None

    def _index_path(self, stage: str, key: str) -> str:
        self.used.add(path := f"store/{stage}/{key}.json")
        return path
