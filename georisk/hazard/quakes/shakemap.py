"""Read the PGV in the USGS ShakeMap's `grid.xml` and `stationlist.json`. MMI is another scale."""

import math
from datetime import UTC, datetime
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from georisk.core.arrays import Floats
from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError, Problems
from georisk.hazard.quakes.readings import event_id_from_name
from georisk.hazard.quakes.reports import (
    GRID,
    MOST_PGV_CM_S,
    QuakeFile,
    Report,
    ShakingGrid,
    Source,
    readings_of,
)
from georisk.tables.files import SourceFile
from georisk.tables.xml import read_document

NAMESPACE = "http://earthquake.usgs.gov/eqcenter/shakemap"
_LEAST_PGV_CM_S = 0.005  # the file rounds to 0.01, and 0 has no logarithm
_SOUND_FLAGS = ("0", "", "None")


def read_grid(file: SourceFile, problems: Problems) -> QuakeFile:
    """Return the report in a `grid.xml`."""
    root = read_document(file, f"{{{NAMESPACE}}}shakemap_grid", Phrase("a ShakeMap grid"))
    fields = {field.get("name"): field for field in root.iterfind("{*}grid_field")}
    if "PGV" not in fields or fields["PGV"].get("units") not in ("cms", "cm/s"):
        message = Message("shakemap-no-pgv", "has no field PGV in cm/s; give ShakeMap's grid.xml")
        raise InputError.at(message, file.name)
    try:
        grid = _grid(root, fields)
    except (ValueError, LookupError, StopIteration) as error:
        raise file.damaged(error) from None
    event = next(root.iterfind("{*}event"), Element("event"))
    report = Report(
        event_id=root.get("event_id") or event_id_from_name(file, problems),
        kind=GRID,
        issued_at=_time(root.get("process_timestamp", "")),
        serial=root.get("shakemap_version", ""),
        nature="real" if root.get("shakemap_event_type") == "ACTUAL" else "scenario",
        place=event.get("event_description", ""),
        origin_at=_time(event.get("event_timestamp", "")),
        source=Source(*(_number(event.get(key)) for key in ("lat", "lon", "depth", "magnitude"))),
        grid=grid,
    )
    return QuakeFile((report,))


def _grid(root: Element, fields: dict[str | None, Element]) -> ShakingGrid:
    size = next(root.iterfind("{*}grid_specification")).attrib
    points = np.array(root.findtext("{*}grid_data", "").split(), dtype=float)
    points = points.reshape(int(size["nlat"]), int(size["nlon"]), len(fields))[::-1]

    def field(name: str) -> Floats:
        return points[..., int(fields[name].attrib["index"]) - 1]

    def field_if_positive(name: str) -> Floats | None:
        return field(name) if name in fields and (field(name) > 0).all() else None

    lat, lon = field("LAT")[:, 0], field("LON")[0]
    pgv_cm_s = field("PGV")
    if not all(len(axis) > 1 and (np.diff(axis) > 0).all() for axis in (lat, lon)):
        raise ValueError("LAT, LON")
    if not ((pgv_cm_s >= 0) & (pgv_cm_s <= MOST_PGV_CM_S)).all():
        raise ValueError("PGV")
    return ShakingGrid(
        lat,
        lon,
        log_pgv=np.log(pgv_cm_s.clip(min=_LEAST_PGV_CM_S)),
        log_sd=field_if_positive("STDPGV"),
        avs30_m_s=field_if_positive("SVEL"),
    )


class _Station(NamedTuple):
    name: str
    lon: float
    lat: float
    pgv_cm_s: float  # NaN for a felt report, and for a flagged record
    avs30_m_s: float


def read_stations(file: SourceFile, problems: Problems) -> QuakeFile:
    """Return a report of the instruments in a `stationlist.json`."""
    document = file.read_json()
    try:
        features = document["features"]
        rows = [row for row in map(_station, features) if 0 < row.pgv_cm_s <= MOST_PGV_CM_S]
        event_id = str((document.get("metadata") or {}).get("eventid") or "")
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise file.damaged(error) from None
    if not rows:
        raise InputError.at(Message("readings-none", "has no usable reading"), file.name)
    if left_out := len(features) - len(rows):
        problems.warn(
            Message(
                "shakemap-stations-unused",
                "{count:,} of its points are felt reports, are flagged or have no PGV, and are "
                "not used",
                count=left_out,
            ),
            file.name,
        )
    names, lon, lat, pgv_cm_s, avs30_m_s = zip(*rows, strict=True)
    readings = readings_of(names, lat=lat, lon=lon, pgv_cm_s=pgv_cm_s, avs30_m_s=avs30_m_s)
    event_id = event_id or event_id_from_name(file, problems)
    return QuakeFile((Report(event_id, "ShakeMap stations", readings=readings),))


def _station(feature: dict[str, Any]) -> _Station:
    properties = feature["properties"]
    lon, lat, *_ = feature["geometry"]["coordinates"]
    is_flagged = any(
        amplitude["name"] == "pgv" and str(amplitude.get("flag")) not in _SOUND_FLAGS
        for channel in properties.get("channels") or ()
        for amplitude in channel["amplitudes"]
    )
    is_recorded = properties["station_type"] == "seismic" and not is_flagged
    avs30_m_s = _number(properties.get("vs30"))
    return _Station(
        name=str(feature.get("id") or properties.get("code") or f"{lat}, {lon}"),
        lon=float(lon),
        lat=float(lat),
        pgv_cm_s=_number(properties.get("pgv")) if is_recorded else math.nan,
        avs30_m_s=avs30_m_s if avs30_m_s > 0 else math.nan,
    )


def _number(value: Any) -> float:
    try:
        return float(value)
    except (ValueError, TypeError):  # a missing one may be the text "null"
        return math.nan


def _time(text: str) -> datetime | None:
    try:
        time = datetime.fromisoformat(text.removesuffix("UTC").removesuffix("GMT"))
    except ValueError:
        return None
    return time if time.tzinfo else time.replace(tzinfo=UTC)
