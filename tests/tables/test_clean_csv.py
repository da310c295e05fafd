"""Arrow reads a long, clean file exactly as the general path does, and leaves any other to it."""

import math
import random

import pandas as pd
import pytest

from georisk.core.problems import InputError, Problems
from georisk.models.registry import KINDS
from georisk.study.columns import register_columns
from georisk.tables import delimited
from georisk.tables.cells import converted
from georisk.tables.columns import Column
from georisk.tables.files import SourceFile
from georisk.tables.table import read_table

HEADER = "asset_id,name,lat,lon,value_yen,is_value,備考"
LINES = [HEADER, *(f"B{n},棟 {n},34.{n}7,135.{n}9,{n + 1}00000,0.{n + 1}," for n in range(100))]


def with_line(line, index=95):
    return "\n".join([*LINES[:index], line, *LINES[index:]]) + "\n"


CLEAN = {
    "plain": "\n".join(LINES),
    "Windows line ends": "\r\n".join(LINES) + "\r\n\x1a",
    "title": "台帳\n\n" + "\n".join(LINES),
    "tabs": "\n".join(LINES).replace(",", "\t"),
    "decimal commas": "\n".join(LINES).replace(",", ";").replace(".", ","),
    "a comma at each end": ",\n".join(LINES) + ",",
    "every row too long": HEADER + "\n" + ",x\n".join(LINES[1:]) + ",x",
    "every row too short": "\n".join([HEADER + ",group", *LINES[1:]]),
    "a short row near the top": with_line("X,x,34.5", 3),
    "quoted": with_line('"X","a ""b"", c",34.5,135.5,"1,200,000","",'),
    "spaces": with_line(" X ,\u3000x\x1f,\xa034.5, 135.5 ,1e6, ,"),
    "empty line": with_line(""),
    "empty cells": with_line(",,,,,,"),
    "words for null": with_line("NA,null,34.5,135.5,1e6,nan,N/A"),
    "bad cells": with_line("X,#REF!,343853.2,1_0,-5,1e999,"),
    "header repeated": with_line(HEADER),
    "total": with_line(",合計,,,5000000,,"),
    "note": with_line("※ 単位:千円,,,,,,"),
}
UNUSUAL = {
    "short row": with_line("X,x,34.5"),
    "long row": with_line("X,x,34.5,135.5,1,200,000,0.5,"),
    "line of spaces": with_line("  "),
    "cell of two lines": with_line('X,"a\nb",34.5,135.5,1e6,0.5,'),
    "the same where Arrow would start": with_line('X,"a\nb",34.5,135.5,1e6,0.5,', 79),
    "space before a quotation mark": with_line('X, "a,b",34.5,135.5,1e6,0.5'),
    "quotation mark left open": with_line('X,"a,34.5,135.5,1e6,0.5,'),
    "byte-order mark where Arrow would start": with_line("\ufeffX,x,34.5,135.5,1e6,0.5,", 80),
    "huge cell": with_line("X,x,34.5,135.5,1e6,0.5," + "x" * 200_000),
    "header far down": "\n" * 90 + "\n".join(LINES),
}


def outcome(path):
    file, problems = SourceFile.at(path), Problems()
    try:
        table = read_table(file, register_columns(KINDS["buildings"]), problems, keep_invalid=True)
    except InputError as error:
        return pd.DataFrame(), [*problems, *error.problems], file.uses
    return table, list(problems), file.uses


@pytest.mark.parametrize("form", [*CLEAN, *UNUSUAL])
def test_a_table_and_its_problems_are_those_of_the_general_path(tmp_path, monkeypatch, form):
    text = (CLEAN | UNUSUAL)[form]
    if form != "huge cell" and form != "quotation mark left open":  # which cannot be split at all
        assert bool(delimited.split_text(text, "t", allow_tail=True).tail) == (form in CLEAN)
    (tmp_path / "t.csv").write_bytes(text.encode())
    table, *remarks = outcome(tmp_path / "t.csv")
    monkeypatch.setattr(delimited, "_split_clean", lambda text, delimiter: None)
    expected_table, *expected_remarks = outcome(tmp_path / "t.csv")
    assert remarks == expected_remarks
    pd.testing.assert_frame_equal(table, expected_table, check_exact=True)


def test_random_lines_are_split_into_the_same_cells():
    def cells(text, allow_tail):
        try:
            grid = delimited.split_text(text, "t", allow_tail=allow_tail)
        except InputError as error:
            return error.problems, False
        return [column.to_pylist() for column in grid.all_rows.columns], bool(grid.tail)

    draw, by_arrow = random.Random(0), 0
    pieces = ["a", "1", " ", "\t", "\u3000", "\x85", "\ufeff", "\\", '"', '""', '"a,b"', ",", "\r"]
    for _ in range(1000):
        line = ",".join("".join(draw.choices(pieces, k=draw.randrange(3))) for _ in range(2))
        text = "a,b\n" * draw.randrange(78, 83) + line + draw.choice(["", "\n", "\n\nc,d\n"])
        found, used_arrow = cells(text, allow_tail=True)
        assert found == cells(text, allow_tail=False)[0], repr(line)
        by_arrow += used_arrow
    assert by_arrow > 100


@pytest.mark.parametrize(
    "column",
    [Column("x", ""), Column("x_yen", ""), Column("x", "", "degrees"), Column("x", "", "angle")],
)
def test_numbers_read_at_once_are_those_read_one_by_one(column):
    def one_by_one(text):
        try:
            return column.parse(text, "thousands")
        except ValueError:
            return math.nan

    draw = random.Random(0)
    texts = [
        "5.",
        ".5",
        "007",
        "+5",
        "1E3",
        "1e999",
        "1e-999",
        "9" * 400,
        "inf",
        "0x10",
        "343853.2",
    ]
    texts += [
        f"{draw.uniform(-1, 1) * 10 ** draw.randrange(-9, 12):.{n % 25}g}" for n in range(500)
    ]
    values, faults = converted(column, pd.Series(texts), "thousands")
    expected = pd.Series(map(one_by_one, texts))
    pd.testing.assert_series_equal(pd.Series(values), expected, check_exact=True)
    assert list(faults) == expected.index[expected.isna()].tolist()
