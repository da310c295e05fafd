"""The alternatives stage: each asset's fragility and loss under the other methods of its kind.

A variant is an asset as it stands, under one choice that is not its own: a liquefaction site under
another design code, say. Like `fragility`, this stage knows nothing of hazard.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from georisk.core.arrays import Flags
from georisk.core.language import Message
from georisk.core.problems import Problem
from georisk.core.rows import AS_IS, in_reading_order
from georisk.core.schema import curves_array, curves_column
from georisk.decide.alternatives import OF_ROW, OWN_CHOICES
from georisk.loss.curves import YEARS_STOOD
from georisk.loss.fragility import OWN_RATIO, fragility_table
from georisk.models.kind import CHOICE, Alternative, variant_table_name
from georisk.models.registry import KINDS
from georisk.stages.fragility import named_problems
from georisk.stages.loss import ShardLoss, loss_curves
from georisk.stages.references import Assets, Inputs
from georisk.stages.run import Run
from georisk.stages.shards import Model, OwnPgv, SampledShard, ShardCells, forget_cells
from georisk.stages.steps import Step
from georisk.stages.tables import (
    EncodedTables,
    decode_problems,
    encode_problems,
    encoded,
    tables_named,
)
from georisk.store import parquet
from georisk.store.cache import Entry, StoredTable

_FAILURES = "failures_"  # with a choice, names the table of the errors in trying it


@dataclass(frozen=True)
class Alternatives:
    """What the alternatives stage gives."""

    losses: list[dict[str, StoredTable]]  # for each shard, by subject
    entries: list[Entry]  # what is recorded with the run


class _Trial(NamedTuple):
    """One subject, tried on the assets of one shard."""

    shard_number: int
    shard: SampledShard
    subject: str
    own_choices: list[str]  # of each of the shard's rows


def compute_alternatives(run: Run, inputs: Inputs, losses: Sequence[ShardLoss]) -> Alternatives:
    """Return the losses under each alternative that the study tries."""
    with run.stage("alternatives"):
        shards = [loss.shard for loss in losses]
        trials = list(_trials(inputs.assets, shards, run.settings.robustness.alternatives))
        fragility_steps = [
            Step(_variant_fragility, (shard.cells, shard.model, subject, own_choices, shard.usable))
            for _, shard, subject, own_choices in trials
        ]
        fragilities = run.cached_steps("alternatives", fragility_steps)
        loss_steps = [
            Step(
                _variant_loss,
                (entry["variant_fragility"], shard.costs, shard.usable, shard.own_pgv),
            )
            for (_, shard, _, _), entry in zip(trials, fragilities, strict=True)
        ]
        variant_losses = run.cached_steps("alternatives", loss_steps)
        forget_cells()

        losses_by_shard: list[dict[str, StoredTable]] = [{} for _ in shards]
        recorded: list[Entry] = []
        for trial, fragility, loss in zip(trials, fragilities, variant_losses, strict=True):
            losses_by_shard[trial.shard_number][trial.subject] = loss["variant_loss"]
            recorded.append({variant_table_name(trial.subject): fragility["variant_fragility"]})
        warnings = encoded({}, [], _failure_warnings(inputs.assets, fragilities))
        return Alternatives(losses_by_shard, [*recorded, run.keep("alternatives", warnings)])


def _trials(
    assets: Assets, shards: Sequence[SampledShard], subjects: Sequence[str]
) -> Iterator[_Trial]:
    """Yield a trial for each of these subjects on each shard with an asset that it concerns."""
    for kind, rows in assets.tables.items():
        for subject, alternative in KINDS[kind].extras.alternatives.items():
            if subject not in subjects:
                continue
            choices = rows.frame([alternative.column])[alternative.column]
            for number, shard in enumerate(shards):
                if shard.model.kind == kind and (shard.is_asset & shard.usable).any():
                    yield _Trial(number, shard, subject, choices.iloc[shard.kind_rows].tolist())


def _variant_fragility(
    cells: ShardCells, model: Model, subject: str, own_choices: list[str], usable: Flags
) -> EncodedTables:
    """Run the model on a shard's variants, and return their fragility and errors."""
    alternative = KINDS[model.kind].extras.alternatives[subject]
    usable_choices = list(compress(own_choices, usable))
    variants = _variants(cells.arrow().filter(usable), usable_choices, alternative)
    variants = alternative.renewed(variants, model.job.settings)
    # Only the mean loss of a variant is ever read.
    samples = alternative.samples(model.job)
    job = replace(model.job, samples=samples, with_pml=False, with_scrambles=False)
    result = replace(model, job=job).run(variants)

    table = fragility_table(variants, result)
    for name in (OF_ROW, CHOICE):
        table = table.append_column(name, pa.array(variants[name]))
    errors = [problem for problem in result.problems if problem.severity == "error"]
    failed_choices = [variants[CHOICE][error.position] for error in errors]
    if errors:
        table = table.filter(~np.isin(variants.index, [error.position for error in errors]))
    tables = {"variant_fragility": model.encode(table)}
    for choice in dict.fromkeys(failed_choices):
        of_choice = compress(errors, [failed == choice for failed in failed_choices])
        tables[_FAILURES + choice] = encode_problems(named_problems(variants, of_choice))
    return tables


def _variants(rows: pa.Table, own_choices: list[str], alternative: Alternative) -> pd.DataFrame:
    """Return a row for each asset as it stands under each choice but its own."""
    positions, choices = [], []
    for position, option in enumerate(rows["option"].to_pylist()):
        own_choice = alternative.synonyms.get(own_choices[position], own_choices[position])
        for choice in alternative.choices:
            if option == AS_IS and choice != own_choice:
                positions.append(position)
                choices.append(choice)
    variants = rows.take(positions).to_pandas()
    return variants.assign(**{OF_ROW: positions, CHOICE: choices, alternative.column: choices})


def _variant_loss(
    stored: StoredTable, costs: ShardCells, usable: Flags, own_pgv: OwnPgv | None
) -> EncodedTables:
    """Return the variants' mean loss by level, which is all that a refresh must read."""
    fragility = stored.arrow()
    about = parquet.about(fragility)
    table = fragility
    if len(fragility):
        positions = np.flatnonzero(usable)[fragility[OF_ROW].to_numpy()]
        if own_pgv:
            fragility = own_pgv.applied(fragility, positions)
        table = loss_curves(fragility, costs.arrow().take(positions))
        table = _without_scrambles(table, len(about["levels"]))
        for name in (OF_ROW, CHOICE):
            table = table.append_column(name, fragility[name])
    wanted = ["asset_id", OF_ROW, CHOICE, OWN_RATIO, "mean_yen"]
    if YEARS_STOOD in table.column_names:
        wanted += [YEARS_STOOD, "failure"]
    table = table.select([name for name in wanted if name in table.column_names])
    return {"variant_loss": parquet.encode(table, about)}


def _without_scrambles(loss: pa.Table, level_count: int) -> pa.Table:
    """Return a table of loss with one curve of `mean_yen` a row: the mean of its scrambles."""
    by_scramble = curves_array(loss["mean_yen"], -1, level_count)
    if by_scramble.shape[1] == 1:
        return loss
    mean_yen = curves_column(by_scramble.mean(axis=1), np.float64)
    return loss.drop_columns("mean_yen").append_column("mean_yen", mean_yen)


def _failure_warnings(assets: Assets, fragilities: Sequence[Entry]) -> Iterator[Problem]:
    """Yield a warning for each choice that could not be tried on some asset."""
    for subject, choices in OWN_CHOICES.items():
        for choice in choices:
            tables = tables_named(_FAILURES + choice, fragilities)
            errors = [error for table in tables for error in decode_problems(table)]
            if errors := in_reading_order(assets.with_origin(errors)):
                message = Message(
                    "alternative-failed",
                    "{subject} = {choice} could not be tried on every asset, and these "
                    "keep their own in `robustness`. The first reason: {reason}",
                    subject=subject,
                    choice=choice,
                    reason=errors[0].line,
                )
                yield Problem(message, severity="warning")
