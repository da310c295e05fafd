"""Follow what a study says of a table: `where` and `defaults`, and check its keys."""

from collections.abc import Sequence
from contextlib import suppress

import pandas as pd

from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError, Problems, some_names, suggestion
from georisk.tables.assumed import FROM_STUDY, Assumption, assume
from georisk.tables.cells import blank_cells, converted
from georisk.tables.columns import Column
from georisk.tables.files import SourceFile
from georisk.tables.header import Header
from georisk.tables.numbers import CommaRole, is_blank
from georisk.tables.source import Source
from georisk.tables.text import plain


def check_keys(source: Source, columns: Sequence[Column], file: str) -> None:
    """Raises `InputError` for a name that is none of ours, or a default that is no value."""
    problems, by_name = Problems(), {column.name: column for column in columns}
    for key, entries in (("columns", source.columns), ("defaults", source.defaults)):
        for name, value in entries.items():
            if name not in by_name:
                hint = suggestion(name, by_name)
                if value in by_name:
                    hint = Phrase(
                        '; our name comes first, as in {value} = "{name}"', value=value, name=name
                    )
                faults = [
                    Message("column-key-unknown", "this table has no such column{hint}", hint=hint)
                ]
            elif key == "columns":
                faults = []
            elif is_blank(value):
                faults = [Message("default-blank", "is blank")]
            else:
                faults = [*converted(by_name[name], pd.Series([value]), "thousands")[1].values()]
            for fault in faults:
                problems.error(fault, file, column=f"{key}.{name}")
    if source.id_prefix and "asset_id" not in by_name:
        problems.error(
            Message("id-prefix-unusable", "this table has no asset_id"), file, column="id_prefix"
        )
    problems.raise_errors()


def selected(
    numbers: list[int], rows: list[list[str]], header: Header, file: SourceFile, problems: Problems
) -> tuple[list[int], list[list[str]], list[int]]:
    """The rows that pass `where`, with their numbers; and the positions of the cells tested."""
    kept, tested = list(range(len(rows))), []
    for title, values in file.source.where.items():
        key = f"where.{title}"
        positions = header.positions_of(title) or [header.known.get(title, -1)]
        if (position := positions[0]) < 0:
            raise InputError.at(header.lacks(title), file.name, column=key)
        cells = [row[position] if position < len(row) else "" for row in rows]
        held = {cell: comparable(cell) for cell in cells}
        for value in values:
            if comparable(value) not in held.values():
                message = Message(
                    "where-unmatched",
                    'no row has "{value}"; they have {held}',
                    value=value,
                    held=some_names(filter(None, held), 8),
                )
                problems.warn(message, file.name, column=key)
        wanted = set(map(comparable, values))
        kept = [index for index in kept if held[cells[index]] in wanted]
        tested.append(position)
    return [numbers[index] for index in kept], [rows[index] for index in kept], tested


def comparable(cell: str) -> str | float:
    """A workbook's 1974 is an export's 1974.0."""
    text = "" if is_blank(cell) else plain(cell).replace("〇", "○")
    with suppress(ValueError):
        return float(text) if text[:1].isdigit() and "_" not in text else text
    return text


def with_defaults(cells: pd.DataFrame, source: Source, commas: CommaRole) -> pd.DataFrame:
    for name, value in source.defaults.items():
        if name not in cells:
            cells = cells.assign(**{name: pd.Series("", cells.index, object)})
        # The cell will be read as its neighbours are, and they may have decimal commas.
        is_decimal = commas == "decimal" and isinstance(comparable(value.lstrip("-")), float)
        text = value.replace(".", ",") if is_decimal else value
        cells = assume(cells, blank_cells(cells[name]), Assumption(name, value, FROM_STUDY), text)
    return cells
