"""Curves of a model that reads PGV as well as PGA, at a site whose hazard curve is of PGV.

The hazard's own PGV would be lost if the scatter of PGA were put into the hazard curve. So it is
put into the model's curves instead, whose level is then the median PGA that goes with one PGV.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from georisk.core.arrays import Floats
from georisk.core.schema import curves_array
from georisk.loss.integrate import SiteCurves

# Further columns of such a model's stored loss.
GIVEN_PGV = "probability_given_pgv"  # its curves of each state, by median PGA
HELD_LOG_SD = "held_pga_log_sd"  # the scatter that they hold
FAILURE_BY_PGA = "failure_by_pga"  # its curve of failure without that


class Shaking(NamedTuple):
    """What each level of median PGA brings."""

    pgv_cm_s: Floats  # [row, level], at the surface
    pga_chances: Floats  # [level, PGA]: that the PGA is nearest to each level of the same grid


def pga_chances(levels: Floats, log_sd: float) -> Floats:
    """Return the chance [median, level] that a lognormal PGA is nearest to each level."""
    from scipy.special import ndtr

    if log_sd == 0:
        return np.eye(len(levels))
    log_levels = np.log(levels)
    midpoints = (log_levels[:-1] + log_levels[1:]) / 2
    exceeded = ndtr((log_levels[:, None] - midpoints) / log_sd)
    return np.asarray(-np.diff(exceeded, prepend=1, append=0))


def for_many_years(
    table: pa.Table, failure: Floats, hazard: SiteCurves
) -> tuple[Floats, SiteCurves]:
    """Return the curves of failure and of hazard that give a stored loss's failure over years.

    PGA scatters anew in each of their earthquakes, and not only in that of the greatest PGV. So
    here the scatter must be in the hazard after all.
    """
    if FAILURE_BY_PGA not in table.column_names:
        return failure, hazard
    by_pga = curves_array(table[FAILURE_BY_PGA], failure.shape[1])
    return by_pga, hazard.scattered(table[HELD_LOG_SD].to_numpy())
