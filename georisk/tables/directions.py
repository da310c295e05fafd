"""Follow what a study says of a table: `where` and `defaults`, and check its keys."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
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
from georisk.tables.source import AllBut, Source, Wanted
from georisk.tables.text import plain
from georisk.tables.texts import flag_distinct


def check_keys(source: Source, columns: Sequence[Column], file: str) -> None:
    """Raise `InputError` for a name that is none of our columns, or a default that is no value."""
    problems = Problems()
    by_name = {column.name: column for column in columns}
    for key in ("columns", "values", "defaults"):
        for name, value in getattr(source, key).items():
            if name not in by_name:
                problems.error(_unknown_key(name, value, by_name), file, column=f"{key}.{name}")
    for name in source.defaults.keys() & by_name.keys():
        if fault := _value_fault(by_name[name], source.defaults[name]):
            problems.error(fault, file, column=f"defaults.{name}")
    for name in source.values.keys() & by_name.keys():
        for word, value in source.values[name].items():
            if value and (fault := _value_fault(by_name[name], value)):
                problems.error(fault, file, column=f"values.{name}.{word}")
    if source.id_prefix and "asset_id" not in by_name:
        problems.error(
            Message("id-prefix-unusable", "this table has no asset_id"), file, column="id_prefix"
        )
    problems.raise_errors()


def _unknown_key(name: str, value: object, our_names: Collection[str]) -> Message:
    hint = suggestion(name, our_names)
    if isinstance(value, str) and value in our_names:
        hint = Phrase('; our name comes first, as in {value} = "{name}"', value=value, name=name)
    if isinstance(value, dict) and not name.isascii():
        hint = Phrase("; name georisk's column here, and not your header, as in values.retrofit")
    return Message("column-key-unknown", "this table has no such column{hint}", hint=hint)


def _value_fault(column: Column, value: str) -> Message | None:
    if is_blank(value):
        return Message("default-blank", "is blank")
    _, faults = converted(column, pd.Series([value]), "thousands")
    return faults.get(0)


def select_rows(
    rows: Rows, header: Header, file: SourceFile, problems: Problems
) -> tuple[Rows, dict[int, int]]:
    """Return the rows that pass `where`, and by position how many each column's test left out."""
    passes = np.ones(len(rows), dtype=bool)
    left_out = {}
    for title, condition in file.source.where.items():
        key = f"where.{title}"
        if positions := header.positions_of(title):
            position = positions[0]
        elif title in header.known:
            position = header.known[title]
        else:
            raise InputError.at(header.lacks(title), file.name, column=key)
        cells = rows.column(position)
        if isinstance(condition, AllBut):
            meets = ~flag_distinct(equals_any(condition.excluded), cells)
        else:
            meets = flag_distinct(equals_any(condition), cells)
            for message in _unmatched(condition, cells.unique().to_pylist()):
                problems.warn(message, file.name, column=key)
        left_out[position] = int((passes & ~meets).sum())
        passes &= meets
    return rows.filter(passes), left_out


def _unmatched(values: Sequence[Wanted], cells: list[str]) -> Iterator[Message]:
    for value in values:
        if not any(map(equals_any([value]), cells)):
            yield Message(
                "where-unmatched",
                'no row has "{value}"; they have {held}',
                value=value,
                held=some_names(filter(None, cells), 8),
            )


def equals_any(values: Iterable[Wanted]) -> Callable[[str], bool]:
    """Return a test of whether a cell is one of these values. Only a number is compared as one."""
    wanted = {comparable(value) if isinstance(value, str) else value for value in values}

    def equals(cell: str) -> bool:
        text = comparable(cell)
        return text in wanted or _as_number(text) in wanted

    return equals


def comparable(cell: str) -> str:
    """Return the form in which text is compared, so that 1974 equals an export's 1974.0."""
    text = "" if is_blank(cell) else plain(cell).replace("〇", "○")
    return text.removesuffix(".0") if text.removesuffix(".0").isdigit() else text


def _as_number(text: str) -> float | None:
    with suppress(ValueError):
        return float(text) if text.lstrip("-")[:1].isdigit() and "_" not in text else None
    return None


def with_defaults(cells: pd.DataFrame, source: Source, commas: CommaRole) -> pd.DataFrame:
    """Return the cells with the study's `defaults` in their blanks, marked as assumed."""
    for name, value in source.defaults.items():
        if name not in cells:
            cells = cells.assign(**{name: pd.Series("", cells.index, "str")})
        # The cell will be read as its neighbours are, and they may have decimal commas.
        is_decimal = commas == "decimal" and _as_number(plain(value)) is not None
        text = value.replace(".", ",") if is_decimal else value
        cells = assume(cells, blank_cells(cells[name]), Assumption(name, value, FROM_STUDY), text)
    return cells
