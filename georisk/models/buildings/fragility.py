"""Each building's curves, from its Is or from its class."""

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.loss.fragility import Fragility
from georisk.models.buildings import classes
from georisk.models.buildings.seismic_index import damage_probability, weak_is
from georisk.models.buildings.states import OF_CLASSES
from georisk.models.kind import Job

FRAGILITY_COLUMNS = ("is_used", "is_log_sd", "is_distributed", *classes.PARAMETERS, "is_severe")


def fragility(rows: pd.DataFrame, job: Job) -> Fragility:
    """Return each building's curves, and those of the weak specimen that gives its PML."""
    cells = np.column_stack([rows[name].to_numpy(np.float64) for name in FRAGILITY_COLUMNS])
    # Classes are few and Is has two or three decimals, so most rows repeat another's curves.
    as_bytes = cells.view(f"V{cells.itemsize * len(FRAGILITY_COLUMNS)}").ravel()
    _, first_rows, distinct_of_row = np.unique(as_bytes, return_index=True, return_inverse=True)
    is_value, is_log_sd, is_distributed = cells[first_rows, :3].T
    class_parameters, is_severe = cells[first_rows, 3:-1], cells[first_rows, -1]

    classed = np.isnan(is_value)
    mean, weak = np.empty((2, len(first_rows), len(job.states), len(job.levels)))
    mean[classed], weak[classed] = _curves_of_classes(class_parameters[classed], job)
    if job.states != OF_CLASSES:
        indexed = ~classed
        mean[indexed], weak[indexed] = _curves_of_is(
            is_value[indexed], is_log_sd[indexed], is_distributed[indexed], job
        )
    if (guarded := ~np.isnan(is_severe)).any():
        worst_states = np.isin(job.states, ("severe", "collapse"))
        stronger = _curves_of_is(
            is_severe[guarded], is_log_sd[guarded], is_distributed[guarded], job
        )
        worst = np.ix_(guarded, worst_states)
        mean[worst], weak[worst] = (curves[:, worst_states] for curves in stronger)
    return Fragility(mean[distinct_of_row, None], weak_probability=weak[distinct_of_row])


def _curves_of_is(
    is_value: Floats, is_log_sd: Floats, is_distributed: Floats, job: Job
) -> tuple[Floats, Floats]:
    """Return the mean and the weak curves, each [building, state, level], by the model of Is."""
    settings = job.settings
    v0_cm_s = np.array([settings.median_pgv_cm_s[state] for state in job.states])
    spread = np.where(is_distributed, is_log_sd, 0)
    median_is = is_value * np.exp(-(spread**2) / 2)
    mean = damage_probability(
        job.levels, median_is, v0_cm_s, np.hypot(settings.damage_log_sd, spread)
    )
    is_90 = weak_is(is_value, settings.motion_log_sd, is_log_sd)
    return mean, damage_probability(job.levels, is_90, v0_cm_s, settings.damage_log_sd)


def _curves_of_classes(parameters: Floats, job: Job) -> tuple[Floats, Floats]:
    """Return the mean and the weak curves by class.

    Under the states of Is, total collapse stands for the severe ones, and half for the rest.
    """
    is_total = [int(state in ("severe", "collapse", "total_collapse")) for state in job.states]
    # A class's curve holds its members' spread already, so only the motion's scatter weakens it.
    weakness = weak_is(np.ones(1), job.settings.motion_log_sd, np.zeros(1))
    mean = classes.collapse_probability(job.levels, parameters)
    weak = classes.collapse_probability(job.levels / weakness, parameters)
    return mean[:, is_total], weak[:, is_total]
