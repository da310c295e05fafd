"""Tables of constants that come with georisk, and whose rows a study may replace."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import pandas as pd

from georisk.core.problems import GIVEN_TWICE, Problems
from georisk.core.rows import ORIGIN
from georisk.models.kind import Context
from georisk.tables.files import SourceFile
from georisk.tables.table import Column, read_table

SOURCE = Column("source", "where the figures come from; shown with the assumptions", "text")


@cache
def _built_in(path: Path, columns: tuple[Column, ...]) -> pd.DataFrame:
    problems = Problems()
    table = read_table(SourceFile(path.name, path), columns, problems)
    problems.raise_errors()
    return table


def constants(
    built_in: Path, columns: Sequence[Column], keys: list[str], context: Context
) -> pd.DataFrame:
    """Return a built-in table, with the study's rows in place of those that have the same `keys`.

    The study names its files under the `[assets]` key that has the built-in file's name.
    """
    problems = context.problems
    tables = [_built_in(built_in, tuple(columns))]
    for file in context.inputs[built_in.stem]:
        with problems.collecting():
            replacements = read_table(file, columns, problems)
            problems.error_at(replacements[replacements.duplicated(keys)], keys[-1], GIVEN_TWICE)
            tables.append(replacements.fillna({"source": file.name}))
    table = pd.concat(tables).drop_duplicates(keys, keep="last")
    return table[[*(column.name for column in columns), *ORIGIN]].reset_index(drop=True)
