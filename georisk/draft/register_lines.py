"""Write the part of a first study that says how to read one register."""

from collections.abc import Iterator

import numpy as np

from georisk.draft.guess import Guess
from georisk.draft.toml_text import comment, toml_list, toml_value
from georisk.models.kind import AssetKind
from georisk.models.registry import KINDS
from georisk.study.columns import register_columns
from georisk.tables.cells import converted, overridden
from georisk.tables.columns import Column
from georisk.tables.named_cells import Cells
from georisk.tables.source import PLUS

_MOST_BLANK_SHARE = 0.2  # of a column; with more, its median is no guide to the rest
_MOST_SUSPECTS = 3  # columns of ours that an unused one is said to resemble


def asked_for(kind: AssetKind) -> list[Column]:
    """Return the columns for which the draft asks a default, if a register lacks them."""
    least = kind.extras.least_columns
    return [column for column in register_columns(kind) if column.required or column.name in least]


def register_lines(path: str, guess: Guess, id_prefix: str, *, is_first: bool) -> Iterator[str]:
    """Yield a register's table under [assets]. `is_first` says that it is its kind's first."""
    key, cells = str(guess.key), guess.cells
    yield f"\n[[assets.{key}]]\nfile = {toml_value(path)}"
    if id_prefix:
        yield f"id_prefix = {toml_value(id_prefix)}  # another list has some of the same ids"
    if not is_first:
        yield '# duplicates = "drop"  # to count once an asset that an earlier list has too'
    yield '# join = "corrections.csv"  # a table of asset_id and any columns to add or correct'
    if cells and cells.source.where:
        yield f"where = {toml_value(cells.source.model_dump()['where'])}"
    else:
        yield '# where = { "header" = "value" }  # to read only some rows'
    if cells:
        yield from _own_column_lines(guess, cells)
        yield f"\n[assets.{key}.columns]  # ours = yours"
        yield from _column_lines(cells, KINDS[key])
        for name, words in cells.source.values.items():
            yield f"\n[assets.{key}.values.{name}]  # your word = ours"
            yield from (f"{toml_value(word)} = {toml_value(ours)}" for word, ours in words.items())
    yield f"\n[assets.{key}.defaults]  # where a column is absent or a cell is blank"
    yield from _default_lines(guess, KINDS[key])


def _own_column_lines(guess: Guess, cells: Cells) -> Iterator[str]:
    """Yield which of the user's columns are only carried, but for any that deserves a warning."""
    if cells.source.keep:
        yield "# Of the columns that are not read, these are shown in the ranking."
        yield from toml_list("keep", cells.source.keep, {})
        return
    questioned = {problem.column for problem in guess.problems}
    unused = [title for title in dict.fromkeys(cells.header.unused) if title not in questioned]
    kind_columns = {column.name for column in KINDS[str(guess.key)].columns}
    suspects = {
        title: [name for name in names if name in kind_columns][:_MOST_SUSPECTS]
        for title, names in cells.unread.items()
    }
    notes = {title: f"could be {', '.join(names)}" for title, names in suspects.items() if names}
    if unused:
        yield "# Shown in the ranking, and not read. To read one, name it under `columns`."
        yield from toml_list("unused", unused, notes)


def _column_lines(cells: Cells, kind: AssetKind) -> Iterator[str]:
    header = cells.header
    in_parts = {column.name for column in register_columns(kind) if column.in_parts}
    for name in sorted(header.known, key=header.known.__getitem__):
        titles = list(map(header.unique_title, header.positions_for(name)))
        if len(titles) == 1 or (name in header.together and name not in in_parts):
            line = f"{name} = {toml_value(PLUS.join(titles))}"
        else:
            line = f"{name} = {toml_value(titles)}"
        yield f"# {line}" if titles[0].startswith("geometry (") else line


def _default_lines(guess: Guess, kind: AssetKind) -> Iterator[str]:
    for column in asked_for(kind):
        if guess.cells and guess.has(column.name):
            yield from _median_lines(guess.cells, column)
        elif not any(map(guess.has, column.overridden_by)):
            yield f"# {column.name} =  # the list does not give it"
    if not any(map(guess.has, ("lat", "hazard_id", "address"))):
        needed = "plane_zone" if guess.has("plane_x_m") else "hazard_id"
        if not guess.has(needed) and kind.name != "liquefaction":
            yield f"# {needed} =  # the list gives no latitude and longitude"


def _median_lines(cells: Cells, column: Column) -> Iterator[str]:
    """Yield a default for a few blanks in a year or a size: the median of the list's others."""
    if not column.unknown_numbers or column.name not in cells.text:
        return
    values = np.asarray(converted(column, cells.text[column.name], cells.commas)[0], dtype=float)
    known = np.sort(values[~np.isnan(values) & ~column.out_of_range(values)])
    blank_count = int((np.isnan(values) & ~overridden(cells.text, column)).sum())
    if not blank_count:
        return
    if blank_count > max(_MOST_BLANK_SHARE * len(values), 1) or not len(known):
        yield f"# {column.name} =  # blank in {blank_count:,} row(s)"
    else:
        yield from comment(f"Assumed for {blank_count:,} row(s): the median of the others.")
        yield f"{column.name} = {known[(len(known) - 1) // 2]:.12g}"
