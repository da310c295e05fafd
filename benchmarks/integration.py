"""Hazard-to-damage integration against OpenQuake's `classical_damage`, on one core.

Both get three lognormal states at 40 levels, and a hazard curve for each asset. georisk is also
timed on its own, finer grid, which is what a run uses.
"""

import json
import os
import subprocess
import time

import numpy as np
import pandas as pd
from scipy.special import ndtr

from benchmarks.peers import peer_python
from georisk.core.measures import LEVELS
from georisk.hazard.curves import curve_from_probabilities, curves_frame
from georisk.loss.integrate import SiteCurves

ASSETS = 20_480
PEER_ASSETS = 1_000
SHARD_ASSETS = 2_048
PGV_CM_S = np.geomspace(5, 1000, 40)
MEDIANS_CM_S = np.array([100.0, 150.0, 200.0])
OPENQUAKE = """
import json, sys, time
import numpy as np
from openquake.risklib import scientific

levels, medians, curves = map(np.array, json.load(sys.stdin))
means = medians * np.exp(0.6**2 / 2)
functions = [
    scientific.FragilityFunctionContinuous(str(m), m, m * np.expm1(0.6**2) ** 0.5, 0.01, 1e9)
    for m in means
]
def run():
    return [scientific.classical_damage(functions, levels, p, 50.0, 1.0) for p in curves]
run()
times = []
for _ in range(3):
    start = time.process_time()
    damage = run()
    times.append(time.process_time() - start)
print(len(curves) / np.median(times), damage[0][-1])
"""


def _time_georisk(hazard: SiteCurves, levels: np.ndarray) -> tuple[float, float]:
    """Return the assets integrated a second, and the first one's annual chance of the worst state.

    Each asset has its own copy of the fragility, as in a run.
    """
    states = ndtr(np.log(levels / MEDIANS_CM_S[:, None]) / 0.6)
    fragility = np.tile(states, (ASSETS, 1, 1))
    times = []
    for _ in range(4):  # the first compiles
        start = time.process_time()
        damage = [
            hazard.take(rows).mean(levels, fragility[rows[0] : rows[-1] + 1])
            for rows in np.arange(ASSETS).reshape(-1, SHARD_ASSETS)
        ]
        times.append(time.process_time() - start)
    return ASSETS / float(np.median(times[1:])), float(damage[0][0, -1])


def _time_openquake(probabilities: np.ndarray) -> tuple[float, float]:
    """Return the same two figures for OpenQuake, which runs in its own environment."""
    peer_input = [PGV_CM_S.tolist(), MEDIANS_CM_S.tolist(), probabilities.tolist()]
    output = subprocess.run(
        [peer_python(), "-c", OPENQUAKE],
        input=json.dumps(peer_input).encode(),
        stdout=subprocess.PIPE,
        env=os.environ | {"OQ_DISTRIBUTE": "no"},
        check=True,
    ).stdout
    rate, probability = map(float, output.split()[-2:])
    return rate, probability


def run() -> dict[str, float]:
    """Return both programs' speeds, and the ratio of their answers."""
    level_475 = np.random.default_rng(0).uniform(30, 60, (ASSETS, 1))
    probabilities = -np.expm1(-50 / 475 * (PGV_CM_S / level_475) ** -2.0)
    curves = curves_frame(
        curve_from_probabilities(str(number), "pgv", PGV_CM_S, curve, 50, "made up")
        for number, curve in enumerate(probabilities)
    )
    sites = pd.DataFrame({"hazard_id": curves["hazard_id"], "source_measure": "pgv"})
    hazard = SiteCurves.build(sites.assign(scale=1.0, exponent=1.0), curves)
    rate, probability = _time_georisk(hazard, PGV_CM_S)
    own_grid_rate, _ = _time_georisk(hazard, LEVELS["pgv"])

    peer_rate, peer_probability = _time_openquake(probabilities[:PEER_ASSETS])
    return {
        "assets_per_s": rate,
        "own_grid_assets_per_s": own_grid_rate,
        "openquake_assets_per_s": peer_rate,
        "times_openquake": rate / peer_rate,
        "times_openquake_own_grid": own_grid_rate / peer_rate,
        "probability_over_openquakes": probability / peer_probability,
    }
