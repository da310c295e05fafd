"""Integrate curves of loss or probability against hazard: the one rule.

By parts, the integral of F against -dH is F(first level) * H(first level) plus the sum of each rise
of F times H in the middle of its step. Holding H level below the hazard curve's first level counts
nothing there. Setting it to 0 above the last gives the remaining probability the value there.
A list of earthquakes has no slope to follow, so each is taken at its own level.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georisk.core.arrays import Flags, Floats, Indices
from georisk.core.perils import Peril
from georisk.hazard.curves import CURVES, exceedance_probability
from georisk.hazard.recurrence import equivalent_rate
from georisk.loss.scatter import with_scatter
from georisk.site.conversion import LOG_BENDS_GAL, Conversion, log_correction, stored_conversion

# The columns of the table `curves` that integration reads. An old run may lack `recurring`.
CURVE_COLUMNS = ("hazard_id", "measure", "levels", "annual_rates", "years", "complete", "recurring")

_NEVER = 1e-100  # stands for a probability of 0, which has no logarithm


class ListedEvents(NamedTuple):
    """The listed earthquakes of one row."""

    row: int
    levels: Floats
    chances: Floats  # that each is the worst of the period


@dataclass(frozen=True)
class Quadrature:
    """The hazard of many rows over one period, laid on a grid of levels for integration."""

    levels: Floats
    weights: Floats  # [row, level]: H at the first level counted, then in each step's middle
    listed_events: list[ListedEvents]

    def mean(self, values: Floats) -> Floats:
        """Return the mean [row, curve] of curves [row, curve, level] in the worst event."""
        from georisk.loss.kernels import integrate_by_parts

        curve_count = values.shape[1]
        means = np.empty((len(values), curve_count))
        integrate_by_parts(self.weights, _for_kernel(values), means)
        for row, event_levels, chances in self.listed_events:
            curves = values[row].repeat(len(chances), axis=0)
            at_events = value_at(self.levels, curves, np.tile(event_levels, curve_count))
            means[row] = (at_events.reshape(-1, len(chances)) * chances).sum(axis=1)
        return means

    def mean_of_one(self, values: Floats) -> Floats:
        """Return the mean [row] of one curve for each row, [row, level]."""
        return self.mean(values[:, None])[:, 0]


@dataclass(frozen=True)
class SiteCurves:
    """The hazard at many rows: level at the site = scale * (level of the curve) ** exponent."""

    log_levels: Floats  # [point], of all curves end to end
    log_rates: Floats
    start: Indices  # the rest are by row; this is the first point of the row's curve
    stop: Indices
    log_scale: Floats
    exponent: Floats
    complete: Flags
    listed: Flags  # a staircase, with two points for each listed earthquake
    # Where sources recur: each one's probability [source, point], and each point's window.
    recurring: Floats | None = None
    window_years: Floats | None = None
    # Where a conversion scatters, the curves above include that. These are without it.
    unscattered: "SiteCurves | None" = None

    @classmethod
    def build(cls, site: pd.DataFrame, curves: pd.DataFrame) -> "SiteCurves":
        """Return the hazard at each row of the stored table `sites`."""
        curve_columns = {
            name: pa.array(curves[name], CURVES.columns[name][0], from_pandas=True)
            for name in CURVE_COLUMNS
            if name in curves
        }
        curve_table = pa.table(curve_columns)
        site_table = pa.Table.from_pandas(site[["hazard_id", "source_measure"]])
        curve_of_site = find_curves(site_table, curve_table)
        return cls.of_table(curve_table).take(curve_of_site).converted(stored_conversion(site))

    @classmethod
    def of_table(cls, curves: pa.Table) -> "SiteCurves":
        """Return the stored table `curves` as flat arrays, with one unconverted row for each."""
        sizes = pc.list_value_length(curves["levels"]).to_numpy()
        ends = np.append(0, np.cumsum(sizes, dtype=np.intp))
        complete = np.asarray(curves["complete"], dtype=bool)
        is_shaking = pc.is_in(curves["measure"], pa.array(Peril.EARTHQUAKE.measures))
        result = cls(
            log_levels=np.log(pc.list_flatten(curves["levels"]).to_numpy()),
            log_rates=np.log(pc.list_flatten(curves["annual_rates"]).to_numpy()),
            start=ends[:-1],
            stop=ends[1:],
            log_scale=np.zeros(len(curves)),
            exponent=np.ones(len(curves)),
            complete=complete,
            listed=complete & np.asarray(is_shaking, dtype=bool),
        )
        if "recurring" not in curves.column_names or curves["recurring"].null_count == len(curves):
            return result
        return replace(
            result,
            recurring=_sources_by_point(curves["recurring"], ends),
            window_years=curves["years"].to_numpy().repeat(sizes),
        )

    def converted(self, conversion: Conversion) -> "SiteCurves":
        """Return unconverted curves as they are at the sites, in the measure of each model."""
        at_sites = replace(
            self, log_scale=np.log(conversion.scale), exponent=conversion.exponent.copy()
        )
        if conversion.by_level.any():
            at_sites = at_sites._corrected(np.flatnonzero(conversion.by_level))
        return at_sites.scattered(conversion.pga_log_sd)

    def scattered(self, log_sd: Floats) -> "SiteCurves":
        """Return the curves with each row's scatter of its level at the site."""
        return self._with_scatter(log_sd / self.exponent) if log_sd.any() else self

    @property
    def as_read(self) -> "SiteCurves":
        """The curves at the sites, without any scatter of the conversion."""
        return self.unscattered or self

    def take(self, rows: Indices) -> "SiteCurves":
        """Return some of the rows. They share their points with these."""
        return replace(
            self,
            start=self.start[rows],
            stop=self.stop[rows],
            log_scale=self.log_scale[rows],
            exponent=self.exponent[rows],
            complete=self.complete[rows],
            listed=self.listed[rows],
            unscattered=self.unscattered and self.unscattered.take(rows),
        )

    def compacted(self) -> "SiteCurves":
        """Return unconverted curves without the points that no row uses."""
        start, first_row, curve_of_row = np.unique(
            self.start, return_index=True, return_inverse=True
        )
        sizes = self.stop[first_row] - start
        ends = np.append(0, np.cumsum(sizes))
        points = _ranges_from(start, sizes)
        return replace(
            self,
            log_levels=self.log_levels[points],
            log_rates=self.log_rates[points],
            start=ends[curve_of_row],
            stop=ends[curve_of_row + 1],
            recurring=None if self.recurring is None else self.recurring.take(points, axis=1),
            window_years=None if self.window_years is None else self.window_years[points],
        )

    def first_alike(self) -> Indices:
        """Return for each row the first row that has the same hazard."""
        keys = (self.exponent, self.log_scale, self.start)
        order = np.lexsort(keys)
        is_new = np.ones(len(order), dtype=bool)
        is_new[1:] = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
        first = np.empty_like(order)
        first[order] = order[is_new][np.cumsum(is_new) - 1]
        return first

    def quadrature(
        self, levels: Floats, years: float = 1, first_alike: Indices | None = None
    ) -> Quadrature:
        """Return what integrates curves on these levels against the worst event of `years`.

        A caller that moves all rows alike may pass `first_alike`, to save finding it each time.
        """
        from georisk.loss.kernels import step_weights

        log_grid = np.log(levels)
        weights = np.empty((len(self.start), len(levels)))
        step_weights(
            log_grid,
            self.log_levels,
            self._log_rates_over(years),
            self.start,
            self.stop,
            self.log_scale,
            self.exponent,
            float(years),
            self.first_alike() if first_alike is None else first_alike,
            weights,
        )
        listed_events = [self._events(row, years) for row in np.flatnonzero(self.listed).tolist()]
        for row, event_levels, chances in listed_events:
            share_passed = np.log(event_levels[:, None] / levels[:-1]) / np.diff(log_grid)
            weights[row, 1:] = (chances[:, None] * share_passed.clip(0, 1)).sum(axis=0)
        return Quadrature(levels, weights, listed_events)

    def weights(self, levels: Floats, years: float) -> Floats:
        """Return H over `years`, [row, level]: at the first level counted, then mid-step."""
        return self.quadrature(levels, years).weights

    def mean(self, levels: Floats, values: Floats, years: float = 1) -> Floats:
        """Return the mean [row, curve] of [row, curve, level] in the worst event of `years`."""
        return self.quadrature(levels, years).mean(values)

    def points(self, row: int) -> tuple[Floats, Floats]:
        """Return one row's levels at the site, and their annual rates."""
        points = slice(self.start[row], self.stop[row])
        log_levels = self.log_scale[row] + self.exponent[row] * self.log_levels[points]
        return np.exp(log_levels), np.exp(self.log_rates[points])

    def level_at(self, annual_rate: float) -> Floats:
        """Return the level exceeded at this rate, or the nearer end's if the curve stops short."""
        from georisk.loss.kernels import log_levels_at_rate

        log_level = np.empty(len(self.start))
        log_levels_at_rate(
            math.log(annual_rate), self.log_levels, self.log_rates, self.start, self.stop, log_level
        )
        return self._at_site(log_level)

    def rates_at(self, levels: Floats) -> Floats:
        """Return the annual rates [row, level] of exceeding these levels; NaN outside the curve."""
        log_rates = np.empty((len(self.start), len(levels)))
        for row, (start, stop) in enumerate(zip(self.start, self.stop, strict=True)):
            at_site = self.log_scale[row] + self.exponent[row] * self.log_levels[start:stop]
            # The margin keeps a level that is the curve's own end from rounding outside it.
            at_site[[0, -1]] += [-1e-12, 1e-12]
            log_rates[row] = np.interp(
                np.log(levels), at_site, self.log_rates[start:stop], np.nan, np.nan
            )
        return np.exp(log_rates)

    def end(self, last: bool) -> tuple[Floats, Floats]:
        """Return the level and the annual rate at the first or the last point of each curve."""
        point = self.stop - 1 if last else self.start
        return self._at_site(self.log_levels[point]), np.exp(self.log_rates[point])

    def last_slope(self) -> Floats:
        """Return the slope in log-log of each curve's last segment at the site."""
        last, before = self.stop - 1, np.maximum(self.stop - 2, self.start)
        run = self.exponent * (self.log_levels[last] - self.log_levels[before])
        fall = self.log_rates[last] - self.log_rates[before]
        return np.asarray(np.divide(fall, run, out=np.zeros_like(fall), where=run > 0))

    def _at_site(self, log_level: Floats) -> Floats:
        return np.asarray(np.exp(self.log_scale + self.exponent * log_level))

    def _events(self, row: int, years: float) -> ListedEvents:
        levels, rates = self.points(row)
        chances = -np.diff(exceedance_probability(rates, years), append=0)
        return ListedEvents(row, levels[chances > 0], chances[chances > 0])

    def _log_rates_over(self, years: float) -> Floats:
        """Return the rates for a period, in which a recurring source is likelier than in a year."""
        if years == 1 or self.recurring is None or self.window_years is None:
            return self.log_rates
        start, first_row = np.unique(self.start, return_index=True)
        points = _ranges_from(start, self.stop[first_row] - start)
        probability, window_years = self.recurring[:, points], self.window_years[points]
        over_period = equivalent_rate(probability, window_years, years)
        over_one_year = equivalent_rate(probability, window_years, 1)
        added_rates = (over_period - over_one_year).sum(axis=0)
        log_rates = self.log_rates.copy()
        log_rates[points] = np.log(np.exp(log_rates[points]) + added_rates)
        return log_rates

    def _corrected(self, rows: Indices) -> "SiteCurves":
        """Give these rows new curves, whose levels are corrected as `by_level` does.

        Each gains a point wherever the correction bends, so that it stays exact between points.
        """
        alike, curve_of_row = np.unique(self.take(rows).first_alike(), return_inverse=True)
        curves = self.take(rows[alike])
        log_scale, exponent = curves.log_scale[:, None], curves.exponent[:, None]
        below, share, sizes = curves._points_with((LOG_BENDS_GAL - log_scale) / exponent)
        added = np.flatnonzero(share)

        def at_points(values: Floats) -> Floats:
            result = values[below]
            result[added] += share[added] * (values[below[added] + 1] - result[added])
            return result

        log_levels, exponents = at_points(self.log_levels), curves.exponent.repeat(sizes)
        log_pga_gal = curves.log_scale.repeat(sizes) + exponents * log_levels
        log_levels += log_correction(log_pga_gal) / exponents
        ends = len(self.log_levels) + np.append(0, np.cumsum(sizes))
        start, stop = self.start.copy(), self.stop.copy()
        start[rows], stop[rows] = ends[curve_of_row], ends[curve_of_row + 1]
        corrected = replace(
            self,
            log_levels=np.append(self.log_levels, log_levels),
            log_rates=np.append(self.log_rates, at_points(self.log_rates)),
            start=start,
            stop=stop,
        )
        if self.recurring is None or self.window_years is None:
            return corrected
        recurring = np.exp([at_points(logs) for logs in np.log(self.recurring.clip(min=_NEVER))])
        return replace(
            corrected,
            recurring=np.hstack([self.recurring, recurring]),
            window_years=np.append(self.window_years, self.window_years[below]),
        )

    def _points_with(self, log_levels: Floats) -> tuple[Indices, Floats, Indices]:
        """Return the rows' points end to end, with those of these rising [row, level] inside them.

        Each is given as a stored point and its share of the way to the next. Last come the counts.
        """
        sizes = self.stop - self.start
        first, points = np.cumsum(sizes) - sizes, _ranges_from(self.start, sizes)
        known = self.log_levels[points]
        counts_below = np.column_stack(
            [np.add.reduceat(known < level.repeat(sizes), first) for level in log_levels.T]
        )
        is_inside = (counts_below > 0) & (counts_below < sizes[:, None])
        above = (first[:, None] + counts_below)[is_inside]
        share = (log_levels[is_inside] - known[above - 1]) / (known[above] - known[above - 1])
        return (
            np.insert(points, above, points[above - 1]),
            np.insert(np.zeros(len(points)), above, share),
            sizes + is_inside.sum(axis=1),
        )

    def _with_scatter(self, log_sd: Floats) -> "SiteCurves":
        """Add a scattered curve for each pair of a curve and a scatter that some row has.

        `log_sd` is by row, in the measure of the curve.
        """
        quantities = self.log_rates[None]
        if self.recurring is not None:
            quantities = np.vstack([quantities, np.log(self.recurring.clip(min=_NEVER))])
        level_parts, quantity_parts = [self.log_levels], [quantities]
        origin_parts = [np.arange(len(self.log_levels))]  # a point of the curve that each is from
        start, stop = self.start.copy(), self.stop.copy()
        for scatter in np.unique(log_sd[log_sd > 0]).tolist():
            rows = np.flatnonzero(log_sd == scatter)
            old_start, first_row, curve_of_row = np.unique(
                self.start[rows], return_index=True, return_inverse=True
            )
            old_stop = self.stop[rows[first_row]]
            curves = with_scatter(self.log_levels, quantities, old_start, old_stop, scatter)
            ends = sum(map(len, level_parts)) + np.append(0, np.cumsum(curves.sizes))
            start[rows], stop[rows] = ends[curve_of_row], ends[curve_of_row + 1]
            level_parts.append(curves.log_levels)
            quantity_parts.append(curves.log_rates)
            origin_parts.append(old_start.repeat(curves.sizes))
        quantities = np.concatenate(quantity_parts, axis=1)
        scattered = replace(
            self,
            log_levels=np.concatenate(level_parts),
            log_rates=quantities[0],
            start=start,
            stop=stop,
            listed=self.listed & (log_sd == 0),
            unscattered=self,
        )
        if self.window_years is None:
            return scattered
        window_years = self.window_years[np.concatenate(origin_parts)]
        return replace(scattered, recurring=np.exp(quantities[1:]), window_years=window_years)


def find_curves(sites: pa.Table, curves: pa.Table) -> Indices:
    """Return the position of each site's curve: the first with its `hazard_id` and measure."""

    def names(table: pa.Table, measure_column: str) -> pa.ChunkedArray:
        parts = [table[name].cast(pa.string()) for name in ("hazard_id", measure_column)]
        return pc.binary_join_element_wise(*parts, "\0")

    positions = pc.index_in(names(sites, "source_measure"), names(curves, "measure"))
    if positions.null_count:
        raise KeyError("a site has no curve")
    return np.asarray(positions, dtype=np.intp)


def value_at(levels: Floats, curves: Floats, level: Floats) -> Floats:
    """Return each [row, level] curve at its own level, or at its nearer end outside the grid.

    A lognormal tail is nearly a parabola on log-log axes, so a cubic there keeps the digits that a
    straight line would lose. Next to a zero it is a straight line after all.
    """
    from georisk.loss.kernels import cubic_values

    log_levels = np.log(levels)
    log_wanted = np.log(np.broadcast_to(level, len(curves)).clip(levels[0], levels[-1]))
    steps = np.searchsorted(log_levels[1:-1], log_wanted, side="right")
    values = np.empty(len(curves))
    cubic_values(log_levels, _for_kernel(curves), log_wanted, steps, values)
    return values


def _for_kernel(values: Floats) -> Floats:
    """Return a read-only, contiguous view or copy, so that a kernel is compiled for one type."""
    view = np.ascontiguousarray(values, np.float64).view()
    view.flags.writeable = False
    return view


def _ranges_from(start: Indices, sizes: Indices) -> Indices:
    """Return the consecutive numbers from each start, end to end."""
    offsets = np.cumsum(sizes) - sizes
    return np.asarray(np.arange(sizes.sum()) + np.repeat(start - offsets, sizes))


def _sources_by_point(recurring: pa.ChunkedArray, ends: Indices) -> Floats:
    """Return the probabilities [source, point]; 0 where a curve has fewer sources than others."""
    value_counts = pc.list_value_length(recurring).fill_null(0).to_numpy().astype(np.intp)
    curve = np.arange(len(recurring)).repeat(value_counts)
    place_in_cell = _ranges_from(np.zeros_like(value_counts), value_counts)
    source, point_in_curve = np.divmod(place_in_cell, np.diff(ends)[curve])
    probability = np.zeros((source.max() + 1, ends[-1]))
    probability[source, ends[curve] + point_in_curve] = pc.list_flatten(recurring).to_numpy()
    return probability
