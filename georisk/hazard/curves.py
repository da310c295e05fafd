"""The one kind of hazard curve, and the rule by which probabilities become it."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import ArrayLike

from georisk.core.arrays import Flags, Floats, Indices
from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError
from georisk.core.schema import BOOLEAN, NUMBER, NUMBERS, TEXT, TableSchema

# Nearer to 1 than this, a probability has too few digits left to give a rate.
CERTAIN = 1 - 1e-12
# Printed probabilities can rise in their last digit.
_ROUNDING = 1e-6
_MOST_LOG_GROWTH = 100  # keeps an extended rate finite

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
CURVES_SCHEMA = pa.schema([(name, kind) for name, (kind, _) in CURVES.columns.items()])
_NO_CURVES = CURVES_SCHEMA.empty_table()


class Curve(NamedTuple):
    """One row of `CURVES`: positive rates that never rise, at positive rising levels.

    Between two levels the curve is a straight line in log-log.
    """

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


class CurveBlock(NamedTuple):
    """Curves of one length, converted together from the rows of arrays [curve, level]."""

    rows: Indices  # which rows of those arrays they are
    level_range: slice  # which levels of those arrays they keep
    levels: Floats  # [curve, level]
    annual_rates: Floats  # [curve, level]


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
    """Return the curve of annual rates, -ln(1 - P) / T, for probabilities P in a window of T years.

    Level 0 has no logarithm and is left out. The curve ends at the last level with P > 0. Across
    leading levels with P = 1, whose rate would be infinite, the first usable segment is extended.
    Raises `InputError` if the points are no hazard curve.
    """
    x, p = np.asarray(levels, dtype=np.float64), np.asarray(probabilities, dtype=np.float64)

    def refusal(reason: Message) -> InputError:
        return InputError.at(
            Phrase("curve {hazard_id} ", hazard_id=hazard_id) + reason, source_file
        )

    if not _are_possible(x, p).all():
        raise refusal(
            Message(
                "curve-values-impossible",
                "needs levels of at least 0 and probabilities from 0 to 1",
            )
        )
    order = np.argsort(x, kind="stable")
    x, p = x[order], p[order]
    if (repeated := x[1:] == x[:-1]).any():
        raise refusal(
            Message("curve-level-twice", "gives level {level:g} twice", level=x[1:][repeated][0])
        )
    x, p = x[x > 0], p[x > 0]
    if (rises := _rises(p)).any():
        first_rise = int(rises.argmax())
        raise refusal(
            Message(
                "curve-rises",
                "rises from {probability:g} at level {level:g} to {next_probability:g} at "
                "{next_level:g}; a probability of exceedance can only fall",
                probability=p[first_rise],
                level=x[first_rise],
                next_probability=p[first_rise + 1],
                next_level=x[first_rise + 1],
            )
        )
    p = np.minimum.accumulate(p)
    x, p = x[p > 0], p[p > 0]
    certain_count = int((p >= CERTAIN).sum())
    if len(p) - certain_count < 2:
        raise refusal(
            Message(
                "curve-too-short", "needs at least two levels with a probability between 0 and 1"
            )
        )
    rates = _poisson_rates(x, p, certain_count, years)
    return Curve(hazard_id, measure, x, rates, float(years), complete, source_file)


def curve_blocks(levels: Floats, probabilities: Floats, years: float) -> Iterator[CurveBlock]:
    """Convert many curves [curve, level] at once, as `curve_from_probabilities` converts one.

    A curve that it would refuse, or whose levels are out of order, is in no block.
    """
    is_regular = _are_possible(levels, probabilities).all(axis=1)
    is_regular &= (levels[:, 1:] > levels[:, :-1]).all(axis=1)
    probabilities = np.where(levels > 0, probabilities, 1.0)  # so that level 0 bounds no other
    is_regular &= ~_rises(probabilities).any(axis=1)
    probabilities = np.minimum.accumulate(probabilities, axis=1)

    starts = (levels <= 0).sum(axis=1)
    first_uncertain = (probabilities >= CERTAIN).sum(axis=1)
    stops = (probabilities > 0).sum(axis=1)
    is_regular &= stops - first_uncertain >= 2
    shapes = np.column_stack([starts, first_uncertain, stops])
    for shape in np.unique(shapes[is_regular], axis=0):
        rows = np.flatnonzero(is_regular & (shapes == shape).all(axis=1))
        start, uncertain, stop = shape.tolist()
        block_levels = levels[rows, start:stop]
        block_probabilities = probabilities[rows, start:stop]
        rates = _poisson_rates(block_levels, block_probabilities, uncertain - start, years)
        yield CurveBlock(rows, slice(start, stop), block_levels, rates)


def _are_possible(levels: Floats, probabilities: Floats) -> Flags:
    return np.isfinite(levels) & (levels >= 0) & (probabilities >= 0) & (probabilities <= 1)


def _rises(probabilities: Floats) -> Flags:
    return probabilities[..., 1:] > probabilities[..., :-1] * (1 + _ROUNDING)


def _poisson_rates(
    levels: Floats, probabilities: Floats, certain_count: int, years: float
) -> Floats:
    """Return the rates [..., level], extended in log-log across the leading certain levels."""
    rates = -np.log1p(-probabilities[..., certain_count:]) / years
    if not certain_count:
        return rates
    first_rate, second_rate = rates[..., :1], rates[..., 1:2]
    first_level = levels[..., certain_count, None]
    second_level = levels[..., certain_count + 1, None]
    slope = np.log(second_rate / first_rate) / np.log(second_level / first_level)
    log_growth = slope * np.log(levels[..., :certain_count] / first_level)
    extension = first_rate * np.exp(np.minimum(log_growth, _MOST_LOG_GROWTH))
    return np.concatenate([extension, rates], axis=-1)


def curves_frame(curves: Iterable[Curve]) -> pd.DataFrame:
    """Return the curves as a frame with the columns of `CURVES`."""
    return pd.DataFrame(list(curves), columns=list(Curve._fields))


def curves_table(curves: Sequence[Curve]) -> pa.Table:
    """Return the curves as an Arrow table with the columns of `CURVES`."""
    columns = {name: [getattr(curve, name) for curve in curves] for name in Curve._fields}
    return pa.table(columns, CURVES_SCHEMA)


def concat_curves(tables: Iterable[pa.Table]) -> pa.Table:
    """Return tables of `CURVES` end to end, as one."""
    return pa.concat_tables([_NO_CURVES, *tables])


def number_lists(values: Floats, lengths: Indices) -> pa.Array:
    """Cut flat values into one list for each length. A length of 0 gives a blank."""
    offsets = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)
    return pa.ListArray.from_arrays(offsets, values, mask=pa.array(lengths == 0))


def exceedance_probability(annual_rate: ArrayLike, years: float) -> Floats:
    """Return H_T, the chance that the worst event of `years` exceeds a level with this rate."""
    return np.asarray(-np.expm1(-np.asarray(annual_rate) * years))


def return_rate(return_period_years: float) -> float:
    """Return the annual rate at which H_1 = 1 / R, for a return period R."""
    return -math.log1p(-1 / return_period_years)
