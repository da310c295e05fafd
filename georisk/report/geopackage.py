"""Tables as a GeoPackage. A table about assets becomes a layer of points."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import pyarrow as pa

from georisk.store.parquet import points_wkb


def geopackage(tables: Mapping[str, pd.DataFrame], places: pd.DataFrame, description: str) -> bytes:
    """`places` has `lon` and `lat` by asset id."""
    from pyogrio.raw import write_arrow

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "export.gpkg"
        for name, frame in tables.items():
            times = frame.select_dtypes("datetimetz")
            frame = frame.assign(**{label: times[label].dt.tz_convert("UTC") for label in times})
            table, geometry = pa.Table.from_pandas(frame, preserve_index=False), {}
            if "asset_id" in frame:
                points = points_wkb(pa.Table.from_pandas(places.reindex(frame["asset_id"])))
                table = table.append_column("geometry", points)
                geometry = {
                    "geometry_name": "geometry",
                    "geometry_type": "Point",
                    "crs": "EPSG:4326",
                }
            key = "fid"
            while key in map(str.lower, table.column_names):  # a register from a GIS has its own
                key += "_"
            write_arrow(
                table,
                path,
                layer=name,
                dataset_options={"VERSION": "1.3"},  # older programs warn of a later one
                layer_options={"FID": key, "GEOMETRY_NAME": "geometry", "DESCRIPTION": description},
                **geometry,
            )
        return path.read_bytes()
