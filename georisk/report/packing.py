"""Data as it travels inside the page: gzipped and in Base64, so no text can end its element."""

import base64
import gzip
import json
import math
from typing import Any

import numpy as np
import pandas as pd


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
