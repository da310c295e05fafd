"""A stored run's problems by their cause, grouped in the table with no object for each row."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from georisk.core.causes import DISTINGUISHING_VALUE, Cause, costliest_first
from georisk.core.problems import Problem
from georisk.results.stored import StoredRun
from georisk.study.disclosure import PROBLEMS, stored_problem


def causes_of(run: StoredRun) -> list[Cause]:
    """Return what `by_cause` would of all the run's problems."""
    return causes_in(problem_table(run))


def problem_table(run: StoredRun) -> pa.Table:
    """Return the run's problems, with every column of `PROBLEMS`.

    A run stored before there were codes has its English alone, which then stands in for the
    code and for the Japanese.
    """
    stored = run.arrow(PROBLEMS.name)
    columns = {
        name: stored[name] if name in stored.column_names else pa.nulls(len(stored), column_type)
        for name, (column_type, _) in PROBLEMS.columns.items()
    }
    for name in ("code", "message_ja"):
        columns[name] = pc.coalesce(columns[name], columns["message"])
    return pa.table(columns)


def causes_in(problems: pa.Table) -> list[Cause]:
    """Group the rows of a `problem_table` by their cause."""
    values_yen = problems["value_yen"].fill_null(0).to_numpy()
    problems = problems.take(np.argsort(-values_yen, kind="stable"))
    keys = problems.select(["severity", "code", "column"])
    keys = keys.append_column("distinction", _distinctions(problems["values"]))
    groups = keys.to_pandas().fillna("").groupby(keys.column_names).indices.values()
    in_order_of_first = sorted(groups, key=lambda positions: positions[0])
    return costliest_first(_cause(problems.take(positions)) for positions in in_order_of_first)


def _distinctions(values_json: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return each problem's `DISTINGUISHING_VALUE` as JSON. Few have one, so few are parsed."""
    may_have_key = pc.match_substring(values_json, json.dumps(DISTINGUISHING_VALUE))
    texts = values_json.filter(may_have_key).unique()
    distinctions = [json.loads(text).get(DISTINGUISHING_VALUE) for text in texts.to_pylist()]
    encoded = [None if value is None else json.dumps(value) for value in distinctions]
    return pa.array(encoded, pa.string()).take(pc.index_in(values_json, texts))


def _cause(problems: pa.Table) -> Cause:
    return Cause(
        _ProblemRows(problems),
        files=problems["file"].to_pylist(),
        rows=problems["row"].to_pylist(),
        asset_ids=problems["asset_id"].to_pylist(),
        values_yen=problems["value_yen"].to_pylist(),
    )


class _ProblemRows(Sequence[Problem]):
    """The rows of a table of problems, each of which becomes a `Problem` when it is asked for."""

    def __init__(self, table: pa.Table) -> None:
        self._table = table

    def __len__(self) -> int:
        return len(self._table)

    def __getitem__(self, index: int | slice) -> Any:
        positions = range(len(self))[index]
        if isinstance(positions, range):
            return [self[position] for position in positions]
        return stored_problem(self._table.slice(positions, 1).to_pylist()[0])
