"""The fragility stage: the chance of each damage state at each level, whatever the hazard."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from georisk.core.arrays import Flags
from georisk.core.problems import Problem, Problems
from georisk.core.rows import skipped
from georisk.loss.fragility import RowProblem, fragility_table
from georisk.models.registry import KINDS
from georisk.stages.inputs import raise_or_skip_errors
from georisk.stages.references import Inputs
from georisk.stages.run import Run
from georisk.stages.shards import (
    ROW_NAME,
    Model,
    SampledShard,
    ShardCells,
    forget_cells,
    split_into_shards,
)
from georisk.stages.steps import Step
from georisk.stages.tables import EncodedTables, encoded, problems_in
from georisk.store.cache import Entry


def compute_fragility(run: Run, inputs: Inputs) -> tuple[Inputs, list[SampledShard]]:
    """Return the inputs, less any rows that turn out to have errors, and the sampled shards."""
    with run.stage("fragility"):
        shards = split_into_shards(inputs, run.settings)
        steps = [
            Step(_fragility, (shard.cells, shard.model), count=int(shard.is_asset.sum()))
            for shard in shards
        ]
        entries = run.cached_steps("fragility", steps)
        forget_cells()
        errors = Problems(problems_in(entries)).errors
        sampled = []
        for shard, entry in zip(shards, entries, strict=True):
            usable = _usable(entry, len(shard.is_asset), errors)
            sampled.append(SampledShard(**vars(shard), tables=entry, usable=usable))
        return raise_or_skip_errors(run, inputs, inputs.assets.with_origin(errors)), sampled


def named_problems(rows: pd.DataFrame, problems: Iterable[RowProblem]) -> list[Problem]:
    """Return a model's problems, each with the asset and option of its row."""
    asset_ids = rows["asset_id"].tolist()
    options = rows["option"].tolist()
    return [
        Problem(message, None, None, column, asset_ids[position], options[position], severity)
        for position, message, column, severity in problems
    ]


def _fragility(cells: ShardCells, model: Model) -> EncodedTables:
    """Run the model on a shard, and return its fragility, its other tables and its problems."""
    rows = cells.arrow().to_pandas()
    result = model.run(rows)
    problems = named_problems(rows, result.problems)
    extras = KINDS[model.kind].extras
    extra_tables = encoded(result.tables, [*extras.tables, *extras.chart_tables], problems)
    return {"fragility": model.encode(fragility_table(rows, result))} | extra_tables


def _usable(entry: Entry, row_count: int, errors: Sequence[Problem]) -> Flags:
    """Return whether each of a shard's rows is free of these errors."""
    if not errors:
        return np.ones(row_count, dtype=bool)
    return ~np.asarray(skipped(entry["fragility"].frame(ROW_NAME), errors))
