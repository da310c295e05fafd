"""The robustness stage: the range of each loss, rank and benefit, under all uncertainty."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georisk.core.arrays import Floats
from georisk.core.rows import AS_IS
from georisk.core.schema import curves_array, curves_column
from georisk.decide.alternatives import AnnualLosses, CaseLosses, OtherHazards, losses_by_case
from georisk.decide.assurance import how_sure, own_ranges
from georisk.decide.economics import discounts
from georisk.decide.firmness import ALTERNATIVES, ROBUSTNESS
from georisk.decide.ranges import ASSET_RANGES, GROUP_RANGES
from georisk.decide.uncertainty import Uncertainty
from georisk.loss.curves import YEARS_STOOD
from georisk.loss.places import Places
from georisk.loss.shifts import SHIFTS, Horizon, age_works, losses_by_shift
from georisk.loss.years import Ageing, effects_of
from georisk.site.conversion import SiteSettings
from georisk.stages.alternatives import Alternatives
from georisk.stages.references import Inputs
from georisk.stages.risk import ShardRisk, ageing_works
from georisk.stages.run import Run
from georisk.stages.steps import LazyArgument, Step
from georisk.stages.tables import EncodedTables, encoded, tables_named
from georisk.store import parquet
from georisk.store.cache import Entry, StoredTable


@dataclass(frozen=True)
class Years:
    """How losses are added up over time."""

    ageing: list[Ageing]
    horizon_years: int
    discount_rate: float
    life_yen: float | None

    def horizon(self) -> Horizon:
        effects = effects_of(self.ageing, self.horizon_years)
        return Horizon(discounts(self.horizon_years, self.discount_rate), effects, self.life_yen)


def compute_robustness(
    run: Run, inputs: Inputs, risk: Entry, shards: Sequence[ShardRisk], alternatives: Alternatives
) -> Entry:
    """Work out each asset's own range shard by shard, and then what needs all assets at once."""
    with run.stage("robustness"):
        settings, analysis = run.settings, run.settings.analysis
        years = Years(
            ageing_works(inputs.assets),
            analysis.horizon_years,
            analysis.discount_rate,
            analysis.life_yen,
        )
        locations = inputs.locations["locations"].frame()
        other_hazards = OtherHazards.of(
            locations,
            inputs.hazard["curves"].frame(),
            inputs.hazard["annual_maxima"].frame(),
            settings.hazard,
            settings.robustness.alternatives,
        )
        doubt_tables = inputs.assets.of_each_kind("doubts")
        doubts = pd.concat(table.frame() for table in doubt_tables)
        uncertainty = Uncertainty.of(doubts)
        doubt_rows = pd.Index(doubts["asset_id"]).get_indexer(locations["asset_id"])
        steps = []
        for shard_risk, variant_losses in zip(shards, alternatives.losses, strict=True):
            shard = shard_risk.loss.shard
            asset_rows = shard.location_rows[shard.usable & shard.is_asset]
            arguments = (
                shard_risk.loss.table,
                shard_risk.table,
                variant_losses,
                shard_risk.places,
                LazyArgument(partial(other_hazards.take, shard.location_rows[shard.usable])),
                settings.site,
                uncertainty.take(doubt_rows[asset_rows]),
                replace(years, ageing=shard_risk.ageing),
            )
            steps.append(Step(_shard_ranges, arguments))
        entries = run.cached_steps("robustness", steps)
        tables = {name: tables_named(name, entries) for name in ("by_shift", "by_case")}
        return run.cached(
            "robustness",
            _joint_ranges,
            tables | {"doubts": doubt_tables},
            risk["risk"],
            years,
            settings.robustness.top_n,
            analysis.seed,
        )


def _shard_ranges(
    stored_loss: StoredTable,
    risk: StoredTable,
    variant_losses: dict[str, StoredTable],
    places: Places,
    other_hazards: OtherHazards,
    site: SiteSettings,
    uncertainty: Uncertainty,
    years: Years,
) -> EncodedTables:
    """Store a shard's losses under other strengths and other choices, and each asset's range."""
    loss = stored_loss.arrow()
    is_asset = loss["option"].to_numpy() == AS_IS
    annual = replace(places, curves=replace(places.curves, recurring=None, window_years=None))
    annual_yen, horizon_yen = losses_by_shift(loss, annual.hazard(loss, site), years.horizon())
    by_shift = {name: loss[name] for name in ("asset_id", "option")} | {
        "has_stood": pa.repeat(YEARS_STOOD in loss.column_names, len(loss)),
        "annual_yen": curves_column(annual_yen, np.float64),
        "horizon_yen": curves_column(horizon_yen, np.float64),
    }
    tables = {"by_shift": parquet.encode(pa.table(by_shift))}
    if not is_asset.any():
        return tables
    variants = {subject: table.arrow() for subject, table in variant_losses.items()}
    losses = losses_by_case(loss, variants, annual, other_hazards, site)
    figures = risk.arrow(["asset_id", "annual_loss_yen", "annual_loss_se_yen"]).filter(is_asset)
    loss_yen, error_yen = (figures[n].to_numpy() for n in ("annual_loss_yen", "annual_loss_se_yen"))
    ranges = own_ranges(annual_yen[is_asset], losses, uncertainty, loss_yen, error_yen)
    by_case = {"asset_id": figures["asset_id"], **ranges}
    by_case["annual_yen"] = curves_column(losses.annual_yen, np.float64)
    return tables | {"by_case": parquet.encode(pa.table(by_case), {"subjects": losses.subjects})}


def _joint_ranges(
    tables: dict[str, list[StoredTable]], risk: StoredTable, years: Years, top_n: int, seed: int
) -> EncodedTables:
    rows = risk.frame(["asset_id", "option", "annual_loss_yen", "annual_loss_se_yen"])
    rows = rows.merge(pd.concat(table.frame() for table in tables["doubts"]))
    annual_yen, horizon_yen = _by_shift(tables["by_shift"], rows, years)
    ranges, losses = _by_case(tables["by_case"])
    parquet.release_memory()
    frames, benefits = how_sure(rows, annual_yen, horizon_yen, losses, top_n, seed)
    return encoded(frames, [ROBUSTNESS, ALTERNATIVES, GROUP_RANGES]) | {
        ASSET_RANGES.name: parquet.encode(ranges),
        "benefits": parquet.encode(benefits.table()),
    }


def _by_shift(parts: list[StoredTable], rows: pd.DataFrame, years: Years) -> tuple[Floats, Floats]:
    table = pa.concat_tables(part.arrow() for part in parts)
    table = table.sort_by([("asset_id", "ascending"), ("option", "ascending")])
    horizon_yen = curves_array(table["horizon_yen"], len(SHIFTS)).copy()
    age_works(horizon_yen, rows, table["has_stood"].to_numpy(), years.horizon())
    return curves_array(table["annual_yen"], len(SHIFTS)), horizon_yen


def _by_case(parts: list[StoredTable]) -> tuple[pa.Table, AnnualLosses]:
    tables = [part.arrow() for part in parts]
    ranges = pa.concat_tables(table.select(list(ASSET_RANGES.columns)) for table in tables)
    order = pc.sort_indices(ranges["asset_id"]).to_numpy().astype(np.intp)
    losses = [
        CaseLosses(parquet.about(table)["subjects"], curves_array(table["annual_yen"], -1))
        for table in tables
    ]
    return ranges.take(order), AnnualLosses(losses, order)
