"""Fragility and loss by Monte Carlo (Chen et al. 2005, section 3), from one set of draws."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats, Singles
from georisk.core.measures import GRAVITY_GAL
from georisk.core.sampling import SCRAMBLES, per_scramble
from georisk.loss.fragility import Fragility
from georisk.models.kind import Job
from georisk.models.liquefaction import draws
from georisk.models.liquefaction.codes import Code, port
from georisk.models.liquefaction.codes.base import Conditions, Formula
from georisk.models.liquefaction.ground import Layers, Slices, cut
from georisk.models.liquefaction.settlement import Strains, clean_sand_n, loss_by_root

THRESHOLDS = (5, 10, 15, 20, 35)  # of P_L; the last is total loss
STATES = tuple(f"pl{threshold}" for threshold in THRESHOLDS)

FRAGILITY_COLUMNS = (
    "ground",
    "water_table_m",
    "tested_water_table_m",
    "code",
    "cov",
    "distribution",
    "correlation_z_m",
    "motion_type",
    "magnitude",
    "loss_rule",
    "loss_points",
    "port_lines",
    "improved_depth_m",
    "improved_n_value",
    "least_n_value",
    "settles_on",
)


def states_with(failure_pl: int) -> tuple[str, ...]:
    return tuple(f"pl{threshold}" for threshold in sorted({*THRESHOLDS, failure_pl}))


def fragility(rows: pd.DataFrame, job: Job) -> Fragility:
    probability = np.zeros((len(rows), SCRAMBLES, len(job.states), len(job.levels)))
    loss_ratio = np.zeros((len(rows), SCRAMBLES, len(job.levels)))
    pml_ratio = np.zeros((len(rows), len(job.levels)))
    pml = pml_ratio if job.with_pml else np.zeros((len(rows), 0))
    grounds = _grounds(rows, job)
    sampler = _Sampler(job, max(own.stop - own.start for _, own in grounds.values()))
    # Rows stored in format 1 may lack the last.
    cells = (rows[name].tolist() if name in rows else [""] * len(rows) for name in _Site._fields)
    sites = list(map(_Site, *cells))
    # Sites with the same scatter follow one another, to share its factors. So do one site's codes.
    for row in np.argsort(rows["cov"].to_numpy(), kind="stable").tolist():
        cut_up, own = grounds[row]
        if own.start < own.stop:
            sampler.fill(sites[row], cut_up, own, probability[row], loss_ratio[row], pml[row])
    twice = (rows["loss_rule"] == "chen2005").to_numpy()
    loss_ratio[twice] *= probability[twice, :, job.states.index(STATES[0])]  # eq. 14
    return Fragility(probability, loss_ratio=loss_ratio, pml_ratio=pml_ratio)


def conditions_of(site: Any, settings: Any) -> Conditions:
    return Conditions(
        float(site.magnitude),
        site.motion_type == "type2",
        float(settings.strain_constant),
        float(settings.hammer_energy_pct),
    )


class _Site(NamedTuple):
    ground: Floats
    cov: float
    distribution: str
    correlation_z_m: float
    motion_type: str
    magnitude: float
    loss_points: Floats
    port_lines: Floats
    settles_on: str


class _Cut(NamedTuple):
    """The slices of all sites that have one code."""

    code: Code
    slices: Slices
    weights: Floats
    logged: Singles


def _grounds(rows: pd.DataFrame, job: Job) -> dict[int, tuple[_Cut, slice]]:
    """By row, where its slices lie."""
    grounds, codes = {}, job.settings.all_codes
    for name, positions in rows.groupby("code").indices.items():
        slices = cut(rows.iloc[positions], codes[name])
        logged = slices.n_value, slices.fines_pct, slices.d50_mm, slices.tested_kpa, slices.load
        cut_up = _Cut(
            codes[name], slices, slices.weight, np.column_stack(logged).astype(np.float32)
        )
        ends = np.searchsorted(slices.site, np.arange(len(positions) + 1)).tolist()
        for row, start, stop in zip(positions.tolist(), ends, ends[1:], strict=False):
            grounds[row] = cut_up, slice(start, stop)
    return grounds


class _Sampler:
    """Works out one site after another, in the same memory."""

    def __init__(self, job: Job, most_slices: int) -> None:
        from georisk.core.compiled import aligned
        from georisk.models.liquefaction import kernel

        self._job, self._kernel, samples = job, kernel, SCRAMBLES * per_scramble(job.samples)
        self._critical_gal = aligned(most_slices, samples)
        self._scratch = kernel.Scratch.of(most_slices, samples)
        self._levels = np.array(job.levels, dtype=np.float64)
        self._thresholds = np.array([s.removeprefix("pl") for s in job.states], dtype=np.float32)
        self._last_strains: tuple[Singles, bytes, tuple[Any, ...]] | None = None

    def fill(self, site: _Site, cut_up: _Cut, own: slice, *curves: Floats) -> None:
        """`curves` are the site's probability, mean loss and PML."""
        (code, slices, weights, logged), kernel = cut_up, self._kernel
        factors, settings = _factors(site, self._job), self._job.settings
        loss_table = np.array(site.loss_points, dtype=np.float64).reshape(-1, 2)
        tally = self._thresholds, loss_table, *curves
        if isinstance(code, Formula):
            critical_gal = self._critical_gal[: own.stop - own.start]
            kernel.critical_levels_by(code.resistance)(
                logged[own],
                slices.layer[own],
                factors,
                *conditions_of(site, settings),
                critical_gal,
            )
            kernel.curves(critical_gal, weights[own], self._levels, *tally, *self._scratch)
        elif isinstance(code, port.PortCode):
            chart, sampled = (
                port.PortChart.unpacked(site.port_lines),
                _sampled(slices, own, factors),
            )
            n_value = port.equivalent_n(
                sampled.n_value, sampled.fines_pct, sampled.plasticity_index, sampled.tested_kpa
            )
            lines = chart.lines_at(np.outer(self._levels, slices.load[own]))
            given = n_value.astype(np.float32), lines, chart.fl, weights[own]
            kernel.chart_curves(*given, *tally, self._scratch.by_sample[0])
            critical_gal = _finite(chart.critical_gal(n_value) / sampled.load)
        else:
            sampled = _sampled(slices, own, factors)
            resistance = code.resistances(
                sampled.n_value, sampled.fines_pct, np.log10(sampled.d50_mm), sampled.tested_kpa
            )
            critical_gal = _finite(GRAVITY_GAL * resistance / sampled.load)
            kernel.curves(critical_gal, weights[own], self._levels, *tally, *self._scratch)
        if site.settles_on:
            strains = self._strains(Slices._make(values[own] for values in slices), factors)
            losses = loss_by_root(site.settles_on, settings.settlement)
            room = self._scratch.by_sample[0], self._scratch.weakest_gal
            kernel.settlement_curves(
                critical_gal, *strains, self._levels, losses, *curves[1:], *room
            )

    def _strains(self, slices: Slices, factors: Singles) -> tuple[Any, ...]:
        """They are the same under most codes, and so are kept for the next."""
        read = slices.layer, slices.top_m, slices.bottom_m, slices.n_value, slices.fines_pct
        ground, last = np.array([*read, slices.tested_kpa]).tobytes(), self._last_strains
        if last is None or last[0] is not factors or last[1] != ground:
            strains = _strains(slices, factors, self._job.settings.hammer_energy_pct)
            last = self._last_strains = factors, ground, strains
        return last[2]


def _finite(critical_gal: Floats) -> Singles:
    from georisk.models.liquefaction.kernel import NEVER_GAL

    return np.clip(critical_gal, 0, NEVER_GAL).astype(np.float32)


def _strains(slices: Slices, factors: Singles, hammer_energy_pct: float) -> tuple[Any, Any, Any]:
    """[slice, sample], in single precision. The last is metres of settlement per shear strain."""
    n1, added, thickness_m = (
        values.astype(np.float32)[:, None]
        for values in (*clean_sand_n(slices, hammer_energy_pct), slices.bottom_m - slices.top_m)
    )
    strains = Strains.of(n1 * factors[slices.layer, 0] + added)
    return strains.limit, strains.f_alpha, strains.volume_per_shear * thickness_m


def _factors(site: _Site, job: Job) -> Singles:
    if site.correlation_z_m > 0:
        layers, _ = Layers.of([site.ground])
        depths_m = (layers.top_m + layers.bottom_m) / 2
        return draws.correlated_factors(
            job.seed, job.samples, depths_m, site.correlation_z_m, site.cov, site.distribution
        )
    size = draws.block_size(len(site.ground) // len(Layers._fields))
    return draws.independent_factors(job.seed, job.samples, size, site.cov, site.distribution)


def _sampled(slices: Slices, own: slice, factors: Singles) -> Slices:
    """One site's slices as [slice, sample], for the codes that are tables and not formulas."""
    logged = Slices._make(values[own, None] for values in slices)
    drawn = factors[slices.layer[own]]
    return logged._replace(
        n_value=logged.n_value * drawn[:, 0],
        fines_pct=np.minimum(logged.fines_pct * drawn[:, 1], 100),
        d50_mm=logged.d50_mm * 10 ** drawn[:, 3],
    )
