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
    """A problem that a model found in one row while computing.

    After an error the row's numbers are never used, but they must be finite.
    """

    position: int
    message: Message
    column: str | None = None
    severity: Severity = "error"


@dataclass(frozen=True)
class Fragility:
    """A model's results for some rows. There is one scramble where nothing is sampled."""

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
    """Return the damage states as one text, such as "foundation;yield,ultimate"."""
    return ";".join(",".join(ladder) for ladder in ladders)


def decode_ladders(text: str) -> Ladders:
    """Return the damage states that `encode_ladders` wrote."""
    return tuple(tuple(ladder.split(",")) for ladder in text.split(";"))


def state_names(ladders: Ladders) -> tuple[str, ...]:
    """Return the states of all ladders, in the order of a fragility's axis of states."""
    return tuple(state for ladder in ladders for state in ladder)


def fragility_table(rows: pd.DataFrame, fragility: Fragility) -> pa.Table:
    """Return the stored form of a fragility, after checking that its curves are from 0 to 1."""
    columns = row_names(rows)
    for name in ("probability", "weak_probability", "loss_ratio", "pml_ratio"):
        values = getattr(fragility, name)
        if values is None:
            continue
        lowest, highest = values.min(initial=0), values.max(initial=0)  # NaN if any value is
        if len(values) != len(rows) or not (lowest >= 0 and highest <= 1 + 1e-6):
            raise ValueError(f"the model's {name} is not within 0 and 1 for every row")
        columns[name] = curves_column(np.minimum(values, 1) if highest > 1 else values)
    if fragility.pga_per_pgv is not None:
        columns[OWN_RATIO] = pa.array(fragility.pga_per_pgv)
    return pa.table(columns)


def read_fragility(table: pa.Table) -> Fragility:
    """Return the curves that a table of fragility stores."""
    about = parquet.about(table)
    state_count = len(state_names(decode_ladders(about["states"])))
    level_count = len(about["levels"])
    shapes = {
        "probability": (-1, state_count, level_count),
        "weak_probability": (state_count, level_count),
        "loss_ratio": (-1, level_count),
        "pml_ratio": (level_count,),
    }
    curves: dict[str, Any] = {
        name: curves_array(table[name], *shape)
        for name, shape in shapes.items()
        if name in table.column_names
    }
    return Fragility(**curves)


def row_names(rows: pd.DataFrame) -> dict[str, pa.Array]:
    """Return the columns `asset_id` and `option`, with which a stored table of curves begins."""
    return {name: pa.array(rows[name].tolist(), pa.string()) for name in ("asset_id", "option")}


def lognormal(levels: Floats, log_median: ArrayLike, log_sd: ArrayLike) -> Floats:
    """Return Φ((ln level − λ) / ζ). The parameters broadcast, and the levels are the last axis."""
    from scipy.special import ndtr

    log_median, log_sd = np.expand_dims(log_median, -1), np.expand_dims(log_sd, -1)
    return np.asarray(ndtr((np.log(levels) - log_median) / log_sd))
