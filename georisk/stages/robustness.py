"""The robustness stage: the range of each loss, rank and benefit, under all uncertainty."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georisk.core.arrays import Flags, Floats, Indices
from georisk.core.rows import AS_IS
from georisk.core.schema import curves_array, curves_column
from georisk.core.workers import in_threads
from georisk.decide.alternatives import AnnualLosses, CaseLosses, OtherHazards, losses_by_case
from georisk.decide.assurance import OptionLosses, loss_ranges, ranges_across_assets
from georisk.decide.economics import discounts
from georisk.decide.firmness import ALTERNATIVES, ROBUSTNESS
from georisk.decide.ranges import ASSET_RANGES, GROUP_RANGES, LOSS_RANGE
from georisk.decide.uncertainty import Uncertainty, to_log
from georisk.loss.curves import YEARS_STOOD, over_scrambles, read_loss
from georisk.loss.fragility import OWN_RATIO
from georisk.loss.places import Places
from georisk.loss.shifts import SHIFTS, Horizon, age_works, losses_by_shift
from georisk.loss.years import Ageing, effects_of
from georisk.site.conversion import SiteSettings
from georisk.stages.alternatives import Alternatives
from georisk.stages.other_hazards import other_hazards
from georisk.stages.references import Inputs
from georisk.stages.risk import BY_NAME, ShardRisk, ageing_works, read_figures
from georisk.stages.run import Run
from georisk.stages.shards import ROW_NAME
from georisk.stages.steps import Step
from georisk.stages.tables import EncodedTables, tables_named
from georisk.store import parquet
from georisk.store.cache import Entry, StoredTable

_LOSS_AND_ERROR = ["annual_loss_yen", "annual_loss_se_yen"]


@dataclass(frozen=True)
class Years:
    """The settings by which losses are added up over time."""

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
        doubts = inputs.assets.of_each_kind("doubts")
        steps = _shard_steps(run, inputs, shards, alternatives, years)
        entries = run.cached_steps("robustness", steps)
        return run.cached(
            "robustness",
            _joint_ranges,
            entries,
            doubts,
            risk["risk"],
            years,
            settings.robustness.top_n,
            analysis.seed,
        )


def _shard_steps(
    run: Run, inputs: Inputs, shards: Sequence[ShardRisk], alternatives: Alternatives, years: Years
) -> list[Step]:
    hazards = other_hazards(run, inputs)
    doubts = _read_whole(inputs.assets.of_each_kind("doubts"))
    uncertainty = Uncertainty.of(doubts.to_pandas())
    located_ids = inputs.locations["locations"].arrow(["asset_id"])["asset_id"]
    line_of_location = pc.index_in(located_ids, doubts["asset_id"]).fill_null(-1).to_numpy()
    steps = []
    for shard_risk, variant_losses in zip(shards, alternatives.losses, strict=True):
        shard = shard_risk.loss.shard
        asset_locations = shard.location_rows[shard.usable & shard.is_asset]
        arguments = (
            shard_risk.loss.table,
            shard_risk.table,
            variant_losses,
            shard_risk.places,
            hazards.take(shard_risk.location_rows),
            shard.site_settings(run.settings.site),
            uncertainty.take(line_of_location[asset_locations]),
            replace(years, ageing=shard_risk.ageing),
        )
        steps.append(Step(_shard_ranges, arguments))
    return steps


def _shard_ranges(
    stored_loss: StoredTable,
    stored_risk: StoredTable,
    variant_losses: dict[str, StoredTable],
    places: Places,
    hazards: OtherHazards,
    site: SiteSettings,
    uncertainty: Uncertainty,
    years: Years,
) -> EncodedTables:
    """Store a shard's losses under other strengths and other choices, and each asset's range.

    `by_shift` has a line for each row, and `by_case` one for each of those that is an asset.
    """
    table = _read_needed_loss(stored_loss, with_deaths=bool(years.life_yen))
    loss = read_loss(table)
    loss = replace(loss, mean_yen=over_scrambles(loss.mean_yen)[:, None])
    by_shift = losses_by_shift(
        table, loss, places.hazard(table, site, annual=True), years.horizon()
    )
    shift_columns = {name: table[name] for name in ROW_NAME} | {
        "annual_yen": curves_column(by_shift.annual_yen, np.float64),
        "horizon_yen": curves_column(by_shift.horizon_yen, np.float64),
    }
    has_stood = YEARS_STOOD in table.column_names
    tables = {"by_shift": parquet.encode(pa.table(shift_columns), {"has_stood": has_stood})}

    assets = np.flatnonzero(_is_asset(table))
    if len(assets):
        variants = {subject: variant.arrow() for subject, variant in variant_losses.items()}
        by_case = losses_by_case(table, loss, assets, variants, places, hazards, site)
        figures = read_figures(stored_risk.arrow(["figures"]))
        loss_yen, error_yen = (figures[name][assets] for name in _LOSS_AND_ERROR)
        ends = loss_ranges(by_shift.annual_yen[assets], by_case, uncertainty, loss_yen, error_yen)
        case_columns = {
            "annual_yen": curves_column(by_case.annual_yen, np.float64),
            "range_yen": curves_column(np.column_stack(ends), np.float64),
        }
        tables["by_case"] = parquet.encode(pa.table(case_columns), {"subjects": by_case.subjects})
    return tables


def _read_needed_loss(stored: StoredTable, *, with_deaths: bool) -> pa.Table:
    """Read the mean loss, and the failure only if it is needed to credit having stood."""
    columns = [*ROW_NAME, "reference_yen", "mean_yen", YEARS_STOOD, OWN_RATIO]
    table = stored.arrow([*columns, "deaths"] if with_deaths else columns)
    if YEARS_STOOD in table.column_names:
        table = table.append_column("failure", stored.arrow(["failure"])["failure"])
    return table


def _joint_ranges(
    shards: list[Entry],
    doubts: list[StoredTable],
    stored_risk: StoredTable,
    years: Years,
    top_n: int,
    seed: int,
) -> EncodedTables:
    risk = stored_risk.arrow([*ROW_NAME, *_LOSS_AND_ERROR])
    is_asset = _is_asset(risk)
    assets = _with_doubts(risk.filter(is_asset), _read_whole(doubts))
    log_yen, options, asset_positions = _read_by_shift(shards, risk, years.horizon())
    losses, range_yen = _read_by_case(shards, asset_positions)
    parquet.release_memory()
    assurance = ranges_across_assets(assets, log_yen, losses, options, top_n, seed)
    asset_ranges = assets[["asset_id"]].assign(**dict(zip(LOSS_RANGE, range_yen.T, strict=True)))
    tables = {
        ALTERNATIVES.name: ALTERNATIVES.conform(assurance.alternatives),
        ROBUSTNESS.name: ROBUSTNESS.conform(assurance.robustness),
        GROUP_RANGES.name: GROUP_RANGES.conform(assurance.group_ranges),
        ASSET_RANGES.name: ASSET_RANGES.conform(asset_ranges),
        "benefits": assurance.benefits.table(),
    }
    return dict(zip(tables, in_threads(parquet.encode, tables.values()), strict=True))


def _with_doubts(assets: pa.Table, doubts: pa.Table) -> pd.DataFrame:
    """Return each asset's line of `doubts`, with its annual loss and standard error."""
    lines = doubts.take(pc.index_in(assets["asset_id"], doubts["asset_id"])).to_pandas()
    return lines.assign(**{name: assets[name].to_numpy() for name in _LOSS_AND_ERROR})


def _read_by_shift(
    shards: list[Entry], risk: pa.Table, horizon: Horizon
) -> tuple[Floats, OptionLosses, Indices]:
    """Put the shards' losses by shift into the order of `risk`.

    Return the log of the assets' annual losses, the options' losses over the horizon, and the
    position among all assets of each asset of the shards, taken end to end.
    """
    parts = list(in_threads(StoredTable.arrow, tables_named("by_shift", shards)))
    part_has_stood = [parquet.about(part)["has_stood"] for part in parts]
    has_stood = np.repeat(part_has_stood, [len(part) for part in parts])
    table = pa.concat_tables(parts)
    order = pc.sort_indices(table, BY_NAME).to_numpy().astype(np.intp)
    is_asset = _is_asset(risk)
    asset_rows, option_rows = np.flatnonzero(is_asset), np.flatnonzero(~is_asset)

    log_yen = to_log(curves_array(table["annual_yen"], len(SHIFTS))[order[asset_rows]])
    horizon_yen = curves_array(table["horizon_yen"], len(SHIFTS))[order]
    names = risk.select(ROW_NAME).to_pandas()
    age_works(horizon_yen, names, has_stood[order], horizon)
    asset_ids = risk["asset_id"]
    asset_of_option = pc.index_in(
        asset_ids.take(option_rows), asset_ids.take(asset_rows)
    ).to_numpy()
    options = OptionLosses(
        option=names["option"].iloc[option_rows],
        asset=asset_of_option,
        before_yen=horizon_yen[asset_rows[asset_of_option]],
        after_yen=horizon_yen[option_rows],
    )
    return log_yen, options, np.argsort(order[asset_rows])


def _read_by_case(shards: list[Entry], asset_positions: Indices) -> tuple[AnnualLosses, Floats]:
    """Return all assets' losses under the alternatives, and the ends of their own ranges."""
    range_yen = np.empty((len(asset_positions), 2))
    parts, first = [], 0
    for table in in_threads(StoredTable.arrow, tables_named("by_case", shards)):
        positions = asset_positions[first : first + len(table)]
        first += len(table)
        range_yen[positions] = curves_array(table["range_yen"], 2)
        subjects = parquet.about(table)["subjects"]
        parts.append((positions, CaseLosses(subjects, curves_array(table["annual_yen"], -1))))
    return AnnualLosses.of(parts), range_yen


def _read_whole(parts: list[StoredTable]) -> pa.Table:
    return pa.concat_tables(part.arrow() for part in parts)


def _is_asset(rows: pa.Table) -> Flags:
    return np.asarray(pc.equal(rows["option"], AS_IS))
