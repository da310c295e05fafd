"""The fragility stage: shard the rows, and compute on the workers those shards not yet stored."""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import pandas as pd
from threadpoolctl import threadpool_limits

from georisk.core.problems import Problem, Problems
from georisk.core.rows import AS_IS, skipped
from georisk.loss.fragility import fragility_table
from georisk.models.kind import Job
from georisk.models.registry import KINDS
from georisk.stages.inputs import passing
from georisk.stages.references import Assets, Inputs, RowCells, Shard
from georisk.stages.run import Run, Tables, encoded, problems_in
from georisk.store import parquet
from georisk.store.keys import make_key
from georisk.study.assets import FRAGILITY_DIGEST, LOSS_DIGEST

FEWEST_SHARDS = 32  # of a kind, so that editing one asset repeats about 3 % of them


class _Task(NamedTuple):
    """What `compute_shard` is given."""

    cells: RowCells
    kind: str
    states: str
    job: Job


def compute_fragility(run: Run, inputs: Inputs) -> tuple[Inputs, list[Shard]]:
    """With the inputs less any rows that turn out to have errors."""
    with run.stage("fragility"):
        shards, errors = compute_shards(run, inputs.assets)
        return passing(run, inputs, inputs.assets.with_origin(errors)), shards


def compute_shards(run: Run, assets: Assets) -> tuple[list[Shard], list[Problem]]:
    """With the errors that computing them showed."""
    tasks, names = zip(*_tasks(run, assets), strict=True)
    keys = [make_key(compute_shard, task) for task in tasks]
    counts = [int((rows["option"] == AS_IS).sum()) for rows in names]
    entries = [run.store.find("fragility", key) or {} for key in keys]
    missing = [number for number, entry in enumerate(entries) if not entry]
    # The slowest kinds first, so that no worker is left with a long task at the end.
    missing.sort(key=lambda number: KINDS[tasks[number].kind].extras.shard_assets)
    tally, total = run.tallies["fragility"], sum(counts[number] for number in missing)
    tally.reused += sum(counts) - total
    arguments = ((tasks[number].cells.frame(), *tasks[number][1:]) for number in missing)
    for position, tables in run.workers.map(compute_shard, arguments) if missing else ():
        number = missing[position]
        entries[number] = run.store.put("fragility", keys[number], tables)
        tally.computed += counts[number]
        run.workers.advanced(tally.computed, total)
    errors, shards = Problems(problems_in(entries)).errors, []
    for task, entry, rows, count in zip(tasks, entries, names, counts, strict=True):
        costs, usable = replace(task.cells, digest=LOSS_DIGEST), ~skipped(rows, errors).to_numpy()
        shards.append(Shard(entry, task.job.measure, costs, usable, count))
    return shards, errors


def compute_shard(rows: pd.DataFrame, kind_name: str, states: str, job: Job) -> Tables:
    """Runs on a worker, which needs no disk: its results travel back as Parquet."""
    kind = KINDS[kind_name]
    # With more threads, sums could be rounded differently from one machine to the next.
    with threadpool_limits(1):
        fragility = kind.fragility(rows, job)
    ids, options = rows["asset_id"].tolist(), rows["option"].tolist()
    problems = [
        Problem(message, None, None, column, ids[row], options[row], severity)
        for row, message, column, severity in fragility.problems
    ]
    about = {"kind": kind_name, "measure": job.measure, "states": states}
    about_levels = about | {"levels": job.levels.tolist()}
    table = parquet.encode(fragility_table(rows, fragility), about_levels)
    return {"fragility": table} | encoded(fragility.tables, kind.extras.tables, problems)


def _tasks(run: Run, assets: Assets) -> Iterator[tuple[_Task, pd.DataFrame]]:
    """Each with the `asset_id` and `option` of its rows."""
    for kind, table in assets.tables.items():
        rows = table.frame(["asset_id", "option", "measure", "states", "work_id"])
        rows = rows[~skipped(rows, assets.skipped)]
        count, analyses = FEWEST_SHARDS, rows["work_id"].nunique()
        while analyses > count * KINDS[kind].extras.shard_assets:
            count *= 2
        rows["shard"] = [zlib.crc32(name.encode()) % count for name in rows["work_id"].tolist()]
        for (measure, states, _), own in rows.groupby(["measure", "states", "shard"]):
            cells = RowCells(table, FRAGILITY_DIGEST, own.index.to_numpy())
            job = run.settings.job(kind, measure, states)
            yield _Task(cells, kind, states, job), own[["asset_id", "option"]]
