"""Follow what a study says of a table: `where` and `defaults`, and check its keys."""

from collections.abc import Collection, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError, Problems, some_names, suggestion
from georisk.tables.assumed import FROM_STUDY, Assumption, assume
from georisk.tables.cells import blank_cells, converted
from georisk.tables.columns import Column
from georisk.tables.files import SourceFile
from georisk.tables.grid import Rows
from georisk.tables.header import Header
from georisk.tables.numbers import CommaRole, is_blank
from georisk.tables.source import Source
from georisk.tables.text import plain
from georisk.tables.texts import factorize


def check_keys(source: Source, columns: Sequence[Column], file: str) -> None:
    """Raise `InputError` for a name that is none of our columns, or a default that is no value."""
    problems = Problems()
    by_name = {column.name: column for column in columns}
    for key, entries in (("columns", source.columns), ("defaults", source.defaults)):
        for name, value in entries.items():
            if name not in by_name:
                problems.error(_unknown_key(name, value, by_name), file, column=f"{key}.{name}")
            elif key == "defaults" and (fault := _default_fault(by_name[name], value)):
                problems.error(fault, file, column=f"{key}.{name}")
    if source.id_prefix and "asset_id" not in by_name:
        problems.error(
            Message("id-prefix-unusable", "this table has no asset_id"), file, column="id_prefix"
        )
    problems.raise_errors()


def _unknown_key(name: str, value: str, our_names: Collection[str]) -> Message:
    hint = suggestion(name, our_names)
    if value in our_names:
        hint = Phrase('; our name comes first, as in {value} = "{name}"', value=value, name=name)
    return Message("column-key-unknown", "this table has no such column{hint}", hint=hint)


def _default_fault(column: Column, default: str) -> Message | None:
    if is_blank(default):
        return Message("default-blank", "is blank")
    _, faults = converted(column, pd.Series([default]), "thousands")
    return faults.get(0)


def select_rows(
    rows: Rows, header: Header, file: SourceFile, problems: Problems
) -> tuple[Rows, list[int]]:
    """Return the rows that pass `where`, and the positions of the columns that it tests."""
    passes = np.ones(len(rows), dtype=bool)
    tested = []
    for title, values in file.source.where.items():
        key = f"where.{title}"
        if positions := header.positions_of(title):
            position = positions[0]
        elif title in header.known:
            position = header.known[title]
        else:
            raise InputError.at(header.lacks(title), file.name, column=key)
        codes, distinct = factorize(rows.column(position))
        present = {cell: comparable(cell) for cell in distinct.to_pylist()}
        for value in values:
            if comparable(value) not in present.values():
                message = Message(
                    "where-unmatched",
                    'no row has "{value}"; they have {held}',
                    value=value,
                    held=some_names(filter(None, present), 8),
                )
                problems.warn(message, file.name, column=key)
        wanted = set(map(comparable, values))
        passes &= np.array([value in wanted for value in present.values()], dtype=bool)[codes]
        tested.append(position)
    return rows.filter(passes), tested


def comparable(cell: str) -> str | float:
    """Return the form in which a cell is compared, so that 1974 equals an export's 1974.0."""
    text = "" if is_blank(cell) else plain(cell).replace("〇", "○")
    with suppress(ValueError):
        return float(text) if text[:1].isdigit() and "_" not in text else text
    return text


def with_defaults(cells: pd.DataFrame, source: Source, commas: CommaRole) -> pd.DataFrame:
    """Return the cells with the study's `defaults` in their blanks, marked as assumed."""
    for name, value in source.defaults.items():
        if name not in cells:
            cells = cells.assign(**{name: pd.Series("", cells.index, "str")})
        # The cell will be read as its neighbours are, and they may have decimal commas.
        is_decimal = commas == "decimal" and isinstance(comparable(value.lstrip("-")), float)
        text = value.replace(".", ",") if is_decimal else value
        cells = assume(cells, blank_cells(cells[name]), Assumption(name, value, FROM_STUDY), text)
    return cells
