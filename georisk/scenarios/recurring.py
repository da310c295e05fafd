"""Tell the recurring sources of a J-SHIS curve apart by the fault tables, where its file does not.

An activity table gives a fault's probability, but not its share of any curve. That takes its shape
too, and the attenuation relation.
"""

import math

import numpy as np
import pandas as pd
from scipy.special import ndtr

from georisk.core.mesh import is_mesh_code, mesh_centres, surface_points
from georisk.hazard.catalogue import Catalogue
from georisk.hazard.curves import Curve
from georisk.hazard.jshis.faults import YEARS
from georisk.hazard.recurrence import LEAST_PROBABILITY, with_recurring
from georisk.scenarios.event_set import MEASURES, EventSet, Sites
from georisk.scenarios.settings import ScenarioSettings

_CURVES_AT_ONCE = 2048


def with_recurring_faults(curves: pd.DataFrame, catalogue: Catalogue) -> pd.DataFrame:
    """Give the fault tables' recurring sources to the J-SHIS curves whose own are unknown.

    `curves` are of all earthquakes together. Those with `least_rates` have unknown sources.
    """
    earthquakes = catalogue.earthquakes
    fault_rate = earthquakes.groupby("recurring_fault")["annual_rate"].transform("sum")
    is_likely = fault_rate * YEARS >= LEAST_PROBABILITY
    by_mesh = curves["hazard_id"].map(is_mesh_code).astype(bool)
    has_unknown_sources = curves["least_rates"].notna() & ~curves["own"] & by_mesh
    if not is_likely.any() or not has_unknown_sources.any():
        return curves
    marked = catalogue._replace(earthquakes=earthquakes.assign(is_likely=is_likely))
    events = EventSet(marked, ScenarioSettings())
    all_curves = [Curve(**row) for row in curves.to_dict("records")]
    positions = np.flatnonzero(has_unknown_sources)
    for block in np.array_split(positions, math.ceil(len(positions) / _CURVES_AT_ONCE)):
        split_curves = _split_by_fault([all_curves[position] for position in block], events)
        for position, curve in zip(block, split_curves, strict=True):
            all_curves[position] = curve
    return pd.DataFrame(all_curves)


def _split_by_fault(curves: list[Curve], events: EventSet) -> list[Curve]:
    """Return the curves, each with the share that every likely fault has in it."""
    likely = np.flatnonzero(events.events["is_likely"])
    # [fault, event]: true where the event is one of that fault's.
    of_fault = pd.get_dummies(events.events["recurring_fault"].iloc[likely]).to_numpy().T
    meshes = pd.Series([curve.hazard_id for curve in curves], dtype="str")
    only_bedrock = np.where(np.array(MEASURES) == "pgv_bedrock", 0, np.nan)
    place, has_own_list = events.places(meshes, meshes)
    sites = Sites(
        points=surface_points(*mesh_centres(meshes)),
        log_scale=np.tile(only_bedrock, (len(curves), 1)),
        exponent=np.ones((len(curves), len(MEASURES))),
        place=place,
        has_own_list=has_own_list,
    )
    shaking = events.shaking(sites, likely)
    split_curves = []
    for curve, log_median, sigma in zip(curves, shaking.log_median, shaking.sigma, strict=True):
        exceedance = np.nan_to_num(ndtr((log_median - np.log10(curve.levels)[:, None]) / sigma))
        probabilities = of_fault @ (exceedance * events.annual_rate[likely] * curve.years).T
        split_curves.append(with_recurring(curve, probabilities.clip(max=1)))
    return split_curves
