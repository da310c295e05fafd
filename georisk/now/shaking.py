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
from georisk.scenarios.kriging import SCATTER, Readings, completed_source, interpolate

# σ(ln) of a PGV that was recorded (assumed), and of one converted from an intensity (Tohoku 2011).
RECORDED_LOG_SD = 0.1
CONVERTED_LOG_SD = 0.25
_GRID_LOG_SD = float(np.hypot(SCATTER.local, SCATTER.site))


def placed_stations(readings: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """Return the stations that have a position, strongest first, and warn of the rest.

    Each gets `intensity`, the least that it can have had, and `intensity_class`.
    """
    recorded = intensity_at(np.log(readings["pgv_cm_s"]))
    least = readings["intensity_low"].fillna(pd.Series(recorded, readings.index))
    silent = np.isinf(readings["intensity_high"]) & readings["pgv_cm_s"].isna()
    stations = readings.assign(
        intensity=least, intensity_class=np.where(silent, SILENT, class_names(least))
    )
    stations = stations.sort_values(["intensity", "station"], ascending=[False, True])
    unplaced = stations["lat"].isna() | stations["lon"].isna()
    if unplaced.any():
        labels = stations["station"] + " " + stations["intensity_class"]
        problems.warn(
            Message(
                "stations-unplaced",
                "{count:,} of {total:,} stations have no known position, and are not used; the "
                "strongest are {stations}. Add a list of stations that has them",
                count=unplaced.sum(),
                total=len(stations),
                stations=some_names(labels[unplaced], 3),
            )
        )
    return stations[~unplaced].reset_index(drop=True)


def on_bedrock(stations: pd.DataFrame, arv: Floats | float) -> Readings:
    """Return each station's interval of ln PGV, with its ground's amplification taken out."""
    log_pgv = np.log(stations["pgv_cm_s"].to_numpy())

    def end_of_interval(intensity: pd.Series) -> Floats:
        converted = np.where(np.isinf(intensity), intensity, log_pgv_at(intensity))
        return np.where(np.isnan(log_pgv), converted, log_pgv)

    low = end_of_interval(stations["intensity_low"])
    high = end_of_interval(stations["intensity_high"])
    log_sd = np.where(np.isnan(log_pgv), CONVERTED_LOG_SD, RECORDED_LOG_SD)
    return Readings(_points(stations), low - np.log(arv), high - np.log(arv), log_sd)


def shaking_at(
    assets: pd.DataFrame, quake: Report, stations: pd.DataFrame, ground: Ground, problems: Problems
) -> pd.DataFrame:
    """Return each asset's `log_pgv` at the surface, its `log_sd`, and its nearest station.

    A grid of shaking serves the assets that it covers, and the stations serve the rest.
    """
    shaking = pd.DataFrame(np.nan, assets.index, ["log_pgv", "log_sd"])
    if quake.grid:
        shaking[:] = _from_grid(quake.grid, assets, ground, problems)
    shaking = shaking.join(_nearest_stations(assets, stations))
    off_grid = shaking["log_pgv"].isna()
    if not off_grid.any():
        return shaking
    on_rock, log_sd = _from_stations(quake, stations, _points(assets[off_grid]), ground, problems)
    arv = assets["arv"][off_grid]
    shaking.loc[off_grid, "log_pgv"] = on_rock + np.log(arv.fillna(ground.usual_arv))
    shaking.loc[off_grid, "log_sd"] = log_sd
    if arv.isna().any():
        problems.warn(
            Message(
                "asset-ground-unknown",
                "the ground of {count:,} asset(s) is not known, so an amplification of {arv:.2f} "
                "is assumed",
                count=arv.isna().sum(),
                arv=ground.usual_arv,
            )
        )
    far_from_stations = off_grid & ~(shaking["station_distance_km"] <= NEAR_KM)
    if far_from_stations.any():
        problems.warn(
            Message(
                "assets-far-from-stations",
                "{count:,} asset(s) have no reading within {km:g} km, so their shaking rests on "
                "the attenuation relation, and is rough",
                count=far_from_stations.sum(),
                km=NEAR_KM,
            )
        )
    return shaking


def _from_stations(
    quake: Report, stations: pd.DataFrame, points: Floats, ground: Ground, problems: Problems
) -> tuple[Floats, Floats]:
    """Return the mean and the standard deviation of ln PGV on bedrock at these points."""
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
    arv = ground.amplification(lat, lon, avs30_m_s)
    near = ground.near_assets(lat, lon)
    on_unknown_ground = near & np.isnan(arv)
    if on_unknown_ground.any():
        problems.warn(
            Message(
                "station-ground-unknown",
                "the ground of {count:,} station(s) near the assets is not known, so an "
                "amplification of {arv:.2f} is assumed; J-SHIS's surface-ground file would give it",
                count=on_unknown_ground.sum(),
                arv=ground.usual_arv,
            )
        )
    silent = stations["station"][near & (stations["intensity_class"] == SILENT)]
    if len(silent):
        problems.warn(
            Message(
                "stations-silent",
                "{count:,} station(s) near the assets are thought to have 5- or more, but are "
                "silent, and may be the worst of all: {stations}",
                count=len(silent),
                stations=some_names(silent, 5),
            )
        )
    readings = on_bedrock(stations, np.where(np.isnan(arv), ground.usual_arv, arv))
    return interpolate(completed_source(quake.source, readings, lat, lon), readings, points)


def _from_grid(
    grid: ShakingGrid, assets: pd.DataFrame, ground: Ground, problems: Problems
) -> Floats:
    """Return [asset, (ln PGV, its σ)] at the surface, with NaN outside the grid.

    An asset's own ground takes the place of the grid's.
    """
    from scipy.interpolate import interpn

    def at_assets(values: Floats) -> Floats:
        places = assets[["lat", "lon"]].to_numpy()
        return np.asarray(interpn((grid.lat, grid.lon), values, places, bounds_error=False))

    log_pgv = at_assets(grid.log_pgv)
    if np.isnan(log_pgv).all():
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
        grid_log_arv = at_assets(np.log(ground.of_avs30(grid.avs30_m_s)))
        log_pgv += np.nan_to_num(np.log(assets["arv"].to_numpy()) - grid_log_arv)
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


def _nearest_stations(assets: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    distance_km, position = KDTree(_points(stations)).query(_points(assets))
    nearest = stations.reindex(position).set_axis(assets.index)
    return pd.DataFrame(
        {
            "station": nearest["station"],
            "station_intensity": nearest["intensity_class"],
            "station_least_intensity": nearest["intensity"],
            "station_distance_km": np.where(np.isinf(distance_km), np.nan, distance_km),
        }
    )


def _points(places: pd.DataFrame) -> Floats:
    return surface_points(places["lat"].to_numpy(), places["lon"].to_numpy())
