"""Mark the rows in which a default stood in for the user's own value.

Each assumption is a column of booleans whose name describes it, so that the marks follow a row
through every filter, copy and file.
"""

import json
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from georisk.core.language import Phrase

ASSUMED = "assumed:"
FROM_STUDY = Phrase("`defaults` in the study")
BUILT_IN = Phrase("georisk's default")


class Assumption(NamedTuple):
    """A value that stood in for the user's own in one column, and where it comes from."""

    column: str
    value: str  # or the rule that gives it
    source: str

    @property
    def mark(self) -> str:
        """Return the name of the column that marks the rows for which this was assumed."""
        return ASSUMED + json.dumps(self, ensure_ascii=False)


def assumptions_among(names: Iterable[str]) -> list[Assumption]:
    """Return the assumptions whose marks are among these names of columns."""
    marks = (name.removeprefix(ASSUMED) for name in names if name.startswith(ASSUMED))
    return [Assumption(*json.loads(mark)) for mark in marks]


def assumptions_of(row: pd.Series) -> list[Assumption]:
    """Return what was assumed for one asset, leaving out georisk's fixed defaults."""
    return [a for a in assumptions_among(row.index) if row[a.mark] and a.source != BUILT_IN]


def assumed_in(rows: pd.DataFrame, column: str, source: str | None = None) -> pd.Series:
    """Return in which rows this column was assumed; with `source`, assumed from there."""
    marks = [
        assumption.mark
        for assumption in assumptions_among(rows.columns)
        if assumption.column == column and source in (None, assumption.source)
    ]
    assumed = np.zeros(len(rows), dtype=bool)
    for mark in marks:
        assumed |= rows[mark].eq(True).to_numpy()
    return pd.Series(assumed, rows.index)


def unmarked(rows: pd.DataFrame, where: pd.Series, column: str) -> pd.DataFrame:
    """Return the rows with this column's marks cleared `where`."""
    marks = [a.mark for a in assumptions_among(rows.columns) if a.column == column]
    return rows.assign(**{mark: rows[mark].eq(True) & ~where for mark in marks})


def assume(
    rows: pd.DataFrame, where: pd.Series, assumption: Assumption, values: object = None
) -> pd.DataFrame:
    """Mark these rows and, given `values`, put them in the assumption's column there."""
    if not where.any():
        return rows
    column, mark = assumption.column, assumption.mark
    rows = unmarked(rows, where, column)
    rows[mark] = where | rows.get(mark, False)
    if values is not None:
        rows[column] = rows[column].mask(where, values)
    return rows


def concat_marked(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Return the tables one under another. A mark is false in those that lack it."""
    rows = pd.concat(tables, ignore_index=True)
    return rows.assign(**{a.mark: rows[a.mark].eq(True) for a in assumptions_among(rows.columns)})
