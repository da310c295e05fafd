"""Each station's last days of hourly rain, with unknown hours left unknown."""

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.hazard.jma.records import HOUR, Quality, Step, observations
from georisk.hazard.rain.tables import RECENT_RAIN

RECENT_HOURS = 240
STEPS = (Step.HOUR, Step.RUNNING_TOTAL)
_SLOTS_AN_HOUR = 6  # of ten minutes


def recent_rain(rain: pd.DataFrame) -> pd.DataFrame:
    """Return the table `recent_rain`, from the merged record."""
    rain = rain[rain["step"].isin(STEPS) & (rain["end"] - rain["start"] >= HOUR)]
    if rain.empty:
        return RECENT_RAIN.empty()
    observed_at = _last_times(rain)
    lag_h = (observed_at.reindex(rain["station"]).to_numpy() - rain["end"]) / HOUR
    good = rain.assign(lag_h=lag_h, station_index=observed_at.index.get_indexer(rain["station"]))
    good = good[(good["quality"] == Quality.GOOD) & lag_h.between(0, RECENT_HOURS - 1)]

    # Readings every ten minutes overlap. Each hour takes the one that ends nearest to it.
    hours = good[good["step"] == Step.HOUR]
    hours = hours.assign(hours_back=np.floor(hours["lag_h"] + 0.5).astype(int))
    hours = hours.assign(offset_h=(hours["lag_h"] - hours["hours_back"]).abs()).sort_values(
        ["offset_h", "lag_h"]
    )
    hours = hours.drop_duplicates(["station_index", "hours_back"])
    hourly_mm = np.full((len(observed_at), RECENT_HOURS), np.nan)
    hourly_mm[hours["station_index"], RECENT_HOURS - 1 - hours["hours_back"]] = hours["rain_mm"]

    observed_counts = np.isfinite(hourly_mm).sum(axis=1)
    totals = good[(good["step"] == Step.RUNNING_TOTAL) & (good["lag_h"] == 0)]
    for length, group in totals.groupby((totals["end"] - totals["start"]) // HOUR):
        window = (group["station_index"].to_numpy(), slice(-length, None))
        hourly_mm[window] = _shared_out(hourly_mm[window], group["rain_mm"].to_numpy())
    return _recent_table(
        observed_at, hourly_mm, np.isfinite(hourly_mm).sum(axis=1) - observed_counts
    )


def to_ten_minutes(rain: pd.DataFrame, earlier: pd.DataFrame) -> pd.DataFrame:
    """Return a table like `recent_rain`, whose hours end at each station's newest reading.

    That reading need not be on the hour. `earlier` is such a table too, and fills the gaps.
    """
    rain = rain[rain["step"].isin(STEPS) & (rain["quality"] == Quality.GOOD)]
    rain = pd.concat([rain.assign(is_earlier=False), _as_readings(earlier)], ignore_index=True)
    if rain.empty:
        return RECENT_RAIN.empty()
    observed_at = rain.groupby("station")["end"].max()
    rain = rain.assign(station_index=observed_at.index.get_indexer(rain["station"]))
    for edge in ("start", "end"):  # from times to the numbers of their slots
        lag_h = (observed_at.to_numpy()[rain["station_index"]] - rain[edge]) / HOUR
        rain[edge] = ((RECENT_HOURS - lag_h) * _SLOTS_AN_HOUR).round().astype(int)
    rain = rain[rain["start"] >= 0].assign(length=rain["end"] - rain["start"])

    slots_mm = np.full((len(observed_at), RECENT_HOURS * _SLOTS_AN_HOUR), np.nan)
    is_estimated = np.zeros(slots_mm.shape, dtype=bool)
    station_indices = rain["station_index"].to_numpy()
    rain_mm = rain["rain_mm"].to_numpy(float)
    # Short periods first, and in order of time: each hour then adds just its last ten minutes.
    periods = rain.groupby(["length", "is_earlier", "end"]).indices
    for (length, _, end), rows in sorted(periods.items()):
        window = (station_indices[rows], slice(end - length, end))
        is_estimated[window] |= np.isnan(slots_mm[window]) & (length > _SLOTS_AN_HOUR)
        slots_mm[window] = _shared_out(slots_mm[window], rain_mm[rows])
    by_hour = (len(slots_mm), RECENT_HOURS, _SLOTS_AN_HOUR)
    estimated_before = earlier.set_index("station")["hours_estimated"].reindex(
        observed_at.index, fill_value=0
    )
    estimated_now = is_estimated.reshape(by_hour).any(axis=2).sum(axis=1)
    estimated = np.maximum(estimated_now, estimated_before.to_numpy())
    return _recent_table(observed_at, slots_mm.reshape(by_hour).sum(axis=2), estimated)


def _as_readings(recent: pd.DataFrame) -> pd.DataFrame:
    """Return the known hours of a table like `recent_rain`, as observations."""
    last = recent["observed_at"].dt.tz_localize(None).to_numpy()
    end = (last[:, None] - np.arange(RECENT_HOURS)[::-1] * HOUR).ravel()
    rain_mm = np.array(recent["rain_hourly_mm"].tolist(), dtype=float).ravel()
    station = recent["station"].repeat(RECENT_HOURS).array
    quality = np.full(len(end), Quality.GOOD)
    hours = observations(station, Step.HOUR, end - HOUR, end, rain_mm, quality)
    return hours.dropna(subset="rain_mm").assign(is_earlier=True)


def _recent_table(observed_at: pd.Series, hourly_mm: Floats, estimated: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "station": observed_at.index,
            "observed_at": pd.DatetimeIndex(observed_at).tz_localize("Asia/Tokyo"),
            "rain_hourly_mm": list(hourly_mm),
            "hours_estimated": estimated,
        }
    )


def _last_times(rain: pd.DataFrame) -> pd.Series:
    """Return each station's newest time, or the whole hour just before it if that was read too.

    The whole hour is in step with the station's other readings.
    """
    newest = rain.groupby("station")["end"].max()
    on_the_hour = rain[rain["end"].dt.minute == 0].groupby("station")["end"].max()
    on_the_hour = on_the_hour.reindex(newest.index)
    return on_the_hour.where(newest - on_the_hour < HOUR, newest)


def _shared_out(hourly_mm: Floats, total_mm: Floats) -> Floats:
    """Return the hours with what the known ones leave of a total spread evenly over the rest."""
    is_unknown = np.isnan(hourly_mm)
    rest_mm = np.maximum(total_mm - np.nansum(hourly_mm, axis=1), 0)
    return np.where(
        is_unknown, (rest_mm / np.maximum(is_unknown.sum(axis=1), 1))[:, None], hourly_mm
    )
