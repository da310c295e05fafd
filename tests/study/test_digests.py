"""Stored runs keep hashes of their rows, so what is hashed must stay as it was first released."""

import hashlib

import numpy as np
import pandas as pd

from georisk.core import rows as rows_module
from georisk.core.rows import row_digests


def short_hash(data):
    return hashlib.blake2b(data, digest_size=16).digest()


def plain_digest(row):
    record = b""
    for name, cell in row.items():
        if isinstance(cell, list):
            record += name.encode() + short_hash(np.array(cell, dtype=float).tobytes())
        elif not pd.isna(cell):
            text = f"{name}={cell}" if name == "category" else f"{name}={cell!r};"
            record += short_hash(text.encode()) if name == "category" else text.encode()
    return short_hash(record).hex()


def test_digests_are_those_of_each_row_written_out_by_itself(monkeypatch):
    monkeypatch.setattr(rows_module, "_DIGEST_ROWS", 700)
    generator, count = np.random.default_rng(0), 2000
    numbers = generator.normal(size=count) * 10.0 ** generator.integers(-12, 22, count)
    edges = [0, 1, -3, 1e-4, 9.9e-5, 1e10 - 1, 1e10, 1e15, 1e16, 0.1 + 0.2, np.inf, np.nan]
    choices = {
        "edge": edges,
        "text": pd.array(["B-1", "a b", "", None], dtype="str"),
        "escaped": pd.array(["it's", 'a"b', "a\\b", "橋\u3000", "a\nb", None], dtype="str"),
        "category": pd.Categorical(["tree", "", None], ["", "tree", "unused"]),
        "count": [1, 2, 3],
        "flag": [True, False],
        "blank": [np.nan],
        "mixed": [[1.0, 2.5], "text", 2.0, None],
    }
    rows = pd.DataFrame(
        {
            name: pd.Series(values).sample(count, replace=True, random_state=generator).array
            for name, values in choices.items()
        }
    ).assign(number=numbers, rounded=numbers.round(2))
    assert row_digests(rows, list(rows)) == list(map(plain_digest, rows.to_dict("records")))
    assert row_digests(rows[:2], ["blank"]) == [short_hash(b"").hex()] * 2
