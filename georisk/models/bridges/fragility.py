"""A lognormal curve about each of a bridge's medians, weighed over its possible classes."""

import numpy as np
import pandas as pd

from georisk.loss.fragility import Fragility, lognormal
from georisk.models.bridges.inputs import STATES
from georisk.models.kind import Job

MEDIANS = [f"{state}_median_cm_s" for state in STATES]
# For each class that a bridge may be of, the columns of its chance and its medians.
CANDIDATES = [
    [f"{candidate}_{name}" for name in ("chance", *MEDIANS)]
    for candidate in ("as_culvert", "one_span", "one_long", "several_long", "short", "several")
]
FRAGILITY_COLUMNS = [name for names in CANDIDATES for name in names]


def fragility(rows: pd.DataFrame, job: Job) -> Fragility:
    """Return the curves of each state. Those of every class and state have the same ζ."""
    probability = np.zeros((len(rows), len(STATES), len(job.levels)))
    for names in CANDIDATES:
        values = rows[names].to_numpy(dtype=np.float64)
        possible = values[:, 0] > 0
        # Most bridges share their medians with many others.
        medians, of_row = np.unique(values[possible, 1:], axis=0, return_inverse=True)
        curves = lognormal(job.levels, np.log(medians), job.settings.log_sd)
        probability[possible] += values[possible, :1, None] * curves[of_row]
    return Fragility(probability[:, None])
