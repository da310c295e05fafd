"""Tell which of a table's unused columns may hold what a default is standing in for.

No list of aliases knows every header, so the cells are asked too: could they be that column's?
"""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import Problems, some_names
from georisk.tables.cells import converted
from georisk.tables.columns import Column, header_key
from georisk.tables.numbers import CommaRole
from georisk.tables.texts import Texts, are_blank

_SAMPLE_CELLS = 30
_MOST_ABSENT_NAMED = 8
_NOTES_AND_COUNTERS = re.compile("備考\\d?|摘要|注記?|メモ|notes?|remarks?|comments?|no|連番|#")
_TICKS = set("○〇×有無")
_STARTS_AS_NUMBER = re.compile(r"[¥\\+-]?\.?\d")

# For each unused header, the absent columns that its cells could be.
Unread = dict[str, list[str]]


def unread_columns(
    unused: Mapping[str, Texts], absent: Sequence[Column], commas: CommaRole
) -> Unread:
    """Return the absent columns that each unused one could be, judged by a sample of its cells."""
    unread = {}
    for header, cells in unused.items():
        if _NOTES_AND_COUNTERS.fullmatch(header_key(header)):
            continue
        sample = cells.filter(~are_blank(cells)).unique()[:_SAMPLE_CELLS].to_pylist()
        if sample and (names := _candidates(sample, absent, commas)):
            unread[header] = names
    return unread


def warn_of_unread(unread: Unread, file: str, problems: Problems) -> None:
    if unread:
        absent = dict.fromkeys(name for names in unread.values() for name in names)
        problems.warn(
            Message(
                "columns-unread",
                "does not use its column(s) {unused}, and has none for {absent}. If one holds "
                "such a value, name it under `columns`; if not, list it under `unused`",
                unused=", ".join(unread),
                absent=some_names(absent, _MOST_ABSENT_NAMED),
            ),
            file,
        )


def _candidates(sample: list[str], absent: Sequence[Column], commas: CommaRole) -> list[str]:
    """Return the columns that take the cells as they are, or failing those, that loosely might.

    Free text takes anything, and a number out of range may be in another unit.
    """
    has_numbers = any(map(_STARTS_AS_NUMBER.match, sample))
    has_paths = any(re.search(r"\.[A-Za-z]", cell) for cell in sample)
    cells = pd.Series(sample)
    fitting, loose = [], []
    for column in absent:
        if column.is_path:
            if has_paths:
                fitting.append(column.name)
        elif column.recent and set(sample) <= _TICKS:
            continue  # lists tick many things, and its `telltale` knows the header
        elif column.type == "text" and not column.choices:
            loose.append(column.name)
        else:
            _, faults = converted(column, cells, commas)
            if 2 * len(faults) <= len(sample):
                fitting.append(column.name)
            elif column.type != "text" and has_numbers:
                loose.append(column.name)
    return fitting or loose
