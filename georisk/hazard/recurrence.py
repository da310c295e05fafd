"""Sources that recur, such as the Nankai Trough, come at most once in a curve's window.

Their chance a year is then P / T. The Poisson rule would make 80 % in 30 years 1.6 earthquakes.
"""

from typing import Literal

import numpy as np
from pydantic import Field

from georisk.core.arrays import Floats
from georisk.core.perils import Peril
from georisk.core.settings import Settings
from georisk.hazard.curves import Curve, exceedance_probability

ALL_SOURCES = "TTL_MTTL"
LEAST_PROBABILITY = 0.02  # in the window; for a rarer source the two rules differ by under 1 %
_CERTAIN = 1 - 1e-12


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
    """The Poisson rate that gives a recurring source's chance of coming within `years`.

    That chance grows evenly through the window. Past its end the rate stays as it was.
    """
    span = np.minimum(years, window_years)
    return np.asarray(-np.log1p(-np.minimum(probability * span / window_years, _CERTAIN)) / span)


def with_recurring(curve: Curve, probabilities: Floats) -> Curve:
    """A curve of Poisson rates, if the sources with these probabilities [source, level] recur."""
    rates, window = curve.annual_rates, curve.years
    own = _falling(np.minimum(probabilities, exceedance_probability(rates, window)))
    background = np.where(own < _CERTAIN, equivalent_rate(own, window, window), np.inf).sum(axis=0)
    background = np.maximum(rates - background, 0)
    annual = np.minimum(_falling(background + equivalent_rate(own, window, 1).sum(axis=0)), rates)
    likely = own[own[:, 0] >= LEAST_PROBABILITY]
    return curve._replace(
        annual_rates=annual,
        recurring=likely.ravel() if len(likely) else None,
        least_rates=None if curve.least_rates is None else np.minimum(curve.least_rates, annual),
    )


def with_sources_unknown(curve: Curve, rule: str, suspect: Floats | None = None) -> Curve:
    """`suspect` is the probability from the sources among which some recur; by default all."""
    if rule == "poisson" or curve.years <= 1 or Peril.of_measure(curve.measure) is Peril.RAIN:
        return curve
    suspects = np.ones((1, len(curve.levels))) if suspect is None else suspect[None]
    if rule == "once":
        return with_recurring(curve, suspects)
    return curve._replace(least_rates=with_recurring(curve, suspects).annual_rates)


def _falling(values: Floats) -> Floats:
    """What is left of rounded probabilities near 1 can rise with the level."""
    return np.maximum.accumulate(values[..., ::-1], axis=-1)[..., ::-1]
