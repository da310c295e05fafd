"""Each building's curves, from its Is or from its class."""

import numpy as np
import pandas as pd

from georisk.loss.fragility import Fragility
from georisk.models.buildings import classes
from georisk.models.buildings.seismic_index import damage_probability, weak_is
from georisk.models.buildings.states import OF_CLASSES
from georisk.models.kind import Job

FRAGILITY_COLUMNS = ("is_used", "is_log_sd", "is_distributed", *classes.PARAMETERS)


def fragility(rows: pd.DataFrame, job: Job) -> Fragility:
    settings, is_value = job.settings, rows["is_used"].to_numpy()
    # A class's curve holds its members' spread already, so only the motion's scatter weakens it.
    weakness = weak_is(np.ones(1), settings.motion_log_sd, np.zeros(1))
    classed = np.isnan(is_value)
    by_class = [
        classes.collapse_probability(levels, rows[classed])
        for levels in (job.levels, job.levels / weakness)
    ]
    if job.states == OF_CLASSES:
        mean, weak = by_class
    else:
        v0_cm_s = np.array([settings.median_pgv_cm_s[state] for state in job.states])
        log_sd, is_log_sd = settings.damage_log_sd, rows["is_log_sd"].to_numpy()
        spread = np.where(rows["is_distributed"], is_log_sd, 0)
        median_is = is_value * np.exp(-(spread**2) / 2)
        mean = damage_probability(job.levels, median_is, v0_cm_s, np.hypot(log_sd, spread))
        is_90 = weak_is(is_value, settings.motion_log_sd, is_log_sd)
        weak = damage_probability(job.levels, is_90, v0_cm_s, log_sd)
        total = [int(state in ("severe", "collapse")) for state in job.states]
        mean[classed], weak[classed] = (curves[:, total] for curves in by_class)
    return Fragility(probability=mean[:, None], weak_probability=weak)
