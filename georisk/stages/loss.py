"""The loss stage: take each row's fragility through its event tree, to yen at each level."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from georisk.core.arrays import Flags
from georisk.core.measures import LEVELS
from georisk.core.schema import curves_column
from georisk.loss.curves import compute_loss, loss_table
from georisk.loss.fragility import OWN_RATIO, read_fragility
from georisk.loss.given_pgv import FAILURE_BY_PGA, GIVEN_PGV, HELD_LOG_SD
from georisk.stages.run import Run
from georisk.stages.shards import OwnPgv, SampledShard, ShardCells, costs_with_names, forget_cells
from georisk.stages.steps import Step
from georisk.stages.tables import EncodedTables
from georisk.store import parquet
from georisk.store.cache import StoredTable


@dataclass(frozen=True)
class ShardLoss:
    """The loss curves of a shard's usable rows."""

    shard: SampledShard
    table: StoredTable


def compute_losses(run: Run, shards: Sequence[SampledShard]) -> list[ShardLoss]:
    """Return the loss curves of each shard that has a usable row."""
    with run.stage("loss"):
        shards = [shard for shard in shards if shard.usable.any()]
        steps = [
            Step(
                _loss,
                (shard.tables["fragility"], shard.costs, shard.usable, shard.own_pgv),
                count=int(shard.is_asset.sum()),
            )
            for shard in shards
        ]
        entries = run.cached_steps("loss", steps)
        forget_cells()
        return [
            ShardLoss(shard, entry["loss"]) for shard, entry in zip(shards, entries, strict=True)
        ]


def loss_curves(fragility: pa.Table, costs: pa.Table) -> pa.Table:
    """Return the table of loss for a table of fragility, whose rows `costs` matches."""
    rows = costs_with_names(costs, fragility)
    levels = LEVELS[parquet.about(fragility)["measure"]]
    table = loss_table(rows, compute_loss(rows, read_fragility(fragility), levels))
    if OWN_RATIO in fragility.column_names:
        table = table.append_column(OWN_RATIO, fragility[OWN_RATIO])
    return table


def _loss(
    stored_fragility: StoredTable, cost_cells: ShardCells, usable: Flags, own_pgv: OwnPgv | None
) -> EncodedTables:
    fragility, costs = stored_fragility.arrow(), cost_cells.arrow()
    if not usable.all():
        fragility, costs = fragility.filter(usable), costs.filter(usable)
    loss = loss_curves(fragility, costs)
    if own_pgv:
        given_pgv = own_pgv.applied(fragility, np.flatnonzero(usable))
        reached = read_fragility(given_pgv).probability.mean(axis=1)
        held_log_sd = own_pgv.site.pga_log_sd * own_pgv.converted[usable]
        loss = (
            loss_curves(given_pgv, costs)
            .append_column(GIVEN_PGV, curves_column(reached))
            .append_column(HELD_LOG_SD, pa.array(held_log_sd))
            .append_column(FAILURE_BY_PGA, loss["failure"])
        )
    return {"loss": parquet.encode(loss, parquet.about(fragility))}
