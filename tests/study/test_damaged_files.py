"""Damaged input to any reader gives our error, or is read; it never gives a traceback."""

import io
import os
import random
import re
import tarfile
import zipfile
from contextlib import closing
from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from georisk.core.problems import Problems
from georisk.example import write_example
from georisk.ground.boreholes.log import read_log
from georisk.hazard.sources import read_hazard
from georisk.loss.ladder_tree import ladder_tree
from georisk.loss.tree import parse_tree
from georisk.models.buildings.states import LABELS
from georisk.models.registry import KINDS
from georisk.study.assets import read_register
from georisk.study.columns import register_columns
from georisk.study.load import open_study
from georisk.tables.files import SourceFile, StudyFiles
from georisk.tables.numbers import parse_degrees, parse_number, parse_yen
from georisk.tables.source import Source
from georisk.tables.table import read_table
from georisk.tables.text import decode
from tests.helpers.studies import power_law, write_csv

# A factor on the number of trials, for a longer search by hand.
EFFORT = int(os.environ.get("GEORISK_DAMAGE_EFFORT", "1"))
SPLINTERS = [
    *b'0 -1 1e308 1e-320 99999999999999999999 nan inf x " , ; # < = [ ] true 0.5'.split(),
    *(b"", b"\n", b"\0", b"\xff"),
]


def damaged(data, rng):
    """One accident: cut short, a byte changed, a line lost or doubled, or a value mistyped."""
    at = rng.randrange(len(data))
    lines = data.splitlines(keepends=True)
    line = rng.randrange(len(lines))
    word = rng.choice(list(re.finditer(rb"[\w.+-]+", data)))
    mistyped = data[: word.start()] + rng.choice(SPLINTERS) + data[word.end() :]
    return rng.choice(
        [
            data[:at],
            data[:at] + rng.randbytes(1) + data[at + 1 :],
            b"".join(lines[:line] + lines[line + 1 :]),
            b"".join(lines[: line + 1] + lines[line:]),
            *[mistyped] * 4,
        ]
    )


def try_damage(path, read, trials, damage=damaged):
    sound, rng = path.read_bytes(), random.Random(path.name)
    problems = Problems()
    read(problems)
    assert not problems.errors
    try:
        for _ in range(trials * EFFORT):
            path.write_bytes(damage(sound, rng))
            with problems.collecting():
                read(problems)
    finally:
        path.write_bytes(sound)
    return problems.errors


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    write_example(folder := tmp_path_factory.mktemp("example"))
    write_csv(folder / "hazard/own.csv", power_law(levels=[20, 50, 100, 300]))
    event = {"hazard_id": "H", "annual_probability": 0.01, "measure": "pgv", "level": 60}
    write_csv(folder / "hazard/events.csv", [event | {"event": name} for name in "ab"])
    maxima = [
        {"station": "S", "year": 1990 + n, "rain_daily_mm": 80 + n * n / 9} for n in range(30)
    ]
    write_csv(folder / "hazard/maxima.csv", maxima)
    (folder / "tree.toml").write_text(
        ladder_tree({"minor": 0.116, "moderate": 0.24, "severe": 1}, LABELS), "utf-8"
    )
    return folder


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("buildings", "buildings.csv"),
        ("buildings", "options/buildings.csv"),
        ("liquefaction", "sites.csv"),
        ("liquefaction", "layers.csv"),
        ("liquefaction", "boreholes/TEST/STB0001.XML"),
        ("piers", "piers.csv"),
        ("bridges", "bridge_list.csv"),
        ("earthfills", "pond_list.csv"),
        ("earthfills", "ponds.csv"),
        ("earthfills", "soundings.csv"),
        ("earthfills", "sections/E07.toml"),
        ("earthfills", "waves/made_up.csv"),
        ("slopes", "slopes.csv"),
        ("general", "general.csv"),
        ("general", "fragilities.csv"),
    ],
)
def test_files_of_assets(example, kind, name):
    study = open_study(example)
    own_options = study.settings.assets.model_copy(
        update={"options": [Source(file=f"options/{kind}.csv")]}
    )
    study = replace(study, settings=study.settings.model_copy(update={"assets": own_options}))
    try_damage(
        example / name,
        lambda problems: read_register(study.of_kind(kind), study.files, problems),
        6,
    )


@pytest.mark.parametrize(
    "pattern",
    [
        *("own.csv", "events.csv", "maxima.csv", "jshis/P-*", "jshis/Z-*"),
        *("amedas/*hourly*", "amedas/*master*", "amedas/*2010*"),
        *("faults/*SHP*A98F*", "faults/*ACT*A98F*", "faults/*SHP*AGR1*", "faults/*TYPE2*"),
    ],
)
def test_files_of_hazard(example, pattern):
    path = min(example.glob(f"hazard/{pattern}"))
    together = sorted(path.parent.iterdir()) if "faults" in pattern else [path]
    cells = frozenset(re.findall(r"^\d{10}", SourceFile.at(path).head, re.MULTILINE))
    hazard = open_study(example).settings.hazard

    def read(problems):
        read_hazard(list(map(SourceFile.at, together)), cells, hazard, problems)

    try_damage(path, read, 6)


def test_borehole_logs(example):
    path = example / "boreholes/DATA/BED0001.XML"
    assert try_damage(path, lambda _: read_log(SourceFile.at(path)), 100)


def test_the_study_file(example):
    assert try_damage(example / "study.toml", lambda p: p.extend(open_study(example).problems), 150)


def test_event_trees(example):
    path, ladders = example / "tree.toml", KINDS["buildings"].ladders
    assert try_damage(path, lambda _: parse_tree(decode(path.read_bytes(), "t"), ladders), 150)


def damaged_inside(data, rng):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as sound, zipfile.ZipFile(stream, "w") as copy:
        victim = rng.choice([name for name in sound.namelist() if re.match("xl/[sw]", name)])
        for name in sound.namelist():
            part = sound.read(name)
            copy.writestr(name, damaged(part, rng) if name == victim else part)
    return stream.getvalue()


@pytest.mark.parametrize(
    "name", ["t.csv", "t.xlsx", "inside.xlsx", "t.parquet", "t.zip", "t.tar.gz"]
)
def test_tables_in_every_container(example, tmp_path, name):
    register, path = example / "buildings.csv", tmp_path / name
    if name.endswith(".xlsx"):
        pd.read_csv(register).to_excel(path, index=False, engine="xlsxwriter")
    elif name.endswith(".parquet"):
        pd.read_csv(register).to_parquet(path)
    elif name.endswith(".zip"):
        pd.read_csv(register).to_csv(path, index=False)
    elif name.endswith(".gz"):
        with tarfile.open(path, "w:gz") as tar:
            tar.add(register, register.name)
    else:
        path.write_bytes(register.read_bytes())

    def read(problems):
        with closing(StudyFiles(tmp_path)) as files:
            read_table(files.file(name), register_columns(KINDS["buildings"]), problems)

    assert try_damage(path, read, 40, damaged_inside if "inside" in name else damaged)


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(
    st.text("0123456789.,-+e ¥円万億千°′″度分秒N１²", max_size=12),
    st.sampled_from(["thousands", "decimal", "unclear"]),
)
def test_a_cell_gives_a_finite_number_or_a_reason(cell, commas):
    for parse in (parse_number, parse_yen, parse_degrees):
        try:
            assert abs(parse(cell, commas)) < float("inf")
        except ValueError as error:
            assert re.match("is |has |may ", str(error))
