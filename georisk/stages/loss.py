"""The loss stage: each shard's fragility through its rows' event trees."""

from functools import cache, lru_cache, partial

import numpy as np

from georisk.core.rows import skipped
from georisk.loss.curves import compute_loss, loss_table
from georisk.loss.fragility import read_fragility
from georisk.stages.fragility import Fragilities, Shard
from georisk.stages.run import Run, Tables
from georisk.store import parquet
from georisk.store.cache import Entry, sha256


def compute_losses(run: Run, fragilities: Fragilities) -> list[Entry]:
    """One entry for each shard with a usable row."""
    inputs = fragilities.inputs

    @cache
    def summary(kind: str) -> tuple[np.ndarray, np.ndarray]:
        rows = run.store.frame(inputs.assets[kind], "rows", ["asset_id", "option", "loss_digest"])
        return rows["loss_digest"].to_numpy(object), ~skipped(rows, inputs.skipped).to_numpy()

    all_columns = lru_cache(1)(partial(inputs.flat_rows, run))  # shards come kind by kind

    def compute(shard: Shard, entry: Entry, keep: np.ndarray) -> Tables:
        table = run.store.arrow(entry, "fragility").filter(keep)
        about = parquet.about(table)
        rows = all_columns(shard.kind).iloc[shard.positions[keep]]
        loss = compute_loss(rows, read_fragility(table), np.array(about["levels"]))
        return {"loss": parquet.encode(loss_table(rows, loss), about)}

    with run.stage("loss"):
        entries = []
        for done, (shard, entry) in enumerate(fragilities.shards, 1):
            digests, keep = (values[shard.positions] for values in summary(shard.kind))
            if keep.any():
                rows_key = sha256(",".join(np.where(keep, digests, "")).encode())
                work = partial(compute, shard, entry, keep)
                key = [entry.hashes["fragility"], rows_key]
                entries.append(run.cached("loss", key, work, shard.assets))
            run.watcher.advanced(done, len(fragilities.shards))
        return entries
