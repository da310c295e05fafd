"""One round of `check` names all that is wrong, each cause once, on one screen."""

import pandas as pd
import pytest
from rich.cells import cell_len

from georisk.core.causes import by_cause
from georisk.example import write_example
from georisk.example.boreholes import log_xml
from georisk.stages.check import inspect_study
from tests.helpers.liquefaction import site, study
from tests.helpers.studies import building, command, run_study, write_study


def faults(path):
    return {(error.asset_id, error.column) for error in inspect_study(path).errors}


def test_a_bad_cell_hides_nothing_else_that_its_asset_lacks(tmp_path):
    rows = [building("A", is_value="x", value_yen="", hazard_id="nowhere"), building("B")]
    path = write_study(tmp_path, buildings=rows)
    assert faults(path) == {("A", "is_value"), ("A", "value_yen"), ("A", "hazard_id")}
    assert run_study(path, skip_invalid=True).table("ranking")["asset_id"].tolist() == ["B"]


def test_a_missing_column_hides_neither_bad_cells_nor_missing_hazard(tmp_path):
    bridge = {"asset_id": "A", "lat": 34.7, "lon": 135.5, "length_m": "long", "width_m": 8}
    path = write_study(tmp_path, bridges=[bridge])
    assert faults(path) == {(None, "built_year"), ("A", "length_m"), ("A", "lat")}
    assert "P-Y2024-MAP-AVR-TTL_MTTL-5235.zip" in inspect_study(path).downloads[0]


@pytest.mark.sweep
@pytest.mark.parametrize(
    "file",
    ["buildings", "sites", "piers", "ponds", "slopes", "general", "bridge_list", "pond_list"],
)
def test_one_bad_cell_is_one_error(tmp_path, file):
    """Every column in turn, a few to a round, since each spoils only its own row."""
    write_example(tmp_path, "kinki")
    path = tmp_path / f"{file}.csv"
    sound = pd.read_csv(path, dtype=str, skiprows=int(file == "bridge_list"))  # it has a title
    for first in range(0, sound.shape[1], len(sound)):
        spoilt, headers = sound.copy(), sound.columns[first : first + len(sound)]
        for row, header in enumerate(headers):
            spoilt.loc[row, header] = "#REF!"
        spoilt.to_csv(path, index=False)
        errors = [e for e in inspect_study(tmp_path).errors if e.code != "option-without-asset"]
        assert {error.code for error in errors} <= {"cell-spreadsheet-error", "not-a-number"}, (
            errors
        )
        assert len({error.row for error in errors}) == len(errors)


def test_the_cause_that_touches_most_yen_comes_first_and_every_row_is_kept(tmp_path):
    rows = [building(f"cheap{n}", is_value="x", value_yen=1e6) for n in range(30)]
    rows += [building(f"dear{n}", hazard_id=f"lost{n}", value_yen=1e8 * n) for n in (1, 2)]
    path = write_study(tmp_path, buildings=[*rows, building("sound")])
    first, second = by_cause(inspect_study(path).errors)
    assert first.line.endswith("[dear2] (1 more like it: rows 32)")
    assert (first.value_yen, second.value_yen, len(second.problems)) == (3e8, 3e7, 30)
    assert (
        len(run_study(path, skip_invalid=True).table("problems").query("severity == 'skipped'"))
        == 32
    )


def faulty_register(folder):
    spoilt = [
        *({"is_value": cell} for cell in ("x", 50, "#N/A", "")),
        *({"value_yen": cell} for cell in (-1, "", "1億2千", "高い")),
        *(
            {"lat": lat, "lon": lon, "hazard_id": ""}
            for lat, lon in ((135, 35), (35, ""), (35, 135))
        ),
        *({name: "?"} for name in ("hazard_id", "arv", "avs30_m_s", "event_tree", "landform")),
    ]
    rows = [building(f"B{n}", 健全度=n, **spoilt[n % len(spoilt)]) for n in range(2000)]
    return write_study(folder, buildings=rows)


def faulty_logs(folder):
    (folder / "logs").mkdir()
    for n in range(2000):
        strata = [(3 + n % 7, f"土{n}"), (15 + n % 5, "砂質シルト")]
        tests = [(1.15 + n % 3, n % 9, 300)] if n % 4 else []
        text = log_xml(f"B{n}", strata, tests, [[], [0], [n % 5], [-1]][n % 5 % 4])
        (folder / f"logs/L{n}.xml").write_text(text, encoding="utf-8")
    sites = [site(f"S{n}", borehole_id=f"L{n}", water_table_m="") for n in range(2000)]
    return study(folder, sites, None, 'boreholes = "logs"')


@pytest.mark.parametrize("write", [faulty_register, faulty_logs])
def test_2000_faulty_rows_fit_one_screen_in_either_language(tmp_path, capsys, monkeypatch, write):
    path = write(tmp_path)
    for language in ("en", "ja"):
        monkeypatch.setenv("GEORISK_LANGUAGE", language)
        status, said = command(capsys, "check", path)
        assert status == 2
        assert sum(max(-(-cell_len(line) // 100), 1) for line in said.splitlines()) < 40
    assert len(command(capsys, "check", path, "--all")[1].splitlines()) > 2000
