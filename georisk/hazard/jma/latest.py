"""Read recent observations: JMA's latest-data CSV and JSON, and a plain table of hourly rain."""

import re
from datetime import datetime, timedelta, timezone
from typing import Any

import numpy as np
import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import InputError, Problems
from georisk.hazard.jma.cells import MOST_DAILY_MM, MOST_HOURLY_MM, parse_rain, parse_time
from georisk.hazard.jma.records import (
    HOUR,
    SHOWN_FAULTS,
    NoRainError,
    Quality,
    RainFile,
    Station,
    Step,
    observations,
)
from georisk.tables.cells import cell_message
from georisk.tables.files import SourceFile
from georisk.tables.table import Column, read_table
from georisk.tables.text import plain

JST = timezone(timedelta(hours=9))

_Reading = tuple[str, datetime, float, Quality]  # station, end of the period, rain in mm, quality

HOURLY_COLUMNS = (
    Column("station", "station name or number", "text", required=True),
    Column("time", "end of the hour; Japanese time unless it has an offset", "text", required=True),
    Column(
        "rain_hourly_mm",
        "rain in that hour; blank if it is unknown",
        at_least=0,
        at_most=MOST_HOURLY_MM,
        what="an hour's rain",
    ),
)
_CLOCK = tuple(f"現在時刻({part})" for part in "年月日時分")
_VALUE, _CODE = "現在値(mm)", "現在値の品質情報"
LATEST_COLUMNS = (
    *(Column(name, "of the station", "text", required=True) for name in ("都道府県", "地点")),
    Column("観測所番号", "station number", "integer", required=True),
    *(Column(name, "time of observation", "integer", required=True) for name in _CLOCK),
    Column(_VALUE, "rain up to that time", "text"),
    Column(_CODE, "its quality code", "text"),
)
# The JSON's flags run the other way from the CSV's codes.
_FLAG_CODES = {"0": "8", "1": "5", "4": "4"}
_JSON_MINUTES = {"precipitation10m": 10, **{f"precipitation{n}h": 60 * n for n in (1, 3, 24)}}


def read_hourly(file: SourceFile) -> RainFile:
    """Return the rain in a table of `HOURLY_COLUMNS`."""
    problems = Problems()
    table = read_table(file, HOURLY_COLUMNS, problems)
    end = japanese_times(table, problems)
    problems.raise_errors()
    rain_mm = table["rain_hourly_mm"]
    if rain_mm.isna().all():
        raise NoRainError.at(
            Message("rain-hourly-blank", "has no usable rain: no row has a rain_hourly_mm"),
            file.name,
        )
    quality = np.where(rain_mm.isna(), Quality.BLANK, Quality.GOOD)
    station = table["station"].str.normalize("NFKC")
    return RainFile([observations(station, Step.HOUR, end - HOUR, end, rain_mm, quality)])


def japanese_times(table: pd.DataFrame, problems: Problems) -> pd.Series:
    """Return the column `time` of a table from `read_table`, in JST and without a zone."""
    times, errors = {}, {}
    for text in table["time"].unique():
        try:
            times[text] = _japanese_time(text)
        except ValueError as error:
            errors[text] = cell_message(text, error)
    invalid = table[table["time"].isin(errors)].head(SHOWN_FAULTS)
    problems.error_at(invalid, "time", lambda row: errors[row["time"]])
    return pd.to_datetime(table["time"].map(times))


def _japanese_time(text: str) -> datetime:
    try:
        return parse_time(text)
    except ValueError:
        if not re.fullmatch(r"\d{4}-.*(Z|[+-]\d\d:?\d\d)", text):
            raise
    return parse_time(datetime.fromisoformat(text).astimezone(JST).isoformat())


def read_latest(file: SourceFile) -> RainFile:
    """Return the rain and stations of 最新の気象データ. Only its name says what hours it sums."""
    problems = Problems()
    table = read_table(file, LATEST_COLUMNS, problems)
    if table[_VALUE].isna().all() and not problems.errors:
        raise NoRainError.at(
            Message("rain-value-missing", "has no usable rain (expected {column})", column=_VALUE),
            file.name,
        )
    hours_in_name = re.search(r"pre(1|3|6|12|24|48|72)h", file.base_name.lower())
    if not hours_in_name:
        raise InputError.at(
            Message(
                "rain-hours-unknown",
                "does not say how many hours its rain covers; keep the start of JMA's file name, "
                "such as pre1h00 or pre24h00",
            ),
            file.name,
        )
    minutes = 60 * int(hours_in_name[1])
    readings, stations = [], []
    for row in table.fillna({_VALUE: "", _CODE: ""}).to_dict("records"):
        number = f"{row['観測所番号']:.0f}"
        text = "{:.0f}/{:.0f}/{:.0f} {:.0f}:{:02.0f}".format(*(row[part] for part in _CLOCK))
        try:
            time = parse_time(text)
            text = row[_VALUE]  # from here on, an error is about this cell
            readings.append((number, time, *_parse_reading(text, row[_CODE], minutes)))
        except ValueError as error:
            problems.error(cell_message(text, error), file.name, row["source_row"])
        name = plain(row["地点"]).partition("(")[0]
        stations.append(Station(number, name, plain(row["都道府県"])))
    problems.raise_errors()
    return RainFile([_as_observations(readings, minutes)], stations)


def read_observations(document: dict[str, Any], file: SourceFile) -> RainFile:
    """Return the rain in AMeDAS JSON.

    A map file has every station at the time in its name. A point file has one station's times.
    """
    stamp = re.search(r"(?<!\d)\d{12}", file.base_name)
    readings: dict[int, list[_Reading]] = {}
    for key, entry in document.items():
        if len(key) < 12 and not stamp:
            raise InputError.at(
                Message(
                    "rain-time-unknown",
                    "does not say when it was observed; keep JMA's time in the file's name, as in "
                    "20250628180000.json",
                ),
                file.name,
            )
        try:
            if stamp and len(key) < 12:  # a map file, whose keys are stations
                station, digits = key, stamp[0]
            else:
                number = 1000 * int(entry["prefNumber"]) + int(entry["observationNumber"])
                station, digits = str(number), key
            time = parse_time(f"{digits[:8]} {digits[8:10]}:{digits[10:12]}")
            for element in entry.keys() & _JSON_MINUTES:
                minutes = _JSON_MINUTES[element]
                value, flag = entry[element]
                text = "" if value is None else str(value)
                code = _FLAG_CODES.get(str(flag).removesuffix(".0"), "1")
                rain_mm, quality = _parse_reading(text, code, minutes)
                readings.setdefault(minutes, []).append((station, time, rain_mm, quality))
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
            message = Message(
                "rain-entry-invalid",
                'entry "{key}" is not an AMeDAS observation; download the file again',
                key=key,
            )
            raise InputError.at(message, file.name) from None
    if not readings:
        raise NoRainError.at(
            Message("rain-value-missing", "has no usable rain (expected precipitation1h)"),
            file.name,
        )
    return RainFile(
        [_as_observations(totals, minutes) for minutes, totals in sorted(readings.items())]
    )


def _parse_reading(value: str, code: str, minutes: int) -> tuple[float, Quality]:
    return parse_rain(value, code, "", MOST_HOURLY_MM if minutes <= 60 else 2 * MOST_DAILY_MM)


def _as_observations(readings: list[_Reading], minutes: int) -> pd.DataFrame:
    """Return readings that each sum this many minutes, as a frame of `observations`."""
    station, times, rain_mm, quality = map(list, zip(*readings, strict=True))
    end = pd.DatetimeIndex(times)
    step = Step.HOUR if minutes == 60 else Step.RUNNING_TOTAL
    return observations(station, step, end - np.timedelta64(minutes, "m"), end, rain_mm, quality)
