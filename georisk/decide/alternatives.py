"""Each asset's annual loss under every combination of the other defensible choices.

Another amplification, conversion, recurrence or rain distribution only moves the hazard. A kind's
own choices, such as the design code, come with losses of their own.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats, Indices
from georisk.core.rows import AS_IS, is_in
from georisk.core.schema import curves_array
from georisk.core.workers import in_threads
from georisk.hazard.rain.fits import RainSettings
from georisk.hazard.rain.frequency import FITTERS
from georisk.hazard.rain.read import refit
from georisk.hazard.sources import HazardSettings
from georisk.loss.curves import YEARS_STOOD
from georisk.loss.integrate import SiteCurves
from georisk.loss.standing import Record, reweighted
from georisk.models.registry import KINDS
from georisk.site.conversion import SiteSettings, under_other_settings
from georisk.store import parquet
from georisk.store.cache import StoredTable

AS_GIVEN = "as_given"


class Case(NamedTuple):
    """A choice for each subject that moves the hazard."""

    amplification: str = AS_GIVEN
    pga_conversion: str = AS_GIVEN
    recurrence: str = AS_GIVEN
    rain_distribution: str = AS_GIVEN


OWN_CHOICES = {
    subject: alternative.choices
    for kind in KINDS.values()
    for subject, alternative in kind.extras.alternatives.items()
}
SUBJECTS = [*Case._fields, *OWN_CHOICES]


class Variant(NamedTuple):
    """One kind's losses with one of its own choices changed."""

    subject: str
    choice: str
    losses: list[StoredTable]
    fragilities: list[StoredTable]  # a design wave brings its own conversion to PGA


class Hazards(NamedTuple):
    """The curve at every asset. Each family's cases leave the other's choices as given."""

    seismic: dict[Case, SiteCurves]
    rain: dict[Case, SiteCurves]


@dataclass(frozen=True)
class AnnualLosses:
    as_given: dict[Case, Floats]
    varied: dict[tuple[str, str], dict[Case, Floats]]  # by subject and choice; NaN for other kinds

    def under(self, choices: Mapping[str, str]) -> Floats:
        case = Case(*(choices.get(subject, AS_GIVEN) for subject in Case._fields))
        loss = self.as_given[case]
        for pair in choices.items() & self.varied.keys():
            loss = np.where(np.isnan(self.varied[pair][case]), loss, self.varied[pair][case])
        return loss


def hazard_choices(
    sites: pd.DataFrame,
    curves: pd.DataFrame,
    site: SiteSettings,
    hazard: HazardSettings,
    tried: Collection[str],
) -> dict[str, list[str]]:
    """Those other than the study's own, for each subject that is tried and concerns an asset."""
    conversions = ("intensity", "ratio")
    in_doubt = curves["hazard_id"][curves["least_rates"].notna()]
    offered = {
        "amplification": (("jshis", "yoshii"), site, sites["avs30_m_s"].notna()),
        "pga_conversion": (conversions, site, sites["pga_conversion"].isin(conversions)),
        "recurrence": (("once",), hazard, is_in(sites["hazard_id"], in_doubt)),
        "rain_distribution": (FITTERS, hazard, sites["station"].notna()),
    }
    return {
        subject: [choice for choice in choices if choice != getattr(settings, subject)]
        for subject, (choices, settings, concerned) in offered.items()
        if subject in tried and concerned.any()
    }


def hazards_under(
    choices: Mapping[str, Sequence[str]],
    curves: pd.DataFrame,
    annual_maxima: pd.DataFrame,
    site: SiteSettings,
    rainfall: RainSettings,
    sites: pd.DataFrame,
) -> Hazards:
    seismic = {}
    curves = curves.drop(columns="recurring")  # annual figures do not read it
    least = curves.assign(annual_rates=curves["least_rates"].fillna(curves["annual_rates"]))
    for chosen in product(*([AS_GIVEN, *choices.get(s, [])] for s in Case._fields[:3])):
        case = Case(*chosen)
        changes = {
            subject: choice
            for subject, choice in case._asdict().items()
            if choice != AS_GIVEN and subject in SiteSettings.model_fields
        }
        own = curves if case.recurrence == AS_GIVEN else least
        seismic[case] = SiteCurves.build(under_other_settings(sites, site, changes), own)
    wet = {Case(): seismic[Case()]}
    for choice in choices.get("rain_distribution", []):
        fitted = refit(annual_maxima, rainfall.model_copy(update={"rain_distribution": choice}))
        replaced = pd.concat([fitted, curves]).drop_duplicates(["hazard_id", "measure"])
        wet[Case(rain_distribution=choice)] = SiteCurves.build(sites, replaced)
    return Hazards(seismic, wet)


def annual_losses(
    asset_ids: Sequence[str], hazards: Hazards, losses: Sequence[StoredTable]
) -> dict[Case, Floats]:
    """Of the assets as they stand; NaN for those that `losses` lack."""
    position = {name: number for number, name in enumerate(asset_ids)}

    def of_shard(stored: StoredTable) -> tuple[Indices, bool, dict[Case, Floats]]:
        table = stored.arrow(["asset_id", "option", "mean_yen", YEARS_STOOD])
        about = parquet.about(table)
        levels, is_rain = np.array(about["levels"]), about["measure"] == "rain_daily"
        assets = np.array([position.get(name, -1) for name in table["asset_id"].to_pylist()])
        keep = (assets >= 0) & (table["option"].to_numpy() == AS_IS)
        mean = curves_array(table["mean_yen"], -1, len(levels))[keep].mean(1, keepdims=True)
        if record := Record.of(table.filter(keep)) if keep.any() else None:
            failure = curves_array(stored.arrow(["failure"])["failure"], len(levels))[keep]

        def annual_yen(hazard: SiteCurves) -> Floats:
            if record is None:
                return hazard.mean(levels, mean)[:, 0]
            since = record.failure_since(failure, hazard.weights(levels, 1))
            return hazard.mean(levels, reweighted(mean, failure, since))[:, 0]

        cases = hazards.rain if is_rain else hazards.seismic
        by_case = {case: annual_yen(curves.take(assets[keep])) for case, curves in cases.items()}
        return assets[keep], is_rain, by_case

    pairs = list(product(hazards.seismic, hazards.rain))
    annual_yen = np.full((len(pairs), len(position)), np.nan)
    for assets, is_rain, by_case in in_threads(of_shard, losses):
        annual_yen[:, assets] = [by_case[wet if is_rain else seismic] for seismic, wet in pairs]
    cases = (seismic._replace(rain_distribution=wet.rain_distribution) for seismic, wet in pairs)
    return dict(zip(cases, annual_yen, strict=True))
