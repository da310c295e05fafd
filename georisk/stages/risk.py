"""The risk stage: integrate each row's loss over the hazard at its site."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georisk.core.arrays import Indices
from georisk.core.schema import curves_array, curves_column
from georisk.core.workers import in_threads
from georisk.loss.integrate import CURVE_COLUMNS
from georisk.loss.places import PLACE_COLUMNS, Places
from georisk.loss.risk import FIGURES, LOSS_COLUMNS, RISK, risk_of_rows
from georisk.loss.years import (
    LOSS_BY_YEAR,
    Ageing,
    Course,
    Name,
    courses_table,
    effects_of,
    names_in,
    read_courses,
    with_ageing,
)
from georisk.site.conversion import SiteSettings
from georisk.stages.loss import ShardLoss
from georisk.stages.references import Assets, Inputs
from georisk.stages.run import Run
from georisk.stages.shards import ROW_NAME
from georisk.stages.steps import Step
from georisk.stages.tables import PROBLEMS, EncodedTables, encoded, tables_named
from georisk.store import parquet
from georisk.store.cache import Entry, StoredTable

BY_NAME = [(column, "ascending") for column in ROW_NAME]  # the order of the rows of `risk`


@dataclass(frozen=True)
class ShardRisk:
    """A shard's risk, with all that it was integrated from."""

    loss: ShardLoss
    places: Places  # of its usable rows
    ageing: list[Ageing]  # of its own options
    table: StoredTable

    @property
    def location_rows(self) -> Indices:
        return _location_rows(self.loss)


def compute_risk(
    run: Run, inputs: Inputs, losses: Sequence[ShardLoss]
) -> tuple[Entry, list[ShardRisk]]:
    """Return the risk of all rows, and the same shard by shard."""
    with run.stage("risk"):
        analysis = run.settings.analysis
        locations = inputs.locations["locations"].arrow([*ROW_NAME, *PLACE_COLUMNS])
        all_places = Places.of(locations, inputs.hazard["curves"].arrow(CURVE_COLUMNS))
        all_ageing = ageing_works(inputs.assets)
        places = [all_places.take(_location_rows(loss)) for loss in losses]
        ageing = [_ageing_among(all_ageing, locations, _location_rows(loss)) for loss in losses]
        sites = [loss.shard.site_settings(run.settings.site) for loss in losses]
        settings = analysis.horizon_years, analysis.pml_return_period
        steps = [
            Step(_shard_risk, (loss.table, *of_shard, *settings))
            for loss, *of_shard in zip(losses, places, ageing, sites, strict=True)
        ]
        entries = run.cached_steps("risk", steps)
        risk = run.cached("risk", _join_shards, entries, all_ageing, analysis.horizon_years)
        return risk, list(map(ShardRisk, losses, places, ageing, tables_named("risk", entries)))


def ageing_works(assets: Assets) -> list[Ageing]:
    """Return the options that age, without their prices, so a new price repeats no integration."""
    works: list[Ageing] = []
    for table in assets.of_each_kind("option_costs"):
        options = table.frame(Ageing._fields)[list(Ageing._fields)]
        works += map(Ageing._make, options[options["ageing_per_year"] > 0].to_numpy().tolist())
    return sorted(works)


def read_figures(shard_risk: pa.Table) -> dict[str, np.ndarray]:
    """Return each of the `FIGURES` in a shard's stored risk."""
    figures = curves_array(shard_risk["figures"], len(FIGURES))
    return dict(zip(FIGURES, figures.T, strict=True))


def _location_rows(loss: ShardLoss) -> Indices:
    """Return where the rows of a shard's loss stand in the table `locations`."""
    return loss.shard.location_rows[loss.shard.usable]


def _ageing_among(ageing: list[Ageing], locations: pa.Table, rows: Indices) -> list[Ageing]:
    if not ageing:
        return []
    names = set(names_in(locations.select(ROW_NAME).take(rows)))
    return [work for work in ageing if (work.asset_id, work.option) in names]


def _shard_risk(
    stored_loss: StoredTable,
    places: Places,
    ageing: list[Ageing],
    site: SiteSettings,
    horizon_years: int,
    pml_return_period: float,
) -> EncodedTables:
    loss = stored_loss.arrow(LOSS_COLUMNS)
    risk = risk_of_rows(loss, places.hazard(loss, site), ageing, horizon_years, pml_return_period)
    # The figures share one column, as the time to write and read a small file goes by its columns.
    table = loss.select(ROW_NAME).append_column("figures", curves_column(risk.figures, np.float64))
    tables = {"risk": parquet.encode(table, {"measure": parquet.about(loss)["measure"]})}
    if risk.courses:
        tables["courses"] = parquet.encode(courses_table(risk.courses))
    return tables | encoded({}, [], risk.warnings)


def _join_shards(shards: list[Entry], ageing: list[Ageing], horizon_years: int) -> EncodedTables:
    def read(name: str) -> list[pa.Table]:
        return list(in_threads(StoredTable.arrow, tables_named(name, shards)))

    parts = read("risk")
    measures = pd.Categorical([parquet.about(part)["measure"] for part in parts])
    table = pa.concat_tables(parts)
    risk = table.select(ROW_NAME).to_pandas()
    risk = risk.assign(
        measure=measures.repeat([len(part) for part in parts]), **read_figures(table)
    )
    risk = risk.take(pc.sort_indices(table, BY_NAME).to_numpy())
    courses: dict[Name, Course] = {}
    for part in read("courses"):
        courses |= read_courses(part)
    risk, by_year = with_ageing(risk, courses, effects_of(ageing, horizon_years))
    tables = encoded({"risk": risk, "loss_by_year": by_year}, [RISK, LOSS_BY_YEAR])
    if warnings := read(PROBLEMS):
        tables[PROBLEMS] = parquet.encode(pa.concat_tables(warnings))
    return tables
