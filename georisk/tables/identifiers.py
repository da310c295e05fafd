"""Find ids for a register that names none: in a column that will serve, or else from its rows."""

import hashlib
from collections.abc import Sequence

import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import Problems
from georisk.core.rows import ORIGIN
from georisk.tables.cells import blank_cells
from georisk.tables.columns import Column
from georisk.tables.files import SourceFile
from georisk.tables.grid import Rows
from georisk.tables.header import Header

_DECIMALS = 5  # of a degree: about a metre, so that another format's rounding hardly matters


def settle_id_column(
    header: Header, rows: Rows, columns: Sequence[Column], file: SourceFile, problems: Problems
) -> None:
    """Put a likely column of ids in `header.known` if its cells can serve, and take it out if not.

    A column is likely if its header has that meaning, or if it is the first and has no title.
    """
    if not any(column.name == "asset_id" and not column.required for column in columns):
        return
    if "asset_id" in header.guessed:
        position = header.known.pop("asset_id")
        header.guessed.remove("asset_id")
    elif "asset_id" in (*header.known, *file.source.columns) or header.titles[0] or not len(rows):
        return
    else:
        position = 0
    ids = pd.Series(rows.column(position).to_pylist(), dtype=object)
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


def ids_from_rows(
    rows: pd.DataFrame, kind: str, properties: Sequence[str]
) -> tuple[pd.Series, pd.Series]:
    """Return an id for each row, from its name and position, and which rows repeat another.

    Rows that share both are told apart by their `properties`, and failing that by number.
    """
    texts = rows[list(properties)].round(_DECIMALS).astype("str").fillna("")
    names = texts["name"].str.normalize("NFKC")
    places = f"{kind}|" + names + "|" + texts["lat"] + "|" + texts["lon"]
    ids = _hashed(places)
    shared = ids.duplicated(keep=False)
    if shared.any():
        # Blank cells are left out, so that a column that a later release adds changes no id.
        descriptions = [
            repr(sorted((name, cell) for name, cell in row.items() if cell))
            for row in texts[shared].to_dict("records")
        ]
        ids[shared] = _hashed(places[shared] + descriptions)
    twins = ids.duplicated(keep=False)
    if twins.any():
        others = sorted(rows.columns.difference([*properties, *ORIGIN]))
        ordered = ids[rows.loc[twins].sort_values(others).index]
        ids[twins] = ordered + "-" + (ordered.groupby(ordered).cumcount() + 1).astype("str")
    return f"{kind[0].upper()}-" + ids, twins


def _hashed(texts: pd.Series) -> pd.Series:
    digests = [hashlib.blake2b(text.encode(), digest_size=5).hexdigest() for text in texts.tolist()]
    return pd.Series(digests, texts.index, "str")
