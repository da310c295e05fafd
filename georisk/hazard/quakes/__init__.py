"""Observations of an earthquake that has happened, each file recognised by its content."""

from collections.abc import Callable

from georisk.core.language import Message
from georisk.core.problems import InputError, Problems
from georisk.hazard.quakes import readings, shakemap, stations, telegram
from georisk.hazard.quakes.reports import QuakeFile
from georisk.tables.files import SourceFile
from georisk.tables.formats import head_rows
from georisk.tables.header import has_columns
from georisk.tables.names import Names

Reader = Callable[[SourceFile, Problems], QuakeFile]


def reader_of(file: SourceFile) -> Reader | None:
    """Return the function that reads this file, or None if it is of no known layout."""
    head = file.head.lstrip()
    if head.startswith("<"):
        by_namespace = {
            telegram.NAMESPACE: telegram.read_telegram,
            shakemap.NAMESPACE: shakemap.read_grid,
        }
        return next((read for name, read in by_namespace.items() if name in head), None)
    if head.startswith("{") and '"station_type"' in head:
        return shakemap.read_stations
    if head.startswith("[") and all(f'"{key}"' in head for key in ("name", "lat", "lon")):
        return stations.read_station_json
    if head.startswith(("{", "[")):
        return None
    rows = head_rows(file)
    names = Names((readings.EVENT, readings.INTENSITY, readings.PGV))
    if has_columns(rows, [stations.STATION]) and any(map(names.found_in, rows)):
        return readings.read_readings
    return stations.read_station_table if has_columns(rows, stations.STATION_COLUMNS) else None


def tells_of_earthquake(file: SourceFile) -> bool:
    """Return whether a file holds observations of an earthquake, or is JMA's list of stations.

    A table of stations does not count, as any table of names and positions passes for one.
    """
    return reader_of(file) not in (None, stations.read_station_table)


def read_quake_file(file: SourceFile, problems: Problems) -> QuakeFile:
    """Return the reports or the stations in a file, or raise `InputError` if it holds neither."""
    if reader := reader_of(file):
        return reader(file, problems)
    if not file.head and file.suffix == ".csv":
        file.read_text()  # which says what is wrong with its encoding
    if "<feed" in file.head or '"eid"' in file.head:
        message = Message(
            "quake-index",
            "is an index of telegrams, and holds no station's reading; give a VXSE53 telegram "
            "itself, or set now.poll",
        )
    else:
        message = Message(
            "quake-file-unknown",
            "is no JMA telegram in XML, list of stations, ShakeMap grid.xml or stationlist.json, "
            "and no table of event_id, station, lat, lon with intensity or pgv_cm_s",
        )
    raise InputError.at(message, file.name)
