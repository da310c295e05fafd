"""Each building's curves, from its Is or from its class."""

import json
from typing import Any

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.loss.fragility import Fragility, lognormal
from georisk.models.buildings import classes
from georisk.models.buildings.inputs import BuildingSettings
from georisk.models.buildings.seismic_index import damage_probability, weak_is
from georisk.models.buildings.states import OF_CLASSES, THREE
from georisk.models.kind import Job

_NUMBERS = ("is_used", "is_log_sd", "is_distributed", "is_severe", *classes.PARAMETERS)
FRAGILITY_COLUMNS = (*_NUMBERS, classes.CEILINGS)
_WORST = ("severe", "collapse")


def fragility(rows: pd.DataFrame, job: Job) -> Fragility:
    """Return each building's curves, and those of the weak specimen that gives its PML."""
    ceiling_codes, ceilings = pd.factorize(rows[classes.CEILINGS])
    cells = np.column_stack(
        [*(rows[name].to_numpy(np.float64) for name in _NUMBERS), ceiling_codes]
    )
    # Classes are few and Is has two or three decimals, so most rows repeat another's curves.
    as_bytes = cells.view(f"V{cells.itemsize * cells.shape[1]}").ravel()
    _, first_rows, distinct_of_row = np.unique(as_bytes, return_index=True, return_inverse=True)
    is_value, is_log_sd, is_distributed, is_severe = cells[first_rows, :4].T

    classed = np.isnan(is_value)
    mean, weak = np.empty((2, len(first_rows), len(job.states), len(job.levels)))
    for position, row in zip(np.flatnonzero(classed), first_rows[classed], strict=True):
        ceiling = ceilings[ceiling_codes[row]] if ceiling_codes[row] >= 0 else None
        mean[position], weak[position] = _curves_of_class(cells[row, 4:-1], ceiling, job)
    if job.states != OF_CLASSES:
        indexed = ~classed
        mean[indexed], weak[indexed] = _curves_of_is(
            is_value[indexed], is_log_sd[indexed], is_distributed[indexed], job
        )
    if (guarded := ~np.isnan(is_severe)).any():
        worst_states = np.isin(job.states, _WORST)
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


def _curves_of_class(parameters: Floats, ceilings: str | None, job: Job) -> tuple[Floats, Floats]:
    """Return the mean and the weak curves of one class, each [state, level].

    Under the states of Is, total collapse stands for the severe ones, and half for the rest.
    """
    is_total = [int(state in (*_WORST, "total_collapse")) for state in job.states]

    def at(pgv_cm_s: Floats) -> Floats:
        (curves,) = classes.collapse_probability(pgv_cm_s, parameters[None])
        if ceilings:
            curves = _under_ceilings(curves, pgv_cm_s, json.loads(ceilings), job.settings)
        return np.asarray(curves[is_total])

    # A class's curve holds its members' spread already, so only the motion's scatter weakens it.
    weakness = weak_is(np.ones(1), job.settings.motion_log_sd, np.zeros(1))
    return at(job.levels), at(job.levels / weakness)


def _under_ceilings(
    curves: Floats, pgv_cm_s: Floats, ceilings: list[dict[str, Any]], settings: BuildingSettings
) -> Floats:
    """Return the curves of half and total collapse, lowered to those of anything weaker.

    The published curves cross where they were fitted to little damage, at weak shaking.
    """
    lowered = []
    for curve, ceiling, of_code in zip(curves, ceilings, _of_code(pgv_cm_s, settings), strict=True):
        older = [lognormal(pgv_cm_s, *parameters) for parameters in ceiling["older"]]
        lowered.append(np.min([curve, *older, *[of_code] * ceiling["meets_code"]], axis=0))
    half, total = lowered
    return np.array([np.maximum(half, total), total])


def _of_code(pgv_cm_s: Floats, settings: BuildingSettings) -> tuple[Floats, Floats]:
    """Return curves of half and total collapse that lose as much as the code's least Is."""
    v0_cm_s = np.array([settings.median_pgv_cm_s[state] for state in THREE])
    code_is = np.array([settings.retrofitted_is])
    (by_state,) = damage_probability(pgv_cm_s, code_is, v0_cm_s, settings.damage_log_sd)
    loss_ratio = np.diff([0, *(settings.loss_ratio[state] for state in THREE)]) @ by_state
    total = by_state[-1]
    of_total = (settings.total_loss_ratio - settings.half_loss_ratio) * total
    half = (loss_ratio - of_total) / (settings.half_loss_ratio or 1)
    return np.maximum.accumulate(half.clip(0, 1)), total
