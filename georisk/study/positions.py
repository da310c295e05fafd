"""Bring a register's positions to latitude and longitude on JGD2011, and check them."""

import numpy as np
import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import Problems
from georisk.tables.assumed import assumed_in
from georisk.tables.datums import from_plane, from_tokyo_datum

JAPAN_LAT = (20.0, 47.0)
JAPAN_LON = (122.0, 154.0)
_MANY_AT_ONE_POINT = 5  # a few piers of a bridge, or wings of a building, may well share one


def in_japan(lat: pd.Series, lon: pd.Series) -> pd.Series:
    return lat.between(*JAPAN_LAT) & lon.between(*JAPAN_LON)


def on_jgd(rows: pd.DataFrame, guessed: bool, problems: Problems) -> pd.DataFrame:
    """Return one file's rows with `lat` and `lon` on JGD2011, and warn of doubtful positions.

    `guessed` says that the file's coordinates were recognised only by meaning.
    """
    rows = rows.copy(deep=False)
    if guessed:
        outside = rows[["lat", "lon"]].notna().any(axis=1) & ~in_japan(rows["lat"], rows["lon"])
        message = Message(
            "position-not-in-japan",
            "is no latitude and longitude in Japan, so it was taken as blank",
        )
        problems.warn_at(rows[outside], "lat", message)
        rows.loc[outside, ["lat", "lon"]] = np.nan
    by_position = rows["hazard_id"].isna()  # whether the position chooses the asset's curve
    whole_degrees = (rows["lat"] % 1 == 0) & (rows["lon"] % 1 == 0)
    message = Message(
        "position-whole-degrees",
        "the position is in whole degrees, and so may be 100 km out; are its minutes lost?",
    )
    problems.warn_at(rows[by_position & whole_degrees], "lat", message)
    _place_by_plane(rows, problems)
    is_placed = by_position & rows["lat"].notna() & ~whole_degrees & ~assumed_in(rows, "lat")
    _warn_of_shared_positions(rows[is_placed], problems)
    _convert_tokyo_datum(rows, problems)
    return rows


def _warn_of_shared_positions(rows: pd.DataFrame, problems: Problems) -> None:
    sharing = rows.groupby(["lat", "lon"])["lat"].transform("size")
    problems.warn_at(
        rows.assign(sharing=sharing)[sharing >= _MANY_AT_ONE_POINT],
        "lat",
        lambda row: Message(
            "position-shared",
            "{sharing:,.0f} assets have the very same position, {lat:.5f}, {lon:.5f}; if it is an "
            "office or a town's centre, their hazard is not their own",
            sharing=row["sharing"],
            lat=row["lat"],
            lon=row["lon"],
        ),
    )


def _convert_tokyo_datum(rows: pd.DataFrame, problems: Problems) -> None:
    on_tokyo = (rows["datum"] == "tokyo") & in_japan(rows["lat"], rows["lon"])
    if not on_tokyo.any():
        return
    lat, lon = from_tokyo_datum(rows["lat"][on_tokyo].tolist(), rows["lon"][on_tokyo].tolist())
    _set_position(rows, on_tokyo, lat, lon)
    message = Message(
        "position-tokyo-datum",
        "{count:,} position(s) were converted from the Tokyo datum, which moves them some "
        "450 m; on remote islands the conversion is rough",
        count=on_tokyo.sum(),
    )
    problems.warn(message, rows["source_file"].iloc[0], column="datum")


def _set_position(
    rows: pd.DataFrame, where: pd.Series | pd.Index, lat: object, lon: object
) -> None:
    rows.loc[where, "lat"] = lat
    rows.loc[where, "lon"] = lon


def _place_by_plane(rows: pd.DataFrame, problems: Problems) -> None:
    """Fill blank positions from plane rectangular coordinates."""
    x, y = rows["plane_x_m"], rows["plane_y_m"]
    unplaced = rows["lat"].isna() & rows["lon"].isna() & x.notna() & y.notna()
    if not unplaced.any():
        return
    # A GIS calls its degrees X and Y too, and no two such numbers are likely to be metres.
    for lat, lon in ((y, x), (x, y)):
        degrees = unplaced & in_japan(lat, lon)
        _set_position(rows, degrees, lat[degrees], lon[degrees])
        unplaced &= ~degrees
    zoneless = unplaced & rows["plane_zone"].isna()
    if zoneless.any():
        problems.warn(
            Message(
                "plane-zone-blank",
                "is blank, so the plane coordinates of {count:,} row(s) are not used; state it, "
                "as in defaults = {{ plane_zone = 9 }}",
                count=zoneless.sum(),
            ),
            rows["source_file"].iloc[0],
            column="plane_zone",
        )
    planes = rows[unplaced].groupby(["plane_zone", (rows["datum"] == "tokyo")[unplaced]])
    for (zone, tokyo), index in planes.groups.items():
        lat, lon = from_plane(x[index].tolist(), y[index].tolist(), zone, tokyo=tokyo)
        _set_position(rows, index, lat, lon)


def with_sound_coordinates(rows: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """Return the rows whose position is whole and possible, or blank, and report the others."""
    lat, lon = rows["lat"], rows["lon"]
    swapped = in_japan(lon, lat)
    impossible = ~swapped & ((lat.abs() > 90) | (lon.abs() > 180))
    half = lat.isna() != lon.isna()
    problems.error_at(
        rows[swapped],
        "lat",
        lambda row: Message(
            "position-swapped",
            "{lat:g} is no latitude; `lat` and `lon` are swapped",
            lat=row["lat"],
        ),
    )
    problems.error_at(
        rows[impossible],
        "lat",
        lambda row: Message(
            "position-impossible",
            "{lat:g}, {lon:g} is no position; write degrees, as in 34.69, 135.50",
            lat=row["lat"],
            lon=row["lon"],
        ),
    )
    problems.error_at(
        rows[half & lat.isna()], "lat", Message("blank-lat", "is blank, though `lon` is given")
    )
    problems.error_at(
        rows[half & lon.isna()], "lon", Message("blank-lon", "is blank, though `lat` is given")
    )
    return rows[~(swapped | impossible | half)].reset_index(drop=True)
