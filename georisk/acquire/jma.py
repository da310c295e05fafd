"""The JMA's station master and its last day of hourly rain, added to each station's record."""

import math
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from georisk.acquire.job import API_FOLDER, BULK_FOLDER, JMA_FOLDER, Destination, Job, as_files
from georisk.acquire.past_rain import fetch_past_rain
from georisk.acquire.service import EACH_TIME, Expected, FetchError, Outcome, Service
from georisk.acquire.status import JMA
from georisk.core.language import Phrase
from georisk.core.perils import Peril
from georisk.core.problems import Problems, some_names
from georisk.hazard.jma import latest, reader_of, stations
from georisk.hazard.jma.records import NoRainError, Quality, RainFile
from georisk.hazard.rain.nearest import stations_for
from georisk.tables.files import SourceFile
from georisk.tables.text import decode

_OF_THE_MASTER = Expected(holds=timedelta(days=30))
_OF_AN_HOUR = Expected(absence_holds=timedelta(minutes=30))  # the newest may not be there yet
_FROZEN_AFTER = timedelta(hours=3)  # the tables lag by about half an hour
_HOURS_OFFERED = 24
_OTHER_ROWS = 20

Readings = dict[tuple[str, pd.Timestamp], float]  # by station number and end; NaN if unknown


class _Table(NamedTuple):
    """One of the JMA's tables, cut down to the study's stations."""

    text: str
    time: pd.Timestamp
    readings: Readings


def fetch_jma(job: Job) -> Outcome:
    rows = job.rows[job.rows["measure"].isin(Peril.RAIN.measures)]
    with job.asking(JMA, needed=len(rows) > 0) as service:
        if len(rows):
            with suppress(FetchError):  # an earlier copy will do for the rain
                master = service.require(job.settings.stations_url, _master, _OF_THE_MASTER)
                job.write(f"{JMA_FOLDER}/ame_master.csv", master, service.outcome)
            rows = rows.astype({"station": "str", "hazard_id": "str"})
            rows = rows.assign(station=rows["station"].fillna(rows["hazard_id"]))
            if job.settings.past_rain:
                fetch_past_rain(job, service, rows)
            if numbers := _station_numbers(job, rows, service.outcome):
                _check_fresh(fetch_rain(job, service, numbers), service.outcome)
    return service.outcome


def _check_fresh(time: pd.Timestamp, outcome: Outcome) -> None:
    if datetime.now(UTC) - time.tz_localize("Asia/Tokyo") > _FROZEN_AFTER:
        outcome.failures.append(
            Phrase(
                "the JMA's newest table of rain is still that of {time:%Y-%m-%d %H:%M} JST",
                time=time,
            )
        )


def _station_numbers(job: Job, rows: pd.DataFrame, outcome: Outcome) -> list[str]:
    """The station that a run would take for each asset; failing that, the one named or nearest."""
    hazard = job.hazard(API_FOLDER, BULK_FOLDER)
    listed, problems = hazard["rain_stations"], Problems()
    labels = stations_for(rows, hazard, problems)["station"]
    if (lost := labels.isna()).any():
        labels[lost] = stations_for(rows[lost], hazard | {"rainfall": listed}, problems)["station"]
    numbers = labels.map(listed.set_index("station")["number"]).astype("str").fillna("")
    if count := rows["asset_id"][numbers == ""].nunique():
        outcome.warnings.append(
            Phrase(
                "no JMA station is known for {count:,} of the assets, so no rain was fetched for "
                "them",
                count=count,
            )
        )
    used = listed[listed["station"].isin(labels) & (listed["complete_years"] == 0)]
    if len(used):
        outcome.warnings.append(
            Phrase(
                "{stations}: no year of past rain, which a ranking needs; download it by hand "
                "from the JMA's 過去の気象データ・ダウンロード, or set fetch.past_rain",
                stations=some_names(used["station"], 10),
            )
        )
    return sorted(set(numbers) - {""})


def fetch_rain(
    job: Destination, service: Service, numbers: list[str], *, off_hours: bool = False
) -> pd.Timestamp:
    """Returns the newest table's time. With `off_hours`, readings between hours are kept too."""

    def address(hours: int, time: pd.Timestamp | None) -> str:
        stamp = "rct" if time is None else f"{time:%Y%m%d%H%M}"
        return f"{job.settings.rain_url.rstrip('/')}/pre{hours}h00_{stamp}.csv"

    def table_at(hours: int, time: pd.Timestamp) -> _Table | None:
        read = partial(_table, hours, numbers, time)
        return service.get(address(hours, time), read, _OF_AN_HOUR)

    def newest(hours: int) -> _Table:
        read = partial(_table, hours, numbers, None)
        return service.require(address(hours, None), read, EACH_TIME)

    now = newest(1)
    day = list(pd.date_range(end=now.time.floor("h"), periods=_HOURS_OFFERED, freq="h"))
    record = _Record(job, {f"{hour:%Y-%m}" for hour in day})
    if silent := [number for number in numbers if (number, now.time) not in now.readings]:
        service.outcome.warnings.append(
            Phrase("the JMA lists no rain for station {stations}", stations=", ".join(silent))
        )
        numbers = [number for number in numbers if number not in silent]
    try:
        if now.time == day[-1]:
            record.add(now.readings)
        for done, hour in enumerate(reversed(day), 1):
            if not record.knows(numbers, [hour]):
                with suppress(FetchError):
                    if table := table_at(1, hour):
                        record.add(table.readings)
            job.advanced(done, len(day))
    finally:
        # Only whole hours add up to days, so one that ends off the hour is a last resort.
        in_step = any(record.knows([number], day[-1:]) for number in numbers)
        if off_hours or not in_step:
            record.add(now.readings)
        if off_hours:
            record.forget_off_hours(before=day[0])
        record.write(service.outcome)
    # The day's total stands in for the hours that are unknown.
    if not record.knows(numbers, day):
        total = (table_at(24, day[-1]) if in_step else None) or newest(24)
        if not all(map(math.isnan, total.readings.values())):
            job.write(f"{JMA_FOLDER}/pre24h00_rct.csv", total.text.encode(), service.outcome)
    return now.time


class _Record:
    """Hourly rain, in a file a month: each run keeps a copy of every input file that changed."""

    def __init__(self, job: Destination, months: Collection[str]) -> None:
        self._job = job
        self._readings: Readings = {}
        for path in (Path(job.folder.address, self._path(month)) for month in months):
            if path.exists():
                with suppress(NoRainError):
                    self._readings |= _readings(latest.read_hourly(SourceFile.at(path)))

    def knows(self, numbers: Collection[str], hours: Collection[pd.Timestamp]) -> bool:
        rain_mm = (self._readings.get((n, hour), math.nan) for n in numbers for hour in hours)
        return not any(map(math.isnan, rain_mm))

    def add(self, readings: Readings) -> None:
        for key, rain_mm in readings.items():
            if not math.isnan(rain_mm) or key not in self._readings:
                self._readings[key] = rain_mm

    def forget_off_hours(self, before: pd.Timestamp) -> None:
        kept = ((k, mm) for k, mm in self._readings.items() if not k[1].minute or k[1] >= before)
        self._readings = dict(kept)

    def write(self, outcome: Outcome) -> None:
        rows = [(*key, rain_mm) for key, rain_mm in sorted(self._readings.items())]
        table = pd.DataFrame(rows, columns=[column.name for column in latest.HOURLY_COLUMNS])
        for month, own in table.groupby(pd.DatetimeIndex(table["time"]).strftime("%Y-%m")):
            if own["rain_hourly_mm"].notna().any():
                text = own.to_csv(index=False, date_format="%Y-%m-%d %H:%M", lineterminator="\n")
                self._job.write(self._path(month), text.encode(), outcome)

    @staticmethod
    def _path(month: str) -> str:
        return f"{JMA_FOLDER}/hourly-{month}.csv"


def _master(body: bytes) -> bytes:
    """The table itself, out of its archive if it came in one."""
    with as_files("master.zip" if body.startswith(b"PK") else "master.csv", body) as files:
        for file in files:
            if reader_of(file) is stations.read_master and stations.read_master(file).stations:
                return file.read_bytes()
    raise ValueError("it holds no station master")


def _table(hours: int, numbers: list[str], time: pd.Timestamp | None, body: bytes) -> _Table:
    lines = decode(body, "the table").splitlines()
    firsts = (line.partition(",")[0].strip('" ') for line in lines)
    others = [row for row, first in enumerate(firsts) if first.isdecimal() and first not in numbers]

    def without(rows: set[int]) -> str:
        return "".join(f"{line}\n" for row, line in enumerate(lines) if row not in rows)

    # A few other rows show the table to be sound, and its time, when the study's gauges are out.
    sample = without(set(others[_OTHER_ROWS:]))
    with as_files(f"pre{hours}h.csv", sample.encode()) as (file,):
        readings = _readings(latest.read_latest(file))
    newest = max(end for _, end in readings)
    if time is not None and newest != time:
        raise ValueError(f"it is of {newest}, not {time}")
    readings = {key: rain_mm for key, rain_mm in readings.items() if key[0] in numbers}
    return _Table(without(set(others)), newest, readings)


def _readings(file: RainFile) -> Readings:
    (rows,) = file.rain
    rain_mm = rows["rain_mm"].where(rows["quality"] == Quality.GOOD)
    return dict(zip(zip(rows["station"], rows["end"], strict=True), rain_mm, strict=True))
