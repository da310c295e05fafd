"""The header of a JMA download: which columns hold the dates, and which the rain of each station.

The number of header lines varies, and normals and codes reuse the element's name. So a column is
known by its whole heading, read downward from the row of element names.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from georisk.core.language import Message
from georisk.core.problems import InputError
from georisk.tables.grid import HEAD_ROWS
from georisk.tables.text import plain

STAMP = "ダウンロードした時刻"

Span = Literal["clock", "day", "month", "year", "period"]

_TOTALS = {"降水量", "降水量合計", "日降水量", "雨量", "日雨量", "時間雨量"}
_WETTEST_DAY = {"日降水量最大", "降水量日最大", "降水量最大日", "日最大降水量", "最大日降水量"}
# The parts of a date, coarse to fine, and the span of a row whose date ends in each.
_DATE_PARTS: dict[str, Span] = {
    "年": "year",
    "year": "year",
    "年月": "month",
    "月": "month",
    "日": "day",
    "年月日": "day",
    "日付": "day",
    "date": "day",
    "年月日時": "clock",
    "日時": "clock",
    "時": "clock",
    "時分": "clock",
    "時刻": "clock",
}
_WHOLE_DATES = ("年月日", "日付", "date", "年月日時", "日時")
_PERIOD_ENDS = ("集計開始", "集計終了")
_STATION_TITLES = ("station", "地点", "地点名", "観測所", "観測所名", "観測所番号")


@dataclass(frozen=True)
class RainColumn:
    """One station's column of rain, and the columns that qualify it."""

    title: str
    station: str
    area: str
    wettest_day: bool  # whether it gives a period's wettest day, and not its total
    value: int  # the position of the rain
    code: int | None  # of 品質情報
    no_rain_flag: int | None  # of 現象なし情報


@dataclass(frozen=True)
class Layout:
    """Where a download keeps its dates, its stations and its rain."""

    header_rows: int
    span: Span
    dates: list[list[int]]  # the columns of one date, or of a period's first and last day
    station: int | None  # a column that names each row's station
    rain: list[RainColumn]


def looks_like_download(rows: Sequence[Sequence[str]]) -> bool:
    """Return whether the first rows bear JMA's time of download, or a title of rain."""
    return any(row and STAMP in row[0] for row in rows) or any(map(_names_rain, rows))


def find_layout(rows: list[list[str]], file_name: str) -> Layout | None:
    """Return the layout that the header describes, or None if no column holds rain."""
    rain_row = next((i for i, row in enumerate(rows[:HEAD_ROWS]) if _names_rain(row)), None)
    if rain_row is None:
        return None
    width = len(rows[rain_row])
    head = [row + [""] * (width - len(row)) for row in rows[: rain_row + HEAD_ROWS]]
    titles = [_title_key(cell) for cell in head[rain_row]]
    above = [row for row in head[:rain_row] if any(row[1:]) and STAMP not in row[0]]
    # The last row above the titles names the stations, and the one before it their areas.
    areas, stations = [[""] * width, [""] * width, *above][-2:]
    span, dates = _date_columns(titles, stations, file_name, rain_row + 1)

    header_rows = rain_row + 1
    while header_rows < len(head) and _continues_header(head[header_rows], dates[0]):
        header_rows += 1
    headings = [
        "".join(dict.fromkeys(_title_key(row[column]) for row in head[rain_row:header_rows]))
        for column in range(width)
    ]

    def qualifier_of(column: int, attribute: str) -> int | None:
        """Return the column just after a column of rain that holds this attribute of it."""
        wanted = (headings[column] + attribute, attribute)
        for other in range(column + 1, min(column + 4, width)):
            if headings[other] in wanted:
                return other
            if not headings[other].endswith(("情報", "番号")):
                break
        return None

    rain = [
        RainColumn(
            title=head[rain_row][column],
            station=plain(stations[column]),
            area=plain(areas[column]),
            wettest_day=heading in _WETTEST_DAY,
            value=column,
            code=qualifier_of(column, "品質情報"),
            no_rain_flag=qualifier_of(column, "現象なし情報"),
        )
        for column, heading in enumerate(headings)
        if heading in _TOTALS | _WETTEST_DAY
    ]
    station = next((i for i, title in enumerate(titles) if title in _STATION_TITLES), None)
    return Layout(header_rows, span, dates, station, rain)


def _title_key(cell: str) -> str:
    return re.sub(r"\s|の|\(mm\)|^mm$", "", plain(cell).lower())


def _names_rain(row: Sequence[str]) -> bool:
    return any(_title_key(cell) in _TOTALS | _WETTEST_DAY for cell in row if "量" in cell)


def _continues_header(row: list[str], dates: list[int]) -> bool:
    """Return whether a row below the titles is still part of the header."""
    if any(_title_key(row[column]) in _DATE_PARTS for column in dates):
        return True
    undated = not any(row[column] for column in dates)
    return undated and not any(re.fullmatch(r"[\d.]+", cell) for cell in row)


def _date_columns(
    titles: list[str], stations: list[str], file_name: str, row: int
) -> tuple[Span, list[list[int]]]:
    """Return what a row spans, and the columns of its date or of its first and last day."""
    for labels in (titles, stations):
        if all(end in labels for end in _PERIOD_ENDS):
            first, last = (labels.index(end) for end in _PERIOD_ENDS)
            return "period", [list(range(start, start + last - first)) for start in (first, last)]
    columns = [titles.index(part) for part in _DATE_PARTS if part in titles]
    if not columns and not titles[0]:
        return "year", [[0]]  # an annual table saved with its index unnamed
    if not columns:
        raise InputError.at(
            Message(
                "rain-date-column-missing",
                "has rain but no date column (年月日, 年月日時 or 年,月,日)",
            ),
            file_name,
            row,
        )
    if any(titles.count(titles[column]) > 1 for column in columns):
        raise InputError.at(
            Message("rain-two-dates", "has two dates a row, but no 集計開始 and 集計終了 above"),
            file_name,
            row,
        )
    # A whole date makes the columns of its coarser parts redundant.
    whole_dates = [i for i, column in enumerate(columns) if titles[column] in _WHOLE_DATES]
    columns = columns[whole_dates[-1] :] if whole_dates else columns
    return _DATE_PARTS[titles[columns[-1]]], [columns]
