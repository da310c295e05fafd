"""Lists of intensity stations. Their codes are given out again, so a station goes by its name."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import InputError, Problems, some_names
from georisk.hazard.jma.latest import JST
from georisk.hazard.quakes.reports import QuakeFile
from georisk.tables.columns import Column
from georisk.tables.files import SourceFile
from georisk.tables.table import read_table

STATION = Column(
    "station",
    "its name",
    "text",
    required=True,
    aliases=("name", "観測点", "観測点名", "震度発表名称"),
)
LAT = Column(
    "lat",
    "of the station; if blank, from a list of stations",
    "degrees",
    at_least=-90,
    at_most=90,
    aliases=("latitude", "緯度", "観測点緯度"),
    what="a latitude",
)
LON = replace(
    LAT,
    name="lon",
    at_least=-180,
    at_most=180,
    aliases=("longitude", "経度", "観測点経度"),
    what="a longitude",
)
STATION_COLUMNS = (
    STATION,
    *(replace(column, doc="of the station", required=True) for column in (LAT, LON)),
    Column("opened", "as YYYYMMDDhhmm, or its start", "text", aliases=("観測開始年月日時分",)),
    Column("closed", "likewise", "text", aliases=("観測終了年月日時分",)),
)


def station_keys(names: pd.Series) -> pd.Series:
    """Return one spelling of each name, without the ＊ that marks a station of another owner."""
    return names.astype("str").str.normalize("NFKC").str.replace(r"[*\s]", "", regex=True)


def read_station_table(file: SourceFile, problems: Problems) -> QuakeFile:
    """Return the stations in a table. A bad row is only a warning, as the others can serve."""
    table_problems = Problems()
    table = read_table(file, STATION_COLUMNS, table_problems)
    problems.extend(replace(error, severity="warning") for error in table_problems.errors)
    return _station_list(table, file, problems)


def read_station_json(file: SourceFile, problems: Problems) -> QuakeFile:
    """Return the stations in the JMA's stations.json, whose numbers may be text."""
    table = pd.DataFrame([entry for entry in file.read_json() if isinstance(entry, dict)])
    table = table.reindex(columns=["name", "lat", "lon", "opened", "closed"])
    numbers = {name: pd.to_numeric(table[name], errors="coerce") for name in ("lat", "lon")}
    return _station_list(table.assign(station=table["name"], **numbers), file, problems)


def _station_list(table: pd.DataFrame, file: SourceFile, problems: Problems) -> QuakeFile:
    lat, lon = table["lat"].abs(), table["lon"].abs()
    is_placed = (lat <= 90) & (lon <= 180) & (lat + lon > 0) & table["station"].notna()
    if not is_placed.any():
        raise InputError.at(Message("stations-none", "has no station with a position"), file.name)
    if not is_placed.all():
        problems.warn(
            Message(
                "stations-listed-unplaced",
                "gives no position for {stations}",
                stations=some_names(map(str, table["station"][~is_placed]), 3),
            ),
            file.name,
        )
    times = {
        name: table[name].astype("str").str.replace(r"\D", "", regex=True).str[:12].fillna("")
        for name in ("opened", "closed")
    }
    table = table.assign(key=station_keys(table["station"]), **times)[is_placed]
    return QuakeFile(stations=table[["key", "lat", "lon", "opened", "closed"]])


def with_positions(
    readings: pd.DataFrame, lists: Sequence[pd.DataFrame], time: datetime | None
) -> pd.DataFrame:
    """Return the readings with each missing position filled from the lists of stations.

    A station that has moved stands where it did at `time`. Of two lists the later counts.
    """
    if not lists:
        return readings
    stations = pd.concat(lists, ignore_index=True)
    stamp = f"{(time or datetime.now(JST)).astimezone(JST):%Y%m%d%H%M}"
    has_closed = stations["closed"] != ""
    was_open = (stations["opened"] <= stamp) & ~(has_closed & (stations["closed"] < stamp))
    # A list without dates is of today, and finer than the JMA's history, which has only minutes.
    # So it is preferred, unless the history shows that the station has moved since.
    is_undated = stations["opened"] == ""
    has_moved_since = was_open & has_closed
    preference = was_open.astype(int) + is_undated.astype(int) + 2 * has_moved_since.astype(int)
    stations = stations.assign(preference=preference).sort_values("preference", kind="stable")
    by_key = stations.drop_duplicates("key", keep="last").set_index("key")
    positions = by_key.reindex(station_keys(readings["station"]))
    has_position = readings["lat"].notna() & readings["lon"].notna()
    return readings.assign(
        lat=readings["lat"].where(has_position, positions["lat"].to_numpy()),
        lon=readings["lon"].where(has_position, positions["lon"].to_numpy()),
    )
