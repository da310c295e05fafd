"""Feed the compiled loops with batches of like sites. Importing this module imports numba."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats, Indices, Singles
from georisk.core.compiled import aligned
from georisk.core.measures import GRAVITY_GAL
from georisk.core.sampling import SCRAMBLES, per_scramble
from georisk.models.kind import Job
from georisk.models.liquefaction import code_kernels, draws, kernel
from georisk.models.liquefaction.code_errors import median_fl
from georisk.models.liquefaction.codes import Code, port
from georisk.models.liquefaction.codes.base import Formula, conditions_of
from georisk.models.liquefaction.codes.own import OwnCode
from georisk.models.liquefaction.ground import Layers, Sites, Slices, cut
from georisk.models.liquefaction.settlement import loss_by_root

_BATCH_CELLS = 2**17  # slices times samples; their critical levels then stay in the cache


class Curves(NamedTuple):
    """The results of all rows, as `kernel` describes them."""

    probability: Singles
    mean_loss: Singles
    pml: Singles


class _Treatment(NamedTuple):
    """All that the model reads of a site besides its slices. Sites that share it are batched."""

    code: str
    cov: float
    distribution: str
    drawn_layers: int
    correlation_z_m: float
    layer_depths_m: tuple[float, ...]  # only where the layers are correlated
    motion_type: str
    magnitude: float
    settles_on: str
    loss_points: tuple[float, ...]
    port_lines: tuple[float, ...]  # only under a port code


class _Batch(NamedTuple):
    """Sites of one treatment."""

    rows: Indices  # where each site's results go
    starts: Indices  # of each site's slices, and then the end of the last
    slices: Slices


def fill_curves(rows: pd.DataFrame, job: Job, curves: Curves) -> None:
    """Sample every row's ground, and write its results into `curves`."""
    sites, treatments = Sites.of(rows), _treatments(rows, job.settings.all_codes)
    in_order = sorted(range(len(rows)), key=treatments.__getitem__)
    for name, of_code in groupby(in_order, lambda row: treatments[row].code):
        positions = np.array(list(of_code))
        code = job.settings.all_codes[name]
        slices = cut(sites.take(positions), code, job.settings.limit_margin)
        # A lighter load divides F_L by F50.
        slices = slices._replace(load=slices.load * median_fl(name, job.settings.code_bias))
        starts = slices.starts(len(positions))
        sampler = _Sampler(code, job, curves, most_slices=int(np.diff(starts).max()))
        runs = _runs([treatments[row] for row in positions], sampler.batch_sites)
        for treatment, first, end in runs:
            batch = _Batch(
                positions[first:end],
                starts[first : end + 1] - starts[first],
                slices.between(starts[first], starts[end]),
            )
            if len(batch.slices.site):
                sampler.fill(batch, treatment, _factors(treatment, job))


def _runs(treatments: list[_Treatment], longest: int) -> Iterator[tuple[_Treatment, int, int]]:
    """Yield each run of equal treatments with its start and end, cutting up the long runs."""
    start = 0
    for treatment, run in groupby(treatments):
        end = start + len(list(run))
        for first in range(start, end, longest):
            yield treatment, first, min(first + longest, end)
        start = end


def _treatments(rows: pd.DataFrame, codes: Mapping[str, Code]) -> list[_Treatment]:
    grounds = rows["ground"].tolist()
    correlations_m = rows["correlation_z_m"].tolist()
    names = rows["code"].tolist()
    columns = (
        names,
        rows["cov"].tolist(),
        rows["distribution"].tolist(),
        [draws.block_size(len(ground) // len(Layers._fields)) for ground in grounds],
        correlations_m,
        [
            _layer_depths_m(ground) if correlation_m > 0 else ()
            for ground, correlation_m in zip(grounds, correlations_m, strict=True)
        ],
        rows["motion_type"].tolist(),
        rows["magnitude"].tolist(),
        # Rows stored in format 1 may lack this column.
        rows["settles_on"].tolist() if "settles_on" in rows else [""] * len(rows),
        [tuple(points.tolist()) for points in rows["loss_points"].tolist()],
        [
            tuple(lines.tolist()) if isinstance(codes[name], port.PortCode) else ()
            for name, lines in zip(names, rows["port_lines"].tolist(), strict=True)
        ],
    )
    return list(map(_Treatment, *columns))


def _layer_depths_m(ground: Floats) -> tuple[float, ...]:
    layers, _ = Layers.of([ground])
    return tuple(((layers.top_m + layers.bottom_m) / 2).tolist())


def _factors(treatment: _Treatment, job: Job) -> Singles:
    cov, distribution = treatment.cov, treatment.distribution
    if treatment.correlation_z_m > 0:
        depths_m = np.array(treatment.layer_depths_m)
        return draws.correlated_factors(
            job.seed, job.samples, depths_m, treatment.correlation_z_m, cov, distribution
        )
    return draws.independent_factors(
        job.seed, job.samples, treatment.drawn_layers, cov, distribution
    )


class _Sampler:
    """A sampler works out one batch after another under one code, in the same working space."""

    def __init__(self, code: Code, job: Job, curves: Curves, most_slices: int) -> None:
        self._code, self._settings, self._curves = code, job.settings, curves
        self._levels = np.array(job.levels, dtype=np.float64)
        self._thresholds = np.array([state.removeprefix("pl") for state in job.states], np.float32)
        samples = SCRAMBLES * per_scramble(job.samples)
        self.batch_sites = max(_BATCH_CELLS // (samples * max(most_slices, 1)), 1)
        self._critical_gal = aligned(self.batch_sites * most_slices, samples)
        self._terms = aligned(most_slices + 1, 4, samples)
        self._terms[-1] = 0
        self._by_level = aligned(kernel.LEVELS_PER_PASS, samples)
        self._index = aligned(kernel.LEVELS_PER_PASS, samples)
        self._by_slice = np.empty((2, most_slices + kernel.SLICES_PER_PASS), np.float32)
        self._slice_list = np.zeros((2, most_slices + kernel.SLICES_PER_PASS), np.uint32)

    def fill(self, batch: _Batch, treatment: _Treatment, factors: Singles) -> None:
        """Write the results of a batch."""
        loss_table = np.array(treatment.loss_points, dtype=np.float64).reshape(-1, 2)
        surface_median_pl = np.float32(
            self._settings.surface_median_pl if treatment.settles_on else 0
        )
        if isinstance(self._code, port.PortCode):
            chart = port.PortChart.unpacked(np.array(treatment.port_lines))
            critical_gal = self._fill_from_chart(
                batch, chart, factors, loss_table, surface_median_pl
            )
        else:
            critical_gal = self._critical_levels(self._code, batch.slices, treatment, factors)
        # The loop over settlement needs P_L for the chance of showing, and then fills the states.
        if not surface_median_pl and not isinstance(self._code, port.PortCode):
            kernel.index_curves(
                critical_gal,
                batch.slices.weight,
                batch.starts,
                batch.rows,
                self._levels,
                self._thresholds,
                loss_table,
                not treatment.settles_on,
                *self._curves,
                self._by_level,
                self._by_slice,
                self._slice_list[0],
            )
        if treatment.settles_on:
            self._fill_from_settlement(
                batch, treatment.settles_on, factors, critical_gal, surface_median_pl
            )

    def _critical_levels(
        self, code: Formula | OwnCode, slices: Slices, treatment: _Treatment, factors: Singles
    ) -> Singles:
        """Return the PGA at which F_L = 1, as [slice, sample]."""
        if isinstance(code, OwnCode):
            sampled = _sampled(slices, factors)
            resistance = code.resistances(
                sampled.n_value, sampled.fines_pct, np.log10(sampled.d50_mm), sampled.tested_kpa
            )
            return _finite(GRAVITY_GAL * resistance / sampled.load)
        logged = slices.n_value, slices.fines_pct, slices.d50_mm, slices.tested_kpa, slices.load
        critical_gal = self._critical_gal[: len(slices.site)]
        code_kernels.CRITICAL_LEVEL_LOOPS[code.resistance](
            np.stack(logged, axis=1, dtype=np.float32),
            slices.layer,
            factors,
            *conditions_of(treatment, self._settings),
            critical_gal,
        )
        return critical_gal

    def _fill_from_chart(
        self,
        batch: _Batch,
        chart: port.PortChart,
        factors: Singles,
        loss_table: Floats,
        surface_median_pl: np.float32,
    ) -> Singles:
        """Write the results under a port code, and return the critical PGA as [slice, sample]."""
        sampled = _sampled(batch.slices, factors)
        n_value = port.equivalent_n(
            sampled.n_value, sampled.fines_pct, sampled.plasticity_index, sampled.tested_kpa
        )
        for row, start, stop in zip(batch.rows, batch.starts, batch.starts[1:], strict=False):
            slices = batch.slices.between(start, stop)
            kernel.chart_curves(
                n_value[start:stop].astype(np.float32),
                chart.lines_at(np.outer(self._levels, slices.load)),
                chart.fl,
                slices.weight,
                self._thresholds,
                loss_table,
                surface_median_pl,
                self._curves.probability[row],
                self._curves.mean_loss[row],
                self._curves.pml[row],
                self._by_level[0],
            )
        return _finite(chart.critical_gal(n_value) / sampled.load)

    def _fill_from_settlement(
        self,
        batch: _Batch,
        foundation: str,
        factors: Singles,
        critical_gal: Singles,
        surface_median_pl: np.float32,
    ) -> None:
        slices = batch.slices
        has_states = isinstance(self._code, port.PortCode)  # from its chart
        clean_sand_n = np.empty((len(slices.site), 2), np.float32)
        n60 = slices.n_value * self._settings.hammer_energy_pct / 60
        code_kernels.fill_clean_sand_n(n60, slices.fines_pct, slices.tested_kpa, clean_sand_n)
        kernel.settlement_curves(
            critical_gal,
            clean_sand_n,
            slices.counted_m.astype(np.float32),
            slices.weight,
            slices.layer,
            factors,
            batch.starts,
            batch.rows,
            self._levels,
            loss_by_root(foundation, self._settings.settlement),
            surface_median_pl,
            self._thresholds[:0] if has_states else self._thresholds,
            *self._curves,
            self._terms,
            self._by_level,
            self._index,
            self._by_slice,
            self._slice_list,
        )


def _finite(critical_gal: Floats) -> Singles:
    return np.clip(critical_gal, 0, kernel.NEVER_GAL).astype(np.float32)


def _sampled(slices: Slices, factors: Singles) -> Slices:
    """Return the slices' values as [slice, sample], for a code that is a table and no formula."""
    logged = Slices._make(values[:, None] for values in slices)
    drawn = factors[slices.layer]
    return logged._replace(
        n_value=logged.n_value * drawn[:, 0],
        fines_pct=np.minimum(logged.fines_pct * drawn[:, 1], 100),
        d50_mm=logged.d50_mm * 10 ** drawn[:, 3],
    )
