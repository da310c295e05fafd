"""The one kind of hazard curve, and the rule by which probabilities become it."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from georisk.core.arrays import Floats
from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError
from georisk.core.schema import BOOLEAN, NUMBER, NUMBERS, TEXT, TableSchema

# Nearer to 1 than this, a probability has too few digits left to give a rate.
_CERTAIN = 1 - 1e-12
# Printed probabilities can rise in their last digit.
_ROUNDING = 1e-6

CURVES = TableSchema(
    "curves",
    "Hazard curves, one a row",
    {
        "hazard_id": (TEXT, "mesh code, station, or the user's own name"),
        "measure": (TEXT, "what the levels measure"),
        "levels": (NUMBERS, "rising"),
        "annual_rates": (NUMBERS, "of exceeding each level"),
        "years": (NUMBER, "window of the probabilities that the rates came from"),
        "complete": (BOOLEAN, "known over its whole range, so that neither end is cut"),
        "source_file": (TEXT, "where it was read"),
        "own": (BOOLEAN, "from a table of curves of the user's, which goes before J-SHIS's"),
        "recurring": (NUMBERS, "[source, level]: probabilities of those that come at most once"),
        "least_rates": (NUMBERS, "if all that might recur comes at most once; blank if known"),
    },
)


class Curve(NamedTuple):
    """Positive rates that never rise, at positive rising levels; log-log in between."""

    hazard_id: str
    measure: str
    levels: Floats
    annual_rates: Floats
    years: float
    complete: bool
    source_file: str
    own: bool = False
    recurring: Floats | None = None
    least_rates: Floats | None = None


def curve_from_probabilities(
    hazard_id: str,
    measure: str,
    levels: ArrayLike,
    probabilities: ArrayLike,
    years: float,
    source_file: str,
    *,
    complete: bool = False,
) -> Curve:
    """Rate = -ln(1 - P) / T. Raises `InputError` if the points are no hazard curve.

    Level 0 has no logarithm and is left out. The curve ends at the last level with P > 0. Across
    leading levels with P = 1, whose rate would be infinite, the first usable segment is extended.
    """
    x, p = np.asarray(levels, dtype=np.float64), np.asarray(probabilities, dtype=np.float64)

    def refuse(reason: Message) -> InputError:
        return InputError.at(
            Phrase("curve {hazard_id} ", hazard_id=hazard_id) + reason, source_file
        )

    if not (np.isfinite(x).all() and (x >= 0).all() and ((p >= 0) & (p <= 1)).all()):
        raise refuse(
            Message(
                "curve-values-impossible",
                "needs levels of at least 0 and probabilities from 0 to 1",
            )
        )
    order = np.argsort(x, kind="stable")
    x, p = x[order], p[order]
    if (repeated := x[1:] == x[:-1]).any():
        raise refuse(
            Message("curve-level-twice", "gives level {level:g} twice", level=x[1:][repeated][0])
        )
    x, p = x[x > 0], p[x > 0]
    if (rising := p[1:] > p[:-1] * (1 + _ROUNDING)).any():
        rise = int(rising.argmax())
        raise refuse(
            Message(
                "curve-rises",
                "rises from {probability:g} at level {level:g} to {next_probability:g} at "
                "{next_level:g}; a probability of exceedance can only fall",
                probability=p[rise],
                level=x[rise],
                next_probability=p[rise + 1],
                next_level=x[rise + 1],
            )
        )
    p = np.minimum.accumulate(p)
    x, p = x[p > 0], p[p > 0]
    certain = int((p >= _CERTAIN).sum())
    if len(p) - certain < 2:
        raise refuse(
            Message(
                "curve-too-short", "needs at least two levels with a probability between 0 and 1"
            )
        )
    rates = -np.log1p(-p[certain:]) / years
    if certain:
        slope = np.log(rates[1] / rates[0]) / np.log(x[certain + 1] / x[certain])
        growth = np.minimum(slope * np.log(x[:certain] / x[certain]), 100)  # stays finite
        rates = np.concatenate([rates[0] * np.exp(growth), rates])
    return Curve(hazard_id, measure, x, rates, float(years), complete, source_file)


def curves_frame(curves: Iterable[Curve]) -> pd.DataFrame:
    return pd.DataFrame(list(curves), columns=list(Curve._fields))


def curves_in(frame: pd.DataFrame) -> list[Curve]:
    return list(map(Curve, *(frame[name].tolist() for name in Curve._fields)))


def exceedance_probability(annual_rate: ArrayLike, years: float) -> Floats:
    """H_T: the chance that the worst event of `years` exceeds the level."""
    return np.asarray(-np.expm1(-np.asarray(annual_rate) * years))


def return_rate(return_period_years: float) -> float:
    """The annual rate at which H_1 = 1 / R."""
    return -math.log1p(-1 / return_period_years)
