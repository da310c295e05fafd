"""Bring a register's positions to latitude and longitude on JGD2011, and check them."""

import numpy as np
import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import Problems
from georisk.tables.assumed import assumed_in
from georisk.tables.datums import from_plane, from_tokyo_datum

JAPAN_LAT, JAPAN_LON = (20.0, 47.0), (122.0, 154.0)
_MANY_AT_ONE_POINT = 5  # a few piers of a bridge, or wings of a building, may well share one


def in_japan(lat: pd.Series, lon: pd.Series) -> pd.Series:
    return lat.between(*JAPAN_LAT) & lon.between(*JAPAN_LON)


def on_jgd(rows: pd.DataFrame, guessed: bool, problems: Problems) -> pd.DataFrame:
    """For the rows of one file. `guessed`: its coordinates were recognised only by meaning."""
    rows = rows.copy()
    if guessed:
        odd = rows[["lat", "lon"]].notna().any(axis=1) & ~in_japan(rows["lat"], rows["lon"])
        message = Message(
            "position-not-in-japan",
            "is no latitude and longitude in Japan, so it was taken as blank",
        )
        problems.warn_at(rows[odd], "lat", message)
        rows.loc[odd, ["lat", "lon"]] = np.nan
    whole = (rows["lat"] % 1 == 0) & (rows["lon"] % 1 == 0) & rows["hazard_id"].isna()
    message = Message(
        "position-whole-degrees",
        "the position is in whole degrees, and so may be 100 km out; are its minutes lost?",
    )
    problems.warn_at(rows[whole], "lat", message)
    _place_by_plane(rows, problems)
    placed = rows[
        rows["hazard_id"].isna() & rows["lat"].notna() & ~whole & ~assumed_in(rows, "lat")
    ]
    sharing = placed.groupby(["lat", "lon"])["lat"].transform("size")
    problems.warn_at(
        placed.assign(sharing=sharing)[sharing >= _MANY_AT_ONE_POINT],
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
    old = (rows["datum"] == "tokyo") & in_japan(rows["lat"], rows["lon"])
    if old.any():
        lat, lon = from_tokyo_datum(*(rows.loc[old, axis].tolist() for axis in ("lat", "lon")))
        rows.loc[old, "lat"], rows.loc[old, "lon"] = lat, lon
        problems.warn(
            Message(
                "position-tokyo-datum",
                "{count:,} position(s) were converted from the Tokyo datum, which moves them some "
                "450 m; on remote islands the conversion is rough",
                count=old.sum(),
            ),
            rows["source_file"].iloc[0],
            column="datum",
        )
    return rows


def _place_by_plane(rows: pd.DataFrame, problems: Problems) -> None:
    x, y = rows["plane_x_m"], rows["plane_y_m"]
    unplaced = rows["lat"].isna() & rows["lon"].isna() & x.notna() & y.notna()
    # A GIS calls its degrees X and Y too, and no two such numbers are likely to be metres.
    for lat, lon in ((y, x), (x, y)):
        degrees = unplaced & in_japan(lat, lon)
        rows.loc[degrees, "lat"], rows.loc[degrees, "lon"] = lat[degrees], lon[degrees]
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
        rows.loc[index, "lat"], rows.loc[index, "lon"] = lat, lon


def with_sound_coordinates(rows: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    lat, lon = rows["lat"], rows["lon"]
    swapped = in_japan(lon, lat)
    impossible = ~swapped & ((lat.abs() > 90) | (lon.abs() > 180))
    half = lat.isna() != lon.isna()
    problems.error_at(
        rows[swapped],
        "lat",
        lambda r: Message(
            "position-swapped", "{lat:g} is no latitude; `lat` and `lon` are swapped", lat=r["lat"]
        ),
    )
    problems.error_at(
        rows[impossible],
        "lat",
        lambda r: Message(
            "position-impossible",
            "{lat:g}, {lon:g} is no position; write degrees, as in 34.69, 135.50",
            lat=r["lat"],
            lon=r["lon"],
        ),
    )
    problems.error_at(
        rows[half & lat.isna()], "lat", Message("blank-lat", "is blank, though `lon` is given")
    )
    problems.error_at(
        rows[half & lon.isna()], "lon", Message("blank-lon", "is blank, though `lat` is given")
    )
    return rows[~(swapped | impossible | half)].reset_index(drop=True)
