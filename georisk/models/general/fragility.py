"""The user's curves, read off at each level."""

import json
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.loss.fragility import Fragility, lognormal
from georisk.models.kind import Job

# One state's curve: {"median", "log_sd"} or {"levels", "probabilities"}.
StateCurve = dict[str, Any]


def state_probability(curve: StateCurve, levels: Floats) -> Floats:
    """A table is joined by straight lines, and held past its last point."""
    if "median" in curve:
        return lognormal(levels, np.log(curve["median"]), curve["log_sd"])
    points, chances = curve["levels"], curve["probabilities"]
    joined = np.asarray(np.interp(levels, [0, *points], [0, *chances]))
    if len(points) < 2 or not 0 < chances[0] < chances[1] < 1:
        return joined
    # A straight line from zero would charge the frequent, weak shaking that the table leaves out.
    first, second = map(NormalDist().inv_cdf, chances[:2])
    log_sd = np.log(points[1] / points[0]) / (second - first)
    tail = lognormal(levels, np.log(points[0]) - first * log_sd, log_sd)
    return np.where(levels < points[0], np.minimum(tail, joined), joined)


def fragility(rows: pd.DataFrame, job: Job) -> Fragility:
    probability = np.empty((len(rows), 1, len(job.states), len(job.levels)))
    for (curves, factor), own in rows.groupby(["curves", "capacity_factor"]).indices.items():
        probability[own, 0] = [
            state_probability(c, job.levels / factor) for c in json.loads(curves)
        ]
    return Fragility(probability)
