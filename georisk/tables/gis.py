"""Read the layers of a GeoJSON, Shapefile or GeoPackage as rows of text, each with one position."""

import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from georisk.core.arrays import Floats
from georisk.core.language import Message, Phrase, joined
from georisk.core.problems import InputError, suggestion
from georisk.tables.archives import is_archive
from georisk.tables.datums import datum_named
from georisk.tables.files import GIS_SUFFIXES, SourceFile
from georisk.tables.grid import Grid, cell_text
from georisk.tables.text import decode, encoding_of

# GDAL goes by content, and some of its other formats can name further files or addresses.
_STARTS = {".shp": b"\0\0\x27\x0a", ".gpkg": b"SQLite format 3\0"}
_NAME_BYTES = 11  # of a field in a .dbf file
_LINKED_CRS = re.compile(r'"crs"\s*:\s*\{.{0,500}?"type"\s*:\s*"(link|url)"', re.I | re.S)


def may_hold_layers(name: str) -> bool:
    """Return whether a file of this name may be a GIS file, or an archive with one inside."""
    return name.lower().endswith((*GIS_SUFFIXES, ".json")) or is_archive(name)


def is_geojson(file: SourceFile) -> bool:
    return file.suffix == ".json" and '"Feature' in file.head


def read_layers(data: bytes, file: SourceFile) -> list[Grid]:
    """Return the layer that the file names, or else each that has geometry.

    This catches the whole process's warnings, so no other thread should be at work.
    """
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError
    from shapely.errors import ShapelyError

    with tempfile.TemporaryDirectory(prefix="georisk-") as folder:
        path, options = _copy_for_gdal(data, file, Path(folder))
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                names = _layer_names(dict(pyogrio.list_layers(path)), file)
                layers = [pyogrio.raw.read(path, name, force_2d=True, **options) for name in names]
            # GDAL's come through pyogrio. Any other is from one of Prefect's threads.
            texts = [str(warning.message) for warning in caught if "pyogrio" in warning.filename]
            # That M values were dropped is of no concern, and pyogrio gives that warning no class.
            remarks = [
                Message("gis-remark", "{remark}", remark=text.replace(path, file.name))
                for text in texts
                if "measured" not in text.lower()
            ]
            grids = [
                _layer_grid(name, metadata, geometry, fields, list(remarks))
                for name, (metadata, _, geometry, fields) in zip(names, layers, strict=True)
            ]
        except (DataLayerError, DataSourceError, ShapelyError, ValueError, RuntimeError) as error:
            reason = str(error).replace(path, file.name).partition(";")[0]
            message = Message(
                "gis-damaged", "cannot be opened as a GIS file ({reason})", reason=reason
            )
            raise InputError.at(message, file.name) from None
    return grids or [Grid([], sheet="", has_field_names=True)]


def _layer_names(geometry_types: dict[str, str | None], file: SourceFile) -> list[str]:
    """Return the layer that the file names, or else those with geometry, or else all."""
    if not file.sheet:
        return [name for name in geometry_types if geometry_types[name]] or list(geometry_types)
    if file.sheet not in geometry_types:
        hint = suggestion(file.sheet, geometry_types)
        message = Message(
            "layer-not-found", 'has no layer "{layer}"{hint}', layer=file.sheet, hint=hint
        )
        raise InputError.at(message, file.name)
    return [file.sheet]


def _copy_for_gdal(data: bytes, file: SourceFile, folder: Path) -> tuple[str, dict[str, Any]]:
    """Copy a file away from the user's own, and return the path and options for GDAL to open it."""
    options: dict[str, Any] = {"datetime_as_string": True}
    if file.suffix not in _STARTS:
        text = decode(data, file.name)
        if not text.lstrip().startswith("{") or _LINKED_CRS.search(text):
            reason = Message(
                "geojson-invalid",
                "is not GeoJSON, or links to its coordinate system in place of naming it",
            )
            raise InputError.at(reason, file.name)
        (folder / "layer.geojson").write_text(text, encoding="utf-8")
        return f"GeoJSON:{folder / 'layer.geojson'}", options | {"DATE_AS_STRING": "YES"}
    if not data.startswith(_STARTS[file.suffix]):
        message = Message(
            "gis-other-format",
            "is damaged, or not the {suffix} file that it is named",
            suffix=file.suffix,
        )
        raise InputError.at(message, file.name)
    parts = {file.suffix: data} | {part.suffix: part.read_bytes() for part in file.sidecars}
    if file.suffix == ".shp":
        if lacking := [suffix for suffix in (".shx", ".dbf") if suffix not in parts]:
            message = Message(
                "shapefile-incomplete",
                "needs its {suffixes} file beside it",
                suffixes=joined(Phrase(" and "), lacking),
            )
            raise InputError.at(message, file.name)
        options["encoding"] = _dbf_encoding(parts[".dbf"], parts.pop(".cpg", b""))
        parts[".dbf"] = _with_whole_names(parts[".dbf"], options["encoding"])
        if ".prj" in parts:  # its names may be Japanese, and GDAL takes only UTF-8
            parts[".prj"] = decode(parts[".prj"], f"{file.name[:-4]}.prj").encode()
    for suffix, content in parts.items():
        (folder / f"layer{suffix}").write_bytes(content)
    return str(folder / f"layer{file.suffix}"), options


def _dbf_encoding(dbf: bytes, declared: bytes) -> str:
    """Return a Shapefile's encoding. Japanese ones are mostly in Shift_JIS, and seldom say so."""
    if re.search(rb"utf|65001", declared, re.I):
        return "utf-8"
    if re.search(rb"932|jis", declared, re.I):
        return "cp932"
    records = dbf[int.from_bytes(dbf[8:10], "little") :].replace(b"\0", b" ")
    encodings = {encoding_of(text, partial=True) for text in (records, *_field_names(dbf).values())}
    return "utf-8" if encodings == {"utf-8-sig"} else "cp932"


def _field_names(dbf: bytes) -> dict[int, bytes]:
    """Return the name of each field of a .dbf file, by its offset in the file."""
    end = min(int.from_bytes(dbf[8:10], "little"), len(dbf))
    return {i: dbf[i : i + _NAME_BYTES].partition(b"\0")[0] for i in range(32, end - 31, 32)}


def _with_whole_names(dbf: bytes, encoding: str) -> bytes:
    """Return a .dbf file without the half characters that cutting names to ten bytes leaves."""
    mended = bytearray(dbf)
    for start, name in _field_names(dbf).items():
        whole = name.decode(encoding, "ignore").encode(encoding)
        mended[start : start + len(name)] = whole.ljust(len(name), b"\0")
    return bytes(mended)


def _layer_grid(
    name: str, metadata: dict[str, Any], geometry: Any, fields: list[Any], remarks: list[Message]
) -> Grid:
    titles = list(metadata["fields"])
    # A single-precision 0.3 is 0.3 only as text.
    exact = (f.astype(str).astype(float) if f.dtype == np.float32 else f for f in fields)
    columns = [list(map(cell_text, field.tolist())) for field in exact]
    positions = {}
    if geometry is not None and any(shape is not None for shape in geometry):
        east, north = _points(geometry)
        for column, cells in _position_cells(east, north, metadata["crs"], remarks).items():
            positions[column] = len(titles)
            titles.append(f"geometry ({column})")
            columns.append(cells)
    rows = [titles, *map(list, zip(*columns, strict=True))]
    return Grid(
        rows,
        None,
        name,
        tuple(dict.fromkeys(remarks)),
        has_field_names=True,
        geometry_columns=positions,
    )


def _points(geometry: Any) -> tuple[Floats, Floats]:
    """Return x and y of a point for each shape: halfway along a line, or else anywhere on it."""
    import shapely

    shapes = shapely.from_wkb(geometry, on_invalid="fix")
    shapes[shapely.is_empty(shapes)] = None
    points = shapely.point_on_surface(shapes)
    lines = np.isin(shapely.get_type_id(shapes), (1, 5))  # one string, or several
    points[lines] = shapely.line_interpolate_point(shapes[lines], 0.5, normalized=True)
    return shapely.get_x(points), shapely.get_y(points)


def _position_cells(
    east: Floats, north: Floats, crs: str | None, remarks: list[Message]
) -> dict[str, list[str]]:
    """Return the points as cells of our columns for a position, and add any remark to `remarks`."""
    from pyproj import CRS, Transformer

    def cells(**columns: Floats) -> dict[str, list[str]]:
        return {name: list(map(cell_text, values.tolist())) for name, values in columns.items()}

    system = CRS.from_user_input(crs) if crs else None
    in_degrees = np.nanmax(np.abs([east, north]), initial=0) <= 180
    # GeoJSON that states nothing claims WGS84, even where it holds metres.
    if not system or not system.geodetic_crs or (system.is_geographic and not in_degrees):
        if not in_degrees:
            return cells(plane_x_m=north, plane_y_m=east)
        remarks.append(
            Message(
                "gis-no-crs",
                "states no coordinate system; its degrees are taken as JGD2011, unless `datum` "
                "says otherwise",
            )
        )
        return cells(lat=north, lon=east)
    # Only the projection is undone here. The Tokyo datum is converted as that of any table is.
    datum = datum_named(system.geodetic_crs.name + system.datum.name if system.datum else "")
    target = system.geodetic_crs if datum else "EPSG:4326"
    lon, lat = Transformer.from_crs(system, target, always_xy=True).transform(east, north)
    known = np.isfinite(lat)
    position = cells(lat=np.where(known, lat, np.nan), lon=np.where(known, lon, np.nan))
    return position | {"datum": [datum or "jgd"] * len(lat)}
