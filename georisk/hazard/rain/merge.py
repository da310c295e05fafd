"""Many rain files as one record per station."""

from collections.abc import Iterable, Mapping

import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import Problems
from georisk.hazard.jma.records import Quality, RainFile, Step, observations
from georisk.hazard.rain.stations import TIE_A_FILE

_SAME_ROW = ["station", "step", "start", "end"]
# JMA corrects a few values. Files that differ on most wet days are of different gauges.
_FEWEST_TO_JUDGE = 10
_MOST_CORRECTED = 0.5
SAME_RAIN_MM = 0.05


def stack(files: Mapping[str, RainFile]) -> pd.DataFrame:
    """Every row of every file, with `source_file` and `downloaded`."""
    none = observations([], Step.DAY, [], [], [], []).assign(source_file="", downloaded="")
    frames: Iterable[pd.DataFrame] = (
        series.assign(source_file=name, downloaded=file.downloaded)
        for name, file in files.items()
        for series in file.rain
    )
    return pd.concat(list(frames) or [none], ignore_index=True)


def merge(rain: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """One row for each station and period. The later download wins, but a mere blank never does.

    A file that states no time of download counts as the earliest; of two such, the better and
    then the larger value wins.
    """
    repeated = rain.duplicated(_SAME_ROW, keep=False)
    rivals = rain[repeated].assign(told=rain["quality"] != Quality.BLANK)
    rivals = rivals.sort_values(["told", "downloaded", "quality", "rain_mm", "source_file"])
    winners = rivals.drop_duplicates(_SAME_ROW, keep="last")
    _report_differences(rivals.drop(winners.index), winners, problems)
    merged = pd.concat([rain[~repeated], winners[rain.columns]])
    return merged.sort_values(_SAME_ROW, ignore_index=True)


def _report_differences(losers: pd.DataFrame, winners: pd.DataFrame, problems: Problems) -> None:
    pairs = losers[losers["quality"] == Quality.GOOD].merge(
        winners, on=_SAME_ROW, suffixes=("", "_kept")
    )
    pairs["differs"] = ~((pairs["rain_mm"] - pairs["rain_mm_kept"]).abs() < SAME_RAIN_MM)
    pairs["wet"] = (pairs["rain_mm"] + pairs["rain_mm_kept"]) > 0
    pairs["wet_differs"] = pairs["wet"] & pairs["differs"]
    by_station = pairs.groupby(["source_file", "source_file_kept", "station"])
    counts = by_station[["differs", "wet", "wet_differs"]].sum()
    strangers = (counts["wet"] >= _FEWEST_TO_JUDGE) & (
        counts["wet_differs"] > _MOST_CORRECTED * counts["wet"]
    )
    for file, kept, station in counts.index[strangers]:
        problems.error(
            Message(
                "rain-two-gauges",
                "disagrees with {kept} on most of the rain of {station}, so these are two gauges; "
                "remove one, or add the station master and {remedy}",
                kept=kept,
                station=station,
                remedy=TIE_A_FILE,
            ),
            file,
        )
    corrected = counts.loc[~strangers, "differs"].groupby(level=[0, 1]).sum()
    for (file, kept), count in corrected[corrected > 0].items():
        problems.warn(
            Message(
                "rain-values-differ",
                "differs in {count:,} of its values from {kept}, which is used",
                count=count,
                kept=kept,
            ),
            file,
        )
