"""An error that only follows from a bad cell is told by its data, and not by its wording."""

import ast
import re

import pandas as pd

from georisk.core.language import Message, Phrase
from georisk.core.problems import Problem
from georisk.study.faulty import FAULTY, RELATED_COLUMNS, without_echoes
from tests.helpers import ROOT


def is_echo(message, column="value_yen"):
    assets = pd.DataFrame({"asset_id": ["A"], FAULTY: ["floor_area_m2 name"]})
    return not without_echoes([Problem(message, column=column, asset_id="A")], assets)


def test_an_echo_is_told_by_its_column_code_or_values():
    assert is_echo(Message("other", "is wrong"), column="floor_area_m2")
    assert is_echo(Message("blank-value", "is worded anew"))
    assert is_echo(Message("tree-sum", "{formula} is wrong", formula="share + floor_area_m2"))


def test_a_word_that_is_also_a_column_hides_no_error():
    assert not is_echo(Message("other", "is unknown; name a file"))
    assert not is_echo(Message("other", "is unknown{hint}", hint=Phrase("; name a file")))


def test_each_related_code_is_in_use_and_lists_the_columns_that_its_remedy_names():
    named = {}
    for package in ("models", "site"):
        for path in (ROOT / "georisk" / package).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                match node:
                    case ast.Call(ast.Name("Message"), [ast.Constant(code), ast.Constant(text)]):
                        words = re.findall(r"\w+_\w+", re.sub(r"\{.*?\}", "", text))
                        named.setdefault(code, set()).update(words)
    for code, columns in RELATED_COLUMNS.items():
        assert named[code] - {"light_steel", "loss_ratio"} <= set(columns), code
