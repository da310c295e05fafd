"""A whole liquefaction fragility curve on one core: georisk against plain NumPy.

Both take 20 layers and 1,024 samples under the 2002 road bridge code, and both sample the ground
only once: on the grid of levels that a run uses, and on 40 levels. georisk's time is that of its
`fragility`, slicing and all.
"""

import time
from collections.abc import Callable
from statistics import median

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from georisk.core.arrays import Floats
from georisk.core.measures import LEVELS
from georisk.models.kind import Job
from georisk.models.liquefaction import KIND
from georisk.models.liquefaction.fragility import STATES, THRESHOLDS
from georisk.models.liquefaction.ground import GRANULAR, Layers

LAYERS = 20
SAMPLES = 1024
COV = 0.3
UNIT_WEIGHT_KN_M3 = 18.5
LEVELS_GAL = np.linspace(25, 1000, 40)
SITES = 1000
NUMPY_SITES = 30  # fewer, as each takes longer
ROUNDS = 5


def made_up_sites(count: int) -> pd.DataFrame:
    """Return rows for `fragility` on random sand, with the water table at the surface."""
    rng = np.random.default_rng(0)
    top_m = np.arange(float(LAYERS))
    unknown = np.full(LAYERS, np.nan)
    unit_weight_kn_m3 = np.full(LAYERS, UNIT_WEIGHT_KN_M3)
    grounds = []
    for _ in range(count):
        layers = Layers(
            top_m=top_m,
            bottom_m=top_m + 1,
            n_value=rng.uniform(3, 25, LAYERS),
            fines_pct=rng.uniform(2, 30, LAYERS),
            d50_mm=rng.uniform(0.1, 0.5, LAYERS),
            d10_mm=unknown,
            plasticity_index=unknown,
            unit_weight_kn_m3=unit_weight_kn_m3,
            moist_unit_weight_kn_m3=unit_weight_kn_m3,
            behaviour=np.full(LAYERS, GRANULAR),
        )
        grounds.append(np.column_stack(layers).ravel())
    no_points = [np.zeros(0)] * count
    rows = pd.DataFrame({"ground": grounds, "loss_points": no_points, "port_lines": no_points})
    defaults = {column.name: column.blank for column in KIND.columns}
    water = {"water_table_m": 0.0, "tested_water_table_m": 0.0}
    return rows.assign(**defaults | water | {"code": "jra2002", "cov": COV})


def plain_numpy(ground: Floats, levels_gal: Floats, rng: np.random.Generator) -> list[Floats]:
    """Return one site's probabilities, mean loss and PML, as one would without a compiler."""
    layers, _ = Layers.of([ground])
    depth_m = layers.top_m + 0.5
    total_kpa = UNIT_WEIGHT_KN_M3 * depth_m
    effective_kpa = (UNIT_WEIGHT_KN_M3 - 9.8) * depth_m
    variance = np.log1p(COV**2)
    factors = np.exp(np.sqrt(variance) * rng.standard_normal((3, SAMPLES, LAYERS)) - variance / 2)
    n1 = 170 * layers.n_value * factors[0] / (effective_kpa + 70)
    fines = np.minimum(layers.fines_pct * factors[1], 100)
    d50 = layers.d50_mm * factors[2]
    c1 = np.where(fines < 10, 1, np.where(fines < 60, (fines + 40) / 50, fines / 20 - 1))
    sand = c1 * n1 + np.maximum(fines - 10, 0) / 18
    na = np.where(d50 < 2, sand, (1 - 0.36 * np.log10(d50 / 2)) * n1)
    strength = 0.0882 * np.sqrt(na / 1.7) + 1.6e-6 * np.maximum(na - 14, 0) ** 4.5
    critical_gal = 980 * strength / ((1 - 0.015 * depth_m) * total_kpa / effective_kpa)
    index = np.maximum(1 - critical_gal / levels_gal[:, None, None], 0) @ (10 - 0.5 * depth_m)
    loss = np.minimum(index / 35, 1) ** 2
    probability = np.array([(index >= threshold).mean(axis=1) for threshold in THRESHOLDS])
    return [probability, loss.mean(axis=1), np.quantile(loss, 0.9, axis=1)]


def run() -> dict[str, float]:
    """Return the benchmark's figures on both grids of levels."""
    grids = {"own_grid": LEVELS["pga"], "40_levels": LEVELS_GAL}
    return {
        f"{grid}_{name}": value
        for grid, levels in grids.items()
        for name, value in _compared(levels).items()
    }


def _compared(levels_gal: Floats) -> dict[str, float]:
    """Return each side's speed at these levels, and how far their probabilities differ."""
    rows = made_up_sites(SITES)
    rng = np.random.default_rng(1)
    job = Job("pga", levels_gal, STATES, SAMPLES, 0, KIND.settings())
    grounds = rows["ground"][:NUMPY_SITES].tolist()
    contenders: dict[str, tuple[Callable[[], object], int]] = {
        "georisk": (lambda: KIND.fragility(rows, job), SITES),
        "numpy": (
            lambda: [plain_numpy(ground, levels_gal, rng) for ground in grounds],
            NUMPY_SITES,
        ),
    }
    seconds: dict[str, list[float]] = {name: [] for name in contenders}
    with threadpool_limits(1):
        ours = KIND.fragility(rows[:NUMPY_SITES], job).probability.mean(axis=1)  # also compiles
        theirs = np.array([plain_numpy(ground, levels_gal, rng)[0] for ground in grounds])
        for _ in range(ROUNDS):
            for name, (work, sites) in contenders.items():
                start = time.process_time()
                work()
                seconds[name].append((time.process_time() - start) / sites)
    typical = {name: median(times) for name, times in seconds.items()}
    return {f"{name}_curves_per_second": 1 / value for name, value in typical.items()} | {
        "times_numpy": typical["numpy"] / typical["georisk"],
        "largest_probability_difference": float(np.abs(ours - theirs).max()),
    }
