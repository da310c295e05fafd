"""Integrate curves of loss or probability against hazard: the one rule, compiled.

By parts, the integral of F against -dH is F(first level) * H(first level) plus the sum of each rise
of F times H in the middle of its step. Holding H level below the hazard curve's first level counts
nothing there. Setting it to 0 above the last gives the remaining probability the value there.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numba import njit
from numpy.typing import NDArray

from georisk.core.arrays import Floats, Indices


@dataclass(frozen=True)
class SiteCurves:
    """The hazard at many rows: level at the site = scale * (level of the curve) ** exponent."""

    log_levels: Floats  # of all curves, end to end
    log_rates: Floats
    start: Indices  # the rest are by row
    stop: Indices
    log_scale: Floats
    exponent: Floats
    complete: NDArray[np.bool_]

    @classmethod
    def build(cls, site: pd.DataFrame, curves: pd.DataFrame) -> "SiteCurves":
        """From the stored tables; the rows are those of `site`."""
        held = pd.MultiIndex.from_frame(curves[["hazard_id", "measure"]])
        at = held.get_indexer(pd.MultiIndex.from_frame(site[["hazard_id", "source_measure"]]))
        if (at < 0).any():
            raise KeyError("a site has no curve")
        ends = np.concatenate([[0], np.cumsum([len(levels) for levels in curves["levels"]])])
        return cls(
            np.log(np.concatenate(curves["levels"].tolist())),
            np.log(np.concatenate(curves["annual_rates"].tolist())),
            ends[at],
            ends[at + 1],
            np.log(site["scale"].to_numpy(dtype=np.float64)),
            site["exponent"].to_numpy(dtype=np.float64, copy=True),
            curves["complete"].to_numpy(dtype=bool)[at],
        )

    def take(self, rows: Indices) -> "SiteCurves":
        by_row = ("start", "stop", "log_scale", "exponent", "complete")
        return replace(self, **{name: getattr(self, name)[rows] for name in by_row})

    def weights(self, levels: Floats, years: float) -> Floats:
        """[row, level]: H over `years` at the first level counted, then in each step's middle."""
        curves = (self.log_levels, self.log_rates, self.start, self.stop)
        result: Floats = _weights(
            np.log(levels), *curves, self.log_scale, self.exponent, float(years)
        )
        return result

    def level_at(self, annual_rate: float) -> Floats:
        """The level exceeded at this rate, or that of the nearer end if the curve stops short."""
        curves = (self.log_levels, self.log_rates, self.start, self.stop)
        return self._at_site(_log_level_at(math.log(annual_rate), *curves))

    def rates_at(self, levels: Floats) -> Floats:
        """[row, level]; NaN outside the curve."""
        rates = np.empty((len(self.start), len(levels)))
        for row, (start, stop) in enumerate(zip(self.start, self.stop, strict=True)):
            at_site = self.log_scale[row] + self.exponent[row] * self.log_levels[start:stop]
            # The margin keeps a level that is the curve's own end from rounding outside it.
            at_site[[0, -1]] += [-1e-12, 1e-12]
            rates[row] = np.interp(
                np.log(levels), at_site, self.log_rates[start:stop], np.nan, np.nan
            )
        return np.exp(rates)

    def end(self, last: bool) -> tuple[Floats, Floats]:
        """Level and annual rate at one end of each curve."""
        at = self.stop - 1 if last else self.start
        return self._at_site(self.log_levels[at]), np.exp(self.log_rates[at])

    def _at_site(self, log_level: Floats) -> Floats:
        return np.asarray(np.exp(self.log_scale + self.exponent * log_level))


def expected(weights: Floats, values: Floats) -> Floats:
    """[row, level] weights and [row, curve, level] values -> [row, curve]."""
    result: Floats = _expected(weights, np.ascontiguousarray(values))
    return result


@njit(cache=True, nogil=True)
def _expected(weights: Floats, values: Floats) -> Floats:
    rows, curves, levels = values.shape
    result = np.empty((rows, curves))
    for row in range(rows):
        for curve in range(curves):
            total = weights[row, 0] * values[row, curve, 0]
            for at in range(1, levels):
                total += weights[row, at] * (values[row, curve, at] - values[row, curve, at - 1])
            result[row, curve] = total
    return result


@njit(cache=True, inline="always")
def _exceedance(log_rate: float, years: float) -> float:
    count = math.exp(log_rate) * years
    if count < 0.01:  # the series is good to eleven digits here, and far quicker
        return count * (1 - count / 2 * (1 - count / 3 * (1 - count / 4 * (1 - count / 5))))
    return 1 - math.exp(-count)


@njit(cache=True, nogil=True, error_model="numpy")
def _weights(
    log_grid: Floats,
    log_levels: Floats,
    log_rates: Floats,
    start: Indices,
    stop: Indices,
    log_scale: Floats,
    exponent: Floats,
    years: float,
) -> Floats:
    weights = np.zeros((len(start), len(log_grid)))
    for row in range(len(start)):
        at, first, last = start[row], log_levels[start[row]], log_levels[stop[row] - 1]
        below = weights[row, 0] = _exceedance(log_rates[at], years)
        inverse = 1 / exponent[row]
        high = (log_grid[0] - log_scale[row]) * inverse
        for step in range(1, len(log_grid)):
            low, high = high, (log_grid[step] - log_scale[row]) * inverse
            if high <= first:
                weights[row, step] = below
                continue
            if low >= last:
                break
            begin, end = max(low, first), min(high, last)
            middle = (begin + end) / 2
            while log_levels[at + 1] < middle:
                at += 1
            slope = (log_rates[at + 1] - log_rates[at]) / (log_levels[at + 1] - log_levels[at])
            weight = _exceedance(log_rates[at] + slope * (middle - log_levels[at]), years)
            if begin > low or end < high:
                weight = (below * (begin - low) + weight * (end - begin)) / (high - low)
            weights[row, step] = weight
    return weights


@njit(cache=True)
def _log_level_at(
    log_rate: float, log_levels: Floats, log_rates: Floats, start: Indices, stop: Indices
) -> Floats:
    result = np.empty(len(start))
    for row in range(len(start)):
        at = start[row]
        while at + 1 < stop[row] and log_rates[at + 1] >= log_rate:
            at += 1
        result[row] = log_levels[at]
        if at + 1 < stop[row] and log_rates[at] > log_rate:
            share = (log_rate - log_rates[at]) / (log_rates[at + 1] - log_rates[at])
            result[row] += share * (log_levels[at + 1] - log_levels[at])
    return result
