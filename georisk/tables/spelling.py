"""Rewrite the cells of our columns, so that each can be converted without knowing its header."""

import re
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from georisk.core.arrays import Flags
from georisk.tables.columns import Column, header_key
from georisk.tables.directions import comparable
from georisk.tables.text import identifier, plain
from georisk.tables.texts import are_blank, as_texts, flag_distinct, map_distinct, matches

_KEPT_AS_TEXT = re.compile(r'^\s*="(.*)"\s*$')  # how exports stop Excel from turning 007 into 7
_UNKNOWN_WORDS = ("不明", "不詳", "未調査", "調査中", "未確認", "未計測", "unknown", "?")
_UNKNOWN_NUMBER = re.compile(r"0(\.0*)?|-?9{4,}(\.(9+|0+))?|-999(\.[09]+)?")
_THREE_NINES = re.compile(r"999(\.(9+|0+))?")  # a possible length, but no possible height
_MAY_BE_UNKNOWN = r"^[^0-9]|^0(\.0*)?$|^999"  # so that few cells need a closer look


def respelt(
    cells: pd.Series, column: Column, unit: str, own_words: Mapping[str, str]
) -> tuple[pd.Series, Flags]:
    """Return one header's cells as our column takes them, and which said that they are unknown.

    `unit` is the header's, and `own_words` are the study's `values` for this column.
    """
    if own_words:
        ours = {comparable(word): value for word, value in own_words.items()}
        cells = map_distinct(lambda cell: ours.get(comparable(cell), cell), cells)
    is_unknown = _are_unknown(cells, column)
    if is_unknown.any():
        cells = cells.mask(is_unknown, "")
    if column.is_identifier:
        if matches(as_texts(cells), "=|[^[:ascii:]]").any():
            cells = map_distinct(lambda cell: identifier(_KEPT_AS_TEXT.sub(r"\1", cell)), cells)
    elif unit:
        cells = map_distinct(partial(column.in_unit, unit=unit), cells)
    return cells, is_unknown


def _are_unknown(cells: pd.Series, column: Column) -> Flags:
    """Return which cells say that the value is not known. In a name or an id, none does."""
    texts = as_texts(cells)
    if column.type == "text" and not (column.choices or column.unknown_words):
        return np.zeros(len(texts), dtype=bool)
    words = {*_UNKNOWN_WORDS, *column.unknown_words}

    def is_unknown(cell: str) -> bool:
        text = plain(cell)
        if header_key(text) in words:
            return True
        if column.unknown_numbers and _THREE_NINES.fullmatch(text):
            return bool(column.out_of_range(np.array([float(text)]))[0])
        return column.unknown_numbers and _UNKNOWN_NUMBER.fullmatch(text) is not None

    if column.type == "text":
        return flag_distinct(is_unknown, texts)
    unknown = matches(texts, _MAY_BE_UNKNOWN)
    if unknown.any():
        unknown[unknown] = flag_distinct(is_unknown, texts.filter(unknown))
    return unknown


def first_filled(columns: Sequence[pd.Series]) -> pd.Series:
    """Return in each row the first cell that is not blank."""
    cells = columns[0]
    for further in columns[1:]:
        cells = cells.mask(are_blank(as_texts(cells)), further)
    return cells


def all_filled(columns: Sequence[pd.Series]) -> pd.Series:
    """Return in each row its cells with spaces between, less any that another one holds."""

    def joined(cells: tuple[str, ...]) -> str:
        parts = list(dict.fromkeys(filter(comparable, cells)))
        repeated = {part for part in parts for other in parts if part != other and part in other}
        return " ".join(part for part in parts if part not in repeated)

    rows = list(zip(*(cells.tolist() for cells in columns), strict=True))
    text_of = {cells: joined(cells) for cells in set(rows)}
    return pd.Series([text_of[cells] for cells in rows], columns[0].index, "str")


def move_words(cells: pd.DataFrame, column: Column, other: Column) -> None:
    """Move the cells that hold one of another column's choices, as an Is of 新耐震 does, to it."""
    assert other.classify
    name = column.name
    words = [cell for cell in cells[name].unique() if other.classify(cell)]
    if words:
        belongs_to_other = cells[name].isin(words)
        cells[other.name] = cells[name].where(belongs_to_other, cells.get(other.name, ""))
        cells[name] = cells[name].mask(belongs_to_other, "")
