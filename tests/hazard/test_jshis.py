"""The J-SHIS readers and the user's own hazard tables, on made-up files."""

import math
import tracemalloc

import numpy as np
import pytest

from georisk.core.mesh import mesh_codes
from georisk.core.problems import Problems
from georisk.hazard.recurrence import EarthquakeSettings
from georisk.hazard.seismic import TABLES, read_seismic, recognises
from tests.helpers.jshis import (
    ACTIVITY,
    CELL,
    CURVE,
    GRID,
    GROUND,
    PREAMBLE,
    SHAPE,
    activity_text,
    curve_text,
    grid_text,
    ground_text,
    power_law_rate,
    read,
    said,
    shape_text,
    write_files,
)

MAP = "P-Y2024-MAP-AVR-TTL_MTTL-5235.csv"
PLANE = (34.4, 135.4, 2, 40, 16, 0, 90)
FAULT = {
    ACTIVITY: activity_text(("F000101", "POI", 0.03, "Made-up fault")),
    SHAPE: shape_text(("F000101", -7.0, PLANE)),
}


def map_text(*cells):
    levels = [math.sqrt(4 * 50 / -math.log1p(-p)) for p in (0.02, 0.05, 0.10, 0.39)]
    header = "# CODE, T30_I45_PS, T50_P02_BV, T50_P05_BV, T50_P10_BV, T50_P39_BV\n"
    return header + "".join(f"{cell},0.9,{','.join(map(str, levels))}\n" for cell in cells)


def spreadsheet_copy(text):
    return "".join(
        line + ",,\r\n" if line[0] == "#" else line + "\r\n" for line in text.splitlines()
    )


@pytest.mark.parametrize(
    "resave",
    [
        str,
        spreadsheet_copy,
        lambda text: text.removeprefix(PREAMBLE),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace(",", ";").replace(".", ","),
    ],
)
def test_a_curve_is_read_however_it_was_saved(tmp_path, resave):
    tables, problems = read(tmp_path, {CURVE: resave(curve_text())})
    (curve,) = tables["curves"].itertuples()
    assert (curve.hazard_id, curve.measure, curve.years) == ("52350430", "pgv_bedrock", 30)
    assert curve.annual_rates[2:] == pytest.approx(power_law_rate(curve.levels[2:]), rel=1e-5)
    assert not list(problems)


def test_every_table_fits_its_schema_with_files_or_without(tmp_path):
    files = {CURVE: curve_text(), GROUND: ground_text(f"{CELL},15,200,1.8"), **FAULT}
    for given in ({}, files):
        tables, _ = read(tmp_path, given)
        assert sum(len(schema.conform(tables[schema.name])) for schema in TABLES) == len(given)


def test_thirty_years_go_before_fifty(tmp_path):
    tables, _ = read(tmp_path, {CURVE.replace("T30", "T50"): curve_text(50), CURVE: curve_text()})
    assert tables["curves"]["years"].tolist() == [30]


def test_a_second_copy_is_harmless(tmp_path):
    once, _ = read(tmp_path, {CURVE: curve_text(), **FAULT})
    copies = {f"again/{name}": text for name, text in {CURVE: curve_text(), **FAULT}.items()}
    twice, problems = read(tmp_path, {CURVE: curve_text(), **FAULT, **copies})
    assert [len(table) for table in twice.values()] == [len(table) for table in once.values()]
    assert not list(problems)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (
            {CURVE: curve_text(), CURVE.replace("AVR", "MAX"): curve_text()},
            "another edition or case",
        ),
        ({CURVE: curve_text(), CURVE.replace("2024", "2020"): curve_text()}, "another edition"),
        ({CURVE: curve_text(), f"b/{CURVE}": curve_text(31)}, "differs from"),
        ({"osaka.csv": curve_text()}, "under another name"),
        ({CURVE: "<html>403</html>"}, "has no header line"),
        ({CURVE: curve_text()[:-20]}, "row 17: has 2 cells where 3"),
        ({CURVE: curve_text().replace("16.0000", "x")}, 'row 13, BV: "x" is not a number'),
        ({CURVE: curve_text().replace("TTL_MTTL", "PPE_MTTL")}, "TTL_MTTL: this column is missing"),
        ({GROUND: ground_text(f"{CELL}N,15,200,1.8")}, "Tokyo-datum"),
        ({GROUND: ground_text(f"{CELL},15,200,1.8", f"{CELL},15,210,1.7")}, "other values"),
        ({GROUND: ground_text(f"{CELL},15,200,18")}, "ARV: 18 is not an amplification"),
        ({MAP: map_text(CELL), MAP.replace("AVR", "MAX"): map_text(CELL)}, "in another map too"),
        ({SHAPE: FAULT[SHAPE].rpartition("   1,1")[0]}, "is not followed by 1 parts"),
        ({SHAPE: FAULT[SHAPE].replace("A98F, 1", "A98F, 2")}, "should hold 2 faults"),
        ({**FAULT, GRID.replace("2024", "2020"): grid_text((35, 135, 1e-3))}, "another edition"),
    ],
)
def test_what_cannot_be_trusted_is_an_error(tmp_path, files, message):
    _, problems = read(tmp_path, files)
    assert message in said(problems.errors)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({CURVE: curve_text(), "P-Y2020-HZD-AVR-T30-52350431.csv": curve_text()}, "mixes Y2020"),
        ({CURVE.replace("2024", "2017"): curve_text()}, "Tokyo-datum"),
        ({CURVE: curve_text(), GROUND.replace("V4", "V3"): ground_text()}, "goes with V4"),
        ({MAP.replace("TTL", "LND"): map_text(CELL)}, "is not used"),
        ({ACTIVITY.replace("AVR", "MAX"): FAULT[ACTIVITY]}, "maximum case"),
    ],
)
def test_what_is_doubtful_is_a_warning(tmp_path, files, message):
    _, problems = read(tmp_path, files)
    assert message in said(problems.warnings)
    assert not problems.errors


def test_ground_keeps_neighbours_and_water_from_the_latest_version(tmp_path):
    tables, problems = read(
        tmp_path,
        {
            GROUND: ground_text(f"{CELL},23,0,0", "5235043111,15,200,1.8", "5235045511,1,700,0.6"),
            GROUND.replace("V4", "V3"): ground_text("5235043111,15,160,2.2"),
        },
    )
    assert tables["ground"][["mesh", "arv", "source_row"]].to_numpy().tolist() == [
        [CELL, 0, 9],
        ["5235043111", 1.8, 10],
    ]
    assert "passed over for a later version" in said(problems.warnings)


def test_a_large_ground_file_is_never_held_in_memory(tmp_path):
    text = ground_text(*["6441000011, 1,775.5,   0.5689"] * 150_000, f"{CELL},15,200,1.8")
    files = write_files(tmp_path, {GROUND: text})
    read(tmp_path / "warm", {GROUND: ground_text(f"{CELL},15,200,1.8")})
    tracemalloc.start()
    ground = read_seismic(files, frozenset([CELL]), EarthquakeSettings(), Problems())["ground"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert ground["source_row"].tolist() == [150_009]
    assert peak < len(text) / 5


def test_a_map_gives_extended_curves_and_says_so(tmp_path):
    water, far = "5235043012", "5235045511"
    tables, problems = read(tmp_path, {MAP: map_text(CELL)}, [CELL, water, far])
    assert tables["curves"]["hazard_id"].tolist() == [CELL, water]
    for curve in tables["curves"].itertuples():
        # The map's four points, and the one above them.
        assert curve.annual_rates[-5:] == pytest.approx(power_law_rate(curve.levels[-5:]))
        assert curve.levels[0] == 2
    assert "extended" in said(problems.warnings)
    assert "1 cell(s) without values took the nearest" in said(problems.warnings)


def test_a_map_flattens_sooner_near_the_nankai_trough(tmp_path):
    kochi, yamaguchi, sapporo = cells = mesh_codes([33.56, 34.19, 43.06], [133.53, 131.47, 141.35])
    tables, _ = read(tmp_path, {"P-Y2024-MAP-AVR-TTL_MTTL.csv": map_text(*cells)}, cells)
    lowest_rates = tables["curves"].set_index("hazard_id")["annual_rates"].str[0]
    assert lowest_rates[kochi] < lowest_rates[yamaguchi] < lowest_rates[sapporo] < power_law_rate(2)


def test_a_curve_file_goes_before_a_map(tmp_path):
    tables, problems = read(tmp_path, {MAP: map_text(CELL), CURVE: curve_text()})
    assert tables["curves"]["hazard_id"].tolist() == ["52350430"]
    assert not list(problems)


def test_fault_tables_are_joined_and_their_gaps_listed(tmp_path):
    activity = activity_text(
        ("F000101", "POI", 0.5, "北の断層, 主部"),
        ("F000201", "BPT", 0.6, "Renewal"),
        ("F000301", "BPT", "0.00E+00", "Just ruptured"),
        ("F000401", "XXX", "-", "Not evaluated"),
        ("F000501", "POI", 0.1, "No shape"),
    )
    shapes = shape_text(
        ("F000101", -7.0, PLANE),
        ("F000201", 7.0, (34.4, 135.4, 2, 10, 16, 0, 30), (34.5, 135.4, 2, 30, 16, 0, 90)),
        ("F000601", -7.0, PLANE),
    )
    tables, _ = read(tmp_path, {ACTIVITY: activity.encode("cp932"), SHAPE: shapes})
    found = tables["earthquakes"]
    assert found["annual_rate"].tolist() == pytest.approx([math.log(2) / 30, 0.02])
    assert found["is_mj"].tolist() == [False, True]
    assert found["depth_km"].tolist() == pytest.approx([10, (6 * 10 + 10 * 30) / 40])
    assert tables["rupture_parts"]["lat"][0] == 34.4  # JGD2000, not the Tokyo datum before it
    assert sorted(name[:7] for name in tables["source_gaps"]["source"]) == [
        "F000401",
        "F000501",
        "F000601",
    ]


def test_the_average_case_goes_before_the_maximum(tmp_path):
    maximum = {ACTIVITY.replace("AVR", "MAX"): activity_text(("F000101", "BPT", 0.3, "x"))}
    tables, problems = read(tmp_path, maximum | FAULT)
    assert tables["earthquakes"]["annual_rate"].tolist() == pytest.approx([-math.log(0.97) / 30])
    assert "MAX_LND_A98F.csv: is not used" in said(problems.warnings)


def test_patterns_of_a_great_earthquake_share_its_probability(tmp_path):
    point = "   1,135.003, 33.0,135.000, 33.003, 22.3\n"
    patterns = f"PLE_ANNKI,  2\nANN10,-8.8, 20.0,1,West\n{point}ANN20,-8.5, 20.0,1,East\n{point}"
    tables, problems = read(
        tmp_path,
        {
            "P-Y2024-PRM-ACT_AVR_PME_MTTL.csv": activity_text(("ANNKI", "BPT", 0.6, "Trough")),
            "P-Y2024-PRM-SHP_TYPE2_PLE_ANNKI.csv": patterns,
        },
    )
    assert tables["earthquakes"]["annual_rate"].tolist() == pytest.approx([0.01, 0.01])
    assert set(tables["earthquakes"]["tectonic_type"]) == {"interplate"}
    assert "equally likely" in said(problems.warnings)


def test_scenario_maps_replace_their_fault_and_move_to_vs_400(tmp_path):
    corners = (
        "# AREA\n# JLON,JLAT,WLON,WLAT\n135.0,34.0,135.0,34.0\n# DATA\n# CODE,BV,BI,EB,AMP,SI\n"
    )
    maps = {
        f"S-V3-F000101-MAP-CASE{case}.csv": f"{PREAMBLE}{corners}{CELL},50,5.6,{vs},-0.1,5.5\n"
        for case, vs in ((1, 400), (2, 600))
    }
    tables, _ = read(tmp_path, FAULT | maps)
    assert tables["earthquakes"]["annual_rate"].tolist() == pytest.approx(
        [-math.log(0.97) / 60] * 2
    )
    # The national maps take Vs 600 to Vs 400 as 1.41.
    assert tables["event_levels"]["level"].tolist() == pytest.approx([50, 50 * 1.41], abs=0.25)


@pytest.mark.parametrize(("name", "pgv"), [("F000101", 63.3), ("ANNKI-AN177", 85.2)])
def test_a_conditional_map_gives_surface_pgv(tmp_path, name, pgv):
    files = {
        ACTIVITY: activity_text((name.split("-")[0], "POI", 0.03, "x")),
        f"C-V3-{name}-MAP-CASE1.csv": f"# CODE, AVE_SI, I45_PS\n{CELL},6.0,0.99\n",
    }
    (row,) = read(tmp_path, files)[0]["event_levels"].itertuples()
    assert (row.measure, row.level) == ("pgv", pytest.approx(pgv, abs=0.05))


def test_own_curves_of_any_measure_and_window(tmp_path):
    text = "hazard_id,measure,level,probability,years\n"
    text += "007,pga,200,0.1,50\n007,pga,100,0.5,50\n"
    text += "007,rain_daily,100,0.5,1\n007,rain_daily,200,0.1,1\n"
    curves = read(tmp_path, {"mine.csv": text})[0]["curves"].set_index(["hazard_id", "measure"])
    assert curves["annual_rates"]["007", "pga"] == pytest.approx(-np.log([0.5, 0.9]) / 50)
    assert curves["annual_rates"]["007", "rain_daily"] == pytest.approx(-np.log([0.5, 0.9]))


def test_own_curves_in_the_wrong_unit_or_without_a_column_are_told(tmp_path):
    in_g = "hazard_id,measure,level,probability,years\na,pga,0.1,0.5,50\na,pga,0.8,0.1,50\n"
    _, problems = read(
        tmp_path, {"g.csv": in_g, "short.csv": "hazard_id,measure,level,probability\n"}
    )
    assert "are its levels in Gal?" in said(problems.warnings)
    assert "short.csv, row 1, years: this column is missing" in said(problems.errors)


def test_other_files_are_left_to_other_readers(tmp_path):
    others = {
        "a.csv": "station,year,rain_daily_mm\n",
        "b.csv": "asset_id,hazard_id\n",
        "c.pdf": "%PDF",
    }
    assert not any(map(recognises, write_files(tmp_path, others)))
