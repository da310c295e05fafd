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
    """Rain by the end of each hour, from the first known hour to the last; NaN where unknown."""
    read = {file.name: read_jma(file) for file in files}
    for name, file in read.items():
        for remark in file.remarks:
            problems.warn(remark, name)
    rain = merge(stack(read), problems)
    hourly = (rain["step"] == Step.HOUR) & (rain["end"].dt.minute == 0)
    hours = rain[hourly & (rain["quality"] == Quality.GOOD)]
    if not (hours["rain_mm"] > 0).any():
        raise InputError.at(
            Message("rain-not-hourly", "has no hourly rain; download 降水量 by hour"), request
        )
    if len(stations := hours["station"].unique()) > 1:
        some = some_names(name or Phrase("one unnamed") for name in stations)
        raise InputError.at(
            Message(
                "rain-several-stations",
                "holds several stations ({stations}); give one station's rain",
                stations=some,
            ),
            request,
        )
    return hours.set_index("end")["rain_mm"].asfreq("h")
