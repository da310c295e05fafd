"""Loss by level for a shard of rows. It is stored as fragility is."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from georisk.core.arrays import Floats, Indices
from georisk.core.schema import curves_array, curves_column
from georisk.loss.fragility import Fragility, Ladders, decode_ladders, row_names
from georisk.loss.outcomes import (
    beta_pml,
    discrete_pml,
    failure_probability,
    mean_loss,
    outcome_chances,
    outcome_costs,
    outcome_deaths,
    outcome_probabilities,
)
from georisk.loss.tree import EventTree, parse_tree
from georisk.store import parquet

YEARS_STOOD = "stood_years"  # a column of rows and of stored losses; see `standing`

# The fields of `Loss` that are [row, level].
_SINGLE_CURVES = (
    "user_yen",
    "sd_yen",
    "pml_yen",
    "pml_discrete_yen",
    "failure",
    "deaths",
    "damage",
)


@dataclass(frozen=True)
class Loss:
    """What an event of each level would bring each row."""

    levels: Floats
    reference_yen: Floats  # [row]: what ratios are of
    mean_yen: Floats  # [row, scramble, level]
    user_yen: Floats  # the rest are [row, level]; this is the users' part of the mean
    sd_yen: Floats  # between outcomes; NaN where loss comes straight from the samples
    pml_yen: Floats
    pml_discrete_yen: Floats
    failure: Floats
    deaths: Floats  # NaN where nobody is stated
    damage: Floats  # the chance of any outcome with a loss; without a tree, of any state


def loss_table(rows: pd.DataFrame, loss: Loss) -> pa.Table:
    """Return the stored form of a loss. The column `deaths` is left out if it is all blank."""
    columns = row_names(rows) | {"reference_yen": loss.reference_yen}
    if YEARS_STOOD in rows:
        columns[YEARS_STOOD] = rows[YEARS_STOOD].to_numpy()
    for name in ("mean_yen", *_SINGLE_CURVES):
        if name != "deaths" or counts_deaths(loss):
            columns[name] = curves_column(getattr(loss, name))
    return pa.table(columns)


def read_loss(table: pa.Table) -> Loss:
    """Return the loss that a table stores. A curve whose column is absent is all NaN."""
    levels = np.array(parquet.about(table)["levels"])
    curves = dict.fromkeys(_SINGLE_CURVES, np.broadcast_to(np.nan, (len(table), len(levels))))
    for name in set(curves) & set(table.column_names):
        curves[name] = curves_array(table[name], len(levels))
    mean_yen = curves_array(table["mean_yen"], -1, len(levels))
    return Loss(levels, table["reference_yen"].to_numpy(), mean_yen, **curves)


def counts_deaths(loss: Loss) -> bool:
    """Return whether any row states people. A row has deaths at all its levels or at none."""
    return not np.isnan(loss.deaths[:, 0]).all()


def over_scrambles(values: Floats) -> Floats:
    """Return the mean over the second axis, without a copy if there is only one scramble."""
    return values[:, 0] if values.shape[1] == 1 else values.mean(axis=1)


def compute_loss(rows: pd.DataFrame, fragility: Fragility, levels: Floats) -> Loss:
    """Return the loss of rows that share their states, each by its tree or from its samples."""
    ladders = decode_ladders(rows["states"].iloc[0])
    groups = rows.groupby(["tree", "failure"], observed=True).indices
    parts = []
    for (tree_text, failure_text), positions in groups.items():
        group_rows, group_fragility = rows, fragility
        if len(positions) < len(rows):
            group_rows, group_fragility = rows.iloc[positions], _take(fragility, positions)
        failure_states = tuple(failure_text.split(","))
        if tree_text:
            tree = parse_tree(tree_text, ladders)
            loss = _through_tree(tree, failure_states, group_rows, group_fragility, levels)
        else:
            loss = _from_samples(ladders, failure_states, group_rows, group_fragility, levels)
        parts.append((positions, loss))
    scrambles = fragility.probability.shape[1]
    if fragility.loss_ratio is not None:
        scrambles = max(scrambles, fragility.loss_ratio.shape[1])
    return _assemble(parts, len(rows), scrambles)


def _from_samples(
    ladders: Ladders,
    failure_states: tuple[str, ...],
    rows: pd.DataFrame,
    fragility: Fragility,
    levels: Floats,
) -> Loss:
    if fragility.loss_ratio is None or fragility.pml_ratio is None:
        raise ValueError("a model without an event tree must give its own loss")
    reached = over_scrambles(fragility.probability)
    value_yen = _value_yen(rows)
    pml_yen = fragility.pml_ratio * value_yen[:, None]
    mildest_states = tuple(ladder[0] for ladder in ladders)
    return Loss(
        levels,
        reference_yen=value_yen,
        mean_yen=fragility.loss_ratio * value_yen[:, None, None],
        user_yen=np.broadcast_to(0.0, pml_yen.shape),
        sd_yen=np.broadcast_to(np.nan, pml_yen.shape),
        pml_yen=pml_yen,
        pml_discrete_yen=pml_yen,
        failure=failure_probability(ladders, failure_states, reached),
        deaths=np.broadcast_to(np.nan, pml_yen.shape),
        damage=failure_probability(ladders, mildest_states, reached),
    )


def _through_tree(
    tree: EventTree,
    failure_states: tuple[str, ...],
    rows: pd.DataFrame,
    fragility: Fragility,
    levels: Floats,
) -> Loss:
    costs = outcome_costs(tree, rows)
    cost_yen = costs.total
    reached = over_scrambles(fragility.probability)
    probability = outcome_probabilities(tree, rows, reached)
    mean_yen = mean_loss(probability, cost_yen)
    variance = mean_loss(probability, cost_yen**2) - mean_yen**2

    def mean_yen_given(reached: Floats) -> Floats:
        return mean_loss(outcome_probabilities(tree, rows, reached), cost_yen)

    by_scramble_yen = mean_yen[:, None]
    if fragility.probability.shape[1] > 1:
        scrambles = fragility.probability.swapaxes(0, 1)
        by_scramble_yen = np.stack([mean_yen_given(scramble) for scramble in scrambles], axis=1)

    pml_yen = pml_discrete_yen = discrete_pml(probability, cost_yen)
    if tree.pml == "beta":
        pml_yen = beta_pml(probability, cost_yen)
    elif fragility.weak_probability is not None:
        pml_yen = mean_yen_given(fragility.weak_probability)

    value_yen = _value_yen(rows)
    deaths = outcome_deaths(tree, rows)
    nothing, blank = (np.broadcast_to(value, mean_yen.shape) for value in (0.0, np.nan))
    worst_yen = np.where(outcome_chances(tree, rows) > 0, cost_yen, 0).max(axis=1)
    return Loss(
        levels,
        reference_yen=np.where(np.isnan(value_yen), worst_yen, value_yen),
        mean_yen=by_scramble_yen,
        user_yen=mean_loss(probability, costs.user) if costs.user.any() else nothing,
        sd_yen=np.sqrt(np.maximum(variance, 0)),
        pml_yen=pml_yen,
        pml_discrete_yen=pml_discrete_yen,
        failure=failure_probability(tree.ladders, failure_states, reached),
        deaths=blank if np.isnan(deaths).all() else mean_loss(probability, deaths),
        damage=mean_loss(probability, np.sign(cost_yen)),
    )


def _value_yen(rows: pd.DataFrame) -> Floats:
    if "value_yen" not in rows:
        return np.full(len(rows), np.nan)
    return np.array(rows["value_yen"], dtype=np.float64)


def _take(fragility: Fragility, positions: Indices) -> Fragility:
    """Return the curves of some rows."""

    def take(curves: Floats | None) -> Floats | None:
        return None if curves is None else curves[positions]

    return Fragility(
        fragility.probability[positions],
        weak_probability=take(fragility.weak_probability),
        loss_ratio=take(fragility.loss_ratio),
        pml_ratio=take(fragility.pml_ratio),
    )


def _assemble(parts: list[tuple[Indices, Loss]], row_count: int, scrambles: int) -> Loss:
    """Return one loss from those of groups of rows, each of which is given with its positions."""
    first = parts[0][1]
    if len(parts) == 1 and first.mean_yen.shape[1] == scrambles:
        return first
    level_count = len(first.levels)
    arrays: dict[str, Floats] = {
        name: np.empty((row_count, level_count)) for name in _SINGLE_CURVES
    }
    arrays["reference_yen"] = np.empty(row_count)
    arrays["mean_yen"] = np.empty((row_count, scrambles, level_count))
    for positions, part in parts:
        for name, values in arrays.items():
            values[positions] = getattr(part, name)
    return replace(first, **arrays)
