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
    """A telegram adds ＊ to the name of a station that is not the JMA's own."""
    return names.astype("str").str.normalize("NFKC").str.replace(r"[*\s]", "", regex=True)


def read_station_table(file: SourceFile, problems: Problems) -> QuakeFile:
    own = Problems()
    table = read_table(file, STATION_COLUMNS, own)
    problems.extend(replace(p, severity="warning") for p in own.errors)  # the other rows can serve
    return _station_list(table, file, problems)


def read_station_json(file: SourceFile, problems: Problems) -> QuakeFile:
    """The JMA's stations.json, whose numbers may be text."""
    listed = pd.DataFrame([each for each in file.read_json() if isinstance(each, dict)])
    listed = listed.reindex(columns=["name", "lat", "lon", "opened", "closed"])
    numbers = {name: pd.to_numeric(listed[name], errors="coerce") for name in ("lat", "lon")}
    return _station_list(listed.assign(station=listed["name"], **numbers), file, problems)


def _station_list(table: pd.DataFrame, file: SourceFile, problems: Problems) -> QuakeFile:
    lat, lon = table["lat"].abs(), table["lon"].abs()
    placed = (lat <= 90) & (lon <= 180) & (lat + lon > 0) & table["station"].notna()
    if not placed.any():
        raise InputError.at(Message("stations-none", "has no station with a position"), file.name)
    if not placed.all():
        problems.warn(
            Message(
                "stations-listed-unplaced",
                "gives no position for {stations}",
                stations=some_names(map(str, table["station"][~placed]), 3),
            ),
            file.name,
        )
    times = {
        name: table[name].astype("str").str.replace(r"\D", "", regex=True).str[:12].fillna("")
        for name in ("opened", "closed")
    }
    table = table.assign(key=station_keys(table["station"]), **times)[placed]
    return QuakeFile(stations=table[["key", "lat", "lon", "opened", "closed"]])


def with_positions(
    readings: pd.DataFrame, lists: Sequence[pd.DataFrame], time: datetime | None
) -> pd.DataFrame:
    """A station that has moved stands where it did at `time`. Of two lists the later counts."""
    if not lists:
        return readings
    listed = pd.concat(lists, ignore_index=True)
    stamp = f"{(time or datetime.now(JST)).astimezone(JST):%Y%m%d%H%M}"
    idle = (listed["opened"] > stamp) | ((listed["closed"] != "") & (listed["closed"] < stamp))
    # A list without dates is of today. It is finer than the JMA's history, which has minutes.
    moved = ~idle & (listed["closed"] != "")
    listed = listed.assign(trust=1 * ~idle + (listed["opened"] == "") + 2 * moved)
    best = listed.sort_values("trust", kind="stable").drop_duplicates("key", keep="last")
    found = best.set_index("key").reindex(station_keys(readings["station"]))
    given = readings["lat"].notna() & readings["lon"].notna()
    return readings.assign(
        **{axis: readings[axis].where(given, found[axis].to_numpy()) for axis in ("lat", "lon")}
    )
