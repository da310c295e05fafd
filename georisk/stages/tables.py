"""Encode the tables and problems that a piece of work stores, and read its problems back."""

import json
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd
import pyarrow as pa

from georisk.core.language import Message
from georisk.core.problems import Problem
from georisk.core.schema import INTEGER, TEXT, TableSchema
from georisk.store import parquet
from georisk.store.cache import Entry, StoredTable

EncodedTables = dict[str, bytes]  # Parquet, by the table's name
PROBLEMS = "problems"  # the name under which any piece of work stores its problems

_PLACE = {
    "file": TEXT,
    "row": INTEGER,
    "column": TEXT,
    "asset_id": TEXT,
    "option": TEXT,
    "severity": TEXT,
}


def encoded(
    frames: Mapping[str, pd.DataFrame],
    schemas: Sequence[TableSchema],
    problems: Iterable[Problem] = (),
) -> EncodedTables:
    """Encode each frame by its schema, and add the table `PROBLEMS` if there are any."""
    schema_by_name = {schema.name: schema for schema in schemas}
    tables = {
        name: parquet.encode(schema_by_name[name].conform(frame)) for name, frame in frames.items()
    }
    if problems := list(problems):
        tables[PROBLEMS] = encode_problems(problems)
    return tables


def encode_problems(problems: Sequence[Problem]) -> bytes:
    """Encode problems without their Japanese, so that no stored work depends on a translation."""
    columns = {
        name: pa.array([getattr(problem, name) for problem in problems], kind, from_pandas=True)
        for name, kind in _PLACE.items()
    }
    messages = (problem.message for problem in problems)
    columns["message"] = pa.array(
        [json.dumps([m.code, str(m), m.wording, m.plain_values]) for m in messages], TEXT
    )
    return parquet.encode(pa.table(columns))


def decode_problems(stored: StoredTable) -> list[Problem]:
    """Return the problems that `encode_problems` stored. Like problems share one message."""
    table = stored.arrow()
    texts = table["message"].to_pylist()
    message_of = {text: Message.restored(*json.loads(text)) for text in set(texts)}
    places = zip(*(table[name].to_pylist() for name in _PLACE), strict=True)
    return [Problem(message_of[text], *place) for text, place in zip(texts, places, strict=True)]


def problems_in(entries: Iterable[Entry]) -> list[Problem]:
    """Return the problems that these pieces of work stored."""
    tables = (entry[PROBLEMS] for entry in entries if PROBLEMS in entry)
    return [problem for table in tables for problem in decode_problems(table)]


def tables_named(name: str, entries: Iterable[Entry]) -> list[StoredTable]:
    """Return the table of this name from each entry that has one."""
    return [entry[name] for entry in entries if name in entry]
