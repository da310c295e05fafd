"""Fragility and loss by Monte Carlo (Chen et al. 2005, section 3), from one set of draws."""

from typing import Any

import numpy as np
import pandas as pd

from georisk.core.sampling import SCRAMBLES
from georisk.loss.fragility import Fragility
from georisk.models.kind import Job

THRESHOLDS = (5, 10, 15, 20, 35)  # of P_L; the last is total loss
STATES = tuple(f"pl{threshold}" for threshold in THRESHOLDS)
DESIGN_CODE = "design_code"  # the subject of `robustness.alternatives` that tries other codes
# The other codes only set the ends of a range, and settlement is costly to sample.
# Against 1,024 samples, annual loss moves by 0.05 % at the median and 0.33 % at most, over 1,000
# made-up sites under two codes. The codes themselves move it by 7 to 15 % at the median.
OTHER_CODE_SAMPLES = 256

FRAGILITY_COLUMNS = (
    "ground",
    "water_table_m",
    "tested_water_table_m",
    "code",
    "cov",
    "distribution",
    "correlation_z_m",
    "motion_type",
    "magnitude",
    "loss_rule",
    "loss_points",
    "port_lines",
    "improved_depth_m",
    "improved_n_value",
    "least_n_value",
    "settles_on",
)


def states_with(failure_pl: int) -> tuple[str, ...]:
    """Return the damage states, with one for the P_L that means failure."""
    return tuple(f"pl{threshold}" for threshold in sorted({*THRESHOLDS, failure_pl}))


def fragility(rows: pd.DataFrame, job: Job) -> Fragility:
    """Return each row's chance of each state, and its loss, in single precision."""
    from georisk.models.liquefaction.sampler import Curves, fill_curves

    scrambles = SCRAMBLES if job.with_scrambles else 1
    levels = len(job.levels)
    probability: Any = np.zeros((len(rows), scrambles, len(job.states), levels), np.float32)
    loss_ratio: Any = np.zeros((len(rows), scrambles, levels), np.float32)
    pml_ratio: Any = np.zeros((len(rows), levels), np.float32)
    wanted_pml = pml_ratio if job.with_pml else np.zeros((len(rows), 0), np.float32)
    fill_curves(rows, job, Curves(probability, loss_ratio, wanted_pml))
    as_in_paper = (rows["loss_rule"] == "chen2005").to_numpy()
    loss_ratio[as_in_paper] *= probability[as_in_paper, :, job.states.index(STATES[0])]  # eq. 14
    return Fragility(probability, loss_ratio=loss_ratio, pml_ratio=pml_ratio)


def samples_for_other_codes(job: Job) -> int:
    """Return how many samples a site gets under a code that is not its own."""
    if job.settings.loss_from == "settlement":
        return min(job.samples, OTHER_CODE_SAMPLES)
    return job.samples
