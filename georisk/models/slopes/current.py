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
    """With an hour of the last 24 unknown there is no probability, only a lower bound."""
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
    least_mm = np.nan_to_num(rain_mm)
    water_m = np.full((len(rows), 1), np.nan)
    members = rows.groupby("station").indices
    for station, series in zip(recent.index, least_mm, strict=True):
        served = members[station]
        water_m[served] = water_through_m(rows.iloc[served], series, settings)[:, -1:]

    observed = _conditions(recent, rain_mm, settings).reindex(rows["station"]).set_axis(rows.index)
    observed["status"] = observed["status"].fillna("no_observation")
    slopes = Slopes.of(rows)
    at_least = np.where(np.isnan(water_m), np.nan, slopes.fosm(water_m))
    known = observed[["rain_24h_mm"]].notna().to_numpy()
    observed["water_depth_m"] = np.where(known, water_m, np.nan)
    observed["safety_factor"] = np.where(known, slopes.safety_factor(water_m), np.nan)
    observed["failure_probability_at_least"] = at_least
    return Current(np.where(known, at_least, np.nan), observed)


def through_rain(rows: pd.DataFrame, rain_mm: Floats, settings: SlopeSettings) -> Floats:
    return Slopes.of(rows).fosm(water_through_m(rows, rain_mm, settings))


def _conditions(recent: pd.DataFrame, rain_mm: np.ndarray, settings: SlopeSettings) -> pd.DataFrame:
    day_mm = rain_mm[:, -HOURS:].sum(axis=1)
    missing = np.isnan(rain_mm[:, -MEMORY_HOURS:]).sum(axis=1)
    fresh_for = pd.Timedelta(hours=settings.stale_after_hours).round("s")
    statuses = {"missing_hours": np.isnan(day_mm), "short_history": missing > 0}
    index_mm = soil_water_index(np.nan_to_num(rain_mm))[:, -1]
    return pd.DataFrame(
        {
            "observed_at": recent["observed_at"],
            "stale_at": recent["observed_at"] + fresh_for,
            "status": np.select(list(statuses.values()), list(statuses), "ok"),
            "hours_missing": pd.array(missing, dtype="Int64"),
            "hours_estimated": recent["hours_estimated"].astype("Int64"),
            "rain_1h_mm": rain_mm[:, -1],
            "rain_24h_mm": day_mm,
            "soil_water_index_mm": np.where(np.isnan(day_mm), np.nan, index_mm),
        }
    )
