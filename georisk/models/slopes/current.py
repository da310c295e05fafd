"""Each slope's state now, from its station's latest hourly rain. An indicator, not a warning."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.language import Message
from georisk.core.problems import Problems
from georisk.hazard.rain.soil_water import soil_water_index
from georisk.models.kind import Current
from georisk.models.slopes.inputs import SlopeSettings
from georisk.models.slopes.stability import Slopes
from georisk.models.slopes.storms import HOURS
from georisk.models.slopes.water import MEMORY_HOURS, water_through_m


def current(
    rows: pd.DataFrame,
    tables: Mapping[str, pd.DataFrame],
    settings: SlopeSettings,
    problems: Problems,
) -> Current | None:
    """Return each slope's conditions at its station's latest hour, or None without any such rain.

    If an hour of the last 24 is unknown there is no probability, but only a lower bound.
    """
    recent = tables.get("recent_rain")
    if recent is None or recent.empty:
        return None
    recent = recent[recent["station"].isin(rows["station"])].set_index("station")
    if recent.empty:
        problems.warn(
            Message(
                "no-current-rain",
                "there is hourly rain, but none from a slope's station, so there are no current "
                "conditions; rain by station number needs the station master among hazard.files",
            )
        )
        return None
    rain_mm = np.array(recent["rain_hourly_mm"].tolist(), dtype=np.float64)
    water_m = np.full((len(rows), 1), np.nan)
    rows_by_station = rows.groupby("station").indices
    for station, known_mm in zip(recent.index, np.nan_to_num(rain_mm), strict=True):
        members = rows_by_station[station]
        water_m[members] = water_through_m(rows.iloc[members], known_mm, settings)[:, -1:]

    by_station = _station_conditions(recent, rain_mm, settings)
    observed = by_station.reindex(rows["station"]).set_axis(rows.index)
    observed["status"] = observed["status"].fillna("no_observation")
    slopes = Slopes.of(rows)
    least_probability = np.where(np.isnan(water_m), np.nan, slopes.fosm(water_m))
    is_known = observed[["rain_24h_mm"]].notna().to_numpy()
    observed["water_depth_m"] = np.where(is_known, water_m, np.nan)
    observed["safety_factor"] = np.where(is_known, slopes.safety_factor(water_m), np.nan)
    observed["failure_probability_at_least"] = least_probability
    return Current(np.where(is_known, least_probability, np.nan), observed)


def through_rain(rows: pd.DataFrame, rain_mm: Floats, settings: SlopeSettings) -> Floats:
    """Return the chance of a slip [row, hour] through hourly rain that all the rows get."""
    return Slopes.of(rows).fosm(water_through_m(rows, rain_mm, settings))


def _station_conditions(
    recent: pd.DataFrame, rain_mm: Floats, settings: SlopeSettings
) -> pd.DataFrame:
    day_mm = rain_mm[:, -HOURS:].sum(axis=1)
    hours_missing = np.isnan(rain_mm[:, -MEMORY_HOURS:]).sum(axis=1)
    fresh_for = pd.Timedelta(hours=settings.stale_after_hours).round("s")
    statuses = {"missing_hours": np.isnan(day_mm), "short_history": hours_missing > 0}
    index_mm = soil_water_index(np.nan_to_num(rain_mm))[:, -1]
    return pd.DataFrame(
        {
            "observed_at": recent["observed_at"],
            "stale_at": recent["observed_at"] + fresh_for,
            "status": np.select(list(statuses.values()), list(statuses), "ok"),
            "hours_missing": pd.array(hours_missing, dtype="Int64"),
            "hours_estimated": recent["hours_estimated"].astype("Int64"),
            "rain_1h_mm": rain_mm[:, -1],
            "rain_24h_mm": day_mm,
            "soil_water_index_mm": np.where(np.isnan(day_mm), np.nan, index_mm),
        }
    )
