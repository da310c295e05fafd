"""Read a study's rain files into its rain tables."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import InputError, Problems
from georisk.core.rows import ORIGIN
from georisk.hazard.jma import read_jma, reader_of
from georisk.hazard.jma.records import NoRainError, RainFile, Station
from georisk.hazard.rain.fits import RainSettings, complete_years, fit_stations, station_curves
from georisk.hazard.rain.maxima import MAXIMA_COLUMNS, annual_maxima, daily_rain, season_only
from georisk.hazard.rain.merge import merge, stack
from georisk.hazard.rain.recent import recent_rain
from georisk.hazard.rain.stations import Directory, matches
from georisk.tables.files import SourceFile
from georisk.tables.table import is_table, read_rows

RAIN_CREDIT = (
    "Rain: Japan Meteorological Agency, processed by georisk. "
    "出典：気象庁ホームページ（https://www.jma.go.jp/）のデータを加工して作成"
)


def is_rain_file(file: SourceFile) -> bool:
    """Return whether this is a file of rain, of stations or of annual maxima."""
    return is_table(file, MAXIMA_COLUMNS) or reader_of(file) is not None


def read_rain(
    files: Sequence[SourceFile], settings: RainSettings, problems: Problems
) -> dict[str, pd.DataFrame]:
    """Return `curves` and each of `RAIN_TABLES`. A station with too short a record has no curve."""
    for pattern in settings.rain_stations:
        if not any(matches(file.name, pattern) for file in files):
            problems.error(
                Message(
                    "station-pattern-unmatched", '"{pattern}" matches no rain file', pattern=pattern
                ),
                "study.toml",
                column="hazard.rain_stations",
            )
    jma_files, own_maxima = _read_files(files, problems)
    stations = (station for file in jma_files.values() for station in file.stations)
    directory = Directory(stations, settings.rain_stations)
    rain = stack(jma_files)
    rain["station"] = directory.labels(rain, problems)
    own_maxima["station"] = directory.labels(own_maxima.assign(area=""), problems)

    seasonal_files = [name for name, rows in rain.groupby("source_file") if season_only(rows)]
    for name in seasonal_files:
        problems.warn(
            Message(
                "rain-one-season",
                "holds only one season of each year, so it gives no annual maximum",
            ),
            name,
        )
    merged = whole_years = merge(rain, problems)
    if seasonal_files:
        whole_years = merge(rain[~rain["source_file"].isin(seasonal_files)], problems)
    maxima = annual_maxima(daily_rain(whole_years), own_maxima, problems)
    curves, fits = fit_stations(maxima, settings, problems)
    return {
        "curves": curves,
        "rainfall": fits[fits["used"]].drop(columns="used").reset_index(drop=True),
        "rain_fits": fits,
        "annual_maxima": maxima,
        "rain_stations": _stations_table(directory, own_maxima, complete_years(maxima)),
        "recent_rain": recent_rain(merged),
    }


def refit(maxima: pd.DataFrame, settings: RainSettings) -> pd.DataFrame:
    """Return the stations' curves under other settings, from the stored annual maxima."""
    return station_curves(maxima, settings)


def _read_files(
    files: Sequence[SourceFile], problems: Problems
) -> tuple[dict[str, RainFile], pd.DataFrame]:
    """Return what JMA's files hold, by file name, and the user's own maxima as one table."""
    jma_files = {}
    maxima_tables = []
    for file in files:
        try:
            if is_table(file, MAXIMA_COLUMNS):
                maxima_tables.append(read_rows(file, MAXIMA_COLUMNS, problems))
                continue
            jma_files[file.name] = read_jma(file)
        except InputError as error:
            # A folder of downloads may well hold temperatures too.
            if isinstance(error, NoRainError) and not file.named:
                problems.extend(replace(problem, severity="warning") for problem in error.problems)
            else:
                problems.extend(error.problems)
        else:
            for remark in jma_files[file.name].remarks:
                problems.warn(remark, file.name)
    names = [*(column.name for column in MAXIMA_COLUMNS), *ORIGIN]
    if maxima_tables:
        table = pd.concat(maxima_tables, ignore_index=True)[names]
    else:
        table = pd.DataFrame(columns=names)
    table = table.astype({"station": "str", "source_file": "str", "rain_daily_mm": float})
    return jma_files, table.assign(station=table["station"].str.normalize("NFKC"))


def _stations_table(
    directory: Directory, own_maxima: pd.DataFrame, complete_counts: pd.Series
) -> pd.DataFrame:
    """Return the table `rain_stations`. A position among the user's maxima goes before JMA's."""
    table = pd.DataFrame(
        list(directory.stations.values()), list(directory.stations), list(Station._fields)
    )
    own_positions = (
        own_maxima.dropna(subset=["lat", "lon"]).groupby("station")[["lat", "lon"]].first()
    )
    table.loc[own_positions.index, ["lat", "lon"]] = own_positions.astype(float)
    table["complete_years"] = complete_counts.reindex(table.index, fill_value=0)
    table = table.astype({"lat": float, "lon": float})
    return table.sort_index().rename_axis("station").reset_index()
