"""Find columns whose every value is possible, but which as a whole look like another notation."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from georisk.core.language import Message
from georisk.tables.columns import Column
from georisk.tables.text import plain
from georisk.tables.texts import as_texts, factorize

# Decimal degrees pass for minutes and seconds 6 times in 10, even where the sites lie close.
_FEWEST_COORDINATES = 12
_FEWEST_PERCENTAGES = 3
_LEAST_LIKELY_YEN = 10_000  # for an asset, or for work on one
_FLATTEST_SLOPE_DEG = 5  # and about the largest n of a slope of 1:n


def suspect_columns(
    table: pd.DataFrame, columns: Sequence[Column]
) -> Iterator[tuple[str, Message]]:
    """Yield the name of each suspect column, with its warning."""
    angles = [column.name for column in columns if column.type == "degrees"]
    if angles and _look_sexagesimal(table[angles]):
        message = Message(
            "maybe-dms",
            "every coordinate would also pass as degrees.MMSS (34.3853 for 34°38′53″). They were "
            'read as decimal degrees; if that is wrong, add "(DMS)" to both headers',
        )
        yield angles[0], message
    for name in (column.name for column in columns if column.unit_suffix == "_pct"):
        positive = table[name][table[name] > 0]
        if len(positive) >= _FEWEST_PERCENTAGES and positive.max() < 1:
            message = Message(
                "maybe-fraction", "is in per cent, but every value is below 1; write 30 for 30 %"
            )
            yield name, message
    amounts = [c.name for c in columns if c.unit_suffix == "_yen" and (c.required or c.usual)]
    for name in amounts:
        if 1 < table[name].max() < _LEAST_LIKELY_YEN:  # 1 is how to ask for ratios
            message = Message(
                "maybe-thousands",
                "is never more than {largest:,g} yen; if it is in thousands or millions, add "
                '"(千円)" or "(百万円)" to the header',
                largest=table[name].max(),
            )
            yield name, message


def gradients_for_angles(cells: pd.Series, title: str, column: Column) -> dict[int, Message]:
    """Return a remark for each position whose plain number would pass for the n of 1:n."""
    codes, distinct = factorize(as_texts(cells))
    numbers = pd.to_numeric([plain(text) for text in distinct.to_pylist()], errors="coerce")[codes]
    return {
        position: Message(
            "angle-is-gradient",
            "{value:g} is too flat for an angle, and looks like the n of 1:n. Write it so, or say "
            'which in the study: columns = {{ {column} = "{title} (1:n)" }}, or "(度)"',
            value=numbers[position],
            column=column.name,
            title=title,
        )
        for position in np.flatnonzero((numbers > 0) & (numbers < _FLATTEST_SLOPE_DEG)).tolist()
    }


def _look_sexagesimal(angles: pd.DataFrame) -> bool:
    """Return whether no value has 60 or more where its minutes or seconds would stand."""
    values = angles.to_numpy().ravel()
    digits = np.floor(np.unique(values[np.isfinite(values)]) % 1 * 1e4 + 1e-6)
    minutes, seconds = np.divmod(digits, 100)
    with_seconds = np.count_nonzero(seconds)
    return bool(with_seconds >= _FEWEST_COORDINATES and max(minutes.max(), seconds.max()) < 60)
