"""Exported files, each read back by a program other than the one that wrote it."""

import csv
import json
import sqlite3
import struct
import zipfile
from contextlib import closing
from datetime import datetime

import duckdb
import pandas as pd
import pyarrow.parquet as pq
import pytest
import typer
from python_calamine import CalamineWorkbook
from typer.testing import CliRunner

from georisk import InputError
from georisk.report import workbook
from georisk.report.geopackage import geopackage
from georisk.store.folder import Folder
from georisk_flows.cli import report
from georisk_flows.cli.progress import show_results
from tests.helpers.report import HOSTILE, HOSTILE_ID, hostile_study
from tests.helpers.studies import run_study

app = typer.Typer()
app.command()(report.export)
app.command()(report.report)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    first = run_study(hostile_study(folder, first_value_yen=2e10))
    return folder / "results", first, run_study(hostile_study(folder))


@pytest.fixture
def georisk(runs, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(name, *arguments):
        return CliRunner().invoke(app, [name, str(runs[0]), *arguments], catch_exceptions=False)

    return command


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def test_csv_suits_japanese_excel_and_holds_no_formula(georisk, runs, tmp_path):
    said = georisk("export", "out.CSV").output
    assert 'ids such as "007"' in said
    data = (tmp_path / "out.CSV").read_bytes()
    assert data.startswith(b"\xef\xbb\xbfrank,asset_id,") and data.endswith(b"\r\n")
    rows, ranking = read_csv(tmp_path / "out.CSV"), runs[2].table("ranking")
    expected = [f"'{name}" if name[0] in "=@＝" else name for name in ranking["name"].fillna(" ")]
    assert [row["name"] or " " for row in rows] == expected
    assert [row["name"] for row in rows[:3]] == [HOSTILE[0], "'=1+1", "{{7*7}}"]
    assert (rows[1]["group"], rows[1]["'=note"]) == ("'=G", "-3.5")
    assert [float(row["annual_loss_yen"]) for row in rows] == ranking["annual_loss_yen"].tolist()


def test_any_table_of_any_run(georisk, runs, tmp_path):
    georisk("export", "old.csv", "--run", runs[1].run_id)
    assert {row["run_id"] for row in read_csv(tmp_path / "old.csv")} == {runs[1].run_id}
    names = runs[2].table_names
    every = [word for name in names for word in ("--table", name)]
    georisk("export", "all.xlsx", *every)
    assert CalamineWorkbook.from_path("all.xlsx").sheet_names == [*names, "about"]
    georisk("export", "all.gpkg", *every)
    with closing(sqlite3.connect("all.gpkg")) as database:
        assert database.execute("SELECT count(*) FROM life_cycle").fetchone() == ((11 + 2) * 51,)


def test_xlsx_keeps_text_as_text_and_numbers_as_numbers(georisk, runs):
    georisk("export", "out.xlsx")
    book, ranking = CalamineWorkbook.from_path("out.xlsx"), runs[2].table("ranking")
    assert book.sheet_names[:3] == ["ranking", "options", "plan"]
    header, *rows = book.get_sheet_by_name("ranking").to_python()
    sheet = pd.DataFrame(rows, columns=header)
    assert header == list(ranking.columns)
    assert sheet["name"].tolist()[:7] == HOSTILE[:7]
    assert sheet["asset_id"].tolist()[-2:] == [HOSTILE_ID, "007"]
    assert sheet["annual_loss_yen"].tolist() == pytest.approx(ranking["annual_loss_yen"], rel=1e-15)
    assert ["run_id", runs[2].run_id] in book.get_sheet_by_name("about").to_python()
    with zipfile.ZipFile("out.xlsx") as archive:
        for name in archive.namelist():
            assert b"<f>" not in archive.read(name) and b"<hyperlink" not in archive.read(name)


def test_times_and_blanks(tmp_path):
    times = pd.to_datetime(["2025-07-11 03:00", None]).tz_localize("Asia/Tokyo")
    tables = {"now": pd.DataFrame({"at": times, "factor": [float("inf"), 1.5]})}
    (tmp_path / "a.xlsx").write_bytes(workbook.workbook(tables, []))
    rows = CalamineWorkbook.from_path(tmp_path / "a.xlsx").get_sheet_by_index(0).to_python()
    assert rows[1:] == [[datetime(2025, 7, 11, 3), "inf"], ["", 1.5]]
    (tmp_path / "a.gpkg").write_bytes(geopackage(tables, pd.DataFrame(), ""))
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as database:
        stored = database.execute("SELECT at FROM now").fetchall()
    assert stored == [("2025-07-10T18:00:00.000Z",), (None,)]


@pytest.mark.parametrize("column", [[0] * 1_048_576, ["x" * 32_768]], ids=["rows", "text"])
def test_what_a_sheet_cannot_hold_is_refused_not_cut(column):
    with pytest.raises(InputError, match=r"export it as \.csv"):
        workbook.workbook({"long": pd.DataFrame({"a": column})}, [])


def test_geopackage_follows_the_standard(georisk):
    georisk("export", "out.gpkg", "--table", "ranking", "--table", "plan", "--table", "groups")
    with closing(sqlite3.connect("out.gpkg")) as database:

        def ask(query):
            return database.execute(query).fetchall()

        assert ask("PRAGMA application_id") == [(int.from_bytes(b"GPKG"),)]
        assert ask("PRAGMA foreign_key_check") == []
        assert ask("SELECT data_type, min_x, max_y, srs_id FROM gpkg_contents ORDER BY rowid") == [
            ("features", 135.5, pytest.approx(34.76), 4326),
            ("features", 135.5, 34.6, 4326),
            ("attributes", None, None, 0),
        ]
        point = b"GP\0\1" + struct.pack("<iBIdd", 4326, 1, 1, 135.5, 34.6)
        assert ask("SELECT geometry FROM plan") == [(point,)]
        rows = ask("SELECT name, fid, geometry FROM ranking ORDER BY rank")
        assert (rows[0], rows[-1]) == ((HOSTILE[0], "x", point), (None, None, None))


def test_ranking_is_geoparquet(runs):
    path = runs[0] / "latest/ranking.parquet"
    geo = json.loads(pq.read_metadata(path).metadata[b"geo"])
    assert geo["version"] == "1.1.0"
    assert geo["columns"][geo["primary_column"]] == {"encoding": "WKB", "geometry_types": ["Point"]}
    query = "SELECT geometry::VARCHAR FROM read_parquet(?) ORDER BY rank"
    points = duckdb.connect().execute(query, [str(path)]).fetchall()
    assert (points[0], points[-1]) == (("POINT (135.5 34.6)",), (None,))


def test_gdal_opens_the_geopackage(georisk):
    pyogrio = pytest.importorskip("pyogrio")
    georisk("export", "out.gpkg")
    about = pyogrio.read_info("out.gpkg")
    assert (about["crs"], about["geometry_type"], about["features"]) == ("EPSG:4326", "Point", 11)
    assert about["total_bounds"] == pytest.approx((135.5, 34.6, 135.5, 34.76))


def test_hostile_names_stay_text_in_the_terminal(runs, capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("COLUMNS", "250")
    show_results(runs[2], Folder(runs[0]))
    shown = capsys.readouterr().out
    for text in (*HOSTILE[:7], "[bold red]x[/]", HOSTILE_ID):
        assert text in shown
    assert "\x1b]" not in shown and "\x07" not in shown


def test_report_on_request(georisk, runs, tmp_path):
    georisk("report", "one.html", "007", "007", "--language", "ja", "--run", runs[1].run_id)
    page = (tmp_path / "one.html").read_text(encoding="utf-8")
    assert '<html lang="ja">' in page
    assert page.count('id="data-asset-') == 1
    assert HOSTILE[0] not in page


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["export", "out.xls"], "must end in .csv or .xlsx or .gpkg"),
        (["export", "nowhere/out.csv"], "there is no folder nowhere"),
        (["export", "taken.csv"], "cannot be written"),
        (["export", "out.csv", "--table", "plans"], 'did you mean "plan"'),
        (["export", "out.csv", "--table", "plan", "--table", "groups"], "holds one table"),
        (["export", "out.csv", "--run", "yesterday"], 'has no run "yesterday"'),
        (["report", "B1", "B2"], "must end in .html"),
        (["report", "out.html", "B99"], 'ranks no asset "B99"'),
        (["report", "OUT/latest/report.html"], "among the recorded results"),
    ],
)
def test_mistakes_are_explained_and_leave_no_file(georisk, runs, tmp_path, arguments, message):
    (tmp_path / "taken.csv").mkdir()
    with pytest.raises(InputError, match=message):
        georisk(*(word.replace("OUT", str(runs[0])) for word in arguments))
    assert [path.name for path in tmp_path.iterdir()] == ["taken.csv"]
