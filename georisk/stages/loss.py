"""The loss stage: take each row's fragility through its event tree, to yen at each level."""

from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa

from georisk.core.arrays import Flags
from georisk.core.measures import LEVELS
from georisk.loss.curves import compute_loss, loss_table
from georisk.loss.fragility import OWN_RATIO, read_fragility
from georisk.stages.run import Run
from georisk.stages.shards import SampledShard, ShardCells, costs_with_names, forget_cells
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
                (shard.tables["fragility"], shard.costs, shard.usable),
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


def _loss(stored_fragility: StoredTable, cost_cells: ShardCells, usable: Flags) -> EncodedTables:
    fragility, costs = stored_fragility.arrow(), cost_cells.arrow()
    if not usable.all():
        fragility, costs = fragility.filter(usable), costs.filter(usable)
    return {"loss": parquet.encode(loss_curves(fragility, costs), parquet.about(fragility))}
