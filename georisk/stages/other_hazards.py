"""For the robustness stage: the hazard at every row under the alternatives that move it."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from georisk.core.perils import Peril
from georisk.decide.alternatives import SITE_CHOICES, OtherCurves, OtherHazards
from georisk.hazard.curves import CURVES
from georisk.hazard.rain.fits import RainSettings
from georisk.hazard.rain.frequency import FITTERS
from georisk.hazard.rain.read import refit
from georisk.loss.integrate import find_curves
from georisk.loss.places import RowCurves
from georisk.stages.references import Inputs
from georisk.stages.run import Run
from georisk.stages.tables import EncodedTables, encoded
from georisk.store.cache import StoredTable

_ANNUAL_CURVE_COLUMNS = ["hazard_id", "measure", "levels", "annual_rates", "complete"]


def other_hazards(run: Run, inputs: Inputs) -> OtherHazards:
    """Return what each row of `locations` needs for the alternatives that the study tries."""
    subjects = run.settings.robustness.alternatives
    locations = inputs.locations["locations"].arrow(
        ["hazard_id", "source_measure", "avs30_m_s", "station"]
    )
    curves = inputs.hazard["curves"].arrow([*_ANNUAL_CURVE_COLUMNS, "least_rates", "own"])
    curve_of_row = find_curves(locations, curves)
    other_curves = {}

    # The window of the user's own curve is only a way to write its rates.
    may_recur = np.asarray(curves["least_rates"].is_valid()) & ~np.asarray(curves["own"])
    if "recurrence" in subjects and may_recur.any():
        least_rates = pc.if_else(may_recur, curves["least_rates"], curves["annual_rates"])
        once = curves.drop_columns("annual_rates").append_column("annual_rates", least_rates)
        by_choice = {"once": RowCurves.of(once, curve_of_row)}
        other_curves["recurrence"] = OtherCurves(may_recur[curve_of_row], by_choice)

    if "rain_distribution" in subjects and locations["station"].null_count < len(locations):
        is_rain = np.asarray(pc.is_in(curves["measure"], pa.array(Peril.RAIN.measures)))
        rain_curves = curves.select(_ANNUAL_CURVE_COLUMNS).filter(is_rain)
        # Rows of other perils point at any curve of rain, which they never read.
        rain_curve_of_row = (np.cumsum(is_rain) - 1).clip(min=0)[curve_of_row]
        by_choice = {
            choice: RowCurves.of(_refitted(run, inputs, rain_curves, choice), rain_curve_of_row)
            for choice in FITTERS
            if choice != run.settings.hazard.rain_distribution
        }
        other_curves["rain_distribution"] = OtherCurves(is_rain[curve_of_row], by_choice)

    site_subjects = [subject for subject in SITE_CHOICES if subject in subjects]
    return OtherHazards(site_subjects, locations["avs30_m_s"].to_numpy(), other_curves)


def _refitted(run: Run, inputs: Inputs, rain_curves: pa.Table, distribution: str) -> pa.Table:
    """Return the curves of rain, with each station's fitted by another distribution."""
    rain_settings = run.settings.hazard.model_dump(include=set(RainSettings.model_fields))
    settings = RainSettings(**rain_settings | {"rain_distribution": distribution})
    entry = run.cached("robustness", _refit, inputs.hazard["annual_maxima"], settings)
    candidates = pa.concat_tables([entry["curves"].arrow(_ANNUAL_CURVE_COLUMNS), rain_curves])
    wanted = rain_curves.rename_columns({"measure": "source_measure"})
    return candidates.take(find_curves(wanted, candidates))


def _refit(annual_maxima: StoredTable, settings: RainSettings) -> EncodedTables:
    return encoded({"curves": refit(annual_maxima.frame(), settings)}, [CURVES])
