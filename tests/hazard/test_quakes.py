import json
import math
from datetime import UTC, datetime

import numpy as np
import pytest

from georisk import InputError
from georisk.core.problems import Problems
from georisk.hazard.quakes import read_quake_file
from georisk.hazard.quakes.intensity import class_interval, class_names, intensity_at, log_pgv_at
from georisk.hazard.quakes.reports import readings_of
from georisk.hazard.quakes.stations import with_positions
from georisk.tables.files import SourceFile
from tests.helpers.quakes import STATIONS, grid, table, telegram, written


def read(path):
    problems = Problems()
    return read_quake_file(SourceFile.at(path), problems), {p.code for p in problems}


def refusal(path):
    with pytest.raises(InputError) as error:
        read(path)
    return error.value.problems[0].code


def test_the_classes_begin_at_the_published_velocities():
    pgv_cm_s = np.exp(log_pgv_at([4.5, 5.0, 5.5, 6.0, 6.5]))
    assert pgv_cm_s == pytest.approx([11.2, 19.4, 34.5, 63.3, 121], rel=0.005)
    assert intensity_at(0) == pytest.approx(2.165)
    assert class_names([0.49, 4.49, 4.5, 5.0, 6.5, 7.4]).tolist() == [
        "0",
        "4",
        "5-",
        "5+",
        "7",
        "7",
    ]


@pytest.mark.parametrize(
    ("text", "interval"),
    [
        ("4", (3.5, 4.5)),
        ("震度５強", (5.0, 5.5)),
        ("6 Lower", (5.5, 6.0)),
        ("6", (5.5, 6.5)),
        ("震度５弱以上未入電", (4.5, math.inf)),
        ("未入電", (4.5, math.inf)),
        ("VIII", None),
        ("8", None),
    ],
)
def test_a_class_is_an_interval(text, interval):
    assert class_interval(text) == interval


def test_a_telegram(tmp_path):
    file, warned = read(telegram(tmp_path / "t.xml", "5+", "震度５弱以上未入電", "強い", serial=2))
    (report,) = file.reports
    assert (report.event_id, report.serial, report.nature) == ("20250710090000", "2", "real")
    assert report.source == (35.1, 135.0, 10, 6.8)
    assert report.readings["intensity_high"].tolist() == [5.5, math.inf]
    assert warned == {"telegram-intensity-unknown"}


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("通常", "不明", "telegram-field-invalid"),
        ("発表", "", "telegram-field-invalid"),
        (":00Z", ":00", "telegram-field-invalid"),
        ("震源・震度に関する情報", "降灰予報", "telegram-other-kind"),
        ("</Report>", "", "xml-malformed"),
        ("<Report ", '<!DOCTYPE r [<!ENTITY a "b">]><Report ', "xml-entities"),
    ],
)
def test_a_telegram_that_cannot_be_trusted_is_refused(tmp_path, old, new, code):
    text = telegram(tmp_path / "t.xml", "4").read_text(encoding="utf-8")
    assert refusal(written(tmp_path / "t.xml", text.replace(old, new))) == code


def test_beside_decimals_a_whole_number_is_no_class(tmp_path):
    def lows(*cells):
        rows = [s | {"event_id": "e", "intensity": c} for s, c in zip(STATIONS, cells, strict=True)]
        return (
            read(table(tmp_path / "t.csv", rows))[0].reports[0].readings["intensity_low"].tolist()
        )

    assert lows("4", "5-", "7") == [3.5, 4.5, 6.5]
    assert lows("4", "5.3", "6強") == [4.0, 5.3, 6.0]


@pytest.mark.parametrize(
    ("cells", "code"),
    [
        ({"intensity": "9.1"}, "intensity-invalid"),
        ({"intensity": ""}, "reading-blank"),
        ({"event_id": ""}, "reading-without-event"),
        ({"station": "甲＊"}, "reading-twice"),
        ({"magnitude": 6}, "source-differs"),
        ({"lat": 135, "lon": 35}, "out-of-range"),
        ({"pgv_cm_s": 0}, "out-of-range"),
    ],
)
def test_one_bad_row_refuses_a_table_of_readings(tmp_path, cells, code):
    first, second = (s | {"event_id": "e", "intensity": "4", "magnitude": 7} for s in STATIONS[:2])
    assert refusal(table(tmp_path / "t.csv", [first, second | cells])) == code


def test_readings_with_a_misnamed_column_do_not_pass_for_a_list_of_stations(tmp_path):
    assert refusal(table(tmp_path / "t.csv", [STATIONS[0] | {"event_id": "e", "mmi": 8}]))


def test_a_table_that_is_no_text_is_told_so(tmp_path):
    (tmp_path / "t.csv").write_bytes(b"station,intensity\n\xff\x81,4")
    assert refusal(tmp_path / "t.csv") != "quake-file-unknown"


def test_a_station_stands_where_it_did_at_the_time(tmp_path):
    history = "震度発表名称,観測点緯度,観測点経度,観測開始年月日時分,観測終了年月日時分\n"
    history += "甲＊,35.1,135,200001011200,201001011200\n甲＊,35.2167,135,201001011200,\n"
    today = json.dumps([{"name": "甲", "lat": "35.22", "lon": 135}, {"name": "乙", "lat": None}])
    lists = [read(written(tmp_path / n, t))[0].stations for n, t in (("s", today), ("h", history))]

    def lat_in(year):
        return with_positions(readings_of(["甲*", "乙"]), lists, datetime(year, 1, 1, tzinfo=UTC))[
            "lat"
        ]

    assert (lat_in(2008)[0], lat_in(2024)[0]) == (35.1, 35.22)
    assert np.isnan(lat_in(2024)[1])


def test_a_grid_is_read_by_the_names_of_its_fields(tmp_path):
    (report,) = read(grid(tmp_path / "g.xml", [1, 2, 3, 4], SVEL=300))[0].reports
    assert np.exp(report.grid.log_pgv) == pytest.approx(np.array([[3, 4], [1, 2]]))
    assert (report.grid.lat.tolist(), report.grid.log_sd) == ([34.9, 35.1], None)
    text = (tmp_path / "g.xml").read_text(encoding="utf-8")
    assert refusal(written(tmp_path / "g.xml", text.replace("PGV", "MMI"))) == "shakemap-no-pgv"
    assert refusal(written(tmp_path / "g.xml", text.replace(" 4.0 ", " "))) == "file-damaged"


def test_of_a_shakemap_station_list_only_sound_instruments_count(tmp_path):
    def feature(pgv, kind="seismic", flag="0"):
        channels = [{"amplitudes": [{"name": "pgv", "flag": flag}]}]
        own = {"station_type": kind, "pgv": pgv, "vs30": 300, "channels": channels}
        return {"id": f"N.{pgv}", "properties": own, "geometry": {"coordinates": [135, 35]}}

    features = [feature(12), feature("null"), feature(13, "macroseismic"), feature(14, flag="T")]
    text = json.dumps({"features": features, "metadata": {"eventid": "us1"}})
    file, warned = read(written(tmp_path / "stationlist.json", text))
    readings = file.reports[0].readings[["lat", "lon", "pgv_cm_s", "avs30_m_s"]]
    assert (readings.to_numpy().tolist(), warned) == (
        [[35, 135, 12, 300]],
        {"shakemap-stations-unused"},
    )


# Stations and silent ones, as the folder's own notes count them.
READINGS = {
    "20210217190220_0_VXSE53_010000.xml": (274, 0),
    "32-35_01_03_240613_VXSE53.xml": (218, 0),
    "32-35_06_03_240613_VXSE53.xml": (1127, 11),
    "32-35_06_04_240613_VXSE53.xml": (1365, 8),
    "32-35_06_05_240613_VXSE53.xml": (1376, 1),
    "32-35_06_06_100915_VXSE53.xml": (0, 0),
    "32-35_06_09_240613_VXSE61.xml": (0, 0),
    "32-35_07_06_240613_VXSE53.xml": (1603, 5),
    "32-39_05_01_100831_VXSE53.xml": (0, 0),
    "32-39_11_01_120615_VXSE51.xml": (0, 0),
    "32-39_11_05_240613_VXSE53.xml": (2400, None),
    "fukushima_20210213_serial2_stations.csv": (2268, 0),
    "noto_20240101_serial2_stations.csv": (2782, 0),
    "usgs_shakemap_grid_nyc_scenario.xml": (0, 0),
}
LISTS = {"jma_stations_20260312.csv": 4372, "jma_station_history.csv": 6869}  # one is at 0, 0
REFUSED = {
    "SOURCES.md": "quake-file-unknown",
    "bosai_list_20240103.json": "quake-index",
    "eqvol_excerpt.xml": "quake-index",
}


def test_every_real_file_is_read_or_refused_with_its_cause(real_data):
    folder = real_data / "data/quakes"
    assert {path.name for path in folder.iterdir()} == {*READINGS, *LISTS, *REFUSED}
    assert {name: refusal(folder / name) for name in REFUSED} == REFUSED
    assert {name: len(read(folder / name)[0].stations) for name in LISTS} == LISTS
    reports = {name: read(folder / name)[0].reports[0] for name in READINGS}
    for name, (count, silent) in READINGS.items():
        assert len(reports[name].readings) == count, name
        assert silent in (None, np.isinf(reports[name].readings["intensity_high"]).sum()), name
    revised = reports["32-35_06_09_240613_VXSE61.xml"].source
    assert revised == pytest.approx((39 + 1.7 / 60, 140 + 52.8 / 60, 8, 7.2))
    assert math.isnan(reports["32-39_11_05_240613_VXSE53.xml"].source.magnitude)
    assert reports["32-35_01_03_240613_VXSE53.xml"].nature == "training"
    new_york = reports["usgs_shakemap_grid_nyc_scenario.xml"]
    assert (new_york.nature, new_york.grid.log_pgv.shape) == ("scenario", (123, 161))
    assert np.exp(new_york.grid.log_pgv[-1, 0]) == pytest.approx(0.55)  # the file's first row
