"""Tell the recurring sources of a J-SHIS curve apart by the fault tables, where its file does not.

An activity table gives a fault's probability, but not its share of any curve. That takes its shape
too, and the attenuation relation.
"""

import numpy as np
import pandas as pd

from georisk.core.mesh import is_mesh_code, mesh_centres, surface_points
from georisk.hazard.catalogue import Catalogue
from georisk.hazard.curves import Curve
from georisk.hazard.jshis.faults import YEARS
from georisk.hazard.recurrence import LEAST_PROBABILITY, with_recurring
from georisk.scenarios.event_set import MEASURES, EventSet, Sites
from georisk.scenarios.settings import ScenarioSettings

_CURVES_AT_ONCE = 2048


def with_recurring_faults(curves: pd.DataFrame, catalogue: Catalogue) -> pd.DataFrame:
    """`curves` are of all earthquakes. Those with `least_rates` have sources that are unknown."""
    earthquakes = catalogue.earthquakes
    rate = earthquakes.groupby("recurring_fault")["annual_rate"].transform("sum")
    likely = rate * YEARS >= LEAST_PROBABILITY
    by_mesh = curves["hazard_id"].map(is_mesh_code).astype(bool)
    unknown = curves["least_rates"].notna() & ~curves["own"] & by_mesh
    if not likely.any() or not unknown.any():
        return curves
    recurring = catalogue._replace(earthquakes=earthquakes.assign(used=likely))
    events = EventSet(recurring, ScenarioSettings())
    every = [Curve(**row) for row in curves.to_dict("records")]
    places = np.flatnonzero(unknown)
    for part in np.array_split(places, -(-len(places) // _CURVES_AT_ONCE)):
        for place, curve in zip(part, _told_apart([every[i] for i in part], events), strict=True):
            every[place] = curve
    return pd.DataFrame(every)


def _told_apart(curves: list[Curve], events: EventSet) -> list[Curve]:
    from scipy.special import ndtr

    used = np.flatnonzero(events.events["used"])
    faults = pd.get_dummies(events.events["recurring_fault"].iloc[used]).to_numpy().T
    names = pd.Series([curve.hazard_id for curve in curves], dtype="str")
    on_bedrock = np.tile(np.where(np.array(MEASURES) == "pgv_bedrock", 0, np.nan), (len(names), 1))
    points = surface_points(*mesh_centres(names))
    sites = Sites(points, on_bedrock, np.ones_like(on_bedrock), *events.places(names, names))
    shaking = events.shaking(sites, used)
    told = []
    for curve, log_median, sigma in zip(curves, shaking.log_median, shaking.sigma, strict=True):
        exceeds = np.nan_to_num(ndtr((log_median - np.log10(curve.levels)[:, None]) / sigma))
        probabilities = faults @ (exceeds * events.annual_rate[used] * curve.years).T
        told.append(with_recurring(curve, probabilities.clip(max=1)))
    return told
