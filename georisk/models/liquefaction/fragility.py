"""Fragility and loss by Monte Carlo (Chen et al. 2005, section 3), from one set of draws."""

from typing import Any

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats, Singles
from georisk.core.measures import GRAVITY_GAL
from georisk.core.sampling import SCRAMBLES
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
    shape = (len(rows), SCRAMBLES, len(job.states), len(job.levels))
    probability = np.zeros(shape)
    loss_ratio = np.zeros((len(rows), SCRAMBLES, len(job.levels)))
    pml_ratio = np.zeros((len(rows), len(job.levels)))
    codes = job.settings.all_codes
    for name, positions in rows.groupby("code").indices.items():
        # Sites with the same scatter follow one another, to share its factors.
        positions = positions[np.argsort(rows["cov"].to_numpy()[positions], kind="stable")]
        outputs = [(probability[i], loss_ratio[i], pml_ratio[i]) for i in positions.tolist()]
        _simulate(rows.iloc[positions], codes[name], job, outputs)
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


def _simulate(
    rows: pd.DataFrame, code: Code, job: Job, outputs: list[tuple[Floats, Floats, Floats]]
) -> None:
    from georisk.models.liquefaction import kernel

    slices = cut(rows, code)
    ends = np.searchsorted(slices.site, np.arange(len(rows) + 1)).tolist()
    weights = slices.weight
    logged = np.column_stack(
        [slices.n_value, slices.fines_pct, slices.d50_mm, slices.tested_kpa, slices.load]
    ).astype(np.float32)
    levels = np.array(job.levels, dtype=np.float64)
    thresholds = np.array([state.removeprefix("pl") for state in job.states], dtype=np.float32)
    for number, site in enumerate(rows.astype(object).itertuples()):
        own = slice(ends[number], ends[number + 1])
        if own.start == own.stop:
            continue
        factors = _factors(site, job)
        loss_table = np.array(site.loss_points, dtype=np.float64).reshape(-1, 2)
        tally = (thresholds, loss_table, *outputs[number])
        if isinstance(code, Formula):
            critical_gal = kernel.critical_levels_by(code.resistance)(
                logged[own], slices.layer[own], factors, *conditions_of(site, job.settings)
            )
            kernel.curves(critical_gal, weights[own], levels, *tally)
        elif isinstance(code, port.PortCode):
            chart, sampled = (
                port.PortChart.unpacked(site.port_lines),
                _sampled(slices, own, factors),
            )
            n_value = port.equivalent_n(
                sampled.n_value, sampled.fines_pct, sampled.plasticity_index, sampled.tested_kpa
            )
            lines = chart.lines_at(np.outer(levels, slices.load[own]))
            kernel.chart_curves(n_value.astype(np.float32), lines, chart.fl, weights[own], *tally)
            critical_gal = _finite(chart.critical_gal(n_value) / sampled.load)
        else:
            sampled = _sampled(slices, own, factors)
            resistance = code.resistances(
                sampled.n_value, sampled.fines_pct, np.log10(sampled.d50_mm), sampled.tested_kpa
            )
            critical_gal = _finite(GRAVITY_GAL * resistance / sampled.load)
            kernel.curves(critical_gal, weights[own], levels, *tally)
        if foundation := getattr(site, "settles_on", ""):  # rows stored without it have none
            ground = Slices._make(values[own] for values in slices)
            losses = loss_by_root(foundation, job.settings.settlement)
            strains = _strains(ground, factors, job.settings.hammer_energy_pct)
            kernel.settlement_curves(critical_gal, *strains, levels, losses, *outputs[number][1:])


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


def _factors(site: Any, job: Job) -> Singles:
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
