"""The events and portfolio stages: what single earthquakes do to each asset, and to all at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from georisk.core.perils import Peril
from georisk.core.problems import Problems
from georisk.core.workers import FanOut
from georisk.hazard.catalogue import Catalogue
from georisk.loss.given_pgv import FAILURE_BY_PGA, HELD_LOG_SD
from georisk.scenarios import coverage, tables
from georisk.scenarios.exposure import ASSET_COLUMNS, Exposure
from georisk.scenarios.settings import Sampling, ScenarioSettings
from georisk.site.conversion import SiteSettings
from georisk.stages.loss import ShardLoss
from georisk.stages.references import Assets, Inputs
from georisk.stages.run import Run
from georisk.stages.shards import ROW_NAME, SampledShard
from georisk.stages.tables import EncodedTables, encoded
from georisk.store.cache import Entry, StoredTable

# These load Numba and SciPy's trees, so they are imported only when there is work to do.
if TYPE_CHECKING:
    from georisk.scenarios.event_set import EventSet
    from georisk.scenarios.response import Curves


@dataclass(frozen=True)
class _EventInputs:
    """Both stages read these. No hazard curve is among them, so a new one repeats no work."""

    hazard: Entry
    assets: Assets
    sites: Entry
    losses: Sequence[StoredTable]
    scenarios: ScenarioSettings
    site: SiteSettings

    @classmethod
    def of(
        cls, run: Run, inputs: Inputs, sites: Entry, losses: Sequence[ShardLoss]
    ) -> "_EventInputs":
        return cls(
            hazard={name: inputs.hazard[name] for name in (*Catalogue._fields, "ground")},
            assets=inputs.assets,
            sites=sites,
            losses=[loss.table for loss in losses],
            scenarios=run.settings.scenarios,
            site=run.settings.site,
        )

    def read(self) -> tuple[Exposure, "Curves", "EventSet"]:
        from georisk.scenarios.event_set import EventSet
        from georisk.scenarios.vulnerability import read_curves

        # In order of mesh, the assets of one task are neighbours, and so feel the same events.
        sites = self.sites["sites"].frame().sort_values(["mesh", "asset_id"])
        rows = self.assets.standing(ASSET_COLUMNS)
        exposure = Exposure.of(sites, rows, self.hazard["ground"].frame(), self.site)
        curves = read_curves(exposure, (table.arrow() for table in self.losses))
        catalogue = Catalogue(*(self.hazard[name].frame() for name in Catalogue._fields))
        return exposure, curves, EventSet(catalogue, self.scenarios)


def compute_events(run: Run, inputs: Inputs, sites: Entry, losses: Sequence[ShardLoss]) -> Entry:
    """Return each asset's loss by earthquake, or nothing if the hazard files describe none."""
    described = (inputs.hazard[name].arrow(["source"]) for name in ("earthquakes", "source_gaps"))
    if not any(len(table) for table in described):
        return {}
    with run.stage("events"):
        return run.cached("events", _list_events, _EventInputs.of(run, inputs, sites, losses))


def _list_events(stored: _EventInputs) -> FanOut[EncodedTables]:
    from georisk.scenarios.events import event_tables

    problems = Problems()
    exposure, curves, events = stored.read()
    gaps = stored.hazard["source_gaps"].frame()
    work = event_tables(exposure, curves, events, gaps, stored.scenarios.events_per_asset, problems)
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
    """Return the losses of many assets at once, or nothing if no earthquake shakes an asset."""
    if "event_losses" not in events or not len(events["event_losses"].arrow(["number"])):
        return []
    with run.stage("portfolio"):
        stored = _EventInputs.of(run, inputs, sites, losses)
        analysis = run.settings.analysis
        sampling = Sampling(
            stored.scenarios, analysis.seed, analysis.horizon_years, analysis.pml_return_period
        )
        seismic_shards = [
            shard
            for shard in shards
            if Peril.of_measure(shard.model.job.measure) is Peril.EARTHQUAKE
        ]
        sampled = run.cached("portfolio", _sample, stored, seismic_shards, events, sampling)
        covered = run.cached("portfolio", _coverage, inputs.assets, risk["risk"], events, sampled)
        return [sampled, covered]


def _sample(
    stored: _EventInputs, shards: list[SampledShard], event_tables: Entry, sampling: Sampling
) -> FanOut[EncodedTables]:
    from georisk.scenarios.groups import group_tables
    from georisk.scenarios.vulnerability import read_held_scatter, read_loss_steps

    problems = Problems()
    exposure, curves, events = stored.read()
    steps = read_loss_steps(exposure, curves, (shard.read() for shard in shards))
    columns = [*ROW_NAME, HELD_LOG_SD, FAILURE_BY_PGA]
    held = read_held_scatter(exposure, (table.arrow(columns) for table in stored.losses))
    by_source = event_tables["source_losses"].frame()
    by_event = event_tables["event_losses"].frame()
    work = group_tables(
        exposure, curves, steps, held, events, by_source, by_event, sampling, problems
    )
    return _with_encoding(work, problems)


def _with_encoding(
    work: FanOut[dict[str, pd.DataFrame]], problems: Problems
) -> FanOut[EncodedTables]:
    """Return the same work, made to end by encoding its tables and the problems that it found."""
    return FanOut(
        work.function, work.tasks, lambda parts: encoded(work.join(parts), tables.ALL, problems)
    )


def _coverage(assets: Assets, risk: StoredTable, events: Entry, sampled: Entry) -> EncodedTables:
    """Compare the event set's losses with the ranking's. Only this work reads the hazard curves."""
    ranked = risk.frame(["asset_id", "option", "measure", "annual_loss_yen"])
    ranked = ranked.merge(assets.standing(["group"]))
    by_source = events["source_losses"].frame()
    by_group = sampled["group_losses"].frame()
    frames = coverage.with_coverage(ranked, by_source, by_group)
    warnings = coverage.warnings_of(frames["portfolio"], events["event_sources"].frame())
    return encoded(frames, tables.ALL, warnings)
