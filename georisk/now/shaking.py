"""The shaking at each asset, from all that was reported of one earthquake."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from georisk.core.arrays import Floats
from georisk.core.language import Message
from georisk.core.mesh import surface_points
from georisk.core.problems import InputError, Problems, some_names
from georisk.hazard.quakes.intensity import SILENT, class_names, intensity_at, log_pgv_at
from georisk.hazard.quakes.reports import Report, ShakingGrid
from georisk.now.ground import NEAR_KM, Ground
from georisk.scenarios.kriging import SCATTER, Readings, completed, interpolate

# σ(ln) of a PGV that was recorded (assumed), and of one told by an intensity (Tohoku 2011).
RECORDED_LOG_SD, CONVERTED_LOG_SD = 0.1, 0.25
_GRID_LOG_SD = float(np.hypot(SCATTER.local, SCATTER.site))


def placed_stations(readings: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """With `intensity`, the least that each can have had, and its class as `shown`."""
    recorded = intensity_at(np.log(readings["pgv_cm_s"]))
    least = readings["intensity_low"].fillna(pd.Series(recorded, readings.index))
    silent = np.isinf(readings["intensity_high"]) & readings["pgv_cm_s"].isna()
    stations = readings.assign(intensity=least, shown=np.where(silent, SILENT, class_names(least)))
    stations = stations.sort_values(["intensity", "station"], ascending=[False, True])
    lost = stations["lat"].isna() | stations["lon"].isna()
    if lost.any():
        problems.warn(
            Message(
                "stations-unplaced",
                "{count:,} of {total:,} stations have no known position, and are not used; the "
                "strongest are {stations}. Add a list of stations that has them",
                count=lost.sum(),
                total=len(stations),
                stations=some_names((stations["station"] + " " + stations["shown"])[lost], 3),
            )
        )
    return stations[~lost].reset_index(drop=True)


def on_bedrock(stations: pd.DataFrame, arv: Floats | float) -> Readings:
    log_pgv = np.log(stations["pgv_cm_s"].to_numpy())
    low, high = (
        np.where(np.isnan(log_pgv), np.where(np.isinf(end), end, log_pgv_at(end)), log_pgv)
        for end in (stations["intensity_low"], stations["intensity_high"])
    )
    log_sd = np.where(np.isnan(log_pgv), CONVERTED_LOG_SD, RECORDED_LOG_SD)
    return Readings(_points(stations), low - np.log(arv), high - np.log(arv), log_sd)


def shaking_at(
    assets: pd.DataFrame, quake: Report, stations: pd.DataFrame, ground: Ground, problems: Problems
) -> pd.DataFrame:
    """`log_pgv` at the surface, its `log_sd`, and the nearest station."""
    shaking = pd.DataFrame(np.nan, assets.index, ["log_pgv", "log_sd"])
    if quake.grid:
        shaking[:] = _from_grid(quake.grid, assets, ground, problems)
    shaking = shaking.join(_nearest(assets, stations))
    if (rest := shaking["log_pgv"].isna()).any():
        mean, sd = _from_stations(quake, stations, _points(assets[rest]), ground, problems)
        arv = assets["arv"][rest]
        shaking.loc[rest, "log_pgv"] = mean + np.log(arv.fillna(ground.usual))
        shaking.loc[rest, "log_sd"] = sd
        if count := arv.isna().sum():
            problems.warn(
                Message(
                    "asset-ground-unknown",
                    "the ground of {count:,} asset(s) is not known, so an amplification of "
                    "{arv:.2f} is "
                    "assumed",
                    count=count,
                    arv=ground.usual,
                )
            )
        if count := (rest & ~(shaking["station_distance_km"] <= NEAR_KM)).sum():
            problems.warn(
                Message(
                    "assets-far-from-stations",
                    "{count:,} asset(s) have no reading within {km:g} km, so their shaking rests "
                    "on the attenuation relation, and is rough",
                    count=count,
                    km=NEAR_KM,
                )
            )
    return shaking


def _from_stations(
    quake: Report, stations: pd.DataFrame, points: Floats, ground: Ground, problems: Problems
) -> tuple[Floats, Floats]:
    lat, lon, avs30_m_s = stations[["lat", "lon", "avs30_m_s"]].to_numpy().T
    if np.isnan(quake.source).any():
        if stations.empty:
            raise InputError.at(
                Message(
                    "quake-unlocated",
                    "no station has a known position, and the source is not fully known either; "
                    "add a list of stations",
                )
            )
        problems.warn(
            Message(
                "source-fitted",
                "the hypocentre or the magnitude is not given, so it was fitted to the readings",
            )
        )
    arv, near = ground.amplification(lat, lon, avs30_m_s), ground.near_assets(lat, lon)
    if count := (near & np.isnan(arv)).sum():
        problems.warn(
            Message(
                "station-ground-unknown",
                "the ground of {count:,} station(s) near the assets is not known, so an "
                "amplification "
                "of {arv:.2f} is assumed; J-SHIS's surface-ground file would give it",
                count=count,
                arv=ground.usual,
            )
        )
    if len(silent := stations["station"][near & (stations["shown"] == SILENT)]):
        problems.warn(
            Message(
                "stations-silent",
                "{count:,} station(s) near the assets are thought to have 5- or more, but are "
                "silent, and may be the worst of all: {stations}",
                count=len(silent),
                stations=some_names(silent, 5),
            )
        )
    readings = on_bedrock(stations, np.where(np.isnan(arv), ground.usual, arv))
    return interpolate(completed(quake.source, readings, lat, lon), readings, points)


def _from_grid(
    grid: ShakingGrid, assets: pd.DataFrame, ground: Ground, problems: Problems
) -> Floats:
    """[asset, 2], with NaN outside it. An asset's own ground takes the place of the grid's."""
    from scipy.interpolate import interpn

    def at_assets(values: Floats) -> Floats:
        places = assets[["lat", "lon"]].to_numpy()
        return np.asarray(interpn((grid.lat, grid.lon), values, places, bounds_error=False))

    if np.isnan(log_pgv := at_assets(grid.log_pgv)).all():
        message = Message(
            "grid-elsewhere",
            "the grid spans {south:.1f} to {north:.1f} N and {west:.1f} to {east:.1f} E, and so "
            "covers none of the assets",
            south=grid.lat[0],
            north=grid.lat[-1],
            west=grid.lon[0],
            east=grid.lon[-1],
        )
        raise InputError.at(message)
    if grid.avs30_m_s is not None:
        change = np.log(assets["arv"].to_numpy()) - at_assets(
            np.log(ground.of_avs30(grid.avs30_m_s))
        )
        log_pgv += np.nan_to_num(change)
    if grid.log_sd is not None:
        return np.column_stack([log_pgv, at_assets(grid.log_sd)])
    problems.warn(
        Message(
            "grid-without-doubt",
            "the grid has no STDPGV, so a σ(ln) of {log_sd:.2f} is assumed",
            log_sd=_GRID_LOG_SD,
        )
    )
    return np.column_stack([log_pgv, np.full(len(assets), _GRID_LOG_SD)])


def _nearest(assets: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    km, nearest = KDTree(_points(stations)).query(_points(assets))
    found = stations.reindex(nearest).set_axis(assets.index)
    return pd.DataFrame(
        {
            "station": found["station"],
            "station_intensity": found["shown"],
            "station_least_intensity": found["intensity"],
            "station_distance_km": np.where(np.isinf(km), np.nan, km),
        }
    )


def _points(places: pd.DataFrame) -> Floats:
    return surface_points(places["lat"].to_numpy(), places["lon"].to_numpy())
