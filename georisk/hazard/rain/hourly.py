"""One station's hourly rain, for uses outside the hazard stage: storm shapes and calibration."""

from collections.abc import Sequence

import pandas as pd

from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError, Problems, some_names
from georisk.hazard.jma import read_jma
from georisk.hazard.jma.records import Quality, Step
from georisk.hazard.rain.merge import merge, stack
from georisk.tables.files import SourceFile


def read_hourly_rain(files: Sequence[SourceFile], request: str, problems: Problems) -> pd.Series:
    """Return rain by the end of each hour, from the first known to the last. NaN is unknown."""
    rain_files = {file.name: read_jma(file) for file in files}
    for file_name, rain_file in rain_files.items():
        for remark in rain_file.remarks:
            problems.warn(remark, file_name)
    rain = merge(stack(rain_files), problems)
    is_whole_hour = (rain["step"] == Step.HOUR) & (rain["end"].dt.minute == 0)
    hours = rain[is_whole_hour & (rain["quality"] == Quality.GOOD)]
    if not (hours["rain_mm"] > 0).any():
        raise InputError.at(
            Message("rain-not-hourly", "has no hourly rain; download 降水量 by hour"), request
        )
    stations = hours["station"].unique()
    if len(stations) > 1:
        station_names = some_names(name or Phrase("one unnamed") for name in stations)
        raise InputError.at(
            Message(
                "rain-several-stations",
                "holds several stations ({stations}); give one station's rain",
                stations=station_names,
            ),
            request,
        )
    return hours.set_index("end")["rain_mm"].asfreq("h")
