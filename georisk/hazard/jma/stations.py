"""JMA's lists of stations: the station master (ame_master) and amedastable.json."""

from typing import Any

from georisk.core.language import Message
from georisk.core.problems import InputError, Problems
from georisk.hazard.jma.records import RainFile, Station
from georisk.tables.files import SourceFile
from georisk.tables.table import Column, read_table
from georisk.tables.text import plain

MASTER_COLUMNS = (
    Column("都府県振興局", "prefecture or district", "text", required=True),
    Column("観測所番号", "station number", "integer", required=True),
    Column("観測所名", "station name", "text", required=True),
    Column("緯度(度)", "degrees of latitude", required=True, at_least=-90, at_most=90),
    Column("緯度(分)", "minutes of latitude", required=True, at_least=0, at_most=60),
    Column("経度(度)", "degrees of longitude", required=True, at_least=0, at_most=180),
    Column("経度(分)", "minutes of longitude", required=True, at_least=0, at_most=60),
)


def read_master(file: SourceFile) -> RainFile:
    """Return the stations of the station master."""
    problems = Problems()
    table = read_table(file, MASTER_COLUMNS, problems)
    problems.raise_errors()
    if "備考2" in table:
        # A station on two sites has a row for each; the gauge stands where the remark says 雨.
        has_gauge = table["備考2"].str.contains("雨", na=False)
        table = table.loc[has_gauge.sort_values(ascending=False, kind="stable").index]
    rows = table.drop_duplicates("観測所番号")[[column.name for column in MASTER_COLUMNS]]
    return RainFile(
        stations=[
            Station(f"{number:.0f}", plain(name), area, lat + lat_min / 60, lon + lon_min / 60)
            for area, number, name, lat, lat_min, lon, lon_min in rows.itertuples(index=False)
        ]
    )


def read_station_table(document: dict[str, Any], file_name: str) -> RainFile:
    """Return the stations of amedastable.json."""
    stations = []
    for number, entry in document.items():
        try:
            lat, lon = (float(entry[key][0] + entry[key][1] / 60) for key in ("lat", "lon"))
            name, english_name = plain(entry["kjName"]), plain(entry.get("enName", ""))
        except (AttributeError, LookupError, TypeError):
            message = Message(
                "station-entry-invalid",
                "station {number} lacks its kjName, or lat and lon as [degrees, minutes]",
                number=number,
            )
            raise InputError.at(message, file_name) from None
        stations.append(Station(number, name, "", lat, lon, english_name))
    return RainFile(stations=stations)
