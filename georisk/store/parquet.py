"""Tables to Parquet bytes and back, stamped with the format's version."""

import json
from collections.abc import Mapping, Sequence
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from georisk.core.schema import FORMAT_VERSION

_OURS = "georisk"
_WKB_POINT = np.dtype(
    [("little_endian", "u1"), ("geometry_type", "<u4"), ("lon", "<f8"), ("lat", "<f8")]
)


def stamped(table: pa.Table, about: Mapping[str, Any] | None = None, **metadata: str) -> pa.Table:
    """Return the table with the format's version and `about`, such as the levels of its curves."""
    stamp = json.dumps({"format_version": FORMAT_VERSION, **(about or {})})
    return table.replace_schema_metadata({_OURS: stamp, **metadata})


def encode(
    table: pa.Table | pd.DataFrame, about: Mapping[str, Any] | None = None, **metadata: str
) -> bytes:
    if isinstance(table, pd.DataFrame):
        table = pa.Table.from_pandas(table, preserve_index=False)
    return as_bytes(stamped(table, about, **metadata))


def as_bytes(table: pa.Table) -> bytes:
    """Encode a table that is `stamped` already."""
    # Curves hardly repeat or compress, so dictionaries, statistics and zstd only slow them down.
    flat = [field for field in table.schema if not pa.types.is_nested(field.type)]
    has_curves = any(pa.types.is_large_list(field.type) for field in table.schema)
    sink = pa.BufferOutputStream()
    pq.write_table(
        table,
        sink,
        compression="lz4" if has_curves else "zstd",
        use_dictionary=[field.name for field in flat if not pa.types.is_floating(field.type)],
        write_statistics=[field.name for field in flat],
    )
    return bytes(sink.getvalue())


def open_file(data: bytes | IO[bytes]) -> pq.ParquetFile:
    """Open a Parquet file that is read in the caller's thread alone."""
    # Arrow's own threads could still hold the bytes as Python exits, which aborts the process.
    source = pa.BufferReader(data) if isinstance(data, bytes) else data
    return pq.ParquetFile(source, pre_buffer=False)


def decode(data: bytes | IO[bytes], columns: Sequence[str] | None = None) -> pa.Table:
    """Read a table, or only those of `columns` that it has."""
    file = open_file(data)
    present = None if columns is None else [c for c in columns if c in file.schema_arrow.names]
    return file.read(present, use_threads=False)


def row_count(data: bytes) -> int:
    return int(pq.read_metadata(pa.BufferReader(data)).num_rows)


def release_memory() -> None:
    """Hand back the memory that Arrow has freed, which NumPy could not otherwise use."""
    pa.default_memory_pool().release_unused()


def about(table: pa.Table) -> dict[str, Any]:
    notes: dict[str, Any] = json.loads(table.schema.metadata[_OURS.encode()])
    return notes


def points_wkb(table: pa.Table) -> pa.Array:
    """Return each row's position as a point in well-known binary, or null if it has none."""
    points = np.empty(len(table), _WKB_POINT)
    points["little_endian"] = points["geometry_type"] = 1
    for axis in ("lon", "lat"):
        points[axis] = table[axis].cast(pa.float64()).to_numpy()
    buffers = [None, pa.py_buffer(points.tobytes())]
    wkb = pa.Array.from_buffers(pa.binary(_WKB_POINT.itemsize), len(points), buffers)
    is_placed = ~(np.isnan(points["lon"]) | np.isnan(points["lat"]))
    return pc.if_else(is_placed, wkb.cast(pa.binary()), None)


def with_points(table: pa.Table) -> tuple[pa.Table, str]:
    """Return the table with a `geometry` column, and the `geo` metadata of GeoParquet 1.1.

    With no `crs` stated, readers take longitude and latitude on WGS84, which differs from JGD2011
    by far less than a mesh cell.
    """
    column = {"encoding": "WKB", "geometry_types": ["Point"]}
    metadata = {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": column}}
    return table.append_column("geometry", points_wkb(table)), json.dumps(metadata)
