"""The risk stage: integrate each row's loss over the hazard at its site."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd
import pyarrow as pa

from georisk.core.arrays import Indices
from georisk.loss.places import Places
from georisk.loss.risk import RISK, risk_of_shard
from georisk.loss.years import (
    LOSS_BY_YEAR,
    Ageing,
    courses_table,
    effects_of,
    read_courses,
    with_ageing,
)
from georisk.site.conversion import SiteSettings
from georisk.stages.loss import ShardLoss
from georisk.stages.references import Assets, Inputs
from georisk.stages.run import Run
from georisk.stages.shards import ROW_NAME
from georisk.stages.steps import LazyArgument, Step
from georisk.stages.tables import PROBLEMS, EncodedTables, encoded, tables_named
from georisk.store import parquet
from georisk.store.cache import Entry, StoredTable


@dataclass(frozen=True)
class ShardRisk:
    """A shard's risk, with all that it was integrated from."""

    loss: ShardLoss
    places: LazyArgument  # gives the `Places` of its usable rows
    ageing: list[Ageing]  # of its own options
    table: StoredTable


def compute_risk(
    run: Run, inputs: Inputs, losses: Sequence[ShardLoss]
) -> tuple[Entry, list[ShardRisk]]:
    """Return the risk of all rows, and the same shard by shard."""
    with run.stage("risk"):
        analysis, locations = run.settings.analysis, inputs.locations["locations"].frame()
        all_places = Places.of(locations, inputs.hazard["curves"].frame())
        all_ageing = ageing_works(inputs.assets)
        location_rows = [loss.shard.location_rows[loss.shard.usable] for loss in losses]
        places = [LazyArgument(partial(all_places.take, rows)) for rows in location_rows]
        ageing = [_ageing_among(all_ageing, locations[ROW_NAME], rows) for rows in location_rows]
        settings = run.settings.site, analysis.horizon_years, analysis.pml_return_period
        steps = [
            Step(_shard_risk, (loss.table, shard_places, shard_ageing, *settings))
            for loss, shard_places, shard_ageing in zip(losses, places, ageing, strict=True)
        ]
        entries = run.cached_steps("risk", steps)
        risk = run.cached("risk", _join_shards, entries, all_ageing, analysis.horizon_years)
        return risk, list(map(ShardRisk, losses, places, ageing, tables_named("risk", entries)))


def ageing_works(assets: Assets) -> list[Ageing]:
    """Return the options that age, without their prices, so a new price repeats no integration."""
    works = pd.concat(table.frame(Ageing._fields) for table in assets.of_each_kind("option_costs"))
    works = works[works["ageing_per_year"] > 0][list(Ageing._fields)]
    return sorted(map(Ageing._make, works.to_numpy().tolist()))


def _ageing_among(ageing: list[Ageing], names: pd.DataFrame, rows: Indices) -> list[Ageing]:
    if not ageing:
        return []
    wanted = set(names.iloc[rows].itertuples(index=False, name=None))
    return [work for work in ageing if (work.asset_id, work.option) in wanted]


def _shard_risk(
    stored_loss: StoredTable,
    places: Places,
    ageing: list[Ageing],
    site: SiteSettings,
    horizon_years: int,
    pml_return_period: float,
) -> EncodedTables:
    loss = stored_loss.arrow()
    figures, courses, problems = risk_of_shard(
        loss, places.hazard(loss, site), ageing, horizon_years, pml_return_period
    )
    tables = {"risk": parquet.encode(figures)} | encoded({}, [], problems)
    if courses:
        tables["courses"] = parquet.encode(courses_table(courses))
    return tables


def _join_shards(shards: list[Entry], ageing: list[Ageing], horizon_years: int) -> EncodedTables:
    def read(name: str) -> list[pa.Table]:
        return [table.arrow() for table in tables_named(name, shards)]

    risk = pa.concat_tables(read("risk")).sort_by([(name, "ascending") for name in ROW_NAME])
    courses = {
        name: course for table in read("courses") for name, course in read_courses(table).items()
    }
    risk, by_year = with_ageing(risk.to_pandas(), courses, effects_of(ageing, horizon_years))
    tables = encoded({"risk": risk, "loss_by_year": by_year}, [RISK, LOSS_BY_YEAR])
    if warnings := read(PROBLEMS):
        tables[PROBLEMS] = parquet.encode(pa.concat_tables(warnings))
    return tables
