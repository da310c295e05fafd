"""Sources that recur, such as the Nankai Trough, come at most once in a curve's window.

Their chance a year is then P / T. The Poisson rule would make 80 % in 30 years 1.6 earthquakes.
"""

from typing import Literal

import numpy as np
from pydantic import Field

from georisk.core.arrays import Flags, Floats
from georisk.core.perils import Peril
from georisk.core.settings import Settings
from georisk.hazard.curves import CERTAIN, Curve, exceedance_probability

ALL_SOURCES = "TTL_MTTL"
LEAST_PROBABILITY = 0.02  # in the window; for a rarer source the two rules differ by under 1 %


class EarthquakeSettings(Settings):
    source: str = Field(
        ALL_SOURCES,
        pattern="^[A-Z]{3}_[A-Z0-9_]+$",
        description="the column of J-SHIS's curve files to rank on; PLE_ANNKI is the Nankai "
        "Trough alone",
    )
    recurrence: Literal["poisson", "by_source", "once"] = Field(
        "poisson",
        description="which earthquakes come at most once in a curve's window: none, those that "
        "the files show to recur, or all that might",
    )


def equivalent_rate(probability: Floats, window_years: Floats | float, years: float) -> Floats:
    """Return the Poisson rate that gives a recurring source's chance of coming within `years`.

    That chance grows evenly through the window. Past the window's end the rate stays as it was.
    """
    span_years = np.minimum(years, window_years)
    chance = np.minimum(probability * span_years / window_years, CERTAIN)
    return np.asarray(-np.log1p(-chance) / span_years)


def split_recurring(
    poisson_rates: Floats, window_years: float, probabilities: Floats
) -> tuple[Floats, Floats]:
    """Return the annual rates if some of their sources recur, and those sources' probabilities.

    The rates are [..., level], and the probabilities in the window [..., source, level]. These come
    back falling, and no higher than those of the whole curve.
    """
    of_whole_curve = exceedance_probability(poisson_rates, window_years)[..., None, :]
    sources = _falling(np.minimum(probabilities, of_whole_curve))
    as_poisson = equivalent_rate(sources, window_years, window_years)
    as_poisson = np.where(sources < CERTAIN, as_poisson, np.inf).sum(axis=-2)
    background = np.maximum(poisson_rates - as_poisson, 0)
    as_recurring = equivalent_rate(sources, window_years, 1).sum(axis=-2)
    return np.minimum(_falling(background + as_recurring), poisson_rates), sources


def are_likely(sources: Floats) -> Flags:
    """Return which sources [..., source, level] are likely enough to be kept with their curve."""
    return sources[..., 0] >= LEAST_PROBABILITY


def with_recurring(curve: Curve, probabilities: Floats) -> Curve:
    """Return a Poisson curve as it is if sources of these probabilities [source, level] recur."""
    rates, sources = split_recurring(curve.annual_rates, curve.years, probabilities)
    likely_sources = sources[are_likely(sources)]
    return curve._replace(
        annual_rates=rates,
        recurring=likely_sources.ravel() if len(likely_sources) else None,
        least_rates=None if curve.least_rates is None else np.minimum(curve.least_rates, rates),
    )


def with_sources_unknown(curve: Curve, recurrence: str) -> Curve:
    """Apply the setting `recurrence` to a curve that does not say which of its sources recur.

    Under `once` they all do. Under `by_source` the curve stays, with that case as `least_rates`.
    """
    is_rain = Peril.of_measure(curve.measure) is Peril.RAIN
    if recurrence == "poisson" or curve.years <= 1 or is_rain:
        return curve
    all_recurring = with_recurring(curve, np.ones((1, len(curve.levels))))
    if recurrence == "once":
        return all_recurring
    return curve._replace(least_rates=all_recurring.annual_rates)


def _falling(values: Floats) -> Floats:
    """Raise each value to the highest after it, as rounding near 1 can make a curve rise."""
    return np.maximum.accumulate(values[..., ::-1], axis=-1)[..., ::-1]
