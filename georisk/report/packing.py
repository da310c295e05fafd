"""Data as it travels inside the page: gzipped and in Base64, so no text can end its element."""

import base64
import json
import math
import zlib
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from georisk.core.language import from_catalogue

LISTED_LINES = 2_000  # of groups, changes, problems, current conditions and input files
# zlib's usual level 6 takes two to three times as long, for files about a tenth smaller.
_GZIP_LEVEL = 2
_GZIP_WINDOW = 16 + zlib.MAX_WBITS  # which asks zlib for gzip's header


def pack(data: bytes, strategy: int = zlib.Z_DEFAULT_STRATEGY) -> str:
    compressor = zlib.compressobj(_GZIP_LEVEL, wbits=_GZIP_WINDOW, strategy=strategy)
    return base64.b64encode(compressor.compress(data) + compressor.flush()).decode()


def pack_json(value: object) -> str:
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":"), allow_nan=False)
    return pack(text.encode())


def pack_columns(frame: pd.DataFrame) -> str:
    """Pack a long table by columns. Numbers keep seven digits, of which the page shows a few.

    A column of text travels as its distinct values, and each cell as its position among them.
    """
    texts = {}
    values = np.empty((frame.shape[1], len(frame)), dtype="<f4")
    for position, (name, cells) in enumerate(frame.items()):
        if cells.dtype.kind in "fiu":
            values[position] = cells.to_numpy(dtype=float, na_value=np.nan)
        else:
            values[position], distinct = pd.factorize(cells)  # -1 for a blank
            texts[name] = distinct.to_numpy(dtype=object).tolist()
    head = {"count": len(frame), "columns": list(frame.columns), "texts": texts}
    # All first bytes, then all second bytes and so on: exponents and blanks then come in runs.
    # Looking for runs alone halves the time of compressing, and adds 1 % to the size.
    planes = values.view(np.uint8).reshape(-1, 4).T.tobytes()
    return f"{pack_json(head)} {pack(planes, zlib.Z_RLE)}"


def records(table: pd.DataFrame | pa.Table) -> list[dict[str, Any]]:
    """Return the rows as plain JSON values: None if blank or infinite, and ISO text for a time."""
    if isinstance(table, pa.Table):
        rows = table.to_pylist()
    else:
        names = list(table.columns)
        rows = [dict(zip(names, row, strict=True)) for row in table.to_numpy(object).tolist()]
    # The page states the run's id once.
    return [{name: _plain(cell) for name, cell in row.items() if name != "run_id"} for row in rows]


def _plain(cell: object) -> object:
    if cell is pd.NA or cell is pd.NaT or (isinstance(cell, float) and not math.isfinite(cell)):
        return None
    return cell.isoformat() if isinstance(cell, datetime) else cell


def with_japanese(lines: list[dict[str, Any]], *names: str) -> list[dict[str, Any]]:
    """Return the lines with the named cells as pairs of English and Japanese.

    A cell that is no fixed phrase is the same in both languages.
    """
    return [
        line | {name: from_catalogue(line[name]) for name in names if line[name]} for line in lines
    ]


def shortened(table: pd.DataFrame, asset_ids: Sequence[str] = ()) -> dict[str, Any]:
    """Return a table's count of rows, and its first rows with any others of these assets."""
    is_listed = np.arange(len(table)) < LISTED_LINES
    if asset_ids:
        is_listed |= table["asset_id"].isin(asset_ids).to_numpy()
    return {"count": len(table), "rows": records(table[is_listed])}
