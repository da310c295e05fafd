"""The median PGA of each of a pier's states, and the curves about them."""

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.measures import GRAVITY_GAL
from georisk.loss.fragility import Fragility, lognormal
from georisk.models.kind import Job
from georisk.models.piers.inputs import STATES, PierSettings

MEDIANS = [f"{state}_median_gal" for state in STATES]
FRAGILITY_COLUMNS = (*MEDIANS, "shear_limited")
_SHEAR = STATES.index("shear")
_YIELD = STATES.index("yield")


def strength_median_gal(capacity_mn: Floats, weight_mn: Floats, response_factor: Floats) -> Floats:
    """Return the PGA at which the inertia force reaches the capacity."""
    return GRAVITY_GAL * capacity_mn / weight_mn / response_factor


def ductile_median_gal(yield_median_gal: Floats, ductility: Floats) -> Floats:
    """Return the PGA at which a yielded pier reaches this ductility, by the equal-energy rule."""
    return yield_median_gal * np.sqrt(2 * ductility - 1)


def limited_shear(
    pga_gal: Floats, shear_gal: Floats, yield_gal: Floats, settings: PierSettings
) -> Floats:
    """Return the chance [pier, level] that shear is weaker than flexure, and that it is reached."""
    from scipy.special import ndtr

    is_weaker = ndtr(np.log(yield_gal / shear_gal) / settings.strength_ratio_log_sd)
    reached = lognormal(pga_gal, np.log(np.minimum(shear_gal, yield_gal)), settings.shear_log_sd)
    return np.asarray(is_weaker[:, None] * reached)


def medians(rows: pd.DataFrame, intermediate_position: float) -> pd.DataFrame:
    """Return each state's median: as given, or else from the capacities."""
    weight_mn, response_factor = rows["weight_mn"], rows["response_factor"]
    shear = rows["shear_median_gal"].fillna(
        strength_median_gal(rows["shear_capacity_mn"], weight_mn, response_factor)
    )
    yielding = rows["yield_median_gal"].fillna(
        strength_median_gal(rows["flexural_capacity_mn"], weight_mn, response_factor)
    )
    ductility = (rows["ultimate_displacement_mm"] / rows["yield_displacement_mm"]).clip(lower=1)
    ultimate = rows["ultimate_median_gal"].fillna(ductile_median_gal(yielding, ductility))
    # By the same rule the square of a median is linear in displacement.
    between = np.sqrt(yielding**2 + intermediate_position * (ultimate**2 - yielding**2))
    intermediate = rows["intermediate_median_gal"].fillna(between)
    medians_gal = (rows["foundation_median_gal"], shear, yielding, intermediate, ultimate)
    return pd.DataFrame(dict(zip(MEDIANS, medians_gal, strict=True)))


def fragility(rows: pd.DataFrame, job: Job) -> Fragility:
    """Return a lognormal curve about each median. A state with no median never happens."""
    settings = job.settings
    log_sd = np.array(
        [settings.foundation_log_sd, settings.shear_log_sd, *[settings.flexure_log_sd] * 3]
    )
    median = rows[MEDIANS].fillna(np.inf).to_numpy(dtype=np.float64)
    probability = lognormal(job.levels, np.log(median), log_sd)
    limited = rows["shear_limited"].to_numpy(dtype=bool)
    probability[limited, _SHEAR] = limited_shear(
        job.levels, median[limited, _SHEAR], median[limited, _YIELD], settings
    )
    return Fragility(probability[:, None])
