"""The loss stage: each shard's fragility through its rows' event trees."""

from collections.abc import Sequence

from georisk.core.measures import LEVELS
from georisk.loss.curves import compute_loss, loss_table
from georisk.loss.fragility import read_fragility
from georisk.stages.references import Shard
from georisk.stages.run import Run, Tables
from georisk.store import parquet
from georisk.store.cache import Entry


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
