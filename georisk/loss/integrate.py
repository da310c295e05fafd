"""Integrate curves of loss or probability against hazard: the one rule.

By parts, the integral of F against -dH is F(first level) * H(first level) plus the sum of each rise
of F times H in the middle of its step. Holding H level below the hazard curve's first level counts
nothing there. Setting it to 0 above the last gives the remaining probability the value there.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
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
        own = held.get_indexer(pd.MultiIndex.from_frame(site[["hazard_id", "source_measure"]]))
        if (own < 0).any():
            raise KeyError("a site has no curve")
        ends = np.concatenate([[0], np.cumsum([len(levels) for levels in curves["levels"]])])
        return cls(
            np.log(np.concatenate(curves["levels"].tolist())),
            np.log(np.concatenate(curves["annual_rates"].tolist())),
            ends[own],
            ends[own + 1],
            np.log(site["scale"].to_numpy(dtype=np.float64)),
            site["exponent"].to_numpy(dtype=np.float64, copy=True),
            curves["complete"].to_numpy(dtype=bool)[own],
        )

    def take(self, rows: Indices) -> "SiteCurves":
        by_row = ("start", "stop", "log_scale", "exponent", "complete")
        return replace(self, **{name: getattr(self, name)[rows] for name in by_row})

    def weights(self, levels: Floats, years: float) -> Floats:
        """[row, level]: H over `years` at the first level counted, then in each step's middle."""
        from georisk.loss.kernels import step_weights

        curves = (self.log_levels, self.log_rates, self.start, self.stop)
        return step_weights(np.log(levels), *curves, self.log_scale, self.exponent, float(years))

    def level_at(self, annual_rate: float) -> Floats:
        """The level exceeded at this rate, or that of the nearer end if the curve stops short."""
        from georisk.loss.kernels import log_level_at

        curves = (self.log_levels, self.log_rates, self.start, self.stop)
        return self._at_site(log_level_at(math.log(annual_rate), *curves))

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
        point = self.stop - 1 if last else self.start
        return self._at_site(self.log_levels[point]), np.exp(self.log_rates[point])

    def _at_site(self, log_level: Floats) -> Floats:
        return np.asarray(np.exp(self.log_scale + self.exponent * log_level))


def expected(weights: Floats, values: Floats) -> Floats:
    """[row, level] weights and [row, curve, level] values -> [row, curve]."""
    from georisk.loss import kernels

    return kernels.expected(weights, np.ascontiguousarray(values))
