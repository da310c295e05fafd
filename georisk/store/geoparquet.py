"""Make a table with `lat` and `lon` valid GeoParquet 1.1."""

import json
import struct

import pyarrow as pa


def points_wkb(table: pa.Table) -> pa.Array:
    positions = zip(table["lon"].to_pylist(), table["lat"].to_pylist(), strict=True)
    points = [None if None in point else struct.pack("<BIdd", 1, 1, *point) for point in positions]
    return pa.array(points, pa.binary())


def with_points(table: pa.Table) -> tuple[pa.Table, str]:
    """The table with a `geometry` column, and the text of its `geo` metadata.

    With no `crs` stated, readers take longitude and latitude on WGS84, which differs from JGD2011
    by far less than a mesh cell.
    """
    column = {"encoding": "WKB", "geometry_types": ["Point"]}
    metadata = {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": column}}
    return table.append_column("geometry", points_wkb(table)), json.dumps(metadata)
