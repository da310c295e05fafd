"""The events and portfolio stages: what single earthquakes do to each asset, and to all at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from georisk.core.perils import Peril
from georisk.core.problems import Problems
from georisk.core.workers import FanOut
from georisk.hazard.catalogue import Catalogue
from georisk.scenarios import coverage, tables
from georisk.scenarios.settings import Sampling, ScenarioSettings
from georisk.site.conversion import SiteSettings
from georisk.stages.loss import ShardLoss
from georisk.stages.references import Assets, Inputs
from georisk.stages.run import Run
from georisk.stages.shards import SampledShard
from georisk.stages.tables import EncodedTables, encoded
from georisk.store.cache import Entry, StoredTable

if TYPE_CHECKING:
    from georisk.scenarios.exposure import Exposure


@dataclass(frozen=True)
class _StoredExposure:
    """It holds no hazard curve, so a new one repeats none of the work on it."""

    hazard: Entry
    assets: Assets
    sites: Entry
    losses: Sequence[StoredTable]
    scenarios: ScenarioSettings
    site: SiteSettings

    @classmethod
    def of(
        cls, run: Run, inputs: Inputs, sites: Entry, losses: Sequence[ShardLoss]
    ) -> "_StoredExposure":
        hazard = {name: inputs.hazard[name] for name in (*Catalogue._fields, "ground")}
        tables = [loss.table for loss in losses]
        return cls(hazard, inputs.assets, sites, tables, run.settings.scenarios, run.settings.site)

    def read(self) -> "Exposure":
        from georisk.scenarios.event_set import EventSet
        from georisk.scenarios.exposure import ASSET_COLUMNS, exposure_of

        catalogue = Catalogue(*(self.hazard[name].frame() for name in Catalogue._fields))
        events, assets = EventSet(catalogue, self.scenarios), self.assets.standing(ASSET_COLUMNS)
        sites, ground = self.sites["sites"].frame(), self.hazard["ground"].frame()
        losses = (table.arrow() for table in self.losses)
        return exposure_of(events, assets, sites, ground, losses, self.site)


def compute_events(run: Run, inputs: Inputs, sites: Entry, losses: Sequence[ShardLoss]) -> Entry:
    """Empty unless the hazard files describe earthquakes."""
    if not any(len(inputs.hazard[n].arrow(["source"])) for n in ("earthquakes", "source_gaps")):
        return {}
    with run.stage("events"):
        stored = _StoredExposure.of(run, inputs, sites, losses)
        return run.cached("events", _events, stored)


def _events(stored: _StoredExposure) -> FanOut[EncodedTables]:
    from georisk.scenarios.events import event_tables

    problems, gaps = Problems(), stored.hazard["source_gaps"].frame()
    work = event_tables(stored.read(), gaps, stored.scenarios.events_per_asset, problems)
    return _with_encoding(work, problems)


def compute_portfolio(
    run: Run,
    inputs: Inputs,
    shards: Sequence[SampledShard],
    sites: Entry,
    losses: Sequence[ShardLoss],
    risk: Entry,
    events: Entry,
) -> list[Entry]:
    """Empty unless an earthquake shakes an asset."""
    if "event_losses" not in events or not len(events["event_losses"].arrow(["number"])):
        return []
    with run.stage("portfolio"):
        stored, analysis = _StoredExposure.of(run, inputs, sites, losses), run.settings.analysis
        years = analysis.horizon_years, analysis.pml_return_period
        sampling = Sampling(stored.scenarios, analysis.seed, *years)
        seismic = [
            shard
            for shard in shards
            if Peril.of_measure(shard.model.job.measure) is Peril.EARTHQUAKE
        ]
        sampled = run.cached("portfolio", _sample, stored, seismic, events, sampling)
        covered = run.cached("portfolio", _cover, inputs.assets, risk["risk"], events, sampled)
        return [sampled, covered]


def _sample(
    stored: _StoredExposure,
    shards: list[SampledShard],
    events: Entry,
    sampling: Sampling,
) -> FanOut[EncodedTables]:
    from georisk.scenarios.exposure import steps_of
    from georisk.scenarios.groups import group_tables

    problems, exposure = Problems(), stored.read()
    steps = steps_of(exposure, (shard.read() for shard in shards))
    by_source, by_event = events["source_losses"].frame(), events["event_losses"].frame()
    work = group_tables(exposure, steps, by_source, by_event, sampling, problems)
    return _with_encoding(work, problems)


def _with_encoding(
    work: FanOut[dict[str, pd.DataFrame]], problems: Problems
) -> FanOut[EncodedTables]:
    """Return the same work, made to end by encoding its tables and the problems that it found."""
    return FanOut(
        work.function, work.tasks, lambda parts: encoded(work.join(parts), tables.ALL, problems)
    )


def _cover(assets: Assets, risk: StoredTable, events: Entry, sampled: Entry) -> EncodedTables:
    ranked = risk.frame(["asset_id", "option", "measure", "annual_loss_yen"])
    ranked = ranked.merge(assets.standing(["group"]))
    by_source, by_group = events["source_losses"].frame(), sampled["group_losses"].frame()
    frames = coverage.with_coverage(ranked, by_source, by_group)
    cautions = coverage.cautions(frames["portfolio"], events["event_sources"].frame())
    return encoded(frames, tables.ALL, cautions)
