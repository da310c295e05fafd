"""Which of a table's unused columns may hold what a default is standing in for.

No list of aliases knows every header, so the cells are asked too: could they be that column's?
"""

import re
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import Problems, some_names
from georisk.tables.cells import converted
from georisk.tables.columns import Column, header_key
from georisk.tables.numbers import CommaRole, is_blank

_SAMPLE, _MOST_ABSENT = 30, 8
_NOTES_AND_COUNTERS = re.compile("備考\\d?|摘要|注記?|メモ|notes?|remarks?|comments?|no|連番|#")
_STARTS_AS_NUMBER = re.compile(r"[¥\\+-]?\.?\d")

# For each unused header, the absent columns that its cells could be.
Unread = dict[str, list[str]]


def unread_columns(
    unused: Mapping[str, Iterable[str]], absent: Sequence[Column], commas: CommaRole
) -> Unread:
    """`unused` has the cells under each header."""
    unread = {}
    for header, cells in unused.items():
        if not _NOTES_AND_COUNTERS.fullmatch(header_key(header)):
            sample = [cell for cell in dict.fromkeys(cells) if not is_blank(cell)][:_SAMPLE]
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
                absent=some_names(absent, _MOST_ABSENT),
            ),
            file,
        )


def _candidates(sample: list[str], absent: Sequence[Column], commas: CommaRole) -> list[str]:
    """Those that take the cells as they are; or else any text, or a number in another unit."""
    has_numbers = any(map(_STARTS_AS_NUMBER.match, sample))
    fitting, loose, cells = [], [], pd.Series(sample, dtype=object)
    for column in absent:
        if column.is_path:
            fitting += [column.name] * any(re.search(r"\.[A-Za-z]", cell) for cell in sample)
        elif column.type == "text" and not column.choices:
            loose.append(column.name)
        elif 2 * len(converted(column, cells, commas)[1]) <= len(sample):
            fitting.append(column.name)
        elif column.type != "text" and has_numbers:
            loose.append(column.name)
    return fitting or loose
