"""Cut each kind's rows into shards, the pieces in which work is shared out and stored."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from georisk.core.arrays import Flags, Indices
from georisk.core.batches import batch_count, name_hash
from georisk.core.rows import AS_IS, skipped
from georisk.core.schema import curves_column
from georisk.loss.fragility import Fragility, read_fragility
from georisk.loss.given_pgv import Shaking, pga_chances
from georisk.loss.places import model_ratios
from georisk.models.kind import Job
from georisk.models.registry import KINDS
from georisk.site.conversion import SiteSettings, is_converted, surface_pgv_cm_s
from georisk.stages.references import Inputs
from georisk.store import parquet
from georisk.store.cache import Entry, StoredTable
from georisk.store.keys import sha256
from georisk.study.assets import FRAGILITY_DIGEST, LOSS_DIGEST
from georisk.study.settings import CommonSettings

FEWEST_SHARDS = 32  # of a kind, so that editing one asset repeats about 3 % of them
MOST_ROWS = 4096  # of a shard, roughly; assets that share one analysis could be any number
ROW_NAME = ["asset_id", "option"]


@dataclass(frozen=True)
class Model:
    """A kind's fragility model, set up for one measure and one set of damage states."""

    kind: str
    states: str
    job: Job

    def run(self, rows: pd.DataFrame) -> Fragility:
        return KINDS[self.kind].fragility(rows, self.job)

    def encode(self, table: pa.Table) -> bytes:
        """Encode a table of curves, with the levels and states that a reader needs."""
        about = {"kind": self.kind, "measure": self.job.measure, "states": self.states}
        return parquet.encode(table, about | {"levels": self.job.levels.tolist()})


class ShardCells:
    """A shard's rows in only the columns that one digest covers. Those digests are its key."""

    def __init__(self, rows: StoredTable, digest_column: str, positions: Indices) -> None:
        self._rows, self._digest_column, self._positions = rows, digest_column, positions
        digests = _row_digests(rows, digest_column).take(positions)
        self.fingerprint = sha256("".join(digests.to_pylist()).encode())

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets the shard's cells, and not the whole kind's."""
        return _SentCells, (self.arrow(),)

    def arrow(self) -> pa.Table:
        return _covered_columns(self._rows, self._digest_column).take(self._positions)


class _SentCells(ShardCells):
    """A shard's cells as a worker in another process receives them."""

    def __init__(self, cells: pa.Table) -> None:
        self._cells = cells

    def arrow(self) -> pa.Table:
        return self._cells


@dataclass(frozen=True)
class OwnPgv:
    """What gives a shard's model the PGV of its hazard curves. It holds none of their values."""

    model: Model
    cells: ShardCells
    converted: Flags  # true where a row's curve is of PGV
    site: SiteSettings

    def applied(self, fragility: pa.Table, positions: Indices) -> pa.Table:
        """Return the fragility of these rows of the shard, by median PGA where it is converted."""
        job, converted = self.model.job, self.converted[positions]
        probability = read_fragility(fragility).probability
        by_pga = probability[converted]
        shaking = Shaking(
            surface_pgv_cm_s(job.levels, model_ratios(fragility)[converted], self.site),
            pga_chances(job.levels, self.site.pga_log_sd),
        )
        rows = self.cells.arrow().take(positions[converted]).to_pandas()
        by_median = by_pga @ shaking.pga_chances.T
        for state, given_pgv in KINDS[self.model.kind].extras.given_pgv.items():
            by_median[:, :, job.states.index(state)] = given_pgv(rows, by_pga, shaking, job)
        probability[converted] = by_median.clip(0, 1)
        column = fragility.column_names.index("probability")
        return fragility.set_column(column, "probability", curves_column(probability))


@dataclass(frozen=True)
class Shard:
    """Rows of one kind that have the same measure and damage states."""

    model: Model
    cells: ShardCells  # what the model reads
    costs: ShardCells  # what the event trees read
    kind_rows: Indices  # where its rows stand in the kind's table
    location_rows: Indices  # and in the table `locations`
    is_asset: Flags  # true for an asset as it stands, false for an option
    own_pgv: OwnPgv | None  # if its model reads PGV as well as PGA, and some curve is of PGV

    def site_settings(self, site: SiteSettings) -> SiteSettings:
        """Return the settings for its hazard, which must not repeat a scatter that its loss has."""
        return site.model_copy(update={"pga_log_sd": 0.0}) if self.own_pgv else site


@dataclass(frozen=True)
class SampledShard(Shard):
    """A shard whose fragility is known."""

    tables: Entry  # `fragility`, and whatever else its model gave
    usable: Flags  # false where computing the fragility showed an error

    def read(self) -> tuple[pd.DataFrame, pa.Table]:
        """Return the usable rows as an event tree needs them, and the fragility that it gets."""
        table = self.tables["fragility"].arrow()
        if self.own_pgv:
            table = self.own_pgv.applied(table, np.arange(len(table)))
        return costs_with_names(self.costs.arrow(), table)[self.usable], table.filter(self.usable)


def split_into_shards(inputs: Inputs, settings: CommonSettings) -> list[Shard]:
    """Return the shards of every kind. An asset's shard follows from its name alone."""
    locations = inputs.locations["locations"].frame([*ROW_NAME, "measure", "source_measure"])
    converted = is_converted(locations)
    locations = locations[ROW_NAME]
    locations["location_row"] = np.arange(len(locations))
    shards = []
    # The slowest kinds go first, so that no worker is left with a long task at the end.
    for kind in sorted(inputs.assets.tables, key=lambda kind: KINDS[kind].extras.shard_assets):
        table = inputs.assets.tables[kind]
        rows = table.frame([*ROW_NAME, "measure", "states", "work_id"])
        rows = rows[~skipped(rows, inputs.assets.skipped)]
        located = rows[ROW_NAME].merge(locations, how="left")["location_row"].to_numpy(np.int64)
        is_asset = (rows["option"] == AS_IS).to_numpy()
        for measure, states, positions in _group_rows(rows, KINDS[kind].extras.shard_assets):
            kind_rows = rows.index.to_numpy()[positions]
            model = Model(kind, states, settings.job(kind, measure, states))
            cells = ShardCells(table, FRAGILITY_DIGEST, kind_rows)
            own_pgv = OwnPgv(model, cells, converted[located[positions]], settings.site)
            reads_pgv = KINDS[kind].extras.given_pgv.keys() & model.job.states
            shard = Shard(
                model,
                cells,
                ShardCells(table, LOSS_DIGEST, kind_rows),
                kind_rows,
                located[positions],
                is_asset[positions],
                own_pgv if reads_pgv and own_pgv.converted.any() else None,
            )
            shards.append(shard)
    return shards


def costs_with_names(costs: pa.Table, fragility: pa.Table) -> pd.DataFrame:
    """Return a shard's costs with the names and damage states of its rows."""
    for name in ROW_NAME:
        costs = costs.append_column(name, fragility[name])
    states = pa.repeat(parquet.about(fragility)["states"], len(costs))
    return costs.append_column("states", states).replace_schema_metadata().to_pandas()


def forget_cells() -> None:
    """Free the columns that were read for the shards."""
    _row_digests.cache_clear()
    _covered_columns.cache_clear()


def _group_rows(rows: pd.DataFrame, most_analyses: int) -> Iterator[tuple[str, str, Indices]]:
    """Yield each shard's measure, states and positions. Rows of one analysis stay together."""
    analysis_of_row, analyses = pd.factorize(rows["work_id"])
    shard_count = batch_count(len(analyses) / most_analyses, FEWEST_SHARDS)
    shard_of_row = _name_hashes(analyses)[analysis_of_row] % shard_count
    groups = rows.groupby(["measure", "states", shard_of_row]).indices
    for (measure, states, _), positions in groups.items():
        piece_count = batch_count(len(positions) / MOST_ROWS)
        if piece_count == 1:
            yield measure, states, positions
            continue
        piece_of_row = _name_hashes(rows["asset_id"].iloc[positions]) // shard_count % piece_count
        for piece in np.unique(piece_of_row):
            yield measure, states, positions[piece_of_row == piece]


def _name_hashes(names: pd.Series | pd.Index) -> Indices:
    return np.array(list(map(name_hash, names.tolist())), dtype=np.int64)


# Shards come kind by kind, so a kind's columns are read once, and only two kinds' are held.
@lru_cache(2)
def _row_digests(rows: StoredTable, digest_column: str) -> pa.Array:
    return rows.arrow([digest_column])[digest_column].combine_chunks()


@lru_cache(2)
def _covered_columns(rows: StoredTable, digest_column: str) -> pa.Table:
    names = parquet.about(rows.arrow([]))[digest_column]
    return rows.arrow(list(dict.fromkeys(names))).combine_chunks()
