"""A column of cells as an Arrow array of text, on which whole columns are worked at once."""

from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georisk.core.arrays import Flags, Indices
from georisk.tables.numbers import LONGEST_BLANK, is_blank

Texts: TypeAlias = pa.LargeStringArray  # never with a null: an empty cell is ""


def as_texts(cells: pd.Series | Iterable[str]) -> Texts:
    texts = pa.array(cells, pa.large_string(), from_pandas=True)
    if isinstance(texts, pa.ChunkedArray):
        texts = texts.combine_chunks()
    return texts.fill_null("") if texts.null_count else texts


def as_series(texts: Texts, index: pd.Index | None = None) -> pd.Series:
    return pd.Series(pd.array(texts, dtype="str"), index, copy=False)


def factorize(texts: Texts) -> tuple[Indices, Texts]:
    """Return each cell's position among the distinct texts, and those texts."""
    encoded = texts.dictionary_encode()
    return encoded.indices.to_numpy(), encoded.dictionary


def map_distinct(function: Callable[[str], str], cells: pd.Series) -> pd.Series:
    """Return the function's result for each cell, calling it once for each distinct text."""
    codes, distinct = factorize(as_texts(cells))
    results = as_texts([function(text) for text in distinct.to_pylist()])
    return as_series(results.take(codes), cells.index)


def flag_distinct(test: Callable[[str], object], texts: Texts) -> Flags:
    """Return which cells pass a test, calling it once for each distinct text."""
    codes, distinct = factorize(texts)
    return np.array([bool(test(text)) for text in distinct.to_pylist()], dtype=bool)[codes]


def are_filled(texts: Texts) -> Flags:
    """Return which cells hold any character, even a dash that stands for a blank."""
    return np.asarray(pc.binary_length(texts)) > 0


def are_blank(texts: Texts) -> Flags:
    """Return which cells are empty, or hold only a dash."""
    blank: Flags = np.asarray(pc.utf8_length(texts)) <= LONGEST_BLANK
    if blank.any():
        blank[blank] = flag_distinct(is_blank, texts.filter(blank))
    return blank


def matches(texts: Texts, pattern: str) -> Flags:
    """Return in which cells a pattern is found. It is in RE2's syntax, where `\\d` is ASCII."""
    return np.array(pc.match_substring_regex(texts, pattern), dtype=bool)
