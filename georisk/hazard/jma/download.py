"""Read JMA's download of past weather (過去の気象データ・ダウンロード), and tables made from it."""

import re
from datetime import datetime
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError, Problem
from georisk.hazard.jma.cells import MOST_DAILY_MM, MOST_HOURLY_MM, parse_rain, parse_time
from georisk.hazard.jma.layout import STAMP, Layout, RainColumn, find_layout
from georisk.hazard.jma.records import (
    DAY,
    HOUR,
    SHOWN_FAULTS,
    NoRainError,
    Quality,
    RainFile,
    Step,
    observations,
)
from georisk.tables.cells import cell_message
from georisk.tables.files import SourceFile
from georisk.tables.formats import read_grids
from georisk.tables.grid import Grid
from georisk.tables.numbers import comma_role
from georisk.tables.text import plain

Times = NDArray[np.datetime64]
_Rows = list[tuple[int, list[str]]]  # each with its number in the file

_TEN_MINUTES = np.timedelta64(10, "m")
_READINGS_AN_HOUR = 6
_NO_RAIN = Message(
    "rain-element-missing",
    "has no usable rain; download 降水量 by hour, 降水量の合計 by day, or 日降水量の最大 for "
    "longer periods",
)


def read_download(file: SourceFile) -> RainFile:
    return read_tables(read_grids(file), file.name)


def read_tables(grids: list[Grid], file_name: str) -> RainFile:
    """Return the rain in the sheets of one file, or raise `NoRainError` if they hold none."""
    rain: list[pd.DataFrame] = []
    remarks: list[Message] = []
    for grid in grids:
        if layout := find_layout(grid.rows, file_name):
            rain += _read_grid(grid, layout, file_name, remarks)
    if not any(series["rain_mm"].notna().any() for series in rain):
        raise NoRainError.at(_NO_RAIN, file_name)
    return RainFile(rain, downloaded=_download_time(grids[0]), remarks=remarks)


def _download_time(grid: Grid) -> str:
    """Return the stated time of the download as text that sorts by time, or else nothing."""
    for row in grid.rows[:5]:
        if row and STAMP in row[0]:
            parts = re.findall(r"\d+", plain(row[0]))
            return "-".join(part.zfill(2) for part in parts)
    return ""


def _read_grid(
    grid: Grid, layout: Layout, file_name: str, remarks: list[Message]
) -> list[pd.DataFrame]:
    """Return the observations in each rain column of one sheet, and add to `remarks`."""
    rows = _data_rows(grid, layout, file_name, remarks)
    if not rows or not layout.rain:
        return []
    step, start, end = _periods(rows, layout, file_name)
    columns = [column for column in layout.rain if column.wettest_day == (step == Step.WETTEST_DAY)]
    _check_distinct(columns, file_name)
    series = []
    for column in columns:
        rain_mm, quality = _rain_values(rows, column, step, grid.delimiter, file_name)
        station = (
            column.station
            if layout.station is None
            else [plain(row[layout.station]) for _, row in rows]
        )
        frame = observations(station, step, start, end, rain_mm, quality, column.area)
        _check_repeats(frame, rows, column, file_name)
        if frame["rain_mm"].isna().all():
            remarks.append(
                Message(
                    "rain-column-empty",
                    "has no value of {title} for {station}",
                    title=column.title,
                    station=column.station,
                )
            )
        is_sub_hourly = (end - start < HOUR).any()
        series.append(_whole_hours(frame) if is_sub_hourly else frame)
    return series


def _data_rows(grid: Grid, layout: Layout, file_name: str, remarks: list[Message]) -> _Rows:
    """Return the rows below the header, each padded to the header's width."""
    header = grid.rows[: layout.header_rows]
    width = max(map(len, header))
    rows = [
        (number, row)
        for number, row in enumerate(grid.rows[len(header) :], len(header) + 1)
        # Downloads pasted together repeat their header.
        if any(row) and row not in header and STAMP not in row[0]
    ]
    if len(rows) > 1 and len(rows[-1][1]) < min(len(row) for _, row in rows[:-1]):
        cut_row, _ = rows.pop()
        remarks.append(
            Message(
                "rain-cut-short",
                "is cut short in row {row}, which is left out; download it again",
                row=cut_row,
            )
        )
    # Some programs drop blank cells from the end of every row; a lone short row is damage.
    short_rows = [number for number, row in rows if len(row) < width]
    if 0 < len(short_rows) < len(rows) / 2:
        remarks.append(
            Message(
                "rain-row-short",
                "has fewer cells than its header in row {row}; check that row's rain",
                row=short_rows[0],
            )
        )
    for number, row in rows:
        if any(row[width:]):
            raise InputError.at(
                Message("rain-row-long", "has more cells than the header ({width})", width=width),
                file_name,
                number,
            )
    return [(number, row + [""] * (width - len(row))) for number, row in rows]


def _times(rows: _Rows, columns: list[int], parts: int, file_name: str) -> Times:
    """Return the time that these columns spell in each row."""
    times: list[datetime] = []
    errors = []
    for number, row in rows:
        cells = [row[column].removesuffix(" 00:00:00") for column in columns]
        try:
            if not all(cells):
                raise ValueError(Message("date-incomplete", "is not a whole date"))
            times.append(parse_time(" ".join(cells), parts))
        except ValueError as error:
            errors.append(Problem(cell_message(" ".join(cells), error), file_name, number))
    _raise_errors(errors)
    return np.asarray(pd.DatetimeIndex(times), dtype="datetime64[m]")


def _periods(rows: _Rows, layout: Layout, file_name: str) -> tuple[Step, Times, Times]:
    """Return what kind of period the rows cover, with the start and the end of each."""
    parts = {"year": 1, "month": 2}.get(layout.span, 3)
    times = _times(rows, layout.dates[0], parts, file_name)
    if layout.span == "period":
        last_day = _times(rows, layout.dates[1], parts, file_name)
        is_invalid = (last_day < times) | (last_day - times > 366 * DAY)
        if is_invalid.any():
            raise InputError.at(
                Message("rain-period-invalid", "is no period of up to a year"),
                file_name,
                rows[is_invalid.argmax()][0],
            )
        return Step.WETTEST_DAY, times, last_day + DAY
    if layout.span in ("month", "year"):
        unit: Literal["M", "Y"] = "M" if layout.span == "month" else "Y"
        first = times.astype(f"datetime64[{unit}]")
        following = first + np.timedelta64(1, unit)
        return Step.WETTEST_DAY, first.astype(times.dtype), following.astype(times.dtype)
    gaps = np.diff(np.unique(times))
    if layout.span == "day" and (times == times.astype("datetime64[D]")).all():
        step, length = Step.DAY, DAY
    elif (times == times.astype("datetime64[h]")).all():
        step, length = Step.HOUR, HOUR
    elif (times.astype(np.int64) % 10 == 0).all():
        step, length = Step.HOUR, _TEN_MINUTES
    else:
        raise InputError.at(
            Message("rain-step-unknown", "has times that are neither hourly nor every ten minutes"),
            file_name,
        )
    # Ten-day and monthly totals bear the same title as daily ones.
    if len(gaps) > 1 and gaps.min() > length:
        raise InputError.at(
            Message(
                "rain-period-unknown",
                "has no two rows in succession, so the period that each total covers is unknown; "
                "use the download as JMA gave it",
            ),
            file_name,
        )
    # An hour is stamped with its end, a day with its start.
    return (step, times, times + DAY) if step == Step.DAY else (step, times - length, times)


def _rain_values(
    rows: _Rows, column: RainColumn, step: Step, delimiter: str | None, file_name: str
) -> tuple[list[float], list[Quality]]:
    most_mm = MOST_HOURLY_MM if step == Step.HOUR else MOST_DAILY_MM
    commas = comma_role((row[column.value] for _, row in rows), delimiter)
    rain_mm, quality, errors = [], [], []
    for number, row in rows:
        cell = row[column.value]
        code = "" if column.code is None else row[column.code]
        flag = "" if column.no_rain_flag is None else row[column.no_rain_flag]
        try:
            value, value_quality = parse_rain(cell, code, flag, most_mm, commas)
        except ValueError as error:
            errors.append(Problem(cell_message(cell, error), file_name, number, column.title))
        else:
            rain_mm.append(value)
            quality.append(value_quality)
    _raise_errors(errors)
    return rain_mm, quality


def _check_distinct(columns: list[RainColumn], file_name: str) -> None:
    """Refuse two rain columns of one station."""
    seen = set()
    for column in columns:
        if (column.station, column.area) in seen:
            raise InputError.at(
                Message(
                    "rain-columns-alike",
                    "has two rain columns for {station} that cannot be told apart; keep JMA's "
                    "header lines, and download stations of one name one by one",
                    station=column.station or Phrase("one station"),
                ),
                file_name,
                column=column.title,
            )
        seen.add((column.station, column.area))


def _check_repeats(frame: pd.DataFrame, rows: _Rows, column: RainColumn, file_name: str) -> None:
    """Refuse a period that stands twice with different rain."""
    if not frame["end"].is_unique:
        distinct = frame.dropna(subset="rain_mm").drop_duplicates(["station", "end", "rain_mm"])
        conflicting = distinct.index[distinct.duplicated(["station", "end"])]
        message = Message(
            "rain-date-twice", "repeats an earlier row's date with other rain; keep one"
        )
        _raise_errors(
            [Problem(message, file_name, rows[index][0], column.title) for index in conflicting]
        )


def _whole_hours(frame: pd.DataFrame) -> pd.DataFrame:
    """Sum ten-minute rain by the hour. An hour that lacks a part is a lower bound."""
    parts = frame.drop_duplicates(["station", "end"]).assign(
        end=frame["end"].dt.ceil("h"), good=frame["quality"] == Quality.GOOD
    )
    hours = parts.groupby(["station", "end"], as_index=False)[["rain_mm", "good"]].sum(min_count=1)
    quality = np.select(
        [hours["good"] == _READINGS_AN_HOUR, hours["rain_mm"].notna()],
        [Quality.GOOD, Quality.LOWER_BOUND],
    )
    end = hours["end"]
    area = frame["area"].iloc[0]
    return observations(
        hours["station"], Step.HOUR, end - HOUR, end, hours["rain_mm"], quality, area
    )


def _raise_errors(errors: list[Problem]) -> None:
    """Raise the first few errors, if there are any, with a count of the rest."""
    if len(errors) > SHOWN_FAULTS:
        more = Message(
            "more-such-rows", "has {count:,} more such rows", count=len(errors) - SHOWN_FAULTS
        )
        errors = [*errors[:SHOWN_FAULTS], Problem(more, errors[0].file)]
    if errors:
        raise InputError(errors)
