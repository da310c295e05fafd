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
    """Return one state's chance at each level.

    A table is joined by straight lines, and held past its last point.
    """
    if "median" in curve:
        return lognormal(levels, np.log(curve["median"]), curve["log_sd"])
    points, chances = curve["levels"], curve["probabilities"]
    interpolated = np.asarray(np.interp(levels, [0, *points], [0, *chances]))
    if len(points) < 2 or not 0 < chances[0] < chances[1] < 1:
        return interpolated
    # A straight line from zero would charge the frequent, weak shaking that the table leaves out.
    first, second = map(NormalDist().inv_cdf, chances[:2])
    log_sd = np.log(points[1] / points[0]) / (second - first)
    tail = lognormal(levels, np.log(points[0]) - first * log_sd, log_sd)
    return np.where(levels < points[0], np.minimum(tail, interpolated), interpolated)


def fragility(rows: pd.DataFrame, job: Job) -> Fragility:
    """Return each row's curves, moved along the levels by its `capacity_factor`."""
    probability = np.empty((len(rows), 1, len(job.states), len(job.levels)))
    alike = rows.groupby(["curves", "capacity_factor"]).indices
    for (curves, factor), positions in alike.items():
        levels = job.levels / factor
        probability[positions, 0] = [
            state_probability(curve, levels) for curve in json.loads(curves)
        ]
    return Fragility(probability)
