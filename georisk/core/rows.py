"""Rows, the unit of work: one for each asset as it stands, and one for each of its options."""

import hashlib
from collections.abc import Collection, Iterable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georisk.core.arrays import Floats
from georisk.core.problems import Problem

AS_IS = "as_is"  # the `option` of an asset as it stands
CARRIED = "input:"  # starts the name of a column that is the user's own
JOINED = "joined:"  # starts that of one that says where a joined table gave a cell
ORIGIN = ("source_file", "source_row")  # the columns that say where a row was read
SURVEY, REGISTER = "survey", "register"  # the values of `evidence`
_DIGEST_ROWS = 2**15  # hashed at a time, so that their text takes little memory


def is_in(texts: pd.Series, values: Collection[str]) -> pd.Series:
    """Return which texts are among `values`. `Series.isin` is slow: it converts each value."""
    if not isinstance(values, pd.Series | pd.Index):
        values = list(values)
    return pd.Series(np.asarray(pc.is_in(_as_arrow(texts), _as_arrow(values))), texts.index)


def _as_arrow(texts: Collection[str]) -> pa.Array:
    return pa.array(texts, pa.large_string(), from_pandas=True)


def as_it_stands(rows: pd.DataFrame, values: pd.Series) -> pd.Series:
    """Return for each row the value in the row of its asset without any option."""
    ids = rows["asset_id"][rows["option"] == AS_IS].drop_duplicates()
    return values.loc[ids.index].set_axis(ids).reindex(rows["asset_id"]).set_axis(rows.index)


def skipped(rows: pd.DataFrame, errors: Iterable[Problem]) -> pd.Series:
    """Return which rows the errors rule out: an option's row, or an asset's with its options'."""
    faulty = {(error.asset_id, error.option) for error in errors if error.asset_id}
    if not faulty:
        return pd.Series(False, rows.index)
    whole_assets = [asset_id for asset_id, option in faulty if option in (None, AS_IS)]
    names = zip(rows["asset_id"].tolist(), rows["option"].tolist(), strict=True)
    has_error = np.array([name in faulty for name in names], dtype=bool)
    return is_in(rows["asset_id"], whole_assets) | has_error


def in_reading_order(problems: Iterable[Problem]) -> list[Problem]:
    """Sort problems by file and row, and drop those that an option has copied from its asset."""

    def cause(problem: Problem) -> tuple[object, ...]:
        return problem.asset_id, problem.column, problem.message

    problems = list(problems)
    assets_causes = {cause(problem) for problem in problems if problem.option == AS_IS}
    originals = (
        problem
        for problem in problems
        if problem.option in (None, AS_IS) or cause(problem) not in assets_causes
    )
    return sorted(originals, key=lambda problem: (problem.file or "", problem.row or 0))


def row_digests(rows: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    """Return a hash of each row's filled cells in these columns, whatever the other rows hold.

    Stored runs keep these hashes, by which a later run tells what was edited. So the bytes that
    are hashed must never change: for a plain cell, they are `name=repr(cell);`.
    """
    digests: list[str] = []
    for start in range(0, len(rows), _DIGEST_ROWS):
        block = [rows[name].iloc[start : start + _DIGEST_ROWS] for name in columns]
        records = _concatenate(*map(_column_bytes, block)).dictionary_encode()
        distinct = [_hash(record).hex() for record in records.dictionary.to_pylist()]
        digests += np.array(distinct, dtype=object)[records.indices.to_numpy()].tolist()
    return digests


def _column_bytes(column: pd.Series) -> pa.Array:
    """Return the bytes that stand for each cell in its row's hash. A blank has none, or is null."""
    name = str(column.name)
    if column.dtype == object:
        return _as_binary([_cell_bytes(name, cell) for cell in column.tolist()])
    if column.dtype == np.float64:
        codes, bits = pd.factorize(column.to_numpy().view(np.int64))  # or -0.0 would pass for 0.0
        labels = _concatenate(f"{name}=", _float_reprs(bits.view(np.float64)), ";")
        return labels.take(pa.array(codes, mask=column.isna().to_numpy()))
    codes, distinct = pd.factorize(column)
    if isinstance(column.dtype, pd.CategoricalDtype):
        labels = _as_binary([_hash(f"{name}={cell}".encode()) for cell in distinct.tolist()])
    elif isinstance(column.dtype, pd.StringDtype) and _need_no_escapes(_as_arrow(distinct)):
        labels = _concatenate(f"{name}='", _as_arrow(distinct), "';")
    else:
        labels = _as_binary([_cell_bytes(name, cell) for cell in distinct.tolist()])
    return labels.take(pa.array(codes, mask=codes < 0))


def _cell_bytes(name: str, cell: object) -> bytes:
    if isinstance(cell, np.ndarray | list | tuple):
        return name.encode() + _hash(np.asarray(cell, dtype=np.float64).tobytes())
    if cell is None or cell != cell:
        return b""
    return f"{name}={cell!r};".encode()


def _float_reprs(values: Floats) -> pa.Array:
    """Return `repr` of each value. Arrow writes the same digits, but places exponents otherwise."""
    texts = pa.array(values).cast(pa.large_string())
    has_no_exponent = (np.abs(values) >= 1e-4) & (np.abs(values) < 1e10)
    is_whole = has_no_exponent & (values == np.floor(values))
    endings = _as_binary([b"", b".0"]).take(is_whole.astype(np.int8))
    others = _as_binary([repr(value) for value in values[~has_no_exponent].tolist()])
    return pc.replace_with_mask(_concatenate(texts, endings), ~has_no_exponent, others)


def _need_no_escapes(texts: pa.Array) -> bool:
    """Return whether `repr` would only put these texts in single quotation marks."""
    return not pc.any(pc.match_substring_regex(texts, r"[^ -~]|['\\]")).as_py()


def _concatenate(*parts: pa.Array | str) -> pa.Array:
    """Return the parts joined row by row, as bytes. A string is the same in every row."""
    binary = [pc.cast(part, pa.large_binary()) for part in (*parts, "")]  # the last separates them
    return pc.binary_join_element_wise(*binary, null_handling="replace")


def _as_binary(cells: Sequence[bytes | str]) -> pa.Array:
    return pa.array(cells, pa.large_binary())


def _hash(data: bytes) -> bytes:
    return hashlib.blake2b(data, digest_size=16).digest()
