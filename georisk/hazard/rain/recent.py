"""Each station's last days of hourly rain, with unknown hours left unknown."""

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.hazard.jma.records import HOUR, Quality, Step
from georisk.hazard.rain.tables import RECENT_RAIN

RECENT_HOURS = 240


def recent_rain(rain: pd.DataFrame) -> pd.DataFrame:
    """The table `recent_rain`, from the merged record."""
    rain = rain[rain["step"].isin([Step.HOUR, Step.RUNNING_TOTAL])]
    if rain.empty:
        return RECENT_RAIN.empty()
    observed_at = _last_times(rain)
    lag = (observed_at.reindex(rain["station"]).to_numpy() - rain["end"]) / HOUR
    good = rain.assign(lag=lag, place=observed_at.index.get_indexer(rain["station"]))
    good = good[(good["quality"] == Quality.GOOD) & lag.between(0, RECENT_HOURS - 1)]

    # Readings every ten minutes overlap. Each hour takes the one that ends nearest to it.
    hours = good[good["step"] == Step.HOUR]
    hours = hours.assign(back=np.floor(hours["lag"] + 0.5).astype(int))
    hours = hours.assign(off=(hours["lag"] - hours["back"]).abs()).sort_values(["off", "lag"])
    hours = hours.drop_duplicates(["place", "back"])
    hourly = np.full((len(observed_at), RECENT_HOURS), np.nan)
    hourly[hours["place"], RECENT_HOURS - 1 - hours["back"]] = hours["rain_mm"]

    seen = np.isfinite(hourly).sum(axis=1)
    totals = good[(good["step"] == Step.RUNNING_TOTAL) & (good["lag"] == 0)]
    for length, group in totals.groupby((totals["end"] - totals["start"]) // HOUR):
        window = (group["place"].to_numpy(), slice(-length, None))
        hourly[window] = _shared_out(hourly[window], group["rain_mm"].to_numpy())
    return pd.DataFrame(
        {
            "station": observed_at.index,
            "observed_at": pd.DatetimeIndex(observed_at).tz_localize("Asia/Tokyo"),
            "rain_hourly_mm": list(hourly),
            "hours_estimated": np.isfinite(hourly).sum(axis=1) - seen,
        }
    )


def _last_times(rain: pd.DataFrame) -> pd.Series:
    """The newest reading; but the hour before it, if read, so as to stay in step with the rest."""
    newest = rain.groupby("station")["end"].max()
    on_the_hour = rain[rain["end"].dt.minute == 0].groupby("station")["end"].max()
    on_the_hour = on_the_hour.reindex(newest.index)
    return on_the_hour.where(newest - on_the_hour < HOUR, newest)


def _shared_out(hourly: Floats, total_mm: Floats) -> Floats:
    """What the known hours leave of a total is spread evenly over the unknown ones."""
    unknown = np.isnan(hourly)
    rest_mm = np.maximum(total_mm - np.nansum(hourly, axis=1), 0)
    return np.where(unknown, (rest_mm / np.maximum(unknown.sum(axis=1), 1))[:, None], hourly)
