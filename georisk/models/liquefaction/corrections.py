"""The user's changes to some depths of an XML log, which leave the rest of it as it is."""

from collections import defaultdict
from collections.abc import Collection
from functools import partial
from typing import Any

import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import Problem
from georisk.ground.boreholes.layers import Layer, corrected
from georisk.models.kind import Context
from georisk.models.liquefaction.inputs import CORRECTION_COLUMNS
from georisk.tables.table import read_table

_PLACE = ("borehole_id", "top_m", "bottom_m")
_VALUES = [column.name for column in CORRECTION_COLUMNS if column.name not in _PLACE]


class Corrections:
    """The study's `corrections` tables, read and checked."""

    def __init__(self, context: Context) -> None:
        self._problems = problems = context.problems
        self._by_log: dict[str, list[dict[str, Any]]] = defaultdict(list)
        read = partial(read_table, columns=CORRECTION_COLUMNS, problems=problems)
        tables = problems.each(read, context.inputs["corrections"])
        if not tables:
            return
        table = pd.concat(tables).sort_values(["borehole_id", "top_m"], ignore_index=True)
        above_m = table.groupby("borehole_id")["bottom_m"].shift(fill_value=0)
        problems.error_at(
            table[(table["bottom_m"] <= table["top_m"]) | (table["top_m"] < above_m)],
            "top_m",
            Message(
                "correction-depths",
                "must lie above bottom_m, and below the log's other corrections",
            ),
        )
        problems.error_at(
            table[table[_VALUES].isna().all(axis=1)],
            None,
            Message("correction-empty", "corrects no value"),
        )
        for row in table.to_dict("records"):
            self._by_log[row["borehole_id"]].append(row)

    def apply(self, borehole_id: str, layers: list[Layer]) -> list[Layer]:
        """Return a log's layers with its corrections made."""
        for row in self._by_log.get(borehole_id, ()):
            if row["top_m"] >= layers[-1].bottom_m:
                message = Message(
                    "correction-below-log",
                    "lies below the end of the log, at {bottom_m:g} m",
                    bottom_m=layers[-1].bottom_m,
                )
                self._problems.extend([Problem.of_row(row, "top_m", message)])
            values = {name: row[name] for name in _VALUES if pd.notna(row[name])}
            layers = corrected(layers, row["top_m"], row["bottom_m"], values)
        return layers

    def warn_of_unused(self, borehole_ids: Collection[str]) -> None:
        """Warn of the corrections to any log but these."""
        message = Message(
            "correction-unused", "is no XML log that a site uses, so this correction has no effect"
        )
        self._problems.extend(
            Problem.of_row(rows[0], "borehole_id", message, "warning")
            for borehole_id, rows in self._by_log.items()
            if borehole_id not in borehole_ids
        )
