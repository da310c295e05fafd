"""Loss by level for a shard of rows. It is stored as fragility is."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
import pyarrow as pa

from georisk.core.arrays import Floats
from georisk.core.schema import curves_array, curves_column
from georisk.loss.fragility import Fragility, decode_ladders, row_names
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


@dataclass(frozen=True)
class Loss:
    levels: Floats
    reference_yen: Floats  # [row]: what ratios are of
    mean_yen: Floats  # [row, scramble, level]
    user_yen: Floats  # the rest are [row, level]; this is the users' part of the mean
    sd_yen: Floats  # between outcomes; NaN where loss comes straight from the samples
    pml_yen: Floats
    pml_discrete_yen: Floats
    failure: Floats
    deaths: Floats  # NaN where nobody is stated
    damage: Floats  # of any outcome with a loss; without a tree, of any state


def loss_table(rows: pd.DataFrame, loss: Loss) -> pa.Table:
    curves = {field.name: curves_column(getattr(loss, field.name)) for field in fields(Loss)[2:]}
    if np.isnan(loss.deaths).all():
        del curves["deaths"]
    stood = {YEARS_STOOD: rows[YEARS_STOOD].to_numpy()} if YEARS_STOOD in rows else {}
    return pa.table(row_names(rows) | {"reference_yen": loss.reference_yen} | stood | curves)


def read_loss(table: pa.Table) -> Loss:
    levels = np.array(parquet.about(table)["levels"])
    return Loss(
        levels,
        table["reference_yen"].to_numpy(),
        curves_array(table["mean_yen"], -1, len(levels)),
        *(
            curves_array(table[field.name], len(levels))
            if field.name in table.column_names
            else np.broadcast_to(np.nan, (len(table), len(levels)))
            for field in fields(Loss)[3:]
        ),
    )


def compute_loss(rows: pd.DataFrame, fragility: Fragility, levels: Floats) -> Loss:
    """For rows that share their states. Each takes its own tree, or else its sampled loss."""
    scrambles = fragility.probability.shape[1]
    if fragility.loss_ratio is not None:
        scrambles = max(scrambles, fragility.loss_ratio.shape[1])
    value = rows["value_yen"].to_numpy() if "value_yen" in rows else np.full(len(rows), np.nan)
    flat = (np.zeros((len(rows), len(levels))) for _ in fields(Loss)[3:])
    loss = Loss(levels, value.copy(), np.zeros((len(rows), scrambles, len(levels))), *flat)
    loss.deaths[:] = np.nan
    ladders = decode_ladders(rows["states"].iloc[0])
    reached = fragility.probability.mean(axis=1)
    for (text, failure), own in rows.groupby(["tree", "failure"], observed=True).indices.items():
        loss.failure[own] = failure_probability(ladders, tuple(failure.split(",")), reached[own])
        if text:
            _through_tree(parse_tree(text, ladders), rows.iloc[own], fragility, own, loss)
        elif fragility.loss_ratio is None or fragility.pml_ratio is None:
            raise ValueError("a model without an event tree must give its own loss")
        else:
            loss.sd_yen[own] = np.nan
            mildest = tuple(ladder[0] for ladder in ladders)
            loss.damage[own] = failure_probability(ladders, mildest, reached[own])
            loss.mean_yen[own] = fragility.loss_ratio[own] * value[own, None, None]
            loss.pml_yen[own] = loss.pml_discrete_yen[own] = (
                fragility.pml_ratio[own] * value[own, None]
            )
    return loss


def _through_tree(
    tree: EventTree, rows: pd.DataFrame, fragility: Fragility, own: np.ndarray, loss: Loss
) -> None:
    costs = outcome_costs(tree, rows)
    total = costs.total
    by_scramble = fragility.probability[own]
    probability = outcome_probabilities(tree, rows, by_scramble.mean(axis=1))
    if by_scramble.shape[1] == 1:
        loss.mean_yen[own] = mean_loss(probability, total)[:, None]
    else:
        for scramble in range(by_scramble.shape[1]):
            sampled = outcome_probabilities(tree, rows, by_scramble[:, scramble])
            loss.mean_yen[own, scramble] = mean_loss(sampled, total)
    mean_yen = loss.mean_yen[own, 0] if by_scramble.shape[1] == 1 else mean_loss(probability, total)
    variance = mean_loss(probability, total**2) - mean_yen**2
    loss.sd_yen[own] = np.sqrt(np.maximum(variance, 0))
    if costs.user.any():
        loss.user_yen[own] = mean_loss(probability, costs.user)
    loss.damage[own] = mean_loss(probability, np.sign(total))
    if not np.isnan(deaths := outcome_deaths(tree, rows)).all():
        loss.deaths[own] = mean_loss(probability, deaths)
    loss.pml_yen[own] = loss.pml_discrete_yen[own] = discrete_pml(probability, total)
    if tree.pml == "beta":
        loss.pml_yen[own] = beta_pml(probability, total)
    elif fragility.weak_probability is not None:
        weak = outcome_probabilities(tree, rows, fragility.weak_probability[own])
        loss.pml_yen[own] = mean_loss(weak, total)
    worst = np.where(outcome_chances(tree, rows) > 0, total, 0).max(axis=1)
    loss.reference_yen[own] = np.where(
        np.isnan(loss.reference_yen[own]), worst, loss.reference_yen[own]
    )
