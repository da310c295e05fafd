"""Each station's last days of hourly rain, with unknown hours left unknown."""

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.hazard.jma.records import HOUR, Quality, Step, observations
from georisk.hazard.rain.tables import RECENT_RAIN

RECENT_HOURS = 240
STEPS = (Step.HOUR, Step.RUNNING_TOTAL)
_SLOTS = 6  # of ten minutes, in an hour


def recent_rain(rain: pd.DataFrame) -> pd.DataFrame:
    """The table `recent_rain`, from the merged record."""
    rain = rain[rain["step"].isin(STEPS) & (rain["end"] - rain["start"] >= HOUR)]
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
    return _table(observed_at, hourly, np.isfinite(hourly).sum(axis=1) - seen)


def to_ten_minutes(rain: pd.DataFrame, earlier: pd.DataFrame) -> pd.DataFrame:
    """As `recent_rain`, in hours that end at each station's newest reading, on the hour or not.

    `earlier` is such a table too, and fills the gaps.
    """
    rain = rain[rain["step"].isin(STEPS) & (rain["quality"] == Quality.GOOD)]
    rain = pd.concat([rain.assign(old=False), _as_readings(earlier)], ignore_index=True)
    if rain.empty:
        return RECENT_RAIN.empty()
    observed_at = rain.groupby("station")["end"].max()
    rain = rain.assign(place=observed_at.index.get_indexer(rain["station"]))
    for edge in ("start", "end"):
        lag = (observed_at.to_numpy()[rain["place"]] - rain[edge]) / HOUR
        rain[edge] = ((RECENT_HOURS - lag) * _SLOTS).round().astype(int)
    rain = rain[rain["start"] >= 0].assign(length=rain["end"] - rain["start"])

    slots = np.full((len(observed_at), RECENT_HOURS * _SLOTS), np.nan)
    shared = np.zeros(slots.shape, dtype=bool)
    place, rain_mm = rain["place"].to_numpy(), rain["rain_mm"].to_numpy(float)
    # Short periods first, and in order of time: each hour then adds just its last ten minutes.
    periods = rain.groupby(["length", "old", "end"]).indices
    for (length, _, end), rows in sorted(periods.items()):
        window = (place[rows], slice(end - length, end))
        shared[window] |= np.isnan(slots[window]) & (length > _SLOTS)
        slots[window] = _shared_out(slots[window], rain_mm[rows])
    by_hour = (len(slots), RECENT_HOURS, _SLOTS)
    before = earlier.set_index("station")["hours_estimated"].reindex(
        observed_at.index, fill_value=0
    )
    estimated = np.maximum(shared.reshape(by_hour).any(axis=2).sum(axis=1), before.to_numpy())
    return _table(observed_at, slots.reshape(by_hour).sum(axis=2), estimated)


def _as_readings(recent: pd.DataFrame) -> pd.DataFrame:
    last = recent["observed_at"].dt.tz_localize(None).to_numpy()
    end = (last[:, None] - np.arange(RECENT_HOURS)[::-1] * HOUR).ravel()
    rain_mm = np.array(recent["rain_hourly_mm"].tolist(), dtype=float).ravel()
    station, good = recent["station"].repeat(RECENT_HOURS).array, np.full(len(end), Quality.GOOD)
    hours = observations(station, Step.HOUR, end - HOUR, end, rain_mm, good)
    return hours.dropna(subset="rain_mm").assign(old=True)


def _table(observed_at: pd.Series, hourly: Floats, estimated: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "station": observed_at.index,
            "observed_at": pd.DatetimeIndex(observed_at).tz_localize("Asia/Tokyo"),
            "rain_hourly_mm": list(hourly),
            "hours_estimated": estimated,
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
