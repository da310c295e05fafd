"""The user's curves, read off at each level."""

import json
from typing import Any

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.loss.fragility import Fragility, lognormal
from georisk.models.kind import Job

# One state's curve: {"median", "log_sd"} or {"levels", "probabilities"}.
StateCurve = dict[str, Any]


def state_probability(curve: StateCurve, levels: Floats) -> Floats:
    """A table is joined by straight lines, from zero at level 0, and held past its last point."""
    if "median" in curve:
        return lognormal(levels, np.log(curve["median"]), curve["log_sd"])
    return np.asarray(np.interp(levels, [0, *curve["levels"]], [0, *curve["probabilities"]]))


def fragility(rows: pd.DataFrame, job: Job) -> Fragility:
    probability = np.empty((len(rows), 1, len(job.states), len(job.levels)))
    for (curves, factor), own in rows.groupby(["curves", "capacity_factor"]).indices.items():
        probability[own, 0] = [
            state_probability(c, job.levels / factor) for c in json.loads(curves)
        ]
    return Fragility(probability)
