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
    table = read_table(SourceFile(path.name, path), columns, problems := Problems())
    problems.raise_errors()
    return table


def constants(
    built_in: Path, columns: Sequence[Column], keys: list[str], context: Context
) -> pd.DataFrame:
    """The built-in table, with the rows of the `[assets]` key of its name in place of its own."""
    problems = context.problems
    tables = [_built_in(built_in, tuple(columns))]
    for file in context.inputs[built_in.stem]:
        with problems.collecting():
            own = read_table(file, columns, problems)
            problems.error_at(
                own[own.duplicated(keys)],
                keys[-1],
                GIVEN_TWICE,
            )
            tables.append(own.fillna({"source": file.name}))
    table = pd.concat(tables).drop_duplicates(keys, keep="last")
    return table[[*(column.name for column in columns), *ORIGIN]].reset_index(drop=True)
