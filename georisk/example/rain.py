"""Made-up rain for the example study, in the layouts of JMA's download and station master."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.sampling import generator
from georisk.models.slopes.storms import design_storm

FIRST_YEAR, LAST_YEAR = 1995, 2024
YEARS_PER_DOWNLOAD = 15


class _Gauge(NamedTuple):
    number: int
    name: str
    lat: float
    lon: float
    location_mm: float  # of the Gumbel distribution of its annual maxima
    scale_mm: float


# 架空 means "made up". No real station has these names or numbers.
GAUGES = (
    _Gauge(99001, "架空北摂", 34.88, 135.60, 95.0, 30.0),
    _Gauge(99002, "架空六甲", 34.77, 135.24, 110.0, 38.0),
    _Gauge(99003, "架空生駒", 34.67, 135.69, 85.0, 26.0),
)


def write(folder: Path) -> None:
    """Write the station master, two daily downloads and one storm's hourly rain into `folder`."""
    folder = folder / "amedas"
    folder.mkdir(parents=True, exist_ok=True)
    _save(folder / "made_up_ame_master.csv", _master())
    days = pd.date_range(f"{FIRST_YEAR}-01-01", f"{LAST_YEAR}-12-31")
    daily = pd.DataFrame({gauge.name: _daily_rain(gauge, days) for gauge in GAUGES}, days)
    for _, part in daily.groupby((days.year - FIRST_YEAR) // YEARS_PER_DOWNLOAD):
        dates = [f"{day.year}/{day.month}/{day.day}" for day in part.index]
        name = f"made_up_daily_{part.index[0].year}-{part.index[-1].year}.csv"
        _save(folder / name, _download("年月日", dates, "降水量の合計(mm)", part))

    hours = pd.date_range(f"{LAST_YEAR + 1}-07-07 01:00", periods=96, freq="h")
    storm = np.concatenate([np.zeros(72), design_storm("rear", 0.5)])
    hourly = pd.DataFrame({gauge.name: gauge.location_mm * storm for gauge in GAUGES})
    dates = [f"{hour.year}/{hour.month}/{hour.day} {hour.hour}:00:00" for hour in hours]
    _save(folder / "made_up_hourly.csv", _download("年月日時", dates, "降水量(mm)", hourly))


def _daily_rain(gauge: _Gauge, days: pd.DatetimeIndex) -> Floats:
    """Return ordinary days, wetter in summer, and one summer storm a year that tops them."""
    random = generator(0, "example rain", gauge.number)
    summer = days.month.isin([6, 7, 8, 9])
    rain_mm = random.exponential(np.where(summer, 15, 9)) * (random.random(len(days)) < 0.3)
    years = days.year.unique()
    # One draw from each equal share of probability, so that the short record fits well.
    chances = (random.permutation(len(years)) + random.uniform(0.3, 0.7, len(years))) / len(years)
    maxima = gauge.location_mm - gauge.scale_mm * np.log(-np.log(chances))
    for year, maximum in zip(years, maxima, strict=True):
        in_year = days.year == year
        rain_mm[in_year] = np.minimum(rain_mm[in_year], 0.9 * maximum)
        rain_mm[random.choice(np.flatnonzero(in_year & summer))] = maximum
    return np.asarray(rain_mm)


def _download(date_title: str, dates: list[str], element: str, rain: pd.DataFrame) -> list[str]:
    """Return the lines of a JMA download, from a column of rain for each gauge."""
    tipped = (2 * rain.to_numpy()).round() / 2  # a gauge's bucket holds 0.5 mm
    return [
        f"ダウンロードした時刻：{LAST_YEAR + 1}/07/11 09:00:00",
        "",
        "".join(f",{name}" * 3 for name in rain),
        date_title + f",{element}" * 3 * rain.shape[1],
        ",,品質情報,均質番号" * rain.shape[1],
        *(
            date + "".join(f",{value:.1f},8,1" for value in row)
            for date, row in zip(dates, tipped.tolist(), strict=True)
        ),
    ]


def _master() -> list[str]:
    """Return the lines of JMA's list of stations."""
    return [
        "都府県振興局,観測所番号,種類,観測所名,ｶﾀｶﾅ名,所在地,緯度(度),緯度(分),経度(度),経度(分),"
        "海面上の高さ(ｍ),風速計の高さ(ｍ),温度計の高さ(ｍ),観測開始年月日,備考1,備考2",
        *(
            f"架空,{gauge.number},雨,{gauge.name},ｶｸｳ,架空の観測所,"
            f"{gauge.lat // 1:.0f},{gauge.lat % 1 * 60:.1f},"
            f"{gauge.lon // 1:.0f},{gauge.lon % 1 * 60:.1f},200,－,－,平6.4.1,－,－"
            for gauge in GAUGES
        ),
    ]


def _save(path: Path, lines: list[str]) -> None:
    path.write_text("\n".join(lines) + "\n", encoding="cp932", newline="\r\n")
