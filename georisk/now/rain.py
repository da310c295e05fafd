"""Each slope at the newest reading of rain, and in the hours ahead."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.language import Message
from georisk.core.problems import Problems
from georisk.core.settings import Settings
from georisk.decide.current import current_conditions
from georisk.hazard import jma
from georisk.hazard.jma import download, page
from georisk.hazard.jma.records import RainFile, Station
from georisk.hazard.rain.merge import merge, stack
from georisk.hazard.rain.recent import STEPS, to_ten_minutes
from georisk.hazard.rain.stations import Directory
from georisk.models.kind import AssetKind
from georisk.models.registry import KINDS
from georisk.now.inbox import WatchedFile, as_warnings
from georisk.now.last_run import LastRun
from georisk.now.tables import OUTLOOK, RAIN
from georisk.store.keys import sha256

_DAY_HOURS = 24


class _Outlook(NamedTuple):
    """What the known rain does to each asset, and what the next hours may do."""

    day_mm: Floats  # [asset]: the rain of the known hours among the last 24
    added_probability: Floats  # [asset]: of failing in the known rain, if it stands when dry
    if_rain_stops: Floats  # [asset, hour ahead]
    if_rain_goes_on: Floats


def rain_tables(
    run: LastRun, files: Sequence[WatchedFile], hours_ahead: int, problems: Problems
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the table `RAIN` without `over_threshold`, and the table `OUTLOOK`."""
    tables, outlooks = [], []
    recent_rain = _recent_rain(run, files, problems) if run.rained_on else None
    for name, rows in run.rained_on.items():
        kind, settings = KINDS[name], run.settings.of_kind(name)
        current = current_conditions(kind, rows, recent_rain, settings, problems)
        if current is None:
            continue
        outlook = _outlook(kind, rows, recent_rain, settings, hours_ahead)
        is_known = current["failure_probability"].notna()
        table = current.assign(
            station=rows["station"],
            run_id=run.run_id,
            rain_24h_at_least_mm=outlook.day_mm,
            added_probability=outlook.added_probability,
            peak_if_rain_stops=np.where(is_known, outlook.if_rain_stops.max(axis=1), np.nan),
            peak_if_rain_goes_on=np.where(is_known, outlook.if_rain_goes_on.max(axis=1), np.nan),
        )
        tables.append(table)
        outlooks.append(_outlook_table(current, outlook))
    if not tables:
        return RAIN.empty(), OUTLOOK.empty()
    return pd.concat(tables, ignore_index=True), pd.concat(outlooks, ignore_index=True)


def _recent_rain(run: LastRun, files: Sequence[WatchedFile], problems: Problems) -> pd.DataFrame:
    """Return the run's table `recent_rain`, brought up to the newest reading in these files."""
    rain_files = _read_new_rain(run, files, problems)
    run_stations = run.stored.frame("rain_stations")
    numbered = run_stations[run_stations["number"] != ""]
    stations = [Station(*row) for row in numbered[list(Station._fields)].itertuples(index=False)]
    stations += [station for file in rain_files.values() for station in file.stations]
    directory = Directory(stations, run.settings.hazard.rain_stations)

    rain, rain_problems = stack(rain_files), Problems()
    labels = directory.labels(rain, rain_problems)
    # A namesake in a new file changes a station's label, but never its number.
    label_by_number = dict(zip(numbered["number"], numbered["station"], strict=True))
    label_in_run = {
        label: label_by_number.get(station.number, label)
        for label, station in directory.stations.items()
    }
    rain["station"] = labels.map(label_in_run).astype("str")
    used_rain = run.rows_of_used_stations(rain)
    if len(rain) and used_rain.empty:
        rain_problems.warn(
            Message(
                "rain-of-other-stations",
                "none of the new rain is from a slope's station; rain by station number needs the "
                "station master among hazard.files",
            )
        )
    merged = merge(used_rain, rain_problems)
    problems.extend(replace(problem, severity="warning") for problem in rain_problems)
    return to_ten_minutes(merged, run.rows_of_used_stations(run.stored.frame("recent_rain")))


def _read_new_rain(
    run: LastRun, files: Sequence[WatchedFile], problems: Problems
) -> dict[str, RainFile]:
    """Read the files of rain, by name. One that cannot be read is left out with a warning."""
    rain_files = {}
    hashes_in_run = {file["sha256"] for file in run.stored.inputs}
    for watched in files:
        try:
            # The run has all that its downloads hold, and decades of them take long to read.
            is_history = jma.reader_of(watched.file) in (download.read_download, page.read_page)
            if is_history and sha256(watched.file.read_bytes()) in hashes_in_run:
                continue
            rain_files[watched.name] = _read_rain_file(watched)
            for remark in rain_files[watched.name].remarks:
                problems.warn(remark, watched.name)
        except Exception as error:  # no file may hold up the others
            problems.extend(as_warnings(error, watched.name))
    return rain_files


@lru_cache(2048)
def _read_rain_file(watched: WatchedFile) -> RainFile:
    file = jma.read_jma(watched.file)
    return replace(file, rain=[rain[rain["step"].isin(STEPS)] for rain in file.rain])


def _outlook(
    kind: AssetKind, rows: pd.DataFrame, recent_rain: pd.DataFrame, settings: Settings, hours: int
) -> _Outlook:
    """Run each asset through its station's known rain, and on through the hours ahead."""
    through_rain = kind.extras.through_rain
    assert through_rain
    outlook = _Outlook(
        day_mm=np.full(len(rows), np.nan),
        added_probability=np.full(len(rows), np.nan),
        if_rain_stops=np.full((len(rows), hours), np.nan),
        if_rain_goes_on=np.full((len(rows), hours), np.nan),
    )
    rain_by_station = recent_rain.set_index("station")["rain_hourly_mm"]
    for station, members in rows.groupby("station").indices.items():
        if station not in rain_by_station:
            continue
        assets = rows.iloc[members]
        # A dry hour comes first, to show each slope without any rain.
        past_mm = np.append(0, np.nan_to_num(rain_by_station[station]))
        stopping = through_rain(assets, np.pad(past_mm, (0, hours)), settings)
        going_on = through_rain(assets, np.pad(past_mm, (0, hours), "edge"), settings)
        dry, wet = going_on[:, 0], going_on[:, len(past_mm) - 1]
        outlook.day_mm[members] = past_mm[-_DAY_HOURS:].sum()
        outlook.added_probability[members] = (wet - dry).clip(min=0) / (1 - dry).clip(min=1e-12)
        outlook.if_rain_stops[members] = stopping[:, -hours:]
        outlook.if_rain_goes_on[members] = going_on[:, -hours:]
    return outlook


def _outlook_table(current: pd.DataFrame, outlook: _Outlook) -> pd.DataFrame:
    """Return a row for each hour ahead, of each asset whose present probability is known."""
    is_known = current["failure_probability"].notna().to_numpy()
    hours = outlook.if_rain_stops.shape[1]
    repeated = current.loc[current.index[is_known].repeat(hours)]
    hours_ahead = np.tile(np.arange(hours) + 1, is_known.sum())
    return repeated[["asset_id"]].assign(
        at=repeated["observed_at"] + pd.to_timedelta(hours_ahead, "h"),
        if_rain_stops=outlook.if_rain_stops[is_known].ravel(),
        if_rain_goes_on=outlook.if_rain_goes_on[is_known].ravel(),
    )
