"""A slope's chance of slipping at the deepest water of each daily rain's storm."""

import numpy as np
import pandas as pd

from georisk.core.sampling import SCRAMBLES, standard_normals
from georisk.loss.fragility import Fragility
from georisk.models.kind import Job
from georisk.models.slopes.stability import SOIL_COLUMNS, Slopes, monte_carlo
from georisk.models.slopes.water import WATER_COLUMNS, peak_water_m

FRAGILITY_COLUMNS = (*SOIL_COLUMNS, *WATER_COLUMNS, "method")
_USUAL_STORM_MM = 100  # of daily rain, which most of Japan has every few years


def fragility(rows: pd.DataFrame, job: Job) -> Fragility:
    """Return the chance of a slip at each daily rain, by each row's `method`."""
    water_m = peak_water_m(rows, job.levels, job.settings)
    # The normal tail where tan φ is negative could make water seem to help.
    probability = np.maximum.accumulate(Slopes.of(rows).fosm(water_m), axis=1)[:, None]
    sampled = (rows["method"] == "monte_carlo").to_numpy()
    if job.settings.strength == "fixed":
        # Only the samples that have stood will count. If few would, the exact formula serves.
        sampled = sampled & (probability[:, 0, np.searchsorted(job.levels, _USUAL_STORM_MM)] < 0.5)
    if sampled.any():
        normals = standard_normals(job.seed, "slopes", job.samples, 2)
        probability = np.repeat(probability, SCRAMBLES, axis=1)
        probability[sampled] = monte_carlo(Slopes.of(rows[sampled]), water_m[sampled], normals)
    return Fragility(probability[:, :, None])
