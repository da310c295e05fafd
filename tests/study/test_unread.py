"""A value of the user's is used, or a message names it."""

import random
from contextlib import closing

import pandas as pd
import pytest

from georisk import InputError
from georisk.core.problems import Problems
from georisk.example import write_example
from georisk.hazard.jma.latest import HOURLY_COLUMNS
from georisk.hazard.own import CURVE_COLUMNS, SCENARIO_COLUMNS
from georisk.hazard.rain.maxima import MAXIMA_COLUMNS
from georisk.models.registry import KINDS
from georisk.stages.check import inspect_study
from georisk.study.assets import read_register
from georisk.study.columns import register_columns
from georisk.study.load import open_study
from georisk.tables.files import SourceFile
from georisk.tables.table import read_table
from tests.helpers import liquefaction, piers, slopes
from tests.helpers.studies import building, power_law, run_study, write_study

TABLES = {
    **{kind.name: register_columns(kind) for kind in KINDS.values()},
    **{key: table for kind in KINDS.values() for key, table in kind.extras.input_columns.items()},
    **{"curves": CURVE_COLUMNS, "scenarios": SCENARIO_COLUMNS},
    **{"maxima": MAXIMA_COLUMNS, "hourly": HOURLY_COLUMNS},
}


def unknown_word(rng):
    return "".join(rng.choices("ぬへゐゑ甲乙丙qxzjw", k=6))


def cell(column, rng):
    """Any value that the column takes."""
    if column.type == "text":
        return rng.choice(column.choices or ["own.csv" if column.is_path else "some"])
    low, high = (0, 1) if column.type == "probability" else (0, 40)
    low = next(bound for bound in (column.above, column.at_least, low) if bound is not None)
    high = next(bound for bound in (column.below, column.at_most, low + high) if bound is not None)
    value = rng.uniform(low + 0.3 * (high - low), low + 0.6 * (high - low))
    return round(value) if column.type in ("integer", "year") else f"{value:.4g}"


@pytest.mark.parametrize("name", TABLES)
def test_each_optional_column_of_each_table_under_an_unknown_header(tmp_path, name):
    rng, columns, path = random.Random(name), TABLES[name], tmp_path / "table.csv"

    def read(rows):
        rows.to_csv(path, index=False)
        table = read_table(SourceFile.at(path), columns, problems := Problems())
        return table[[column.name for column in columns]], [p.message for p in problems]

    rows = pd.DataFrame([{c.name: cell(c, rng) for c in columns} for _ in range(3)])
    sound, _ = read(rows)
    assert len(sound) == 3
    for column in (column for column in columns if not column.required):
        word = unknown_word(rng)
        # A column that would take this one's place is left out, so that it matters.
        others = rows.drop(columns=list(column.overridden_by))
        table, messages = read(others.rename(columns={column.name: word}))
        assert not table[column.name].equals(sound[column.name]) or column.default is not None
        assert any(word in text and column.name in text for text in messages), column.name


def prepared_example(folder, kinds):
    """All that the models will be given, and every message."""
    study, problems, rows = open_study(folder), Problems(), []
    with closing(study.files):
        for kind in kinds:
            if register := read_register(study.of_kind(kind), study.files, problems):
                kept = register.rows.filter(["asset_id", "option", "name", "group", "asset_digest"])
                rows += [kept.to_csv(), register.option_costs.to_csv()]
    return rows, " ".join(problem.message for problem in problems)


FILES = {
    "buildings": "buildings options/buildings",
    "liquefaction": "sites layers options/liquefaction",
    "bridges": "bridge_list options/bridges",
    "piers": "piers options/piers",
    "earthfills": "ponds pond_list soundings options/earthfills",
    "slopes": "slopes options/slopes",
    "general": "general fragilities options/general",
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.sweep
def test_each_column_of_the_example_under_an_unknown_header(tmp_path, kind):
    write_example(tmp_path, "kinki")
    rng, (sound, _) = random.Random(kind), prepared_example(tmp_path, [kind])
    for name in FILES[kind].split():
        path = tmp_path / f"{name}.csv"
        table = pd.read_csv(path, dtype=str)
        for header in table.columns:
            table.rename(columns={header: (word := unknown_word(rng))}).to_csv(path, index=False)
            rows, messages = prepared_example(tmp_path, [kind])
            assert word in messages or rows == sound, (name, header)
        table.to_csv(path, index=False)


def said(path):
    findings = inspect_study(path)
    return {(p.code, p.column) for p in (*findings.errors, *findings.warnings)}


def test_a_header_listed_as_unused_needs_no_warning(tmp_path):
    path = write_study(tmp_path, buildings=[building("A", 階数=3, 備考="古い")])
    assert said(path) == {("columns-unread", None)}
    text = path.read_text("utf-8").replace(
        '"buildings.csv"', '{ file = "buildings.csv", unused = ["階数"] }'
    )
    path.write_text(text, encoding="utf-8")
    assert said(path) == set()


def test_an_error_comes_with_the_unused_columns_that_may_explain_it(tmp_path):
    row = building("A", lat=34.7, lon=135.5)
    curve = row.pop("hazard_id")
    with pytest.raises(InputError, match="どの曲線"):
        run_study(write_study(tmp_path, buildings=[row | {"どの曲線": curve}]))


SLOPE = {"asset_id": "S", "hazard_id": "H"} | slopes.SOIL | slopes.COSTS
POND = {"asset_id": "P", "hazard_id": "H", "height_m": 5, "downstream_loss_yen": 0}


@pytest.mark.parametrize(
    ("tables", "toml", "column"),
    [
        (
            {"slopes": [SLOPE | {"saturating_rain_mm": 300, "effective_porosity": 0.2}]},
            "",
            "effective_porosity",
        ),
        ({"slopes": [SLOPE | {"cars_per_day": 900}]}, "", "cars_per_day"),
        ({"slopes": [SLOPE | {"station": "甲山"}]}, "", "station"),
        ({"slopes": [SLOPE]}, '[hazard]\nrain_distribution = "gev"', "hazard.rain_distribution"),
        ({"earthfills": [POND | {"wave_file": "w.csv"}]}, "", "wave_file"),
        ({"earthfills": [POND]}, "[earthfills]\ndamping_ratio = 0.2", "earthfills.damping_ratio"),
        ({"piers": [piers.TABLE_1 | {"shear_median_gal": 900}]}, "", "shear_capacity_mn"),
        (
            {"liquefaction": [liquefaction.site(magnitude=9)], "layers": liquefaction.TABLE_2},
            "",
            "magnitude",
        ),
        ({"buildings": [building("B")], "layers": liquefaction.TABLE_2}, "", "assets.layers"),
        ({"buildings": [building("B")]}, "[piers]\nshear_log_sd = 0.3", "piers.shear_log_sd"),
        (
            {"buildings": [building("B")]},
            "[hazard]\nrain_multiplier = 1.2",
            "hazard.rain_multiplier",
        ),
        ({"buildings": [building("B")]}, '[site]\npga_conversion = "ratio"', "site.pga_conversion"),
        (
            {"buildings": [building("B")]},
            "[scenarios]\nmax_distance_km = 50",
            "scenarios.max_distance_km",
        ),
    ],
)
def test_what_can_have_no_effect_is_named(tmp_path, tables, toml, column):
    curves = [*power_law(), *power_law(measure="rain_daily", level_475=300)]
    warnings = inspect_study(write_study(tmp_path, curves, toml, **tables)).warnings
    assert column in [w.column for w in warnings if "has no effect" in w.message]


def test_a_cell_that_only_an_option_needs_is_not_idle(tmp_path):
    option = {"asset_id": "S", "option": "aij", "cost_yen": 1e6, "code": "aij2019"}
    assert not liquefaction.prepared(
        tmp_path, [liquefaction.site(magnitude=9)], options=[option]
    ).errors
    assert ("no-effect", "magnitude") not in said(tmp_path)


def test_many_assets_at_one_point_are_remarked_on(tmp_path):
    def codes(count):
        rows = [building(f"B{n}", hazard_id="", lat=34.6863, lon=135.52) for n in range(count)]
        return {code for code, _ in said(write_study(tmp_path, buildings=rows))}

    assert "position-shared" in codes(5) - codes(4)
