"""Each asset's annual loss under every combination of the other defensible choices.

A subject is something that could be chosen otherwise. Another amplification, conversion,
recurrence or rain distribution only moves the hazard. A kind's own subjects, such as the design
code, come with losses of their own, which are called variants.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pyarrow as pa

from georisk.core.arrays import Flags, Floats, Indices
from georisk.core.schema import curves_array
from georisk.loss.curves import YEARS_STOOD, Loss, over_scrambles
from georisk.loss.integrate import SiteCurves
from georisk.loss.places import Places, RowCurves, model_ratios
from georisk.loss.standing import SurvivalRecord, reweighted
from georisk.models.kind import CHOICE
from georisk.models.registry import KINDS
from georisk.site.conversion import SiteSettings, amplification, conversion

AS_GIVEN = "as_given"
OF_ROW = "of_row"  # the column of a variant that says on which row it tries its choice
OWN_CHOICES = {
    subject: alternative.choices
    for kind in KINDS.values()
    for subject, alternative in kind.extras.alternatives.items()
}
SITE_CHOICES = {"amplification": ("jshis", "yoshii"), "pga_conversion": ("intensity", "ratio")}
SUBJECTS = [*SITE_CHOICES, "recurrence", "rain_distribution", *OWN_CHOICES]
# The other choice of these is a limit that nobody expects, so it is listed but joins no range.
BOUNDS = ("recurrence",)

Subjects = Mapping[str, Sequence[str]]  # for each, the choices other than the study's own
Combination = Mapping[str, str]  # one choice for each subject


def combinations(subjects: Subjects) -> list[dict[str, str]]:
    """Return every combination of choices. The first is the study's own."""
    all_choices = ([AS_GIVEN, *choices] for choices in subjects.values())
    return [dict(zip(subjects, chosen, strict=True)) for chosen in product(*all_choices)]


@dataclass(frozen=True)
class CaseLosses:
    """The annual losses of some assets, under the subjects that concern any of them."""

    subjects: Subjects
    annual_yen: Floats  # [asset, combination], in the order of `combinations`

    def under(self, combination: Combination) -> Floats:
        column = 0
        for subject, choices in self.subjects.items():
            all_choices = [AS_GIVEN, *choices]
            column = column * len(all_choices) + all_choices.index(combination[subject])
        return self.annual_yen[:, column]


@dataclass(frozen=True)
class AnnualLosses:
    """The annual losses of all assets, in groups that the same subjects concern."""

    groups: list[tuple[Indices, CaseLosses]]  # each after the positions of its assets

    @classmethod
    def of(cls, parts: Iterable[tuple[Indices, CaseLosses]]) -> "AnnualLosses":
        """Join the parts that have the same subjects, as few large arrays are quicker to use."""
        alike = defaultdict(list)
        for positions, losses in parts:
            alike[repr(losses.subjects)].append((positions, losses))
        groups = []
        for group in alike.values():
            positions = np.concatenate([positions for positions, _ in group])
            annual_yen = np.concatenate([losses.annual_yen for _, losses in group])
            order = np.argsort(positions)
            groups.append((positions[order], replace(group[0][1], annual_yen=annual_yen[order])))
        return cls(groups)

    @property
    def asset_count(self) -> int:
        return sum(len(positions) for positions, _ in self.groups)

    @property
    def subjects(self) -> Subjects:
        """The subjects that concern any asset."""
        found: dict[str, Sequence[str]] = {}
        for _, losses in self.groups:
            found |= losses.subjects
        return {subject: found[subject] for subject in SUBJECTS if subject in found}

    def under(self, combination: Combination) -> Floats:
        """Return every asset's annual loss under one combination of choices."""
        annual_yen = np.empty(self.asset_count)
        for positions, losses in self.groups:
            annual_yen[positions] = losses.under(combination)
        return annual_yen

    def extremes(self) -> tuple[Floats, Floats]:
        """Return every asset's least and greatest annual loss over all combinations."""
        least_yen, most_yen = np.empty((2, self.asset_count))
        for positions, losses in self.groups:
            least_yen[positions] = losses.annual_yen.min(axis=1)
            most_yen[positions] = losses.annual_yen.max(axis=1)
        return least_yen, most_yen


@dataclass(frozen=True)
class OtherCurves:
    """The hazard curves of some rows under the other choices of one subject."""

    concerned: Flags  # true for the rows that the subject gives another curve
    by_choice: dict[str, RowCurves]

    def take(self, rows: Indices) -> "OtherCurves":
        by_choice = {choice: curves.take(rows) for choice, curves in self.by_choice.items()}
        return OtherCurves(self.concerned[rows], by_choice)


@dataclass(frozen=True)
class OtherHazards:
    """What some rows need for the alternatives that move the hazard."""

    site_subjects: list[str]  # those of `SITE_CHOICES` that the study tries
    avs30_m_s: Floats
    curves: dict[str, OtherCurves]  # by subject

    def take(self, rows: Indices) -> "OtherHazards":
        """Return some of the rows, without the curves of a subject that concerns none of them."""
        curves = {
            subject: other.take(rows)
            for subject, other in self.curves.items()
            if other.concerned[rows].any()
        }
        return OtherHazards(self.site_subjects, self.avs30_m_s[rows], curves)


@dataclass(frozen=True)
class _Trials:
    """The losses that are tried against each hazard: a shard's assets, and then their variants."""

    shard_rows: Indices  # the row of the shard at whose site each stands
    model_ratios: Floats
    mean_yen: Floats  # [trial, 1, level]
    record: SurvivalRecord | None


def losses_by_case(
    table: pa.Table,
    loss: Loss,
    asset_rows: Indices,
    variants: Mapping[str, pa.Table],
    places: Places,
    others: OtherHazards,
    site: SiteSettings,
) -> CaseLosses:
    """Return the annual losses of a shard's assets as they stand, under every combination.

    `loss` is that of the stored `table`, with one scramble: the mean. `variants` has a table of
    loss for each of the kind's own subjects.
    """
    trials = _trials(table, loss, asset_rows, variants.values())
    subjects = _hazard_subjects(trials, places, others, site)
    hazards = _hazards(subjects, trials, places, others, site)
    by_hazard_yen = np.column_stack(
        [_annual_yen(trials, loss.levels, hazard) for hazard in hazards]
    )

    # Each subject of the kind adds an axis. A choice without a variant keeps the loss as given.
    annual_yen = by_hazard_yen[: len(asset_rows)]
    first_trial = len(asset_rows)
    for subject, variant in variants.items():
        choices = subjects[subject] = list(OWN_CHOICES[subject])
        variant_yen = by_hazard_yen[first_trial : first_trial + len(variant)]
        first_trial += len(variant)
        asset = np.searchsorted(asset_rows, variant[OF_ROW].to_numpy())
        choice = np.array([choices.index(name) + 1 for name in variant[CHOICE].to_pylist()], int)
        earlier_axes = tuple(range(2, annual_yen.ndim))
        annual_yen = annual_yen[..., None].repeat(len(choices) + 1, axis=-1)
        annual_yen[asset, ..., choice] = np.expand_dims(variant_yen, earlier_axes)
    return CaseLosses(subjects, annual_yen.reshape(len(asset_rows), -1))


def _trials(
    table: pa.Table, loss: Loss, asset_rows: Indices, all_variants: Iterable[pa.Table]
) -> _Trials:
    variants = [variant for variant in all_variants if len(variant)]
    level_count = len(loss.levels)
    shard_rows = [asset_rows, *(variant[OF_ROW].to_numpy() for variant in variants)]
    ratios = [model_ratios(table)[asset_rows], *map(model_ratios, variants)]
    mean_yen = [loss.mean_yen[asset_rows, 0]]
    for variant in variants:
        mean_yen.append(over_scrambles(curves_array(variant["mean_yen"], -1, level_count)))
    record = None
    if YEARS_STOOD in table.column_names:
        failure = [loss.failure[asset_rows]]
        failure += [curves_array(variant["failure"], level_count) for variant in variants]
        years = [table[YEARS_STOOD].to_numpy()[asset_rows]]
        years += [variant[YEARS_STOOD].to_numpy() for variant in variants]
        all_years = np.concatenate(years)
        record = SurvivalRecord(np.concatenate(failure), all_years, np.arange(len(all_years)))
    return _Trials(
        np.concatenate(shard_rows),
        np.concatenate(ratios),
        np.concatenate(mean_yen)[:, None],
        record,
    )


def _hazard_subjects(
    trials: _Trials, places: Places, others: OtherHazards, site: SiteSettings
) -> dict[str, Sequence[str]]:
    """Return the subjects that move the hazard of any trial, each with its other choices."""
    concerned = {
        "amplification": ~np.isnan(others.avs30_m_s[trials.shard_rows]),
        "pga_conversion": places.converted[trials.shard_rows] & np.isnan(trials.model_ratios),
    }
    subjects: dict[str, Sequence[str]] = {}
    for subject in others.site_subjects:
        if concerned[subject].any():
            as_given = getattr(site, subject)
            subjects[subject] = [choice for choice in SITE_CHOICES[subject] if choice != as_given]
    return subjects | {subject: list(other.by_choice) for subject, other in others.curves.items()}


def _hazards(
    subjects: Subjects, trials: _Trials, places: Places, others: OtherHazards, site: SiteSettings
) -> Iterator[SiteCurves]:
    """Yield the hazard at the trials under each combination of the subjects."""
    rows = trials.shard_rows
    # Scatter takes time, so amplifications share their curves, unless PGA is corrected by level.
    converted_curves: dict[object, SiteCurves] = {}
    for combination in combinations(subjects):
        changes = {subject: choice for subject, choice in combination.items() if choice != AS_GIVEN}
        amplified = places.amplification[rows]
        if relation := changes.pop("amplification", None):
            by_relation = amplification(others.avs30_m_s[rows], relation)
            amplified = np.where(np.isnan(by_relation), amplified, by_relation)
        law = changes.get("pga_conversion", site.pga_conversion)
        settings = site.model_copy(update={"pga_conversion": law})
        at_sites = conversion(amplified, places.converted[rows], trials.model_ratios, settings)
        key = tuple(changes.items())
        if key not in converted_curves or at_sites.by_level.any():
            # A shard has one peril, so at most one subject gives it other curves.
            curves = places.curves
            for subject in changes.keys() & others.curves.keys():
                curves = others.curves[subject].by_choice[changes[subject]]
            converted_curves[key] = curves.take(rows).annual().converted(at_sites)
        yield replace(converted_curves[key], log_scale=np.log(at_sites.scale))


def _annual_yen(trials: _Trials, levels: Floats, hazard: SiteCurves) -> Floats:
    annual = hazard.quadrature(levels)
    mean_yen = trials.mean_yen
    if record := trials.record:
        mean_yen = reweighted(mean_yen, record.failure, record.failure_since(annual.weights))
    return annual.mean(mean_yen)[:, 0]
