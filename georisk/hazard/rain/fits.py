"""From annual maxima to each station's fits and hazard curve."""

from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from georisk.core.language import Message, Phrase
from georisk.core.measures import LEVELS
from georisk.core.problems import Problems
from georisk.core.settings import Settings
from georisk.hazard.curves import Curve, curves_frame
from georisk.hazard.rain.frequency import GOOD_SLSC, Fit, choose, fit_all, return_level
from georisk.hazard.rain.maxima import ENOUGH_YEARS, FEWEST_YEARS
from georisk.hazard.rain.tables import RAIN_FITS

# Rates beyond these mean "always" and "never"; within them they stay finite in logarithms.
_RATE_LIMITS = (1e-30, 1e3)
_FEWEST_DISTINCT = 5
# The few days that recent observations add to this year deserve no warning when left out.
_DAYS_OF_NOTE = 31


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
        description="multiplies the rain of every return period at every station and in your own "
        "curves, for a climate "
        "scenario; observed rain is left as it is",
    )
    day_to_24h_factor: float = Field(
        1.0,
        ge=1,
        le=1.5,
        description="raises a station's curve from calendar days to the wettest 24 hours; 1.13 "
        "is customary, and an assumption",
    )
    rain_stations: dict[str, str] = Field(
        default_factory=dict,
        description="file pattern = station name or number, for files that name no station or "
        'one whose name is shared, as in `{ "kyoto*.csv" = "61286" }`',
    )


def complete_years(maxima: pd.DataFrame) -> pd.Series:
    return maxima["standing"].isin(["complete", "given"]).groupby(maxima["station"]).sum()


def fit_stations(
    maxima: pd.DataFrame, settings: RainSettings, problems: Problems
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The curves and `rain_fits` of the stations that have enough years."""
    complete = complete_years(maxima)
    curves, records = [], []
    long_enough = maxima["station"].isin(complete.index[complete >= FEWEST_YEARS])
    for station, years in maxima[long_enough].groupby("station"):
        used = years[years["used"]]
        rain_mm, file = used["rain_daily_mm"].to_numpy(), used["source_file"].iloc[-1]
        if len(np.unique(rain_mm)) < _FEWEST_DISTINCT:
            problems.error(
                Message(
                    "maxima-constant",
                    "the annual maxima of {station} hardly differ; check them",
                    station=station,
                ),
                file,
            )
            continue
        fits = fit_all(rain_mm)
        chosen = choose(fits, settings.rain_distribution)
        for remark in _remarks(years, complete[station], chosen, choose(fits, "best")):
            problems.warn(f"{station}: " + remark, file)
        factor = settings.rain_multiplier * settings.day_to_24h_factor
        curves.append(_curve(station, chosen, factor, file))
        shared = {"station": station, "years": len(used)}
        records += [
            shared | _described(fit, settings.rain_multiplier) | {"used": fit is chosen}
            for fit in fits
        ]
    table = pd.DataFrame(records, columns=list(RAIN_FITS.columns))
    return curves_frame(curves), table.astype({"used": bool})


def _curve(station: str, fit: Fit, multiplier: float, file: str) -> Curve:
    levels = LEVELS["rain_daily"]
    rates = np.clip(fit.distribution.rate(levels / multiplier), *_RATE_LIMITS)
    return Curve(station, "rain_daily", levels, rates, 1.0, True, file)


def _described(fit: Fit, multiplier: float) -> dict[str, object]:
    return {
        "distribution": fit.name,
        **{
            f"rain_{years}yr_mm": multiplier * float(return_level(fit.distribution, years))
            for years in (10, 50, 100)
        },
        "slsc": fit.slsc if np.isfinite(fit.slsc) else np.nan,
        "jackknife_error_mm": multiplier * fit.jackknife_error_mm,
        **fit.distribution.parameters(),
        "rain_multiplier": multiplier,
    }


def _remarks(years: pd.DataFrame, complete: int, chosen: Fit, best: Fit) -> list[Message]:
    remarks = []
    if complete < ENOUGH_YEARS:
        remarks.append(
            Message(
                "rain-record-short",
                "only {complete} complete years of rain; under {enough_years}, rare storms are "
                "poorly known",
                complete=complete,
                enough_years=ENOUGH_YEARS,
            )
        )
    years = years[years["used"] | (years["days"] > _DAYS_OF_NOTE)]
    kept, left_out = (
        ", ".join(map(str, years["year"][years["standing"] == standing]))
        for standing in ("large_storm", "incomplete")
    )
    if kept:
        remarks.append(
            Message(
                "rain-years-kept", "incomplete years kept for a large storm: {years}", years=kept
            )
        )
    if left_out:
        remarks.append(
            Message("rain-years-left-out", "incomplete years left out: {years}", years=left_out)
        )
    if chosen.slsc > GOOD_SLSC:
        advice = (
            Phrase(
                '{best} does ({best_slsc:.3f}), and rain_distribution = "best" would take it',
                best=best.name,
                best_slsc=best.slsc,
            )
            if best.slsc <= GOOD_SLSC
            else Phrase("nor does any other distribution; see rain_fits")
        )
        remarks.append(
            Message(
                "rain-fit-poor",
                "{distribution} does not fit well (SLSC {slsc:.3f}, over {good_slsc}); {advice}",
                distribution=chosen.name,
                slsc=chosen.slsc,
                good_slsc=GOOD_SLSC,
                advice=advice,
            )
        )
    return remarks
