"""Fit each station's annual maxima, and make its hazard curve."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from georisk.core.arrays import Floats, Indices
from georisk.core.language import Message, Phrase
from georisk.core.measures import LEVELS
from georisk.core.problems import Problems
from georisk.core.settings import Settings
from georisk.hazard.curves import Curve, curves_frame
from georisk.hazard.rain.frequency import (
    FITTERS,
    GOOD_SLSC,
    Distribution,
    Fit,
    choose,
    fit_all,
    return_level,
)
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
    """Return by station how many of the annual maxima are of complete years, or are the user's."""
    return maxima["standing"].isin(["complete", "given"]).groupby(maxima["station"]).sum()


def fit_stations(
    maxima: pd.DataFrame, settings: RainSettings, problems: Problems
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the curves and the table `rain_fits` of the stations that have enough years."""
    curves, fit_rows = [], []
    for record in _fittable_records(maxima, problems):
        fits = fit_all(record.rain_mm)
        chosen = choose(fits, settings.rain_distribution)
        for remark in _remarks(record, chosen, choose(fits, "best")):
            problems.warn(f"{record.station}: " + remark, record.file_name)
        curves.append(_curve(record, chosen.distribution, settings))
        for fit in fits:
            about = {"station": record.station, "years": len(record.rain_mm), "used": fit is chosen}
            fit_rows.append(about | _fit_columns(fit, settings.rain_multiplier))
    table = pd.DataFrame(fit_rows, columns=list(RAIN_FITS.columns))
    return curves_frame(curves), table.astype({"used": bool})


def station_curves(maxima: pd.DataFrame, settings: RainSettings) -> pd.DataFrame:
    """Return the curves of `fit_stations`, and fit no distribution that they do not need."""
    name = settings.rain_distribution
    curves = []
    for record in _fittable_records(maxima, Problems()):
        if name == "best":
            distribution = choose(fit_all(record.rain_mm), name).distribution
        else:
            distribution = FITTERS[name](record.rain_mm)
        curves.append(_curve(record, distribution, settings))
    return curves_frame(curves)


class _Record(NamedTuple):
    """One station's annual maxima."""

    station: str
    rain_mm: Floats  # of the years that are used
    complete_years: int
    storm_years: Indices  # incomplete, and used for their large storm
    years_left_out: Indices  # incomplete, and not used
    file_name: str  # of the last year that is used


def _fittable_records(maxima: pd.DataFrame, problems: Problems) -> Iterator[_Record]:
    """Yield the record of each station that has enough years, unless they hardly differ."""
    complete_counts = complete_years(maxima).to_dict()
    is_used = maxima["used"].to_numpy(bool)
    rain_mm = maxima["rain_daily_mm"].to_numpy()
    file_names = maxima["source_file"].to_numpy()
    years = maxima["year"].to_numpy()
    is_storm_year = (maxima["standing"] == "large_storm").to_numpy()
    is_left_out = ~is_used & (maxima["days"].fillna(0) > _DAYS_OF_NOTE).to_numpy(bool)
    for station, rows in sorted(maxima.groupby("station").indices.items()):
        if complete_counts[station] < FEWEST_YEARS:
            continue
        used = rows[is_used[rows]]
        file_name = file_names[used[-1]]
        if len(np.unique(rain_mm[used])) >= _FEWEST_DISTINCT:
            yield _Record(
                station,
                rain_mm[used],
                complete_years=complete_counts[station],
                storm_years=years[rows[is_storm_year[rows]]],
                years_left_out=years[rows[is_left_out[rows]]],
                file_name=file_name,
            )
        else:
            message = Message(
                "maxima-constant",
                "the annual maxima of {station} hardly differ; check them",
                station=station,
            )
            problems.error(message, file_name)


def _curve(record: _Record, distribution: Distribution, settings: RainSettings) -> Curve:
    levels = LEVELS["rain_daily"]
    multiplier = settings.rain_multiplier * settings.day_to_24h_factor
    rates = np.clip(distribution.rate(levels / multiplier), *_RATE_LIMITS)
    return Curve(record.station, "rain_daily", levels, rates, 1.0, True, record.file_name)


def _fit_columns(fit: Fit, multiplier: float) -> dict[str, object]:
    """Return the cells of `rain_fits` that describe one fit."""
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


def _remarks(record: _Record, chosen: Fit, best: Fit) -> list[Message]:
    """Return the warnings that one station's years and its chosen fit deserve."""
    remarks = []
    if record.complete_years < ENOUGH_YEARS:
        remarks.append(
            Message(
                "rain-record-short",
                "only {complete} complete years of rain; under {enough_years}, rare storms are "
                "poorly known",
                complete=record.complete_years,
                enough_years=ENOUGH_YEARS,
            )
        )
    if storm_years := ", ".join(map(str, record.storm_years)):
        remarks.append(
            Message(
                "rain-years-kept",
                "incomplete years kept for a large storm: {years}",
                years=storm_years,
            )
        )
    if left_out := ", ".join(map(str, record.years_left_out)):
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
