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
from georisk.acquire.service import ASK_EACH_TIME, FetchError, Outcome, ReplyPolicy, Service
from georisk.acquire.status import JMA
from georisk.core.language import Phrase
from georisk.core.perils import Peril
from georisk.core.problems import Problems, some_names
from georisk.hazard.jma import latest, reader_of, stations
from georisk.hazard.jma.records import NoRainError, Quality, RainFile
from georisk.hazard.rain.nearest import stations_for
from georisk.tables.files import SourceFile
from georisk.tables.text import decode

_MASTER_POLICY = ReplyPolicy(valid_for=timedelta(days=30))
# The table of the last hour may not be there yet.
_PAST_TABLE_POLICY = ReplyPolicy(absence_valid_for=timedelta(minutes=30))
_FROZEN_AFTER = timedelta(hours=3)  # the tables lag by about half an hour
_HOURS_OFFERED = 24
_OTHER_STATIONS_SAMPLED = 20

# Rain in mm, by station number and the end of the period. It is NaN where it is unknown.
Readings = dict[tuple[str, pd.Timestamp], float]


class _RainTable(NamedTuple):
    """One of the JMA's tables, cut down to the study's stations."""

    text: str
    time: pd.Timestamp
    readings: Readings


def fetch_jma(job: Job) -> Outcome:
    """Fetch the station master and the latest rain, for the assets that are exposed to rain."""
    rows = job.rows_exposed_to(Peril.RAIN)
    with job.open_service(JMA, needed=len(rows) > 0) as service:
        if len(rows):
            _fetch(job, service, rows)
    return service.outcome


def _fetch(job: Job, service: Service, rows: pd.DataFrame) -> None:
    with suppress(FetchError):  # an earlier copy will do for the rain
        master = service.require(job.settings.stations_url, _unpack_master, _MASTER_POLICY)
        job.write(f"{JMA_FOLDER}/ame_master.csv", master, service.outcome)
    rows = rows.astype({"station": "str", "hazard_id": "str"})
    rows = rows.assign(station=rows["station"].fillna(rows["hazard_id"]))
    if job.settings.past_rain:
        fetch_past_rain(job, service, rows)
    station_numbers = _station_numbers(job, rows, service.outcome)
    if not station_numbers:
        return
    newest_time = fetch_rain(job, service, station_numbers)
    if datetime.now(UTC) - newest_time.tz_localize("Asia/Tokyo") > _FROZEN_AFTER:
        service.outcome.failures.append(
            Phrase(
                "the JMA's newest table of rain is still that of {time:%Y-%m-%d %H:%M} JST",
                time=newest_time,
            )
        )


def _station_numbers(job: Job, rows: pd.DataFrame, outcome: Outcome) -> list[str]:
    """Return the JMA's numbers of the stations that a run would take for the assets.

    An asset for which no station has a record of rain takes the one that it names, or the nearest.
    """
    hazard = job.hazard_outside(API_FOLDER, BULK_FOLDER)
    known_stations = hazard["rain_stations"]
    problems = Problems()  # they are for `check` and `run` to report
    chosen = stations_for(rows, hazard, problems)["station"]
    unmatched = chosen.isna()
    if unmatched.any():
        with_every_station = hazard | {"rainfall": known_stations}
        chosen[unmatched] = stations_for(rows[unmatched], with_every_station, problems)["station"]
    numbers = chosen.map(known_stations.set_index("station")["number"]).astype("str").fillna("")
    if assets_without_station := rows["asset_id"][numbers == ""].nunique():
        outcome.warnings.append(
            Phrase(
                "no JMA station is known for {count:,} of the assets, so no rain was fetched for "
                "them",
                count=assets_without_station,
            )
        )
    without_past_rain = known_stations[
        known_stations["station"].isin(chosen) & (known_stations["complete_years"] == 0)
    ]
    if len(without_past_rain):
        outcome.warnings.append(
            Phrase(
                "{stations}: no year of past rain, which a ranking needs; download it by hand "
                "from the JMA's 過去の気象データ・ダウンロード, or set fetch.past_rain",
                stations=some_names(without_past_rain["station"], 10),
            )
        )
    return sorted(set(numbers) - {""})


def fetch_rain(
    destination: Destination,
    service: Service,
    station_numbers: list[str],
    *,
    between_hours: bool = False,
) -> pd.Timestamp:
    """Add the last day's hourly rain to the stations' record, and return the newest table's time.

    With `between_hours`, readings that do not end on the hour are recorded too.
    """
    tables = _RainTables(destination.settings.rain_url, service)
    newest = tables.newest(1, station_numbers)
    last_hour = newest.time.floor("h")
    hours = list(pd.date_range(end=last_hour, periods=_HOURS_OFFERED, freq="h"))
    record = _HourlyRecord(destination, {f"{hour:%Y-%m}" for hour in hours})
    reporting = [number for number in station_numbers if (number, newest.time) in newest.readings]
    if silent := [number for number in station_numbers if number not in reporting]:
        service.outcome.warnings.append(
            Phrase("the JMA lists no rain for station {stations}", stations=", ".join(silent))
        )
    try:
        if newest.time == last_hour:
            record.add(newest.readings)
        for done, hour in enumerate(reversed(hours), 1):
            if not record.knows(reporting, [hour]):
                with suppress(FetchError):
                    if table := tables.ending_at(hour, 1, reporting):
                        record.add(table.readings)
            destination.show_progress(done, len(hours))
    finally:
        # Only whole hours add up to days, so one that ends off the hour is a last resort.
        has_last_hour = any(record.knows([number], [last_hour]) for number in reporting)
        if between_hours or not has_last_hour:
            record.add(newest.readings)
        if between_hours:
            record.forget_between_hours(before=hours[0])
        record.write(service.outcome)
    # The day's total stands in for the hours that are unknown.
    if not record.knows(reporting, hours):
        day_total = tables.ending_at(last_hour, 24, reporting) if has_last_hour else None
        day_total = day_total or tables.newest(24, reporting)
        if not all(map(math.isnan, day_total.readings.values())):
            path = f"{JMA_FOLDER}/pre24h00_rct.csv"
            destination.write(path, day_total.text.encode(), service.outcome)
    return newest.time


class _RainTables:
    """The JMA's nationwide tables of the rain that fell in a period of 1 or 24 hours."""

    def __init__(self, base_url: str, service: Service) -> None:
        self._base_url = base_url.rstrip("/")
        self._service = service

    def newest(self, period_hours: int, station_numbers: list[str]) -> _RainTable:
        url = f"{self._base_url}/pre{period_hours}h00_rct.csv"
        parse = partial(_parse_rain_table, period_hours, station_numbers, None)
        return self._service.require(url, parse, ASK_EACH_TIME)

    def ending_at(
        self, end: pd.Timestamp, period_hours: int, station_numbers: list[str]
    ) -> _RainTable | None:
        """Return the table of the period that ends at a time, or None if the JMA has none."""
        url = f"{self._base_url}/pre{period_hours}h00_{end:%Y%m%d%H%M}.csv"
        parse = partial(_parse_rain_table, period_hours, station_numbers, end)
        return self._service.get(url, parse, _PAST_TABLE_POLICY)


class _HourlyRecord:
    """Some months of the stations' hourly rain.

    Each month has its own file, because a run keeps a copy of every input file that has changed.
    """

    def __init__(self, destination: Destination, months: Collection[str]) -> None:
        self._destination = destination
        self._readings: Readings = {}
        for month in months:
            path = Path(destination.folder.address, self._path(month))
            if path.exists():
                with suppress(NoRainError):
                    self._readings |= _readings_of(latest.read_hourly(SourceFile.at(path)))

    def knows(self, station_numbers: Collection[str], hours: Collection[pd.Timestamp]) -> bool:
        """Return whether the rain is known at each of these stations in each of these hours."""
        return not any(
            math.isnan(self._readings.get((number, hour), math.nan))
            for number in station_numbers
            for hour in hours
        )

    def add(self, readings: Readings) -> None:
        """Add readings to the record. An unknown one never replaces one that is there."""
        for key, rain_mm in readings.items():
            if not math.isnan(rain_mm) or key not in self._readings:
                self._readings[key] = rain_mm

    def forget_between_hours(self, before: pd.Timestamp) -> None:
        """Drop the readings before a time that do not end on the hour."""
        self._readings = {
            (number, end): rain_mm
            for (number, end), rain_mm in self._readings.items()
            if end.minute == 0 or end >= before
        }

    def write(self, outcome: Outcome) -> None:
        """Write the file of each month in which any rain is known."""
        rows = [(number, end, rain_mm) for (number, end), rain_mm in sorted(self._readings.items())]
        table = pd.DataFrame(rows, columns=[column.name for column in latest.HOURLY_COLUMNS])
        months = pd.DatetimeIndex(table["time"]).strftime("%Y-%m")
        for month, month_rows in table.groupby(months):
            if month_rows["rain_hourly_mm"].notna().any():
                text = month_rows.to_csv(
                    index=False, date_format="%Y-%m-%d %H:%M", lineterminator="\n"
                )
                self._destination.write(self._path(month), text.encode(), outcome)

    @staticmethod
    def _path(month: str) -> str:
        return f"{JMA_FOLDER}/hourly-{month}.csv"


def _unpack_master(body: bytes) -> bytes:
    """Return the station master's table, out of its archive if it came in one."""
    with as_files("master.zip" if body.startswith(b"PK") else "master.csv", body) as files:
        for file in files:
            if reader_of(file) is stations.read_master and stations.read_master(file).stations:
                return file.read_bytes()
    raise ValueError("it holds no station master")


def _parse_rain_table(
    period_hours: int, station_numbers: list[str], expected_time: pd.Timestamp | None, body: bytes
) -> _RainTable:
    """Cut a nationwide table down to some stations, and check its time if one is expected."""
    lines = decode(body, "the table").splitlines()
    first_cells = [line.partition(",")[0].strip('" ') for line in lines]
    rows_of_other_stations = [
        row
        for row, first_cell in enumerate(first_cells)
        if first_cell.isdecimal() and first_cell not in station_numbers
    ]

    def text_without(rows: set[int]) -> str:
        return "".join(f"{line}\n" for row, line in enumerate(lines) if row not in rows)

    # A few other rows show the table to be sound, and its time, when the study's gauges are out.
    sample = text_without(set(rows_of_other_stations[_OTHER_STATIONS_SAMPLED:]))
    with as_files(f"pre{period_hours}h.csv", sample.encode()) as (file,):
        sample_readings = _readings_of(latest.read_latest(file))
    time = max(end for _, end in sample_readings)
    if expected_time is not None and time != expected_time:
        raise ValueError(f"it is of {time}, not {expected_time}")
    readings = {
        (number, end): rain_mm
        for (number, end), rain_mm in sample_readings.items()
        if number in station_numbers
    }
    return _RainTable(text_without(set(rows_of_other_stations)), time, readings)


def _readings_of(file: RainFile) -> Readings:
    """Return a file's readings, with NaN for any that is not of good quality."""
    (rows,) = file.rain
    keys = zip(rows["station"], rows["end"], strict=True)
    rain_mm = rows["rain_mm"].where(rows["quality"] == Quality.GOOD)
    return dict(zip(keys, rain_mm, strict=True))
