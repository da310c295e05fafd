"""Which station's rain an asset takes: the one it names, or the nearest with enough record."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.language import Message, Phrase
from georisk.core.mesh import distance_km
from georisk.core.problems import Problems, some_names, suggestion
from georisk.hazard.jma.records import Station
from georisk.hazard.rain.maxima import FEWEST_YEARS
from georisk.hazard.rain.stations import describe, index_of, lookup_key

FAR_KM = 30  # AMeDAS gauges stand about 17 km apart
_ROWS_AT_ONCE = 2048


def stations_for(
    rows: pd.DataFrame, tables: Mapping[str, pd.DataFrame], problems: Problems
) -> pd.DataFrame:
    """`hazard_id`, `station` and `station_distance_km` of each row; missing after an error."""
    stations = tables["rain_stations"].set_index("station")
    fitted = stations[stations.index.isin(tables["rainfall"]["station"])]
    named = rows["station"].notna()
    station = pd.Series(None, index=rows.index, dtype="str")
    station[named] = _named(rows[named], stations, fitted, problems)
    station[~named] = _nearest(rows[~named], fitted, problems)
    place = stations.reindex(station)
    distance = distance_km(*(f[c].to_numpy(float) for f in (rows, place) for c in ("lat", "lon")))
    far = rows.assign(station=station, distance=distance)[distance > FAR_KM]
    problems.warn_at(
        far.drop_duplicates("asset_id"),
        "station",
        lambda row: Message(
            "station-far",
            "takes its rain from {station}, {distance_km:.0f} km away",
            station=row["station"],
            distance_km=row["distance"],
        ),
    )
    return pd.DataFrame({"hazard_id": station, "station": station, "station_distance_km": distance})


def _named(
    rows: pd.DataFrame, stations: pd.DataFrame, fitted: pd.DataFrame, problems: Problems
) -> list[str | None]:
    fields = stations[list(Station._fields)].itertuples(name=None)
    known = {label: Station(*values) for label, *values in fields}
    index = index_of(known)
    labels, faults = {}, {}
    for name in rows["station"].unique():
        named = index.get(lookup_key(name), [])
        if len(named) > 1:
            # Rain that could not be tied to one of them is filed under the bare name.
            candidates = describe((label for label in named if label != known[label].name), known)
            faults[name] = Message(
                "station-ambiguous",
                '"{name}" is the name of several stations; give one of: {candidates}',
                name=name,
                candidates=candidates,
            )
        elif not named:
            hint = suggestion(name, fitted.index)
            if name.isdecimal():
                hint += Phrase("; downloads give only names, so a number needs the station master")
            faults[name] = Message(
                "station-not-found",
                'no rain file has the station "{name}"{hint}',
                name=name,
                hint=hint,
            )
        elif named[0] not in fitted.index:
            faults[name] = Message(
                "station-record-short",
                "{station} has {years} complete years of rain, and a fit needs {fewest_years}; "
                "add its daily rain to hazard.files, or name another station",
                station=named[0],
                years=stations.at[named[0], "complete_years"],
                fewest_years=FEWEST_YEARS,
            )
        else:
            labels[name] = named[0]
    problems.error_at(rows[rows["station"].isin(faults)], "station", lambda r: faults[r["station"]])
    return [labels.get(name) for name in rows["station"]]


def _nearest(rows: pd.DataFrame, fitted: pd.DataFrame, problems: Problems) -> list[str | None]:
    placed = fitted.dropna(subset=["lat", "lon"])
    if placed.empty:
        message = (
            Message(
                "blank-station-no-rain",
                "is blank, and no station has {fewest_years} complete years of rain; add daily "
                "rain or annual maxima to hazard.files",
                fewest_years=FEWEST_YEARS,
            )
            if fitted.empty
            else Message(
                "blank-station-no-positions",
                "is blank, and no station's position is known; name one ({stations}), or add the "
                "station master or amedastable.json to hazard.files",
                stations=some_names(fitted.index, 10),
            )
        )
        problems.error_at(rows, "station", message)
        return [None] * len(rows)
    if len(rows) and len(placed) < len(fitted):
        unplaced = ", ".join(fitted.index.difference(placed.index))
        problems.warn(
            Message(
                "station-position-unknown",
                "the position of {stations} is unknown, so no slope takes it as the nearest",
                stations=unplaced,
            )
        )
    lost = rows["lat"].isna() | rows["lon"].isna()
    problems.error_at(
        rows[lost],
        "station",
        Message("blank-station", "is blank; name a station, or give lat and lon"),
    )
    return list(np.where(lost, np.array(None), nearest_stations(rows, placed)[0]))


def nearest_stations(rows: pd.DataFrame, placed: pd.DataFrame) -> tuple[np.ndarray, Floats]:
    """For each row, the nearest station of `placed`, and its distance in km."""
    lat, lon = rows["lat"].to_numpy(float), rows["lon"].to_numpy(float)
    station_lat, station_lon = placed["lat"].to_numpy(), placed["lon"].to_numpy()
    nearest = np.zeros(len(rows), dtype=int)
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        part = slice(first, first + _ROWS_AT_ONCE)
        nearest[part] = distance_km(
            lat[part, None], lon[part, None], station_lat, station_lon
        ).argmin(axis=1)
    distances = distance_km(lat, lon, station_lat[nearest], station_lon[nearest])
    return placed.index.to_numpy()[nearest], distances
