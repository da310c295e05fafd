"""Data as it travels inside the page: gzipped and in Base64, so no text can end its element."""

import base64
import gzip
import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from georisk.core.language import from_catalogue

LISTED_LINES = 2_000  # of groups, changes, problems, current conditions and input files


def pack(data: bytes, effort: int = 6) -> str:
    return base64.b64encode(gzip.compress(data, effort, mtime=0)).decode()


def pack_json(value: object) -> str:
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":"), allow_nan=False)
    return pack(text.encode())


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Plain JSON values: what is blank or infinite is None, and a time is ISO text."""
    if "run_id" in frame:  # the page states it once
        frame = frame.drop(columns="run_id")
    names, rows = list(frame.columns), frame.to_numpy(dtype=object).tolist()
    return [dict(zip(names, map(_plain, row), strict=True)) for row in rows]


def pack_columns(frame: pd.DataFrame) -> str:
    """A long table. Numbers keep seven digits, of which the page shows three or four."""
    numbers = frame.select_dtypes("number")
    texts = {
        name: frame[name].to_numpy(dtype=object, na_value=None).tolist()
        for name in frame.columns.difference(numbers.columns)
    }
    values = numbers.to_numpy(dtype="<f4", na_value=np.nan).T.ravel()
    # All first bytes, then all second bytes and so on: exponents then compress well.
    planes = values.view(np.uint8).reshape(-1, 4).T.tobytes()
    head = {"count": len(frame), "texts": texts, "numbers": list(numbers.columns)}
    return f"{pack_json(head)} {pack(planes, effort=1)}"


def _plain(cell: object) -> object:
    if cell is pd.NA or cell is pd.NaT or (isinstance(cell, float) and not math.isfinite(cell)):
        return None
    return cell.isoformat() if isinstance(cell, pd.Timestamp) else cell


def with_japanese(lines: list[dict[str, Any]], *names: str) -> list[dict[str, Any]]:
    """These cells become pairs. One that is no fixed phrase is the same in both languages."""
    return [line | {n: line[n] and from_catalogue(line[n]) for n in names} for line in lines]


def shortened(table: pd.DataFrame, asset_ids: Sequence[str] = ()) -> dict[str, Any]:
    """Its first lines, with any of these assets, and how many it has in all."""
    table = table.reset_index(drop=True)
    kept = table.index < LISTED_LINES
    if asset_ids:
        kept |= table["asset_id"].isin(asset_ids).to_numpy()
    return {"count": len(table), "rows": records(table[kept])}
