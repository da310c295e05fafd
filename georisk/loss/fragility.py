"""What a model gives: the probability of each damage state by level, and its stored form.

A stored curve is a list in one cell, flattened from the shape given here; the levels and states are
in the file's metadata. A row for each level would make a region's tables a hundred times as long.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import ArrayLike

from georisk.core.arrays import Floats
from georisk.core.language import Message
from georisk.core.problems import Severity
from georisk.core.schema import curves_array, curves_column
from georisk.store import parquet

# Damage states, mild to severe. Separate ladders are independent mechanisms.
Ladders = tuple[tuple[str, ...], ...]
OWN_RATIO = "pga_per_pgv"  # a column of stored fragilities and losses


class RowProblem(NamedTuple):
    """Found while computing. After an error the row's numbers are never used; leave them finite."""

    position: int
    message: Message
    column: str | None = None
    severity: Severity = "error"


@dataclass(frozen=True)
class Fragility:
    """Results for a batch of rows. The scramble axis has length 1 where nothing is sampled."""

    probability: Floats  # of reaching each state: [row, scramble, state, level]
    # [row, state, level] for a weak specimen whose mean loss is the PML.
    weak_probability: Floats | None = None
    # Loss over `value_yen` straight from the samples, used unless the row names an event tree:
    # its mean [row, scramble, level] and its 90 % point [row, level].
    loss_ratio: Floats | None = None
    pml_ratio: Floats | None = None
    # [row]: the model's own Gal per cm/s of surface PGV; NaN leaves it to the study's conversion.
    pga_per_pgv: Floats | None = None
    problems: Sequence[RowProblem] = ()
    # Stored beside the curves. Each has `asset_id` and `option`, and a schema in the kind's tables.
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)


def encode_ladders(ladders: Ladders) -> str:
    return ";".join(",".join(ladder) for ladder in ladders)


def decode_ladders(text: str) -> Ladders:
    return tuple(tuple(ladder.split(",")) for ladder in text.split(";"))


def state_names(ladders: Ladders) -> tuple[str, ...]:
    return tuple(state for ladder in ladders for state in ladder)


def fragility_table(rows: pd.DataFrame, fragility: Fragility) -> pa.Table:
    columns = row_names(rows)
    for name in ("probability", "weak_probability", "loss_ratio", "pml_ratio"):
        if (values := getattr(fragility, name)) is not None:
            if len(values) != len(rows) or not ((values >= 0) & (values <= 1 + 1e-6)).all():
                raise ValueError(f"the model's {name} is not within 0 and 1 for every row")
            columns[name] = curves_column(np.minimum(values, 1))
    if fragility.pga_per_pgv is not None:
        columns[OWN_RATIO] = pa.array(fragility.pga_per_pgv)
    return pa.table(columns)


def read_fragility(table: pa.Table) -> Fragility:
    about = parquet.about(table)
    states, levels = len(state_names(decode_ladders(about["states"]))), len(about["levels"])
    shapes = {
        "probability": (-1, states, levels),
        "weak_probability": (states, levels),
        "loss_ratio": (-1, levels),
        "pml_ratio": (levels,),
    }
    held: dict[str, Any] = {
        name: curves_array(table[name], *shape)
        for name, shape in shapes.items()
        if name in table.column_names
    }
    return Fragility(**held)


def row_names(rows: pd.DataFrame) -> dict[str, pa.Array]:
    return {name: pa.array(rows[name].tolist(), pa.string()) for name in ("asset_id", "option")}


def lognormal(levels: Floats, log_median: ArrayLike, log_sd: ArrayLike) -> Floats:
    """Φ((ln level − λ) / ζ). The parameters broadcast, and the levels become the last axis."""
    from scipy.special import ndtr

    log_median, log_sd = np.expand_dims(log_median, -1), np.expand_dims(log_sd, -1)
    return np.asarray(ndtr((np.log(levels) - log_median) / log_sd))
