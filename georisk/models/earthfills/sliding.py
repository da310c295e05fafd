"""Whether a slip slides far enough to let the reservoir out (Saygili and Rathje 2008)."""

import numpy as np
from pydantic import Field

from georisk.core.arrays import Floats
from georisk.core.measures import GRAVITY_GAL
from georisk.core.settings import Settings

LEAST_RATIO = 0.05  # of critical to peak acceleration; it is held there, as OpenQuake holds it
_PGV_EXPONENT = 1.55


class Sliding(Settings):
    pgv_per_pga: float = Field(
        0.07,
        gt=0,
        le=1,
        description="median cm/s per Gal, on a hazard curve of PGA; fitted to records from 300 Gal",
    )
    pgv_log_sd: float = Field(0.47, ge=0, le=2, description="their scatter of ln PGV about that")
    crest_drop_ratio: float = Field(
        1.0, gt=0, le=100, description="the crest's drop over the distance slid (assumed)"
    )


def log_displacement_cm(ratio: Floats, pga_gal: Floats, pgv_cm_s: Floats) -> Floats:
    """Return ln of the median displacement, for a ratio of critical to peak acceleration < 1."""
    shape = -1.56 + ratio * (-4.58 + ratio * (-20.84 + ratio * (44.75 - 30.50 * ratio)))
    return shape - 0.64 * np.log(pga_gal / GRAVITY_GAL) + _PGV_EXPONENT * np.log(pgv_cm_s)


def breach_probability(
    critical_gal: Floats,
    pga_gal: Floats,
    freeboard_m: float,
    sliding: Sliding,
    pgv_cm_s: Floats | None = None,
) -> Floats:
    """Return the chance that the crest drops to the water. The arrays broadcast.

    Where the PGV is not known, it scatters about the records' ratio to the PGA.
    """
    from scipy.special import ndtr

    ratio = critical_gal / pga_gal
    bounded_ratio = ratio.clip(LEAST_RATIO, 1)
    log_variance = (0.41 + 0.52 * bounded_ratio) ** 2
    if pgv_cm_s is None:
        pgv_cm_s = sliding.pgv_per_pga * pga_gal
        log_variance += (_PGV_EXPONENT * sliding.pgv_log_sd) ** 2
    log_median = log_displacement_cm(bounded_ratio, pga_gal, pgv_cm_s)
    allowed_cm = max(100 * freeboard_m, 1e-9) / sliding.crest_drop_ratio
    slides_far_enough = ndtr((log_median - np.log(allowed_cm)) / np.sqrt(log_variance))
    return np.where(ratio <= 1, slides_far_enough, 0.0)
