"""Annual maximum daily rain, and the rule for which years count."""

import numpy as np
import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import Problems
from georisk.hazard.jma.cells import FIRST_YEAR, LAST_YEAR, MOST_DAILY_MM
from georisk.hazard.jma.records import DAY, Quality, Step
from georisk.hazard.rain.merge import SAME_RAIN_MM
from georisk.tables.table import Column

COMPLETE_DAYS = 330
WET_MONTHS = (6, 7, 8, 9, 10)
COMPLETE_WET_DAYS = 138  # nine tenths of June to October
COMPLETE_HOURS = 20  # JMA accepts a total with four fifths of its parts
FEWEST_YEARS = 10
ENOUGH_YEARS = 20

MAXIMA_COLUMNS = (
    Column("station", "name or number", "text", required=True, aliases=("地点", "観測所")),
    Column(
        "year",
        "calendar year",
        "integer",
        required=True,
        at_least=FIRST_YEAR,
        at_most=LAST_YEAR,
        aliases=("年", "西暦"),
        what="a year",
    ),
    Column(
        "rain_daily_mm",
        "that year's largest daily rain; leave out a year that is unknown",
        required=True,
        above=0,
        at_most=MOST_DAILY_MM,
        aliases=("年最大日雨量", "年最大日降水量"),
        what="a year's largest daily rain",
    ),
    Column("lat", "of a gauge of your own", "degrees", at_least=20, at_most=46, aliases=("緯度",)),
    Column(
        "lon", "of a gauge of your own", "degrees", at_least=122, at_most=154, aliases=("経度",)
    ),
)


def season_only(rain: pd.DataFrame) -> bool:
    """Return whether the rows cover one part of several years, and never the rest."""
    periods = rain[rain["step"] != Step.RUNNING_TOTAL].drop_duplicates("start")
    days_of_year = _each_day(periods)["day"].drop_duplicates().dt.day_of_year
    return bool(days_of_year.duplicated().any() and days_of_year.nunique() < COMPLETE_DAYS)


def daily_rain(rain: pd.DataFrame) -> pd.DataFrame:
    """Return `station`, `day`, `rain_mm`, `good` and `source_file`, for each day with any value.

    Where only a longer period's wettest day is known, each of its days carries that value.
    """
    known = rain[rain["rain_mm"].notna()].assign(good=rain["quality"] == Quality.GOOD)
    hours = known[(known["step"] == Step.HOUR) & (known["end"].dt.minute == 0)]
    from_hours = (
        _each_day(hours)
        .groupby(["station", "day", "step"], as_index=False)
        .agg({"rain_mm": "sum", "good": "sum", "source_file": "last"})
    )
    from_hours["good"] = from_hours["good"] >= COMPLETE_HOURS
    from_hours["rain_mm"] = from_hours["rain_mm"].round(6)
    from_periods = known[known["step"].isin([Step.DAY, Step.WETTEST_DAY])]
    # A period across New Year does not say to which year its wettest day belongs.
    from_periods = from_periods[
        from_periods["start"].dt.year == (from_periods["end"] - DAY).dt.year
    ]
    days = pd.concat([_each_day(from_periods)[from_hours.columns], from_hours], ignore_index=True)
    # Of reliable values the most direct is taken, and of lower bounds the largest.
    days["distrust"] = days["step"].where(days["good"], len(Step))
    days = days.sort_values(
        ["station", "day", "distrust", "rain_mm"], ascending=[True, True, True, False]
    )
    return days.drop_duplicates(["station", "day"], ignore_index=True).drop(
        columns=["step", "distrust"]
    )


def _each_day(rain: pd.DataFrame) -> pd.DataFrame:
    """Repeat each row for every `day` that its period covers."""
    lengths = np.maximum(((rain["end"] - rain["start"]) // DAY).to_numpy(), 1)
    days = rain.iloc[np.repeat(np.arange(len(rain)), lengths)]
    offsets = np.arange(len(days)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    return days.assign(day=days["start"].dt.floor("D") + offsets * DAY)


def annual_maxima(days: pd.DataFrame, own_maxima: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """Return the table `annual_maxima`, from `daily_rain` and the user's own maxima, which win."""
    observed = _observed_years(days)
    own_maxima = _checked_own_maxima(own_maxima, observed, problems)
    years = pd.concat(
        [
            own_maxima[["station", "year", "rain_daily_mm", "source_file"]].assign(
                standing="given"
            ),
            observed,
        ]
    )
    years = years.drop_duplicates(["station", "year"]).sort_values(
        ["station", "year"], ignore_index=True
    )
    is_whole = years["standing"] != "incomplete"
    median_mm = years["rain_daily_mm"].where(is_whole).groupby(years["station"]).transform("median")
    years.loc[~is_whole & (years["rain_daily_mm"] >= median_mm), "standing"] = "large_storm"
    return years.astype({"days": "Int64", "reliable_days": "Int64"}).assign(
        used=years["standing"] != "incomplete"
    )


def _observed_years(days: pd.DataFrame) -> pd.DataFrame:
    """Return the wettest day of each station and year, and whether that year is complete."""
    wet = days["good"] & days["day"].dt.month.isin(WET_MONTHS)
    years = (
        days.assign(year=days["day"].dt.year, wet=wet)
        .sort_values("rain_mm", kind="stable")
        .groupby(["station", "year"], as_index=False)
        .agg(
            rain_daily_mm=("rain_mm", "last"),
            source_file=("source_file", "last"),
            days=("good", "size"),
            reliable_days=("good", "sum"),
            wet_days=("wet", "sum"),
        )
    )
    is_complete = years["reliable_days"] >= COMPLETE_DAYS
    is_complete &= years.pop("wet_days") >= COMPLETE_WET_DAYS
    # No year in Japan is dry: a year of zeros is a gap that somebody filled.
    is_complete &= years["rain_daily_mm"] > 0
    return years.assign(standing=np.where(is_complete, "complete", "incomplete"))


def _checked_own_maxima(
    own_maxima: pd.DataFrame, observed: pd.DataFrame, problems: Problems
) -> pd.DataFrame:
    """Return the user's maxima without repeats, and report those that contradict another value."""
    own_maxima = own_maxima.astype({"year": int}).drop_duplicates(
        ["station", "year", "rain_daily_mm"]
    )
    problems.error_at(
        own_maxima[own_maxima.duplicated(["station", "year"])],
        "year",
        lambda row: Message(
            "maximum-twice",
            "{station} has another maximum for {year}; keep one",
            station=row["station"],
            year=row["year"],
        ),
    )
    compared = own_maxima.merge(observed, on=["station", "year"], suffixes=("", "_seen"))
    excess_mm = compared["rain_daily_mm_seen"] - compared["rain_daily_mm"]
    differs = (excess_mm > SAME_RAIN_MM) | (
        (excess_mm < -SAME_RAIN_MM) & (compared["standing"] == "complete")
    )
    problems.warn_at(
        compared[differs],
        "rain_daily_mm",
        lambda row: Message(
            "maximum-differs",
            "{rain_daily_mm:g} is used, though {source_file_seen} has {rain_daily_mm_seen:g} for "
            "{station} in {year}",
            rain_daily_mm=row["rain_daily_mm"],
            source_file_seen=row["source_file_seen"],
            rain_daily_mm_seen=row["rain_daily_mm_seen"],
            station=row["station"],
            year=row["year"],
        ),
    )
    return own_maxima
