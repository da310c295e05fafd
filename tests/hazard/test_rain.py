import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from georisk.core.problems import Problems
from georisk.example import rain as example
from georisk.hazard.rain.fits import RainSettings
from georisk.hazard.rain.nearest import stations_for as locate
from georisk.hazard.rain.read import read_rain, refit
from georisk.hazard.rain.tables import RAIN_TABLES as TABLES
from georisk.tables.files import StudyFiles
from tests.helpers.slopes import (
    MASTER,
    daily_download,
    hourly_table,
    maxima_table,
    rain_tables,
    rainy_years,
    said,
)


def maxima(tables):
    return tables["annual_maxima"].set_index("year")


def located(tables, *slopes):
    rows = pd.DataFrame(slopes, columns=["station", "lat", "lon"]).astype({"station": "str"})
    rows = rows.assign(asset_id=rows.index.map(str), source_file="slopes.csv", source_row=2)
    problems = Problems()
    return locate(rows, tables, problems), said(problems)


def test_an_incomplete_year_counts_only_for_a_large_storm(tmp_path):
    rain = rainy_years(2000, 2014)
    rain["2001-01-01":"2001-03-31"] = np.nan  # a small maximum
    rain["2002-09-01":"2002-09-20"] = np.nan  # 345 days, but a gap in the typhoon season
    rain["2003-01-01":"2003-01-31"] = np.nan  # 334 days
    rain["2004-08-01":"2004-12-31"] = np.nan
    rain["2004-07-20"] = 400
    tables, problems = rain_tables(tmp_path, {"data.csv": daily_download(rain)})
    years = maxima(tables).loc[2001:2004]
    assert years["standing"].tolist() == ["incomplete", "incomplete", "complete", "large_storm"]
    assert years["rain_daily_mm"].tolist() == [105, 110, 115, 400]
    assert tables["rainfall"]["years"].tolist() == [13]
    assert "left out: 2001, 2002" in said(problems)
    assert "kept for a large storm: 2004" in said(problems)
    assert "only 12 complete years" in said(problems.warnings)


def test_a_season_only_file_gives_no_annual_maximum(tmp_path):
    summers = 3 * rainy_years(1980, 1999)
    texts = {
        "whole.csv": daily_download(rainy_years(2000, 2009)),
        "summers.csv": daily_download(summers[summers.index.month.isin([7, 8])]),
    }
    tables, problems = rain_tables(tmp_path, texts)
    assert maxima(tables).index.tolist() == list(range(2000, 2010))
    assert "summers.csv: holds only one season" in said(problems)


def test_the_later_download_wins_whatever_its_name(tmp_path):
    old = rainy_years(2000, 2001)
    new = old["2001"].copy()
    new["2001-07-01"] = 90
    for names in (("a.csv", "b.csv"), ("b.csv", "a.csv")):
        texts = {
            names[0]: daily_download(old, stamp="2020/9/30 9:00:00"),
            names[1]: daily_download(new, stamp="2020/10/01 08:00:00"),
        }
        tables, problems = rain_tables(tmp_path, texts)
        assert maxima(tables)["rain_daily_mm"].tolist() == [100, 90]
        assert maxima(tables)["days"].tolist() == [366, 365]
        assert f"differs in 1 of its values from {names[1]}" in said(problems.warnings)


def test_a_later_blank_erases_nothing_but_a_withdrawal_does(tmp_path):
    head = "ダウンロードした時刻：2030/01/01 00:00:00\n\n,甲山\n年月日,降水量の合計(mm)\n"
    texts = {"old.csv": daily_download(rainy_years(2000, 2000))}
    for cell, maximum in (("", 100), ("#", 1)):
        texts["new.csv"] = f"{head}2000/7/1,{cell}\n2000/7/2,1\n"
        assert maxima(rain_tables(tmp_path, texts)[0])["rain_daily_mm"].tolist() == [maximum]


def test_two_gauges_of_one_name_are_not_merged(tmp_path):
    rain = rainy_years(2000, 2000)
    _, problems = rain_tables(
        tmp_path, {"a.csv": daily_download(rain), "b.csv": daily_download(2 * rain)}
    )
    assert "these are two gauges" in said(problems.errors)


def test_hours_are_summed_by_calendar_day(tmp_path):
    text = hourly_table([2.0] * 24 + [50.0], end="2024-01-01 01:00")
    tables, _ = rain_tables(tmp_path, {"hourly.csv": text})
    assert maxima(tables)["rain_daily_mm"].to_dict() == {2023: 48, 2024: 50}
    assert maxima(tables)["reliable_days"].tolist() == [1, 0]


def test_the_users_maxima_win_with_a_warning_and_may_not_conflict(tmp_path):
    own = "station,year,rain_daily_mm\n甲山,2000,120\n"
    texts = {"own.csv": own, "data.csv": daily_download(rainy_years(2000, 2000))}
    tables, problems = rain_tables(tmp_path, texts)
    assert maxima(tables)["rain_daily_mm"].tolist() == [120]
    assert "120 is used, though data.csv has 100" in said(problems.warnings)
    _, problems = rain_tables(tmp_path, {"own.csv": f"{own}甲山,2000,130\n甲山,2001,0\n"})
    assert {(p.row, p.column) for p in problems.errors} == {(3, "year"), (4, "rain_daily_mm")}


def test_a_table_of_maxima_without_rows_says_so(tmp_path):
    _, problems = rain_tables(tmp_path, {"own.csv": "station,year,rain_daily_mm\n"})
    assert [str(problem) for problem in problems] == ["own.csv: has a header but no rows"]


@pytest.mark.parametrize("distribution", ["gumbel", "gev", "sqrt_et", "best"])
def test_the_multiplier_scales_every_return_level(tmp_path, distribution):
    texts = {"own.csv": maxima_table(甲山=90)}
    now, later = (
        rain_tables(tmp_path, texts, rain_distribution=distribution, rain_multiplier=factor)[0]
        for factor in (1, 1.2)
    )
    level = later["rainfall"]["rain_100yr_mm"][0]
    assert level == pytest.approx(1.2 * now["rainfall"]["rain_100yr_mm"][0])
    curve = later["curves"].iloc[0]
    rate = np.exp(np.interp(level, curve["levels"], np.log(curve["annual_rates"])))
    assert 1 - np.exp(-rate) == pytest.approx(0.01, rel=1e-3)
    assert curve["complete"] and (np.diff(curve["annual_rates"]) <= 0).all()


@pytest.mark.parametrize("distribution", ["gev", "sqrt_et", "best"])
def test_a_refit_gives_the_curves_of_a_whole_reading(tmp_path, distribution):
    texts = {"own.csv": maxima_table(甲山=90, 乙川=140)}
    settings = {"rain_distribution": distribution, "day_to_24h_factor": 1.13}
    stored_maxima = rain_tables(tmp_path, texts)[0]["annual_maxima"]
    expected = rain_tables(tmp_path, texts, **settings)[0]["curves"]
    curves = refit(stored_maxima, RainSettings(**settings))
    pd.testing.assert_frame_equal(curves, expected, check_exact=True)


def test_a_short_record_stops_only_the_slope_that_names_it(tmp_path):
    texts = {
        "master.csv": MASTER,
        "long.csv": maxima_table(10, 甲山=90),
        "short.csv": maxima_table(9, 乙川=90),
    }
    tables, problems = rain_tables(tmp_path, texts)
    assert not problems.errors
    found, remarks = located(tables, ("乙川", 35, 135.5), (None, 35, 135.5), ("99001", 35.1, 135))
    assert found["hazard_id"].fillna("").tolist() == ["", "甲山", "甲山"]
    # A degree of latitude is 111.2 km.
    expected_km = [0.5 * 111.2 * np.cos(np.radians(35)), 11.12]
    assert_allclose(found["station_distance_km"][1:], expected_km, rtol=1e-3)
    assert "乙川 has 9 complete years" in remarks
    assert "46 km away" in remarks


def test_a_shared_name_lists_its_candidates_and_a_number_settles_it(tmp_path):
    rain = rainy_years(2000, 2009)
    texts = {
        "master.csv": MASTER,
        "east.csv": daily_download(rain, "丙原", area="東京都"),
        "west.csv": daily_download(2 * rain, "丙原"),
    }
    tables, problems = rain_tables(tmp_path, texts)
    assert "west.csv: 丙原 may be any of 99003" in said(problems)
    tables, _ = rain_tables(tmp_path, texts, rain_stations={"west*": "99004"})
    found, remarks = located(
        tables, *((name, np.nan, np.nan) for name in ("丙原", "99003.0", "９９００４"))
    )
    assert found["station"].fillna("").tolist() == ["", "丙原 (99003)", "丙原 (99004)"]
    assert "99003 丙原 東京" in remarks and "99004 丙原 広島" in remarks


def test_a_file_that_names_no_station(tmp_path):
    texts = {"kozan_daily.csv": "年月日,降水量の合計(mm)\n2024/7/1,5\n"}
    tables, problems = rain_tables(tmp_path, texts)
    assert maxima(tables)["station"].tolist() == ["kozan"]
    assert "names no station" in said(problems)
    tables, problems = rain_tables(
        tmp_path, texts, rain_stations={"kozan*": "甲山", "x.csv": "乙川"}
    )
    assert maxima(tables)["station"].tolist() == ["甲山"]
    assert said(problems) == 'study.toml, hazard.rain_stations: "x.csv" matches no rain file'


@pytest.mark.parametrize(
    ("texts", "slope", "message"),
    [
        ({}, (None, 35, 135), "no station has 10 complete years"),
        ({"own.csv": maxima_table(甲山=90)}, (None, 35, 135), "no station's position is known"),
        ({"own.csv": maxima_table(甲山=90)}, ("99001", 35, 135), "needs the station master"),
        (
            {"a.csv": maxima_table(甲山=90), "b.csv": MASTER},
            (None, np.nan, 135),
            "give lat and lon",
        ),
    ],
)
def test_a_slope_without_a_station_is_told_why(tmp_path, texts, slope, message):
    found, remarks = located(rain_tables(tmp_path, texts)[0], slope)
    assert found["hazard_id"].isna().all()
    assert message in remarks


def test_recent_rain_keeps_gaps_and_does_not_add_overlapping_readings(tmp_path):
    text = hourly_table([1, None, 3, 4]) + "甲山,2024-07-10 11:50,9\n甲山,2024-07-10 12:20,9\n"
    recent = rain_tables(tmp_path, {"hourly.csv": text})[0]["recent_rain"].iloc[0]
    assert recent["observed_at"] == pd.Timestamp("2024-07-10 12:00+09:00")
    assert_array_equal(recent["rain_hourly_mm"][-5:], [np.nan, 1, np.nan, 3, 4])


def test_a_running_total_fills_the_hours_that_it_covers(tmp_path):
    totals = {f"precipitation{hours}h": [mm, 0] for hours, mm in ((1, 10), (3, 16), (24, 37))}
    text = json.dumps({"99001": totals})
    recent = rain_tables(tmp_path, {"20240710121000.json": text})[0]["recent_rain"].iloc[0]
    assert_array_equal(recent["rain_hourly_mm"][-25:], [np.nan, *[1] * 21, 3, 3, 10])
    assert recent["hours_estimated"] == 23


def test_a_file_without_rain_stops_a_study_only_if_it_was_named(tmp_path):
    (tmp_path / "data.csv").write_text(
        "ダウンロードした時刻：2024/08/01\n\n,甲山\n年月日,気温\n", "utf-8"
    )
    for request, severity in ((".", "warning"), ("data.csv", "error")):
        problems = Problems()
        read_rain(StudyFiles(tmp_path).expand(request), RainSettings(), problems)
        assert [problem.severity for problem in problems] == [severity]


def test_the_example_reads_cleanly_and_gives_back_its_distributions(tmp_path):
    example.write(tmp_path)
    problems = Problems()
    tables = read_rain(StudyFiles(tmp_path).expand("."), RainSettings(), problems)
    assert not list(problems)
    assert all(schema.conform(tables[schema.name]).num_rows for schema in TABLES)
    fits = tables["rainfall"].set_index("station")
    for gauge in example.GAUGES:
        made = gauge.location_mm - gauge.scale_mm * np.log(-np.log(0.99))
        fit = fits.loc[gauge.name]
        assert abs(fit["rain_100yr_mm"] - made) < fit["jackknife_error_mm"]
