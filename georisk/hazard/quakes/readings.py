"""The user's own table of what stations recorded."""

import math
import re
from dataclasses import replace
from pathlib import PurePosixPath

import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import InputError, Problem, Problems
from georisk.hazard.quakes.intensity import class_interval
from georisk.hazard.quakes.reports import MOST_PGV_CM_S, QuakeFile, Report, Source, readings_of
from georisk.hazard.quakes.stations import LAT, LON, STATION, station_keys
from georisk.tables.columns import Column
from georisk.tables.files import SourceFile
from georisk.tables.table import read_table
from georisk.tables.text import plain

EVENT = Column("event_id", "of the earthquake; by default the file's name", "text")
INTENSITY = Column(
    "intensity",
    "on JMA's scale: a class such as 4, 5- or 5強, 未入電, or an instrumental one such as 5.3",
    "text",
    aliases=("震度", "計測震度"),
)
PGV = Column(
    "pgv_cm_s",
    "at the surface, the larger horizontal part; it is used where both are given",
    above=0,
    at_most=MOST_PGV_CM_S,
    aliases=("最大速度",),
    what="a PGV",
)
_SOURCE = (
    Column("epicentre_lat", "of the earthquake", "degrees", at_least=-90, at_most=90),
    Column("epicentre_lon", "of the earthquake", "degrees", at_least=-180, at_most=180),
    Column("depth_km", "of its hypocentre", at_least=0, at_most=700, what="a depth"),
    Column("magnitude", "of the earthquake", at_least=0, at_most=10, what="a magnitude"),
)
READING_COLUMNS = (
    EVENT,
    STATION,
    LAT,
    LON,
    INTENSITY,
    PGV,
    Column("avs30_m_s", "of the station's ground", at_least=50, at_most=3000, what="an AVS30"),
    *_SOURCE,
)
_NUMBER = re.compile(r"-?\d([.,]\d+)?")
_DECIMAL = re.compile(r"-?\d[.,]\d+")
_STRONGEST = 7.9


def read_readings(file: SourceFile, problems: Problems) -> QuakeFile:
    """Return a report for each earthquake in the table.

    Any bad cell refuses the whole table, as it might be that of the worst station.
    """
    table_problems = Problems()
    table = read_table(file, READING_COLUMNS, table_problems)
    if table["event_id"].isna().all():
        table["event_id"] = event_id_from_name(file, table_problems)
    # A spreadsheet may have taken the JMA's id for a quantity.
    table["event_id"] = table["event_id"].str.replace(r"^(\d{14})\.0$", r"\1", regex=True)
    table = table.assign(key=station_keys(table["station"]), **_intervals(table, table_problems))
    _check_rows(table, table_problems)
    table_problems.raise_errors()
    if table.empty:
        raise InputError.at(Message("readings-none", "has no usable reading"), file.name)
    problems.extend(map(_without_remedy, table_problems))
    reports = []
    for event_id, rows in table.groupby("event_id", sort=False):
        source = Source(*(rows[column.name].max() for column in _SOURCE))
        readings = readings_of(**rows.drop_duplicates("key"))
        reports.append(
            Report(event_id, f"table {file.base_name}", source=source, readings=readings)
        )
    return QuakeFile(tuple(reports))


def event_id_from_name(file: SourceFile, problems: Problems) -> str:
    """Return the file's name as the id of its earthquake, and warn of that."""
    event_id = PurePosixPath(file.base_name).stem
    problems.warn(
        Message(
            "event-from-file-name",
            'names no earthquake, so is taken to be of "{event_id}", from the file\'s name',
            event_id=event_id,
        ),
        file.name,
    )
    return event_id


def _without_remedy(problem: Problem) -> Problem:
    """Take from a warning of unused columns its remedies, which need a study's settings."""
    if problem.code != "columns-unread":
        return problem
    unused = problem.message.values["unused"]
    message = Message(
        "reading-columns-unused", "does not use its column(s) {unused}", unused=unused
    )
    return replace(problem, message=message)


def _intervals(table: pd.DataFrame, problems: Problems) -> dict[str, pd.Series]:
    """Return the columns `intensity_low` and `intensity_high`, which bound each row's reading."""
    cells = table["intensity"]
    texts = {cell: plain(cell) for cell in cells.dropna().unique()}
    # A spreadsheet saves 4.0 as 4, so beside decimals a whole number is no class.
    are_instrumental = any(_DECIMAL.fullmatch(text) for text in texts.values())

    def interval(text: str) -> tuple[float, float]:
        if are_instrumental and _NUMBER.fullmatch(text):
            value = float(text.replace(",", "."))
            return (value, value) if value <= _STRONGEST else (math.nan, math.nan)
        return class_interval(text) or (math.nan, math.nan)

    intervals = {cell: interval(text) for cell, text in texts.items()}
    low = cells.map({cell: bottom for cell, (bottom, _) in intervals.items()}).astype(float)
    high = cells.map({cell: top for cell, (_, top) in intervals.items()}).astype(float)
    problems.error_at(
        table[table["intensity"].notna() & low.isna()],
        "intensity",
        lambda row: Message(
            "intensity-invalid",
            '"{intensity}" is no JMA intensity (expected a class such as 4 or 5+, or a number '
            "such as 5.3)",
            intensity=row["intensity"],
        ),
    )
    return {"intensity_low": low, "intensity_high": high}


def _check_rows(table: pd.DataFrame, problems: Problems) -> None:
    problems.error_at(
        table[table["event_id"].isna()],
        "event_id",
        Message("reading-without-event", "is blank, though other rows name their earthquake"),
    )
    problems.error_at(
        table[table["intensity"].isna() & table["pgv_cm_s"].isna()],
        "intensity",
        Message("reading-blank", "give `intensity` or `pgv_cm_s`; for a silent station, 未入電"),
    )
    distinct = table.drop_duplicates(["event_id", "key", "lat", "lon", "intensity", "pgv_cm_s"])
    problems.error_at(
        distinct[distinct.duplicated(["event_id", "key"])],
        "station",
        Message("reading-twice", "has another reading of this earthquake; keep one"),
    )
    for column in _SOURCE:
        distinct_values = table.dropna(subset=column.name).drop_duplicates(
            ["event_id", column.name]
        )
        problems.error_at(
            distinct_values[distinct_values.duplicated("event_id")],
            column.name,
            Message("source-differs", "differs from an earlier row of the same earthquake"),
        )
