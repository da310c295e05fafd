"""The fragility stage: shard the rows, and compute on the workers those shards not yet stored."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from georisk.core.measures import LEVELS
from georisk.core.problems import Problem, Problems
from georisk.core.rows import AS_IS
from georisk.loss.fragility import decode_ladders, fragility_table, state_names
from georisk.models.kind import AssetKind, Job
from georisk.models.registry import KINDS
from georisk.stages.inputs import Inputs, passing
from georisk.stages.run import Run, Tables, encoded, problems_table
from georisk.store import parquet
from georisk.store.cache import Entry, make_key, sha256
from georisk.study.settings import CommonSettings

FEWEST_SHARDS = 32  # of a kind, so that editing one asset repeats about 3 % of them


@dataclass(frozen=True)
class Shard:
    """Rows of one kind, measure and set of states, with the stored work on them."""

    kind: str
    measure: str
    states: str
    positions: np.ndarray  # among all the stored rows of the kind
    assets: int
    key: str


@dataclass(frozen=True)
class Fragilities:
    inputs: Inputs  # with any further rows skipped
    shards: list[tuple[Shard, Entry]]
    problems: Problems


def make_job(settings: CommonSettings, kind: str, measure: str, states: str) -> Job:
    names, analysis = state_names(decode_ladders(states)), settings.analysis
    own = settings.of_kind(kind)
    return Job(measure, LEVELS[measure], names, analysis.samples, analysis.seed, own)


def compute_fragility(run: Run, inputs: Inputs) -> Fragilities:
    with run.stage("fragility") as tally:
        shards = [shard for kind in inputs.kinds for shard in _shards(run, inputs, KINDS[kind])]
        entries = {s.key: entry for s in shards if (entry := run.store.find("fragility", s.key))}
        # The slowest kinds first, so that no worker is left with a long task at the end.
        missing = sorted(
            (shard for shard in shards if shard.key not in entries),
            key=lambda shard: KINDS[shard.kind].extras.shard_assets,
        )
        total = sum(shard.assets for shard in missing)
        tally.reused += sum(shard.assets for shard in shards) - total
        if missing:
            for position, tables in run.map(compute_shard, _arguments(run, inputs, missing)):
                shard = missing[position]
                entries[shard.key] = run.store.put("fragility", shard.key, tables)
                tally.computed += shard.assets
                run.watcher.advanced(tally.computed, total)
        problems = inputs.with_origin(run, run.problems(entries[s.key] for s in shards))
        checked = passing(run, inputs, problems)
        return Fragilities(
            checked, [(shard, entries[shard.key]) for shard in shards], Problems(problems)
        )


def compute_shard(kind_name: str, rows: pd.DataFrame, job: Job, states: str) -> Tables:
    """Runs on a worker, which needs no disk: its results travel back as Parquet."""
    from threadpoolctl import threadpool_limits

    kind = KINDS[kind_name]
    # With more threads, sums could be rounded differently from one machine to the next.
    with threadpool_limits(1):
        fragility = kind.fragility(rows, job)
    ids, options = rows["asset_id"].tolist(), rows["option"].tolist()
    problems = [
        Problem(message, None, None, column, ids[at], options[at], severity)
        for at, message, column, severity in fragility.problems
    ]
    about = {"kind": kind_name, "measure": job.measure, "states": states}
    table = parquet.encode(
        fragility_table(rows, fragility), about | {"levels": job.levels.tolist()}
    )
    return (
        {"fragility": table}
        | encoded(fragility.tables, kind.extras.tables)
        | problems_table(problems)
    )


def _shards(run: Run, inputs: Inputs, kind: AssetKind) -> Iterator[Shard]:
    columns = ["asset_id", "option", "measure", "states", "fragility_digest", "work_id"]
    rows = run.store.frame(inputs.assets[kind.name], "rows", columns)
    rows = inputs.usable(rows.assign(position=np.arange(len(rows))))
    as_is = (rows["option"] == AS_IS).to_numpy()
    count, analyses = FEWEST_SHARDS, rows["work_id"].nunique()
    while analyses > count * kind.extras.shard_assets:
        count *= 2
    rows["shard"] = [zlib.crc32(name.encode()) % count for name in rows["work_id"].tolist()]
    analysis = run.settings.analysis
    settings = [
        run.settings.of_kind(kind.name).model_dump(mode="json"),
        analysis.samples,
        analysis.seed,
    ]
    digests, positions = rows["fragility_digest"].to_numpy(object), rows["position"].to_numpy()
    for (measure, states, _), at in rows.groupby(["measure", "states", "shard"]).indices.items():
        key = make_key(kind.name, measure, states, settings, sha256("".join(digests[at]).encode()))
        yield Shard(kind.name, measure, states, positions[at], int(as_is[at].sum()), key)


def _arguments(
    run: Run, inputs: Inputs, shards: list[Shard]
) -> Iterator[tuple[str, pd.DataFrame, Job, str]]:
    held, rows = None, None
    for shard in shards:
        if rows is None or shard.kind != held:
            columns = dict.fromkeys(["asset_id", "option", *KINDS[shard.kind].fragility_columns])
            held, rows = (
                shard.kind,
                run.store.arrow(inputs.assets[shard.kind], "rows", list(columns)),
            )
        job = make_job(run.settings, shard.kind, shard.measure, shard.states)
        yield shard.kind, rows.take(shard.positions).to_pandas(), job, shard.states
