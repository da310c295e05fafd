"""A lognormal curve about each of a bridge's medians."""

import numpy as np
import pandas as pd

from georisk.loss.fragility import Fragility, lognormal
from georisk.models.bridges.inputs import STATES
from georisk.models.kind import Job

MEDIANS = [f"{state}_median_cm_s" for state in STATES]


def fragility(rows: pd.DataFrame, job: Job) -> Fragility:
    """Return the curves of each state, which all have the same ζ."""
    log_medians = np.log(rows[MEDIANS].to_numpy(dtype=np.float64))
    return Fragility(lognormal(job.levels, log_medians, job.settings.log_sd)[:, None])
