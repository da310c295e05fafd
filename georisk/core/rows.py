"""Rows, the unit of work: one for each asset as it stands, and one for each of its options."""

import hashlib
from collections.abc import Collection, Iterable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georisk.core.problems import Problem

AS_IS = "as_is"  # the `option` of an asset as it stands
CARRIED = "input:"  # starts the name of a column that is the user's own
ORIGIN = ("source_file", "source_row")  # the columns that say where a row was read
SURVEY, REGISTER = "survey", "register"  # the values of `evidence`


def is_in(texts: pd.Series, values: Collection[str]) -> pd.Series:
    """`Series.isin`, which is too slow for a region: it converts each of `values` by itself."""
    held = values if isinstance(values, pd.Series | pd.Index) else list(values)
    own, wanted = (pa.array(each, pa.large_string(), from_pandas=True) for each in (texts, held))
    return pd.Series(np.asarray(pc.is_in(own, wanted)), texts.index)


def as_it_stands(rows: pd.DataFrame, values: pd.Series) -> pd.Series:
    """For each row, the value in the row of its asset without any option."""
    ids = rows["asset_id"][rows["option"] == AS_IS].drop_duplicates()
    return values.loc[ids.index].set_axis(ids).reindex(rows["asset_id"]).set_axis(rows.index)


def skipped(rows: pd.DataFrame, errors: Iterable[Problem]) -> pd.Series:
    """An error in an option rules out that option; one in an asset, the asset and its options."""
    named = {(error.asset_id, error.option) for error in errors if error.asset_id}
    out = is_in(rows["asset_id"], [asset for asset, option in named if option in (None, AS_IS)])
    if named:
        pairs = zip(rows["asset_id"].tolist(), rows["option"].tolist(), strict=True)
        out |= pd.Series([pair in named for pair in pairs], index=rows.index, dtype=bool)
    return out


def in_reading_order(problems: Iterable[Problem]) -> list[Problem]:
    """An option copies its asset's row, and so repeats that row's problems. Keep the original."""
    listed = list(problems)
    original = {(p.asset_id, p.column, p.message) for p in listed if p.option == AS_IS}
    kept = (
        p
        for p in listed
        if p.option in (None, AS_IS) or (p.asset_id, p.column, p.message) not in original
    )
    return sorted(kept, key=lambda p: (p.file or "", p.row or 0))


def row_digests(rows: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    """A hash of each row's filled cells in these columns, whatever the other rows hold."""
    encoded = []
    for name in columns:
        column = rows[name]
        if isinstance(column.dtype, pd.CategoricalDtype):
            labels = np.array(
                [_short(f"{name}={v}".encode()) for v in column.cat.categories] + [b""], object
            )
            encoded.append(labels[column.cat.codes].tolist())
        elif column.dtype == object:
            encoded.append([_cell_bytes(name, cell) for cell in column.tolist()])
        else:  # most cells repeat
            codes, distinct = pd.factorize(column)
            labels = np.array([*(_cell_bytes(name, v) for v in distinct.tolist()), b""], object)
            encoded.append(labels[codes].tolist())
    return [_short(b"".join(cells)).hex() for cells in zip(*encoded, strict=True)]


def _cell_bytes(name: str, cell: object) -> bytes:
    if isinstance(cell, np.ndarray | list | tuple):
        return name.encode() + _short(np.asarray(cell, dtype=np.float64).tobytes())
    if cell is None or cell != cell:
        return b""
    return f"{name}={cell!r};".encode()


def _short(data: bytes) -> bytes:
    return hashlib.blake2b(data, digest_size=16).digest()
