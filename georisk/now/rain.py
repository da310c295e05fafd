"""Each slope at the newest reading of rain, and in the hours ahead."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import Problems
from georisk.core.settings import Settings
from georisk.decide.current import current_losses
from georisk.hazard import jma
from georisk.hazard.jma import download, page
from georisk.hazard.jma.records import RainFile, Station
from georisk.hazard.rain.merge import merge, stack
from georisk.hazard.rain.recent import STEPS, to_ten_minutes
from georisk.hazard.rain.stations import Directory
from georisk.models.kind import AssetKind
from georisk.models.registry import KINDS
from georisk.now.inbox import Watched, as_warnings
from georisk.now.last_run import LastRun
from georisk.now.tables import OUTLOOK, RAIN
from georisk.store.keys import sha256

_DAY_HOURS = 24


def rain_tables(
    run: LastRun, files: Sequence[Watched], hours_ahead: int, problems: Problems
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`RAIN`, without `over_threshold`, and `OUTLOOK`."""
    tables, outlooks = [], []
    recent = _recent_rain(run, files, problems) if run.rained_on else None
    for name, rows in run.rained_on.items():
        kind, settings = KINDS[name], run.settings.of_kind(name)
        observe = kind.extras.current
        if observe and (now := observe(rows, {"recent_rain": recent}, settings, problems)):
            table = current_losses(rows, now).assign(station=rows["station"], run_id=run.run_id)
            table, outlook = _with_outlook(table, kind, rows, recent, settings, hours_ahead)
            tables.append(table)
            outlooks.append(outlook)
    if not tables:
        return RAIN.empty(), OUTLOOK.empty()
    return pd.concat(tables, ignore_index=True), pd.concat(outlooks, ignore_index=True)


def _recent_rain(run: LastRun, files: Sequence[Watched], problems: Problems) -> pd.DataFrame:
    read, own = {}, Problems()
    hashes = {file["sha256"] for file in run.stored.inputs}
    for watched in files:
        try:
            # The run has all that its downloads hold, and decades of them take long to read.
            history = jma.reader_of(watched.file) in (download.read_download, page.read_page)
            if not (history and sha256(watched.file.read_bytes()) in hashes):
                read[watched.name] = _read(watched)
                for remark in read[watched.name].remarks:
                    problems.warn(remark, watched.name)
        except Exception as error:  # no file may hold up the others
            problems.extend(as_warnings(error, watched.name))
    known = run.stored.frame("rain_stations")
    numbered = known[known["number"] != ""]
    listed = [*map(Station._make, numbered[list(Station._fields)].itertuples(index=False))]
    listed += [station for file in read.values() for station in file.stations]
    directory, rain = Directory(listed, run.settings.hazard.rain_stations), stack(read)
    labels = directory.labels(rain, own)
    # A namesake in a new file changes a station's label, but never its number.
    by_number = dict(zip(numbered["number"], numbered["station"], strict=True))
    as_in_run = {label: by_number.get(s.number, label) for label, s in directory.stations.items()}
    rain["station"] = labels.map(as_in_run).astype("str")
    if len(rain) and run.of_its_stations(rain).empty:
        own.warn(
            Message(
                "rain-of-other-stations",
                "none of the new rain is from a slope's station; rain by station number needs the "
                "station master among hazard.files",
            )
        )
    merged = merge(run.of_its_stations(rain), own)
    problems.extend(replace(problem, severity="warning") for problem in own)
    return to_ten_minutes(merged, run.of_its_stations(run.stored.frame("recent_rain")))


@lru_cache(2048)
def _read(watched: Watched) -> RainFile:
    file = jma.read_jma(watched.file)
    return replace(file, rain=[rain[rain["step"].isin(STEPS)] for rain in file.rain])


def _with_outlook(
    table: pd.DataFrame,
    kind: AssetKind,
    rows: pd.DataFrame,
    recent: pd.DataFrame,
    settings: Settings,
    hours: int,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    through_rain = kind.extras.through_rain
    assert through_rain
    ahead = np.full((2, len(rows), hours), np.nan)
    day_mm, added = np.full((2, len(rows)), np.nan)
    members = rows.groupby("station").indices
    for station, hourly in zip(recent["station"], recent["rain_hourly_mm"], strict=True):
        if (served := members.get(station)) is None:
            continue
        # A dry hour comes first, to show each slope without any rain.
        past_mm = np.append(0, np.nan_to_num(hourly))
        for case, rate_mm in enumerate((0, past_mm[-1])):
            chance = through_rain(
                rows.iloc[served], np.append(past_mm, [rate_mm] * hours), settings
            )
            ahead[case, served] = chance[:, -hours:]
        dry, wet = chance[:, 0], chance[:, -hours - 1]
        day_mm[served] = past_mm[-_DAY_HOURS:].sum()
        added[served] = (wet - dry).clip(min=0) / (1 - dry).clip(min=1e-12)
    known = table["failure_probability"].notna().to_numpy()
    stops, goes_on = np.where(known[:, None], ahead, np.nan)
    each = table.loc[table.index[known].repeat(hours)]
    outlook = each[["asset_id"]].assign(
        at=each["observed_at"] + pd.to_timedelta(np.tile(np.arange(hours) + 1, known.sum()), "h"),
        if_rain_stops=stops[known].ravel(),
        if_rain_goes_on=goes_on[known].ravel(),
    )
    return table.assign(
        rain_24h_at_least_mm=day_mm,
        added_probability=added,
        peak_if_rain_stops=stops.max(axis=1),
        peak_if_rain_goes_on=goes_on.max(axis=1),
    ), outlook
