"""From fragility to risk: the curve at each site, the loss at each level, and the two together."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.measures import LEVELS
from georisk.core.problems import Problem
from georisk.core.rows import skipped
from georisk.core.workers import Workers
from georisk.loss.curves import compute_loss, loss_table
from georisk.loss.fragility import read_fragility
from georisk.loss.risk import RISK, risk_table
from georisk.loss.years import LOSS_BY_YEAR, Ageing
from georisk.site.conversion import SiteSettings, with_conversion
from georisk.site.locate import SITES
from georisk.stages.references import Assets, Inputs, Shard
from georisk.stages.run import Run, Tables, encoded
from georisk.store import parquet
from georisk.store.cache import Entry, StoredTable


def compute_sites(run: Run, inputs: Inputs, shards: Sequence[Shard]) -> Entry:
    """Follows fragility, since a model driven by a design wave brings its own conversion."""
    with run.stage("site"):
        located, errors = inputs.locations["locations"], inputs.assets.skipped
        fragilities = [shard.entry["fragility"] for shard in shards]
        return run.cached("site", _sites, located, errors, fragilities, run.settings.site)


def _sites(
    locations: StoredTable,
    errors: Sequence[Problem],
    fragilities: list[StoredTable],
    settings: SiteSettings,
) -> Tables:
    sites = locations.frame()
    sites = sites[~skipped(sites, errors)].reset_index(drop=True)
    converted = with_conversion(sites, own_ratios(sites, fragilities), settings)
    return encoded({"sites": converted}, [SITES])


def own_ratios(sites: pd.DataFrame, fragilities: list[StoredTable]) -> Floats:
    """Gal per cm/s for each site whose model gives its own; NaN for the others."""
    tables = (table.arrow(["asset_id", "option", "pga_per_pgv"]) for table in fragilities)
    if ratios := [table.to_pandas() for table in tables if "pga_per_pgv" in table.column_names]:
        return np.asarray(sites.merge(pd.concat(ratios), how="left")["pga_per_pgv"], float)
    return np.full(len(sites), np.nan)


def compute_losses(run: Run, shards: Sequence[Shard]) -> list[Entry]:
    """One entry for each shard with a usable row."""
    with run.stage("loss"):
        entries = []
        for done, shard in enumerate(shards, 1):
            if shard.usable.any():
                entries.append(run.cached("loss", _loss, shard, count=shard.assets))
            run.workers.advanced(done, len(shards))
        return entries


def _loss(shard: Shard) -> Tables:
    rows, table = shard.read()
    loss = compute_loss(rows, read_fragility(table), LEVELS[shard.measure])
    return {"loss": parquet.encode(loss_table(rows, loss), parquet.about(table))}


def compute_risk(run: Run, inputs: Inputs, sites: Entry, losses: Sequence[Entry]) -> Entry:
    with run.stage("risk"):
        years = run.settings.analysis.horizon_years, run.settings.analysis.pml_return_period
        curves, ageing = inputs.hazard["curves"], ageing_works(inputs.assets)
        return run.cached("risk", _risk, curves, sites, losses, ageing, years, run.workers)


def ageing_works(assets: Assets) -> list[Ageing]:
    """Without the options' prices, so that a new price repeats no integration."""
    works = pd.concat(table.frame(Ageing._fields) for table in assets.of_each_kind("option_costs"))
    works = works[works["ageing_per_year"] > 0][list(Ageing._fields)]
    return sorted(map(Ageing._make, works.to_numpy().tolist()))


def _risk(
    curves: StoredTable,
    sites: Entry,
    losses: Sequence[Entry],
    ageing: list[Ageing],
    years: tuple[int, float],
    workers: Workers,
) -> Tables:
    tables = sites["sites"].frame(), curves.frame(), [entry["loss"] for entry in losses]
    risk, by_year, problems = risk_table(*tables, ageing, *years, workers)
    return encoded({"risk": risk, "loss_by_year": by_year}, [RISK, LOSS_BY_YEAR], problems)
