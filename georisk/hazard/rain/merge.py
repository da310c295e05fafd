"""Merge many rain files into one record for each station."""

from collections.abc import Mapping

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
    """Return every row of every file, with `source_file` and `downloaded`."""
    frames = [
        series.assign(source_file=file_name, downloaded=file.downloaded)
        for file_name, file in files.items()
        for series in file.rain
    ]
    if not frames:
        return observations([], Step.DAY, [], [], [], []).assign(source_file="", downloaded="")
    return pd.concat(frames, ignore_index=True)


def merge(rain: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """Return one row for each station and period. The later download wins, unless it is blank.

    A file that states no time of download counts as the earliest. Of two such files, the better
    and then the larger value wins.
    """
    is_repeated = rain.duplicated(_SAME_ROW, keep=False)
    if not is_repeated.any():
        return rain.sort_values(_SAME_ROW, ignore_index=True)
    rivals = rain[is_repeated].assign(is_filled=rain["quality"] != Quality.BLANK)
    rivals = rivals.sort_values(["is_filled", "downloaded", "quality", "rain_mm", "source_file"])
    winners = rivals.drop_duplicates(_SAME_ROW, keep="last")
    _report_differences(rivals.drop(winners.index), winners, problems)
    merged = pd.concat([rain[~is_repeated], winners[rain.columns]])
    return merged.sort_values(_SAME_ROW, ignore_index=True)


def _report_differences(losers: pd.DataFrame, winners: pd.DataFrame, problems: Problems) -> None:
    """Warn of values that another file replaces, and refuse files that are of two gauges."""
    pairs = losers[losers["quality"] == Quality.GOOD].merge(
        winners, on=_SAME_ROW, suffixes=("", "_kept")
    )
    pairs["differs"] = ~((pairs["rain_mm"] - pairs["rain_mm_kept"]).abs() < SAME_RAIN_MM)
    pairs["wet"] = (pairs["rain_mm"] + pairs["rain_mm_kept"]) > 0
    pairs["wet_differs"] = pairs["wet"] & pairs["differs"]
    by_station = pairs.groupby(["source_file", "source_file_kept", "station"])
    counts = by_station[["differs", "wet", "wet_differs"]].sum()
    are_two_gauges = (counts["wet"] >= _FEWEST_TO_JUDGE) & (
        counts["wet_differs"] > _MOST_CORRECTED * counts["wet"]
    )
    for file_name, kept_file_name, station in counts.index[are_two_gauges]:
        problems.error(
            Message(
                "rain-two-gauges",
                "disagrees with {kept} on most of the rain of {station}, so these are two gauges; "
                "remove one, or add the station master and {remedy}",
                kept=kept_file_name,
                station=station,
                remedy=TIE_A_FILE,
            ),
            file_name,
        )
    corrected = counts.loc[~are_two_gauges, "differs"].groupby(level=[0, 1]).sum()
    for (file_name, kept_file_name), count in corrected[corrected > 0].items():
        problems.warn(
            Message(
                "rain-values-differ",
                "differs in {count:,} of its values from {kept}, which is used",
                count=count,
                kept=kept_file_name,
            ),
            file_name,
        )
