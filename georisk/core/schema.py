"""One description of a table, used to write it, to check it and to document it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

FORMAT_VERSION = 1

TEXT = pa.string()
NUMBER = pa.float64()
INTEGER = pa.int64()
BOOLEAN = pa.bool_()
TIME = pa.timestamp("us", tz="Asia/Tokyo")
NUMBERS = pa.list_(pa.float64())


@dataclass(frozen=True)
class TableSchema:
    """A table's name, description and columns.

    `columns` maps each name to its type and meaning. An `open` table may carry more.
    """

    name: str
    doc: str
    columns: Mapping[str, tuple[pa.DataType, str]]
    open: bool = False

    def empty(self) -> pd.DataFrame:
        return self._empty.copy()

    @cached_property
    def _empty(self) -> pd.DataFrame:
        fields = [(name, kind) for name, (kind, _) in self.columns.items()]
        return pa.schema(fields).empty_table().to_pandas()

    def conform(self, frame: pd.DataFrame) -> pa.Table:
        """Return the frame in this schema's order and types. A mismatch is a bug, not bad input."""
        missing = [name for name in self.columns if name not in frame]
        extra = [name for name in frame.columns if name not in self.columns]
        if (missing and len(frame)) or (extra and not self.open):
            raise TypeError(f"table {self.name} lacks {missing} or has no place for {extra}")
        arrays = {
            name: pa.array([], kind) if name in missing else _typed(frame[name], kind)
            for name, (kind, _) in self.columns.items()
        }
        return pa.table(arrays | {name: pa.array(frame[name], from_pandas=True) for name in extra})


def _typed(column: pd.Series, kind: pa.DataType) -> Any:
    if column.isna().all():
        return pa.nulls(len(column), kind)
    return pa.array(column, from_pandas=True).cast(kind)


def curves_column(values: np.ndarray, precision: type = np.float32) -> pa.Array:
    """Return one list for each row of values [row, ...]. Single precision halves the store."""
    flat = pa.array(np.ascontiguousarray(values, dtype=precision).ravel())
    width = len(flat) // max(len(values), 1)
    offsets = np.arange(len(values) + 1, dtype=np.int64) * width
    never_blank = pa.large_list(pa.field("element", flat.type, nullable=False))
    return pa.LargeListArray.from_arrays(offsets, flat, type=never_blank)


def curves_array(column: pa.ChunkedArray, *shape: int) -> np.ndarray:
    """Return the array that `curves_column` stored. `shape` is one row's, and may hold a -1."""
    flat = column.combine_chunks().flatten().to_numpy(zero_copy_only=False)
    return np.asarray(flat, dtype=np.float64).reshape(len(column), *shape)
