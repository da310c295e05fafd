"""Each asset's annual loss under every combination of the other defensible choices.

Another amplification, conversion, recurrence or rain distribution only moves the hazard. A kind's
own choices, such as the design code, come with losses of their own.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd
import pyarrow as pa

from georisk.core.arrays import Flags, Floats, Indices
from georisk.core.perils import Peril
from georisk.core.rows import AS_IS, is_in
from georisk.core.schema import curves_array
from georisk.hazard.rain.fits import RainSettings
from georisk.hazard.rain.frequency import FITTERS
from georisk.hazard.rain.read import refit
from georisk.loss.curves import YEARS_STOOD
from georisk.loss.integrate import SiteCurves
from georisk.loss.places import Places, own_ratios
from georisk.loss.standing import Record, reweighted
from georisk.models.registry import KINDS
from georisk.site.conversion import SiteSettings, amplification, conversion
from georisk.store import parquet

AS_GIVEN = "as_given"
CHOICE, OF_ROW = "choice", "of_row"  # columns of a variant: what it tries, and on which row
OWN_CHOICES = {
    subject: alternative.choices
    for kind in KINDS.values()
    for subject, alternative in kind.extras.alternatives.items()
}
SUBJECTS = ["amplification", "pga_conversion", "recurrence", "rain_distribution", *OWN_CHOICES]
_SITE_CHOICES = {"amplification": ("jshis", "yoshii"), "pga_conversion": ("intensity", "ratio")}

Subjects = Mapping[str, Sequence[str]]  # for each, the choices other than the study's own


def combinations(subjects: Subjects) -> list[dict[str, str]]:
    every = product(*([AS_GIVEN, *choices] for choices in subjects.values()))
    return [dict(zip(subjects, chosen, strict=True)) for chosen in every]


@dataclass(frozen=True)
class CaseLosses:
    """Of some assets, with only the subjects that concern one of them."""

    subjects: Subjects
    annual_yen: Floats  # [asset, case], in the order of `combinations`

    def place_of(self, chosen: Mapping[str, str]) -> int:
        place = 0
        for subject, choices in self.subjects.items():
            place = place * (len(choices) + 1) + [AS_GIVEN, *choices].index(chosen[subject])
        return place


@dataclass(frozen=True)
class AnnualLosses:
    """Of all assets."""

    parts: list[CaseLosses]
    order: Indices  # of their assets, end to end, that puts them in order of `asset_id`

    @property
    def subjects(self) -> Subjects:
        every = {name: own for part in self.parts for name, own in part.subjects.items()}
        return {subject: every[subject] for subject in SUBJECTS if subject in every}

    def under(self, chosen: Mapping[str, str]) -> Floats:
        by_part = [part.annual_yen[:, part.place_of(chosen)] for part in self.parts]
        return np.asarray(np.concatenate(by_part)[self.order])


@dataclass(frozen=True)
class OtherHazards:
    """What the alternatives that move the hazard need, by row."""

    tried: list[str]
    avs30_m_s: Floats
    concerned: dict[str, Flags]  # by each subject that gives other curves
    curves: dict[str, dict[str, SiteCurves]]  # by that subject and its choice

    @classmethod
    def of(
        cls,
        locations: pd.DataFrame,
        curves: pd.DataFrame,
        annual_maxima: pd.DataFrame,
        rainfall: RainSettings,
        tried: Collection[str],
    ) -> "OtherHazards":
        curves = curves.drop(columns="recurring")  # annual figures do not read it
        concerned, tables = {}, {}
        in_doubt = curves["hazard_id"][curves["least_rates"].notna()]
        if "recurrence" in tried and len(in_doubt):
            concerned["recurrence"] = is_in(locations["hazard_id"], in_doubt).to_numpy()
            least = curves["least_rates"].fillna(curves["annual_rates"])
            tables["recurrence"] = {"once": curves.assign(annual_rates=least)}
        if "rain_distribution" in tried and locations["station"].notna().any():
            concerned["rain_distribution"] = (
                locations["measure"].isin(Peril.RAIN.measures).to_numpy()
            )
            tables["rain_distribution"] = {
                choice: _refitted(curves, annual_maxima, rainfall, choice)
                for choice in FITTERS
                if choice != rainfall.rain_distribution
            }
        others = {
            subject: {c: SiteCurves.unconverted(locations, table) for c, table in own.items()}
            for subject, own in tables.items()
        }
        of_sites = [subject for subject in _SITE_CHOICES if subject in tried]
        return cls(of_sites, locations["avs30_m_s"].to_numpy(float), concerned, others)

    def take(self, rows: Indices) -> "OtherHazards":
        curves = {
            subject: {choice: other.take(rows).compacted() for choice, other in own.items()}
            for subject, own in self.curves.items()
            if self.concerned[subject][rows].any()
        }
        return OtherHazards(self.tried, self.avs30_m_s[rows], {}, curves)


def _refitted(
    curves: pd.DataFrame, annual_maxima: pd.DataFrame, rainfall: RainSettings, choice: str
) -> pd.DataFrame:
    fitted = refit(annual_maxima, rainfall.model_copy(update={"rain_distribution": choice}))
    return pd.concat([fitted, curves]).drop_duplicates(["hazard_id", "measure"])


def losses_by_case(
    loss: pa.Table,
    variants: Mapping[str, pa.Table],
    places: Places,
    others: OtherHazards,
    site: SiteSettings,
) -> CaseLosses:
    """Of a shard's assets as they stand. `variants` has the losses of a kind's own subjects."""
    assets = np.flatnonzero(loss["option"].to_numpy() == AS_IS)
    tables = [loss.take(assets), *variants.values()]
    rows = np.concatenate([assets, *(table[OF_ROW].to_numpy() for table in variants.values())])
    ratios = np.concatenate([own_ratios(table) for table in tables])
    concerned = {
        "amplification": ~np.isnan(others.avs30_m_s[rows]),
        "pga_conversion": places.converted[rows] & np.isnan(ratios),
    }
    subjects: dict[str, Sequence[str]] = {
        subject: [choice for choice in _SITE_CHOICES[subject] if choice != getattr(site, subject)]
        for subject in others.tried
        if concerned[subject].any()
    }
    subjects |= {subject: list(own) for subject, own in others.curves.items()}
    hazards = _hazards(combinations(subjects), places, others, rows, ratios, site)
    yen = _annual_yen(tables, hazards)
    by_case, first = yen[: len(assets)], len(assets)
    for subject, table in variants.items():
        subjects[subject] = list(OWN_CHOICES[subject])
        by_case = by_case[..., None].repeat(len(subjects[subject]) + 1, axis=-1)
        owner = np.searchsorted(assets, table[OF_ROW].to_numpy())
        varied, first = yen[first : first + len(table)], first + len(table)
        chosen = [subjects[subject].index(choice) + 1 for choice in table[CHOICE].to_pylist()]
        each = varied.reshape(*varied.shape, *[1] * (by_case.ndim - 3))
        by_case[owner, ..., np.array(chosen, dtype=int)] = each
    return CaseLosses(subjects, by_case.reshape(len(assets), -1))


def _hazards(
    cases: list[dict[str, str]],
    places: Places,
    others: OtherHazards,
    rows: Indices,
    ratios: Floats,
    site: SiteSettings,
) -> Iterator[SiteCurves]:
    """Scatter takes time, and amplification does not change it."""
    scattered: dict[object, SiteCurves] = {}
    for case in cases:
        changes = {subject: choice for subject, choice in case.items() if choice != AS_GIVEN}
        amplified = places.amplification[rows]
        if relation := changes.pop("amplification", None):
            other = amplification(others.avs30_m_s[rows], relation)
            amplified = np.where(np.isnan(other), amplified, other)
        law = changes.get("pga_conversion", site.pga_conversion)
        settings = site.model_copy(update={"pga_conversion": law})
        how = conversion(amplified, places.converted[rows], ratios, settings)
        if (key := tuple(changes.items())) not in scattered:
            other_curves = (own[changes[s]] for s, own in others.curves.items() if s in changes)
            scattered[key] = next(other_curves, places.curves).take(rows).converted(how)
        yield replace(scattered[key], log_scale=np.log(how.scale))


def _annual_yen(tables: list[pa.Table], hazards: Iterable[SiteCurves]) -> Floats:
    """[row, hazard], for the rows of these tables of loss, end to end."""
    levels = np.array(parquet.about(tables[0])["levels"])
    tables = [table for table in tables if len(table)]
    by_scramble = (curves_array(table["mean_yen"], -1, len(levels)) for table in tables)
    mean = np.concatenate([curves.mean(axis=1, keepdims=True) for curves in by_scramble])
    if YEARS_STOOD not in tables[0].column_names:
        return np.hstack([hazard.mean(levels, mean) for hazard in hazards])
    failure = np.concatenate([curves_array(table["failure"], len(levels)) for table in tables])
    years = np.concatenate([table[YEARS_STOOD].to_numpy() for table in tables])
    record = Record(years, np.arange(len(years)))

    def having_stood(hazard: SiteCurves) -> Floats:
        since = record.failure_since(failure, hazard.weights(levels, 1))
        return hazard.mean(levels, reweighted(mean, failure, since))

    return np.hstack([having_stood(hazard) for hazard in hazards])
