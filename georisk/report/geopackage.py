"""Tables as a GeoPackage. A table about assets becomes a layer of points."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import pyarrow as pa

from georisk.store.parquet import points_wkb

_POINTS = {"geometry_name": "geometry", "geometry_type": "Point", "crs": "EPSG:4326"}


def geopackage(tables: Mapping[str, pd.DataFrame], places: pd.DataFrame, description: str) -> bytes:
    """Return a GeoPackage with a layer for each table. `places` has `lon` and `lat` by asset id."""
    from pyogrio.raw import write_arrow

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "export.gpkg"
        for name, frame in tables.items():
            table = _with_types(pa.Table.from_pandas(_in_utc(frame), preserve_index=False))
            has_points = "asset_id" in frame
            if has_points:
                positions = pa.Table.from_pandas(places.reindex(frame["asset_id"]))
                table = table.append_column("geometry", points_wkb(positions))
            write_arrow(
                table,
                path,
                layer=name,
                dataset_options={"VERSION": "1.3"},  # older programs warn of a later one
                layer_options={
                    "FID": _unused_key_name(table),
                    "GEOMETRY_NAME": "geometry",
                    "DESCRIPTION": description,
                },
                **(_POINTS if has_points else {}),
            )
        return path.read_bytes()


def _in_utc(frame: pd.DataFrame) -> pd.DataFrame:
    times = frame.select_dtypes("datetimetz")
    return frame.assign(**{name: times[name].dt.tz_convert("UTC") for name in times})


def _with_types(table: pa.Table) -> pa.Table:
    """Make text of each column that has no type, as an empty column of lists has none."""
    fields = [
        field.with_type(pa.string()) if pa.types.is_null(field.type) else field
        for field in table.schema
    ]
    return table.cast(pa.schema(fields))


def _unused_key_name(table: pa.Table) -> str:
    """Return a name for the layer's key. A register from a GIS has a column `fid` of its own."""
    name = "fid"
    while name in map(str.lower, table.column_names):
        name += "_"
    return name
