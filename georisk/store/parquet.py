"""Tables to Parquet bytes and back, stamped with the format's version."""

import json
import struct
from collections.abc import Mapping, Sequence
from typing import IO, Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from georisk.core.schema import FORMAT_VERSION

_OURS = "georisk"


def stamped(table: pa.Table, about: Mapping[str, Any] | None = None, **metadata: str) -> pa.Table:
    """`about` is what a reader needs beside the columns, such as the levels of a curve."""
    stamp = json.dumps({"format_version": FORMAT_VERSION, **(about or {})})
    return table.replace_schema_metadata({_OURS: stamp, **metadata})


def encode(
    table: pa.Table | pd.DataFrame, about: Mapping[str, Any] | None = None, **metadata: str
) -> bytes:
    if isinstance(table, pd.DataFrame):
        table = pa.Table.from_pandas(table, preserve_index=False)
    return as_bytes(stamped(table, about, **metadata))


def as_bytes(table: pa.Table) -> bytes:
    """Of a table that is `stamped` already."""
    # Curves hardly repeat or compress, so dictionaries, statistics and zstd only slow them down.
    flat = [field.name for field in table.schema if not pa.types.is_nested(field.type)]
    of_curves = any(pa.types.is_large_list(field.type) for field in table.schema)
    codec, sink = "lz4" if of_curves else "zstd", pa.BufferOutputStream()
    pq.write_table(table, sink, compression=codec, use_dictionary=flat, write_statistics=flat)
    return bytes(sink.getvalue())


def decode(data: bytes | IO[bytes], columns: Sequence[str] | None = None) -> pa.Table:
    """Of `columns`, those that the file has."""
    file = pq.ParquetFile(pa.BufferReader(data) if isinstance(data, bytes) else data)
    held = None if columns is None else [c for c in columns if c in file.schema_arrow.names]
    return file.read(held, use_threads=False)


def release_memory() -> None:
    """Arrow keeps what it has freed for itself, and NumPy cannot use it."""
    pa.default_memory_pool().release_unused()


def about(table: pa.Table) -> dict[str, Any]:
    notes: dict[str, Any] = json.loads(table.schema.metadata[_OURS.encode()])
    return notes


def points_wkb(table: pa.Table) -> pa.Array:
    positions = zip(table["lon"].to_pylist(), table["lat"].to_pylist(), strict=True)
    points = [None if None in point else struct.pack("<BIdd", 1, 1, *point) for point in positions]
    return pa.array(points, pa.binary())


def with_points(table: pa.Table) -> tuple[pa.Table, str]:
    """The table with a `geometry` column, and the `geo` metadata that makes it GeoParquet 1.1.

    With no `crs` stated, readers take longitude and latitude on WGS84, which differs from JGD2011
    by far less than a mesh cell.
    """
    column = {"encoding": "WKB", "geometry_types": ["Point"]}
    metadata = {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": column}}
    return table.append_column("geometry", points_wkb(table)), json.dumps(metadata)
