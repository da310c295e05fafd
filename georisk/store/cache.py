"""The content-addressed store.

`store/STAGE/KEY.json` lists the tables made from the inputs that KEY stands for. Each table lies
at `store/STAGE/SHA256.TABLE.parquet`. Later stages key on those hashes, so work stops spreading
as soon as a table comes out unchanged.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import pandas as pd
import pyarrow as pa

from georisk.core.problems import RunError
from georisk.core.version import source_digest, versions
from georisk.store import parquet


class Files(Protocol):
    def read(self, path: str) -> bytes | None: ...
    def write(self, path: str, data: bytes) -> None: ...


class InMemory:
    """Stands in for a results folder when nothing is to be kept."""

    def __init__(self) -> None:
        self._files: dict[str, bytes] = {}

    def read(self, path: str) -> bytes | None:
        return self._files.get(path)

    def write(self, path: str, data: bytes) -> None:
        self._files[path] = data


@dataclass(frozen=True)
class Entry:
    """A reference to what one piece of work stored."""

    stage: str
    key: str
    hashes: Mapping[str, str]  # by table

    @property
    def index_path(self) -> str:
        return f"store/{self.stage}/{self.key}.json"

    def path(self, table: str) -> str:
        return f"store/{self.stage}/{self.hashes[table]}.{table}.parquet"


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def make_key(*inputs: object) -> str:
    """A key for work on these inputs (plain JSON values) by this code and these libraries."""
    text = json.dumps([source_digest(), versions(), inputs], sort_keys=True)
    return sha256(text.encode())[:40]


class Store:
    def __init__(self, files: Files) -> None:
        self.files = files
        self.used: set[str] = set()  # index files, which pruning must keep with the run

    def find(self, stage: str, key: str) -> Entry | None:
        """None unless every file is there and whole."""
        hashes = self.recall(stage, key)
        if not isinstance(hashes, dict):
            return None
        entry = Entry(stage, key, hashes)
        for table, expected in hashes.items():
            data = self.files.read(entry.path(table))
            if data is None or sha256(data) != expected:
                return None
        return entry

    def put(self, stage: str, key: str, tables: Mapping[str, bytes]) -> Entry:
        entry = Entry(stage, key, {name: sha256(data) for name, data in tables.items()})
        for name, data in tables.items():
            self.files.write(entry.path(name), data)
        self.note(stage, key, entry.hashes)
        return entry

    def keep(self, stage: str, tables: Mapping[str, bytes]) -> Entry:
        """Store tables that are made anew in every run."""
        return self.put(stage, make_key([sha256(data) for data in tables.values()]), tables)

    def note(self, stage: str, key: str, value: object) -> None:
        """Keep a small JSON value, with a check on it."""
        text = json.dumps(value, sort_keys=True)
        self._use(stage, key)
        record = {"value": value, "sha256": sha256((key + text).encode())}
        self.files.write(Entry(stage, key, {}).index_path, json.dumps(record).encode())

    def recall(self, stage: str, key: str) -> object:
        self._use(stage, key)
        try:
            record = json.loads(self.files.read(Entry(stage, key, {}).index_path) or b"")
            text = json.dumps(record["value"], sort_keys=True)
            return record["value"] if record["sha256"] == sha256((key + text).encode()) else None
        except (ValueError, KeyError, TypeError):
            return None

    def arrow(self, entry: Entry, table: str, columns: Sequence[str] | None = None) -> pa.Table:
        data = self.files.read(entry.path(table))
        if data is None:
            raise RunError(f"{entry.path(table)} was removed during the run; run again")
        return parquet.decode(data, columns)

    def frame(self, entry: Entry, table: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
        return self.arrow(entry, table, columns).to_pandas()

    def _use(self, stage: str, key: str) -> None:
        self.used.add(Entry(stage, key, {}).index_path)
