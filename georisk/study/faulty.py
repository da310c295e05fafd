"""Assets with a bad cell are checked further, so that one round of errors names all they lack."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

import pandas as pd

from georisk.core.problems import Problem
from georisk.tables.columns import Column

FAULTY = "faulty"  # the column that names a row's bad columns, with spaces between


def with_bad_cells_blank(
    assets: pd.DataFrame, errors: Iterable[Problem], columns: Sequence[Column]
) -> pd.DataFrame:
    """Without the rows that are wrong as a whole, in which no cell can be trusted."""
    by_row = defaultdict(set)
    for error in errors:
        by_row[error.file, error.row].add(error.column)
    bad = [
        {*header.split(), *by_row[file, row]}
        for header, file, row in assets[[FAULTY, "source_file", "source_row"]].to_numpy().tolist()
    ]
    bad = [names | {"lat", "lon"} if names & {"lat", "lon"} else names for names in bad]
    blanked = {
        column.name: assets[column.name].mask([column.name in names for names in bad], column.blank)
        for column in columns
    }
    blanked[FAULTY] = [" ".join(sorted(filter(None, names))) for names in bad]
    return assets.assign(**blanked)[[not names & {None, "asset_id"} for names in bad]]


def without_echoes(errors: Iterable[Problem], assets: pd.DataFrame) -> list[Problem]:
    """Leaves out what only follows from a cell that has had its error."""
    bad = dict(zip(assets["asset_id"].tolist(), assets[FAULTY].tolist(), strict=True))

    def is_echo(error: Problem) -> bool:
        named = {error.column, *re.findall(r"\w+", error.message)}
        unpriced = (error.code, error.column) == ("blank-tree-input", "value_yen")  # by its size
        return unpriced or bool(named & set(bad.get(error.asset_id, "").split()))

    return [error for error in errors if not is_echo(error)]
