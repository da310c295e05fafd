"""The chance of a breach at a known PGV, from the stored curve of slips. Nothing is sampled."""

from functools import cache

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.loss.given_pgv import Shaking
from georisk.models.earthfills.geometry import freeboard_of
from georisk.models.earthfills.section import Pond
from georisk.models.earthfills.sliding import breach_probability
from georisk.models.kind import Job


def breach_given_pgv(rows: pd.DataFrame, by_pga: Floats, shaking: Shaking, job: Job) -> Floats:
    """Return the chance [row, scramble, level] of a breach, at each level's PGV."""

    @cache  # like ponds have the same curves
    def breach(pond_json: str, slip_bytes: bytes, pgv_bytes: bytes) -> Floats:
        slip = np.frombuffer(slip_bytes).reshape(-1, len(job.levels))
        freeboard_m = freeboard_of(Pond.model_validate_json(pond_json).section)
        if freeboard_m is None:
            return np.zeros_like(slip)
        return _by_sliding(slip, freeboard_m, np.frombuffer(pgv_bytes), shaking.pga_chances, job)

    probability = (by_pga @ shaking.pga_chances.T)[:, :, 1]  # right for a fixed share of slips
    ponds = rows["pond_json"].tolist()
    for row in np.flatnonzero(rows["breach_share"].isna()).tolist():
        slip, pgv_cm_s = by_pga[row, :, 0], shaking.pgv_cm_s[row]
        probability[row] = breach(ponds[row], slip.tobytes(), pgv_cm_s.tobytes())
    return np.asarray(probability)


def _by_sliding(
    slip: Floats, freeboard_m: float, pgv_cm_s: Floats, pga_chances: Floats, job: Job
) -> Floats:
    """Return a breach's chance [scramble, level], over the critical acceleration and the PGA."""
    levels = job.levels
    # The rises of the curve of slips are the distribution of the critical acceleration.
    shares = np.diff(slip, prepend=0)
    critical_gal = np.sqrt(levels * np.append(0, levels[:-1]))
    breach = np.zeros_like(slip)
    for step in np.flatnonzero(shares.any(axis=0)):
        by_pga = breach_probability(
            critical_gal[step], levels[step:], freeboard_m, job.settings.sliding, pgv_cm_s[:, None]
        )
        breach += np.outer(shares[:, step], np.vecdot(by_pga, pga_chances[:, step:]))
    return breach
