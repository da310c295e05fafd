"""The keys of [hazard] that concern rain."""

from typing import Literal

from pydantic import Field

from georisk.core.settings import Settings

DISTRIBUTIONS = ("gumbel", "gev", "sqrt_et")


class RainSettings(Settings):
    rain_distribution: Literal["gumbel", "gev", "sqrt_et", "best"] = Field(
        "gumbel",
        description="fitted to annual maximum daily rain; `best` takes the smallest jackknife "
        "error among those with an SLSC of 0.04 or less",
    )
    rain_multiplier: float = Field(
        1.0,
        ge=0.5,
        le=3,
        description="multiplies the rain of every return period at every station, for a climate "
        "scenario; observed rain is left as it is",
    )
    rain_stations: dict[str, str] = Field(
        default_factory=dict,
        description="file pattern = station name or number, for files that name no station or "
        'one whose name is shared, as in `{ "kyoto*.csv" = "61286" }`',
    )
