"""Each building's curves, from its Is or from its class."""

import numpy as np
import pandas as pd

from georisk.loss.fragility import Fragility
from georisk.models.buildings import classes
from georisk.models.buildings.seismic_index import damage_probability, weak_is
from georisk.models.kind import Job


def fragility(rows: pd.DataFrame, job: Job) -> Fragility:
    motion_log_sd, is_value = job.settings.motion_log_sd, rows["is_used"].to_numpy()
    # A class's curve holds its members' spread already, so only the motion's scatter weakens it.
    weakness = weak_is(np.ones(1), motion_log_sd, np.zeros(1))
    classed = np.isnan(is_value)
    by_class = [
        classes.collapse_probability(levels, rows[classed])
        for levels in (job.levels, job.levels / weakness)
    ]
    if job.states == classes.STATES:
        mean, weak = by_class
    else:
        is_90 = weak_is(is_value, motion_log_sd, rows["capacity_log_sd"].to_numpy())
        mean, weak = (damage_probability(job.levels, index) for index in (is_value, is_90))
        mean[classed], weak[classed] = (curves[:, [0, 0, 1]] for curves in by_class)
    return Fragility(probability=mean[:, None], weak_probability=weak)
