"""Choose the station whose rain an asset takes: the one it names, or else the nearest."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats, Indices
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
    """Return each row's `hazard_id`, `station` and `station_distance_km`, blank after an error."""
    stations = tables["rain_stations"].set_index("station")
    fitted = stations[stations.index.isin(tables["rainfall"]["station"])]
    is_named = rows["station"].notna().to_numpy()
    labels = np.full(len(rows), None, dtype=object)
    if is_named.any():
        labels[is_named] = _named_labels(rows[is_named], stations, fitted, problems)
    labels[~is_named] = _nearest_labels(rows[~is_named], fitted, problems)

    station = pd.Series(labels, index=rows.index, dtype="str")
    gauges = stations[["lat", "lon"]].reindex(station)
    distances_km = distance_km(*_positions(rows), *_positions(gauges))
    far = rows.assign(station=station, distance_km=distances_km)[distances_km > FAR_KM]
    problems.warn_at(
        far.drop_duplicates("asset_id"),
        "station",
        lambda row: Message(
            "station-far",
            "takes its rain from {station}, {distance_km:.0f} km away",
            station=row["station"],
            distance_km=row["distance_km"],
        ),
    )
    return pd.DataFrame(
        {"hazard_id": station, "station": station, "station_distance_km": distances_km}
    )


def nearest_stations(rows: pd.DataFrame, stations: pd.DataFrame) -> tuple[np.ndarray, Floats]:
    """Return the label of the station nearest to each row, and its distance in km."""
    lat, lon = _positions(rows)
    station_lat, station_lon = _positions(stations)
    nearest: Indices = np.zeros(len(rows), dtype=np.intp)
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        part = slice(first, first + _ROWS_AT_ONCE)
        to_all_km = distance_km(lat[part, None], lon[part, None], station_lat, station_lon)
        nearest[part] = to_all_km.argmin(axis=1)
    distances_km = distance_km(lat, lon, station_lat[nearest], station_lon[nearest])
    return stations.index.to_numpy()[nearest], distances_km


def _positions(frame: pd.DataFrame) -> tuple[Floats, Floats]:
    return frame["lat"].to_numpy(float), frame["lon"].to_numpy(float)


def _named_labels(
    rows: pd.DataFrame, stations: pd.DataFrame, fitted: pd.DataFrame, problems: Problems
) -> list[str | None]:
    """Return the label of the station that each row names, or None after an error."""
    fields = stations[list(Station._fields)].itertuples(name=None)
    by_label = {label: Station(*values) for label, *values in fields}
    index = index_of(by_label)
    labels, errors = {}, {}
    for name in rows["station"].unique():
        matches = index.get(lookup_key(name), [])
        if len(matches) > 1:
            # Rain that could not be tied to one of them is filed under the bare name.
            candidates = [label for label in matches if label != by_label[label].name]
            errors[name] = Message(
                "station-ambiguous",
                '"{name}" is the name of several stations; give one of: {candidates}',
                name=name,
                candidates=describe(candidates, by_label),
            )
        elif not matches:
            hint = suggestion(name, fitted.index)
            if name.isdecimal():
                hint += Phrase("; downloads give only names, so a number needs the station master")
            errors[name] = Message(
                "station-not-found",
                'no rain file has the station "{name}"{hint}',
                name=name,
                hint=hint,
            )
        elif matches[0] not in fitted.index:
            errors[name] = Message(
                "station-record-short",
                "{station} has {years} complete years of rain, and a fit needs {fewest_years}; "
                "add its daily rain to hazard.files, or name another station",
                station=matches[0],
                years=stations.at[matches[0], "complete_years"],
                fewest_years=FEWEST_YEARS,
            )
        else:
            labels[name] = matches[0]
    problems.error_at(
        rows[rows["station"].isin(errors)], "station", lambda row: errors[row["station"]]
    )
    return [labels.get(name) for name in rows["station"].tolist()]


def _nearest_labels(rows: pd.DataFrame, fitted: pd.DataFrame, problems: Problems) -> np.ndarray:
    """Return the label of the fitted station nearest to each row, or None after an error."""
    placed = fitted.dropna(subset=["lat", "lon"])
    if placed.empty:
        problems.error_at(rows, "station", _why_none_is_nearest(fitted))
        return np.full(len(rows), None)
    if len(rows) and len(placed) < len(fitted):
        message = Message(
            "station-position-unknown",
            "the position of {stations} is unknown, so no slope takes it as the nearest",
            stations=", ".join(fitted.index.difference(placed.index)),
        )
        problems.warn(message)
    lacks_position = rows["lat"].isna() | rows["lon"].isna()
    problems.error_at(
        rows[lacks_position],
        "station",
        Message("blank-station", "is blank; name a station, or give lat and lon"),
    )
    labels, _ = nearest_stations(rows, placed)
    return np.where(lacks_position, np.array(None), labels)


def _why_none_is_nearest(fitted: pd.DataFrame) -> Message:
    if fitted.empty:
        return Message(
            "blank-station-no-rain",
            "is blank, and no station has {fewest_years} complete years of rain; add daily "
            "rain or annual maxima to hazard.files",
            fewest_years=FEWEST_YEARS,
        )
    return Message(
        "blank-station-no-positions",
        "is blank, and no station's position is known; name one ({stations}), or add the "
        "station master or amedastable.json to hazard.files",
        stations=some_names(fitted.index, 10),
    )
