"""Integrate curves of loss or probability against hazard: the one rule.

By parts, the integral of F against -dH is F(first level) * H(first level) plus the sum of each rise
of F times H in the middle of its step. Holding H level below the hazard curve's first level counts
nothing there. Setting it to 0 above the last gives the remaining probability the value there.
A list of earthquakes has no slope to follow, so each is taken at its own level.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from georisk.core.arrays import Flags, Floats, Indices
from georisk.core.perils import Peril
from georisk.hazard.curves import exceedance_probability
from georisk.hazard.recurrence import equivalent_rate
from georisk.loss.scatter import with_scatter
from georisk.site.conversion import Conversion

_NEVER = 1e-100  # stands for a probability of 0, which has no logarithm


@dataclass(frozen=True)
class SiteCurves:
    """The hazard at many rows: level at the site = scale * (level of the curve) ** exponent."""

    log_levels: Floats  # of all curves, end to end
    log_rates: Floats
    start: Indices  # the rest are by row
    stop: Indices
    log_scale: Floats
    exponent: Floats
    complete: Flags
    listed: Flags  # a staircase, with two points for each listed earthquake
    # Where sources recur: each one's probability [source, point], and each point's window.
    recurring: Floats | None = None
    window_years: Floats | None = None
    # Where a conversion scatters, the curves above hold that. These are as they were read.
    unscattered: "SiteCurves | None" = None

    @classmethod
    def build(cls, site: pd.DataFrame, curves: pd.DataFrame) -> "SiteCurves":
        """From the stored tables; the rows are those of `site`."""
        scale, exponent = (site[name].to_numpy(np.float64) for name in ("scale", "exponent"))
        log_sd = np.broadcast_to(np.asarray(site.get("pga_log_sd", 0.0), np.float64), len(site))
        return cls.unconverted(site, curves).converted(Conversion(scale, exponent, log_sd))

    @classmethod
    def unconverted(cls, site: pd.DataFrame, curves: pd.DataFrame) -> "SiteCurves":
        held = pd.MultiIndex.from_frame(curves[["hazard_id", "measure"]])
        own = held.get_indexer(pd.MultiIndex.from_frame(site[["hazard_id", "source_measure"]]))
        if (own < 0).any():
            raise KeyError("a site has no curve")
        sizes = [len(levels) for levels in curves["levels"]]
        ends = np.concatenate([[0], np.cumsum(sizes)])
        complete = curves["complete"].to_numpy(dtype=bool)
        built = cls(
            np.log(np.concatenate(curves["levels"].tolist())),
            np.log(np.concatenate(curves["annual_rates"].tolist())),
            ends[own],
            ends[own + 1],
            np.zeros(len(own)),
            np.ones(len(own)),
            complete[own],
            (complete & curves["measure"].isin(Peril.EARTHQUAKE.measures).to_numpy())[own],
        )
        if "recurring" not in curves or curves["recurring"].isna().all():
            return built
        years = curves["years"].to_numpy(dtype=np.float64).repeat(sizes)
        return replace(built, recurring=_by_point(curves["recurring"], ends), window_years=years)

    def converted(self, how: Conversion) -> "SiteCurves":
        """Of curves that are `unconverted`."""
        at_sites = replace(self, log_scale=np.log(how.scale), exponent=how.exponent.copy())
        log_sd = how.pga_log_sd / how.exponent
        return at_sites._scattered(log_sd) if log_sd.any() else at_sites

    def compacted(self) -> "SiteCurves":
        """Of curves that are `unconverted`: without those that no row uses."""
        start, first, own = np.unique(self.start, return_index=True, return_inverse=True)
        sizes = self.stop[first] - start
        ends = np.append(0, np.cumsum(sizes))
        points = np.arange(ends[-1]) + np.repeat(start - ends[:-1], sizes)
        by_point = ("log_levels", "log_rates", "recurring", "window_years")
        held = {name: values for name in by_point if (values := getattr(self, name)) is not None}
        kept = {name: values.take(points, axis=-1) for name, values in held.items()}
        return replace(self, start=ends[own], stop=ends[own + 1], **kept)

    def _scattered(self, log_sd: Floats) -> "SiteCurves":
        """`log_sd` is by row, in the measure of the curve. Rows that are alike share a new one."""
        rows = np.flatnonzero(log_sd)
        cases = zip(*(v[rows].tolist() for v in (self.start, self.stop, log_sd)), strict=True)
        distinct: dict[tuple[int, int, float], int] = {}
        own = np.array([distinct.setdefault(case, len(distinct)) for case in cases])
        rates = self.log_rates[None]
        if self.recurring is not None:
            rates = np.vstack([rates, np.log(self.recurring.clip(min=_NEVER))])
        parts = [(self.log_levels, rates)] + [
            with_scatter(self.log_levels[start:stop], rates[:, start:stop], scatter)
            for start, stop, scatter in distinct
        ]
        ends = np.cumsum([len(levels) for levels, _ in parts])
        start, stop = self.start.copy(), self.stop.copy()
        start[rows], stop[rows] = ends[own], ends[own + 1]
        log_levels, rates = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
        windows: dict[str, Any] = {}
        if (years := self.window_years) is not None:
            added = years[[first for first, _, _ in distinct]].repeat(np.diff(ends))
            windows = {"recurring": np.exp(rates[1:]), "window_years": np.append(years, added)}
        return replace(
            self,
            **windows,
            log_levels=log_levels,
            log_rates=rates[0],
            start=start,
            stop=stop,
            listed=self.listed & (log_sd == 0),
            unscattered=self,
        )

    @property
    def as_read(self) -> "SiteCurves":
        return self.unscattered or self

    def take(self, rows: Indices) -> "SiteCurves":
        by_row = ("start", "stop", "log_scale", "exponent", "complete", "listed")
        taken = {name: getattr(self, name)[rows] for name in by_row}
        return replace(self, unscattered=self.unscattered and self.unscattered.take(rows), **taken)

    def points(self, row: int) -> tuple[Floats, Floats]:
        """One row's levels at the site, and their annual rates."""
        own = slice(self.start[row], self.stop[row])
        log_levels = self.log_scale[row] + self.exponent[row] * self.log_levels[own]
        return np.exp(log_levels), np.exp(self.log_rates[own])

    def weights(self, levels: Floats, years: float) -> Floats:
        """[row, level]: H over `years` at the first level counted, then in each step's middle."""
        from georisk.loss.kernels import step_weights

        curves = (self.log_levels, self._log_rates_over(years), self.start, self.stop)
        weights = np.zeros((len(self.start), len(levels)))
        step_weights(np.log(levels), *curves, self.log_scale, self.exponent, float(years), weights)
        for row, event_levels, chances in self._listed_events(years):
            past = np.log(event_levels[:, None] / levels[:-1]) / np.diff(np.log(levels))
            weights[row, 1:] = (chances[:, None] * past.clip(0, 1)).sum(axis=0)
        return weights

    def _log_rates_over(self, years: float) -> Floats:
        """A source that recurs is likelier over many years than its chance in one would make it."""
        if years == 1 or self.recurring is None or self.window_years is None:
            return self.log_rates
        rates = self.log_rates.copy()
        for start, stop in set(zip(self.start.tolist(), self.stop.tolist(), strict=True)):
            sources = self.recurring[:, start:stop], self.window_years[start:stop]
            more = (equivalent_rate(*sources, years) - equivalent_rate(*sources, 1)).sum(axis=0)
            rates[start:stop] = np.log(np.exp(rates[start:stop]) + more)
        return rates

    def mean(self, levels: Floats, values: Floats, years: float = 1) -> Floats:
        """[row, curve, level] -> [row, curve]: of the value in the worst event of `years`."""
        from georisk.loss.kernels import expected

        means = np.empty(values.shape[:2])
        expected(self.weights(levels, years), np.ascontiguousarray(values), means)
        for row, event_levels, chances in self._listed_events(years):
            curves = values[row].repeat(len(chances), axis=0)
            at_events = value_at(levels, curves, np.tile(event_levels, values.shape[1]))
            means[row] = (at_events.reshape(-1, len(chances)) * chances).sum(axis=1)
        return means

    def _listed_events(self, years: float) -> Iterator[tuple[int, Floats, Floats]]:
        """For each listed row: its levels, and the chance that each is the worst of `years`."""
        for row in np.flatnonzero(self.listed).tolist():
            levels, rates = self.points(row)
            chances = -np.diff(exceedance_probability(rates, years), append=0)
            yield row, levels[chances > 0], chances[chances > 0]

    def level_at(self, annual_rate: float) -> Floats:
        """The level exceeded at this rate, or that of the nearer end if the curve stops short."""
        from georisk.loss.kernels import log_level_at

        curves = (self.log_levels, self.log_rates, self.start, self.stop)
        log_level_at(math.log(annual_rate), *curves, log_level := np.empty(len(self.start)))
        return self._at_site(log_level)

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


def _by_point(recurring: pd.Series, ends: Indices) -> Floats:
    """[source, point] for the curves end to end; 0 where a curve has fewer sources."""
    own = {
        curve: np.reshape(values, (-1, ends[curve + 1] - ends[curve]))
        for curve, values in recurring.reset_index(drop=True).dropna().items()
    }
    probability = np.zeros((max(map(len, own.values())), ends[-1]))
    for curve, sources in own.items():
        probability[: len(sources), ends[curve] : ends[curve + 1]] = sources
    return probability


def value_at(levels: Floats, curves: Floats, level: Floats) -> Floats:
    """Each [row, level] curve at its own level, and at its nearer end outside the grid.

    A lognormal tail is nearly a parabola on log-log axes, so a cubic there keeps the digits that a
    straight line would lose. Next to a zero it is a straight line after all.
    """
    log_levels = np.log(levels)
    wanted = np.log(np.clip(level, levels[0], levels[-1]))
    step = np.clip(np.searchsorted(log_levels, wanted, side="right") - 1, 0, len(levels) - 2)
    share = (wanted - log_levels[step]) / (log_levels[step + 1] - log_levels[step])
    rows = np.arange(len(curves))
    low, high = curves[rows, step], curves[rows, step + 1]
    near = np.clip(step - 1, 0, len(levels) - 4) + np.arange(4)[:, None]
    x, y = log_levels[near], curves[rows, near]
    positive = (y > 0).all(axis=0)
    log_y, log_value = np.log(np.where(positive, y, 1.0)), np.zeros(len(curves))
    for one in range(4):
        others = np.delete(x, one, axis=0)
        log_value += log_y[one] * ((wanted - others) / (x[one] - others)).prod(axis=0)
    value = np.where(positive, np.exp(log_value), low + share * (high - low))
    return np.asarray(np.clip(value, np.minimum(low, high), np.maximum(low, high)))
