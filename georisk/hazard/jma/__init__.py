"""Rain and station files of the Japan Meteorological Agency, each recognised by its content."""

import re
from collections.abc import Callable

from georisk.core.language import Message
from georisk.hazard.jma import download, latest, layout, page, stations
from georisk.hazard.jma.records import NoRainError, RainFile
from georisk.tables.files import SourceFile
from georisk.tables.formats import head_rows
from georisk.tables.header import has_columns

_JSON_START = re.compile(r'\s*\{\s*"(\d{5}|\d{14})"\s*:\s*\{')
_TIME_HEADER = re.compile(r"\d{4}[-/]\d+[-/]\d+")


def reader_of(file: SourceFile) -> Callable[[SourceFile], RainFile] | None:
    """Return the function that reads this file, or None if it is of no known layout."""
    if _JSON_START.match(file.head):
        return _read_json
    if file.head.lstrip().startswith("<"):
        return page.read_page if page.TITLE in file.head else None
    rows = head_rows(file)
    if has_columns(rows, stations.MASTER_COLUMNS):
        return stations.read_master
    if has_columns(rows, latest.LATEST_COLUMNS):
        return latest.read_latest
    if has_columns(rows, latest.HOURLY_COLUMNS):
        return latest.read_hourly
    if layout.looks_like_download(rows):
        return download.read_download
    has_times_across = rows and len(rows[0]) > 24 and all(map(_TIME_HEADER.match, rows[0][2:24]))
    if has_times_across:
        return _refuse_transposed
    return None


def read_jma(file: SourceFile) -> RainFile:
    """Return the rain and the stations in a file of any known layout.

    Raises `NoRainError` for a sound file without usable rain, and `InputError` for a faulty one.
    """
    reader = reader_of(file)
    if reader is None:
        raise NoRainError.at(
            Message("rain-file-unusable", "has no usable rain, and is no list of stations"),
            file.name,
        )
    return reader(file)


def _read_json(file: SourceFile) -> RainFile:
    document = file.read_json()
    if '"kjName"' in file.head:
        return stations.read_station_table(document, file.name)
    return latest.read_observations(document, file)


def _refuse_transposed(file: SourceFile) -> RainFile:
    raise NoRainError.at(
        Message(
            "rain-transposed",
            "has times across the top and does not say what it measures; give hourly rain as rows "
            "of station,time,rain_hourly_mm",
        ),
        file.name,
    )
