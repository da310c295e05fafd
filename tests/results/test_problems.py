"""Problems are published and grouped a column at a time. These hold that to the plain way."""

from dataclasses import replace

import pandas as pd
import pytest

from georisk.core.causes import by_cause
from georisk.core.language import Message
from georisk.core.problems import Problem, Problems
from georisk.core.rows import in_reading_order
from georisk.results import causes
from georisk.results.reader import open_stored, read_problems
from georisk.results.stored import StoredRun
from georisk.stages.problem_table import problem_table
from georisk.stages.references import Assets
from georisk.stages.tables import encode_problems
from georisk.store import parquet
from georisk.store.cache import Store
from georisk.store.folder import Folder
from georisk.study.assets import WORTH
from georisk.study.disclosure import PROBLEMS, problem_record
from tests.helpers.studies import building, power_law, run_study, write_study


def warning(text, *place, **values):
    return Problem(Message(text, text + " {n}", n=0, **values), *place, severity="warning")


MIXED = [
    warning("late", None, None, None, "B", "as_is"),
    warning("late", None, None, None, "A", "as_is"),
    warning("late", None, None, None, "A", "walls"),  # a repeat by an option
    warning("own", None, None, None, "A", "walls"),
    warning("late", "in/a.csv", 2, None, "A", "as_is"),  # the same, once that has its origin
    warning("unknown", None, None, None, "Z", "as_is"),
    *(warning("rows", "in/a.csv", row, "x") for row in (9, 8, 7, 6, 5)),
    warning("no-asset", "in/a.csv", 30),
    warning("file", "in/b.csv"),
    warning("setting", None, None, "analysis.seed"),
    warning("column", "in/a.csv", None, "y", unused="a, b"),
    warning("column", "in/b.csv", None, "y", unused="c"),
    warning("column", "in/c.csv", None, "y", unused="c"),
    Problem(Message("bad", "is bad"), "in/b.csv", 4, "x", "C", "as_is"),
    Problem(Message("bad", "is bad"), "options.csv", 3, "x", "C", "walls"),
]


@pytest.fixture
def store(tmp_path):
    return Store(Folder(tmp_path))


@pytest.fixture
def assets(store):
    rows = pd.DataFrame(
        [
            ("A", "as_is", "in/a.csv", 2, 10.0),
            ("A", "walls", "options.csv", 2, 10.0),
            ("B", "as_is", "in/a.csv", 3, 200.0),
            ("C", "as_is", "in/b.csv", 4, None),
            ("D", "as_is", "in/b.csv", 5, 3000.0),
        ],
        columns=["asset_id", "option", "source_file", "source_row", WORTH],
    )
    return Assets({"buildings": store.keep("assets", {"rows": parquet.encode(rows)})})


@pytest.mark.parametrize("problems", [MIXED, MIXED[:1], MIXED[-6:-5], MIXED[-7:-6], []])
def test_the_published_table_is_that_of_the_problems_one_by_one(store, assets, problems):
    entry = store.keep("risk", {"problems": encode_problems(problems[:-1])})
    table = problem_table(assets, [entry, {}], problems[-1:], top_n=10)

    distinct = Problems(assets.with_origin(problems))
    skipped = [replace(error, severity="skipped") for error in in_reading_order(distinct.errors)]
    plain = assets.with_values([*skipped, *in_reading_order(distinct.warnings)])
    assert PROBLEMS.conform(table).to_pylist() == [problem_record(problem) for problem in plain]


def summary(cause):
    return list(cause.problems), cause.value_yen, cause.lines, cause.line.ja, cause.short_line


def test_causes_of_a_table_are_those_of_its_problems(store, assets, monkeypatch):
    data = parquet.encode(PROBLEMS.conform(problem_table(assets, [], MIXED, top_n=10)))
    stored = store.keep("changes", {"problems": data})["problems"]
    outputs = [{"path": stored.path, "sha256": stored.fingerprint}]
    run = StoredRun(store.folder, {"tables": {"problems": [stored.path]}, "outputs": outputs})
    expected = by_cause(read_problems(run))
    assert list(map(summary, causes.causes_of(run))) == list(map(summary, expected))

    (of_rows,) = (cause for cause in causes.causes_of(run) if len(cause.problems) == 5)
    made = []
    real = causes.stored_problem
    monkeypatch.setattr(causes, "stored_problem", lambda row: made.append(row) or real(row))
    assert of_rows.lines == ["in/a.csv, row 5, x: rows 0 (4 more like it: rows 6, 7, 8 and 1 more)"]
    assert len(made) == 1
    assert of_rows.short_line == of_rows.line.removeprefix("in/")


def test_a_run_without_problems_has_no_causes(tmp_path):
    run_study(write_study(tmp_path, power_law(), buildings=[building("A")]))
    assert causes.causes_of(open_stored(tmp_path / "results")) == []
