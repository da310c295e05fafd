"""Ids for a register that names none: a column that will serve, or else ids made from its rows."""

import hashlib
from collections.abc import Sequence

import numpy as np
import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import Problems
from georisk.core.rows import ORIGIN
from georisk.tables.cells import blank_cells
from georisk.tables.columns import Column
from georisk.tables.files import SourceFile
from georisk.tables.header import Header

_DECIMALS = 5  # of a degree: about a metre, so that another format's rounding hardly matters


def with_id_column(
    header: Header,
    block: np.ndarray,
    columns: Sequence[Column],
    file: SourceFile,
    problems: Problems,
) -> None:
    """Keep a likely column of ids only if it can serve. An untitled first column is likely too."""
    if not any(column.name == "asset_id" and not column.required for column in columns):
        return
    if "asset_id" in header.guessed:
        position = header.known.pop("asset_id")
        header.guessed.remove("asset_id")
    elif "asset_id" in (*header.known, *file.source.columns) or header.titles[0] or not len(block):
        return
    else:
        position = 0
    ids = pd.Series(block[:, position], dtype=object)
    numbers = pd.to_numeric(ids, errors="coerce")
    # Rows that are merely counted get other numbers when the list is sorted or added to.
    counted = numbers.notna().all() and (not header.titles[position] or numbers.max() <= len(ids))
    if ids.duplicated().any() or blank_cells(ids).any():
        if header.titles[position]:
            message = Message(
                "ids-unusable",
                "has blanks or repeats, so it cannot be asset_id; ids were made instead",
            )
            problems.warn(message, file.name, header.first + 1, header.title(position))
    elif not counted:
        header.known["asset_id"] = position


def made_ids(
    rows: pd.DataFrame, kind: str, properties: Sequence[str]
) -> tuple[pd.Series, pd.Series]:
    """An id for each row, from its name and position; and which rows repeat another exactly.

    Rows that share both are told apart by their `properties`, and failing that by number.
    """
    texts = rows[list(properties)].round(_DECIMALS).astype("str").fillna("")
    place = (
        f"{kind}|" + texts["name"].str.normalize("NFKC") + "|" + texts["lat"] + "|" + texts["lon"]
    )
    ids = _hashed(place)
    if (shared := ids.duplicated(keep=False)).any():
        # Blank cells are left out, so that a column that a later release adds changes no id.
        cells = texts[shared].to_dict("records")
        whole = [repr(sorted(pair for pair in row.items() if pair[1])) for row in cells]
        ids[shared] = _hashed(place[shared] + whole)
    twins = ids.duplicated(keep=False)
    if twins.any():
        others = sorted(rows.columns.difference([*properties, *ORIGIN]))
        ordered = ids[rows.loc[twins].sort_values(others).index]
        ids[twins] = ordered + "-" + (ordered.groupby(ordered).cumcount() + 1).astype("str")
    return f"{kind[0].upper()}-" + ids, twins


def _hashed(texts: pd.Series) -> pd.Series:
    digests = [hashlib.blake2b(text.encode(), digest_size=5).hexdigest() for text in texts.tolist()]
    return pd.Series(digests, texts.index, "str")
