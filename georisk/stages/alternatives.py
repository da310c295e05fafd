"""The alternatives stage: each asset's fragility and loss under the other methods of its kind.

Liquefaction, for one, is judged by every code. Like `fragility`, this knows nothing of hazard.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from georisk.core.arrays import Flags
from georisk.core.language import Message
from georisk.core.problems import Problem
from georisk.core.rows import AS_IS, in_reading_order
from georisk.core.schema import curves_array, curves_column
from georisk.decide.alternatives import CHOICE, OF_ROW, OWN_CHOICES
from georisk.loss.curves import YEARS_STOOD
from georisk.loss.fragility import OWN_RATIO, fragility_table
from georisk.models.registry import KINDS
from georisk.stages.fragility import named_problems
from georisk.stages.loss import ShardLoss, loss_curves
from georisk.stages.references import Assets, Inputs
from georisk.stages.run import Run
from georisk.stages.shards import Model, ShardCells, forget_cells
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


def compute_alternatives(run: Run, inputs: Inputs, losses: Sequence[ShardLoss]) -> Alternatives:
    """Return the losses under each alternative that the study tries."""
    with run.stage("alternatives"):
        trials, fragility_steps = [], []
        for kind, rows in inputs.assets.tables.items():
            for subject, alternative in KINDS[kind].extras.alternatives.items():
                if subject not in run.settings.robustness.alternatives:
                    continue
                chosen = rows.frame([alternative.column])[alternative.column]
                for number, shard in enumerate(loss.shard for loss in losses):
                    if shard.model.kind == kind and (shard.is_asset & shard.usable).any():
                        choices = chosen.iloc[shard.kind_rows].tolist()
                        arguments = shard.cells, shard.model, subject, choices, shard.usable
                        trials.append((number, subject, shard))
                        fragility_steps.append(Step(_variant_fragility, arguments))
        fragilities = run.cached_steps("alternatives", fragility_steps)
        loss_steps = [
            Step(_variant_loss, (entry["variant_fragility"], shard.costs, shard.usable))
            for (_, _, shard), entry in zip(trials, fragilities, strict=True)
        ]
        variant_losses = run.cached_steps("alternatives", loss_steps)
        forget_cells()
        by_shard: list[dict[str, StoredTable]] = [{} for _ in losses]
        for (number, subject, _), entry in zip(trials, variant_losses, strict=True):
            by_shard[number][subject] = entry["variant_loss"]
        warnings = encoded({}, [], _failure_warnings(inputs.assets, fragilities))
        return Alternatives(by_shard, [run.keep("alternatives", warnings)])


def _variant_fragility(
    cells: ShardCells, model: Model, subject: str, chosen: list[str], usable: Flags
) -> EncodedTables:
    """Run the model on each asset under every choice but its own, in one call to share work."""
    alternative = KINDS[model.kind].extras.alternatives[subject]
    rows = cells.arrow().to_pandas().assign(chosen=chosen)[usable].reset_index(drop=True)
    rows = rows[rows["option"] == AS_IS].rename_axis(OF_ROW).reset_index()
    rows = rows.merge(pd.DataFrame({CHOICE: alternative.choices}), how="cross")
    rows = rows[rows[CHOICE] != rows.pop("chosen")].reset_index(drop=True)
    rows = alternative.renewed(
        rows.assign(**{alternative.column: rows[CHOICE]}), model.job.settings
    )
    result = replace(model, job=replace(model.job, with_pml=False)).run(rows)
    table = fragility_table(rows, result)
    for name in (OF_ROW, CHOICE):
        table = table.append_column(name, pa.array(rows[name]))
    errors = [problem for problem in result.problems if problem.severity == "error"]
    failed = np.isin(rows.index, [error.position for error in errors])
    tables = {"variant_fragility": model.encode(table.filter(~failed))}
    for choice in rows[CHOICE][failed].unique():
        of_choice = [error for error in errors if rows[CHOICE][error.position] == choice]
        tables[_FAILURES + choice] = encode_problems(named_problems(rows, of_choice))
    return tables


def _variant_loss(stored: StoredTable, costs: ShardCells, usable: Flags) -> EncodedTables:
    """Store only the mean loss over the scrambles, which is all that a refresh must read."""
    table = fragility = stored.arrow()
    about = parquet.about(fragility)
    if len(fragility):
        table = loss_curves(fragility, costs.arrow().filter(usable).take(fragility[OF_ROW]))
        mean_yen = curves_array(table["mean_yen"], -1, len(about["levels"])).mean(axis=1)
        table = table.drop_columns("mean_yen")
        table = table.append_column("mean_yen", curves_column(mean_yen, np.float64))
        for name in (OF_ROW, CHOICE):
            table = table.append_column(name, fragility[name])
    stood = [YEARS_STOOD, "failure"] if YEARS_STOOD in table.column_names else []
    wanted = ["asset_id", OF_ROW, CHOICE, OWN_RATIO, "mean_yen", *stood]
    table = table.select([name for name in wanted if name in table.column_names])
    return {"variant_loss": parquet.encode(table, about)}


def _failure_warnings(assets: Assets, fragilities: Sequence[Entry]) -> Iterator[Problem]:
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
