"""The robustness stage: the losses under each alternative and strength, for the ranges."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import Problem, Problems
from georisk.core.rows import AS_IS, in_reading_order, row_digests
from georisk.core.settings import Settings
from georisk.decide.alternatives import (
    OWN_CHOICES,
    AnnualLosses,
    Variant,
    annual_losses,
    hazard_choices,
    hazards_under,
)
from georisk.decide.assurance import how_sure
from georisk.decide.economics import discounts
from georisk.decide.firmness import ALTERNATIVES, ROBUSTNESS
from georisk.decide.ranges import ASSET_RANGES, GROUP_RANGES
from georisk.hazard.sources import HazardSettings
from georisk.loss.integrate import SiteCurves
from georisk.loss.shifts import Horizon, losses_by_shift
from georisk.loss.years import Ageing, effects_of
from georisk.models.registry import KINDS
from georisk.site.conversion import SiteSettings, with_conversion
from georisk.stages.fragility import compute_shards
from georisk.stages.references import Assets, Inputs
from georisk.stages.risk import ageing_works, compute_losses, own_ratios
from georisk.stages.run import Run, Tables, encoded
from georisk.store import parquet
from georisk.store.cache import Entry, StoredTable
from georisk.study.assets import FRAGILITY_DIGEST
from georisk.study.settings import RobustnessSettings


class _Doubted(NamedTuple):
    doubts: list[StoredTable]
    ageing: list[Ageing]
    horizon_years: int
    discount_rate: float
    life_yen: float | None

    def horizon(self) -> Horizon:
        effects = effects_of(self.ageing, self.horizon_years)
        return Horizon(discounts(self.horizon_years, self.discount_rate), effects, self.life_yen)


def compute_robustness(
    run: Run, inputs: Inputs, losses: Sequence[Entry], sites: Entry, risk: Entry
) -> Entry:
    with run.stage("robustness"):
        settings, problems = run.settings, Problems()
        variants = list(_variants(run, inputs.assets, problems))
        tables = {name: inputs.hazard[name] for name in ("curves", "annual_maxima")}
        tables |= {"sites": sites["sites"], "risk": risk["risk"]}
        own = settings.site, settings.hazard, settings.robustness, settings.analysis.seed
        stored = [entry["loss"] for entry in losses]
        by_kind, analysis = inputs.assets.of_each_kind("doubts"), settings.analysis
        years = analysis.horizon_years, analysis.discount_rate, analysis.life_yen
        doubted = _Doubted(by_kind, ageing_works(inputs.assets), *years)
        arguments = tables, stored, variants, doubted, [*problems]
        return run.cached("robustness", _robustness, *arguments, *own)


def _robustness(
    tables: Entry,
    losses: list[StoredTable],
    variants: list[Variant],
    doubted: _Doubted,
    problems: list[Problem],
    site: SiteSettings,
    rainfall: HazardSettings,
    settings: RobustnessSettings,
    seed: int,
) -> Tables:
    rows = tables["risk"].frame(["asset_id", "option", "annual_loss_yen", "annual_loss_se_yen"])
    rows = rows.merge(pd.concat(table.frame() for table in doubted.doubts))
    all_sites = rows[["asset_id", "option"]].merge(tables["sites"].frame())
    sites = all_sites[all_sites["option"] == AS_IS].set_index("asset_id")
    ids = sites.index.tolist()
    own_sites = [_reconverted(sites, variant, site) for variant in variants]
    every = pd.concat([sites, *(own for own in own_sites if own is not None)])
    curves, maxima = tables["curves"].frame(), tables["annual_maxima"].frame()
    subjects = hazard_choices(every, curves, site, rainfall, settings.alternatives)
    hazards_at = partial(hazards_under, dict(subjects), curves, maxima, site, rainfall)
    hazards, varied = hazards_at(sites), {}
    for (subject, choice, own, _), moved in zip(variants, own_sites, strict=True):
        subjects[subject] = list(OWN_CHOICES[subject])  # whichever the other assets have
        varied[subject, choice] = annual_losses(
            ids, hazards if moved is None else hazards_at(moved), own
        )
    annual = AnnualLosses(annual_losses(ids, hazards, losses), varied)
    hazard = SiteCurves.build(all_sites, curves.drop(columns="recurring"))
    by_shift = losses_by_shift(rows, hazard, losses, doubted.horizon())
    frames, benefits = how_sure(rows, by_shift, subjects, annual.under, settings.top_n, seed)
    schemas = [ROBUSTNESS, ALTERNATIVES, ASSET_RANGES, GROUP_RANGES]
    return encoded(frames, schemas, problems) | {"benefits": parquet.encode(benefits.table())}


def _reconverted(sites: pd.DataFrame, variant: Variant, site: SiteSettings) -> pd.DataFrame | None:
    """The sites with the variant's conversions; None if no design wave is there to be replaced."""
    if not (sites["pga_conversion"] == "design_wave").any():
        return None
    ratios = own_ratios(sites.reset_index(), variant.fragilities)
    return with_conversion(sites, ratios, site)


def _variants(run: Run, assets: Assets, problems: Problems) -> Iterator[Variant]:
    """Their fragilities and losses are stored like any others, under a tally of their own."""
    aside = Run(run.study, run.store, mapper=run.workers.map)
    for kind, rows in assets.tables.items():
        own, settings = replace(assets, entries={kind: {"rows": rows}}), run.settings.of_kind(kind)
        for subject, alternative in KINDS[kind].extras.alternatives.items():
            if subject not in run.settings.robustness.alternatives:
                continue
            chosen = own.standing([alternative.column])[alternative.column]
            for choice in (choice for choice in alternative.choices if (chosen != choice).any()):
                entry = aside.cached("robustness", _with_choice, own, subject, choice, settings)
                shards, errors = compute_shards(aside, Assets({kind: entry}))
                if losses := compute_losses(aside, shards):
                    stored = [entry["loss"] for entry in losses]
                    yield Variant(subject, choice, stored, [s.entry["fragility"] for s in shards])
                if errors := in_reading_order(own.with_origin(errors)):
                    problems.warn(
                        Message(
                            "alternative-failed",
                            "{subject} = {choice} could not be tried on every asset, and these "
                            "keep their own in `robustness`. The first reason: {reason}",
                            subject=subject,
                            choice=choice,
                            reason=errors[0].line,
                        )
                    )


def _with_choice(assets: Assets, subject: str, choice: str, settings: Settings) -> Tables:
    """The stored rows of one kind as they stand, with one column changed."""
    ((kind, stored),) = assets.tables.items()
    table, alternative = stored.arrow(), KINDS[kind].extras.alternatives[subject]
    rows, digested = assets.as_they_stand(table.to_pandas()), parquet.about(table)
    rows = alternative.renewed(rows.assign(**{alternative.column: choice}), settings)
    rows[FRAGILITY_DIGEST] = row_digests(rows, digested[FRAGILITY_DIGEST])
    return {"rows": parquet.encode(rows, digested)}
