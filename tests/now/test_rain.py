import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import georisk
from tests.helpers.quakes import raised, stored, table, update, written
from tests.helpers.studies import command, mixed_study, run_study

HOUR = pd.Timedelta(hours=1)


def this_hour():
    return pd.Timestamp.now("Asia/Tokyo").floor("h").tz_localize(None)


def rain(study, hourly_mm, end, path="observations/rain.csv"):
    times = pd.date_range(end=end, periods=len(hourly_mm), freq="h")
    cells = zip(times, hourly_mm, strict=True)
    table(study / path, [{"station": "試験", "time": t, "rain_hourly_mm": mm} for t, mm in cells])


@pytest.fixture(scope="module")
def ranked(tmp_path_factory):
    """Its slopes follow the last 24 hours' rain. The station's number is 99001."""
    folder = mixed_study(tmp_path_factory.mktemp("rain"), count=2).parent
    listed = {"99001": {"kjName": "試験", "lat": [35, 0], "lon": [135, 0]}}
    written(folder / "hazard/amedastable.json", json.dumps(listed))
    run_study(folder)
    return folder


@pytest.fixture
def study(ranked, tmp_path):
    return Path(shutil.copytree(ranked, tmp_path / "study"))


def test_on_the_hour_it_is_the_table_current_of_a_run(study):
    rain(study, [0] * 60 + [12] * 12, this_hour(), "hazard/rain.csv")
    update(study)
    current = (
        run_study(study).table("current").set_index("asset_id", drop=False).drop(columns="run_id")
    )
    pd.testing.assert_frame_equal(
        stored(study, "rain")[current.columns], current, check_dtype=False
    )
    written(study / "hazard/rain.csv", "station,time,rain_hourly_mm\n試験,broken,1")
    assert update(study).problems.warnings[0].file == "hazard/rain.csv"
    assert stored(study, "rain")["rain_24h_mm"].tolist() == [144, 144]  # as the run had it


def test_ten_minute_readings_move_it_between_the_hours(study):
    end = this_hour() - HOUR
    rain(study, [6] * 72, end, "hazard/rain.csv")
    point = {"prefNumber": 99, "observationNumber": 1}
    readings = {
        f"{end + pd.Timedelta(minutes=minutes):%Y%m%d%H%M%S}": point | {"precipitation10m": [mm, 0]}
        for minutes, mm in ((10, 15), (20, 20))
    }
    written(study / "hazard/point.json", json.dumps(readings))
    assert run_study(study).table("current")["rain_24h_mm"].tolist() == [144, 144]
    update(study)
    slope = stored(study, "rain").loc["S0"]
    assert slope["observed_at"].tz_localize(None) == end + pd.Timedelta(minutes=20)
    assert slope[["rain_1h_mm", "rain_24h_mm"]].tolist() == pytest.approx([4 + 35, 142 + 35])


def test_overlapping_hours_are_not_added_up(study):
    ten_minutes_mm = pd.Series([0.0] * 432 + [1, 8, 3, 0, 12, 5, 2, 9, 4])
    times = pd.date_range(end=this_hour() - HOUR / 2, periods=len(ten_minutes_mm), freq="10min")
    hours = zip(times[5:], ten_minutes_mm.rolling(6).sum()[5:], strict=True)
    table(
        study / "observations/r.csv",
        [{"station": 99001, "time": t, "rain_hourly_mm": mm} for t, mm in hours],
    )
    update(study)
    assert stored(study, "rain").loc["S0", ["rain_1h_mm", "rain_24h_mm"]].tolist() == pytest.approx(
        [32, 44]
    )


def test_the_outlook_is_what_the_next_hours_would_give(study):
    past, end = [0] * 50 + [7] * 21 + [15], this_hour()
    rain(study, past, end)
    update(study)
    outlook, slope = stored(study, "outlook").loc["S0"], stored(study, "rain").loc["S0"]
    assert (outlook["at"].dt.tz_localize(None) - end).tolist() == [n * HOUR for n in range(1, 7)]
    assert (
        slope["peak_if_rain_goes_on"]
        == outlook["if_rain_goes_on"].max()
        > slope["failure_probability"]
    )
    for column, mm in (("if_rain_stops", 0), ("if_rain_goes_on", 15)):
        rain(study, past + [mm] * 4, end)
        update(study)
        assert outlook[column].iloc[3] == pytest.approx(
            stored(study, "rain").loc["S0", "failure_probability"]
        )


def test_a_threshold_is_told_once_when_crossed_and_once_when_cleared(study):
    def after(hourly_mm, hours_ago=0):
        rain(study, hourly_mm, this_hour() - hours_ago * HOUR)
        return raised(update(study))

    storm, dry = [0] * 48 + [280 / 24] * 24, [0] * 72
    assert after(dry) == []
    assert after([*storm[:-2], "", 12]) == ["threshold_crossed"]  # on the known hours alone
    assert np.isnan(stored(study, "rain")["failure_probability"]).all()
    assert stored(study, "rain")["over_threshold"].all() and stored(study, "outlook").empty
    assert after(storm) == []
    assert after([0] * 48 + [190 / 24] * 24) == []  # only just below
    assert after([*dry[:-2], "", 0]) == []
    assert after(dry, hours_ago=5) == ["feed_stale"]
    assert after(dry, hours_ago=4) == []
    assert after(dry) == ["threshold_cleared", "feed_recovered"]
    assert after(storm, hours_ago=100) == ["feed_stale"]  # an old storm is no news


def test_a_slope_raises_an_alert_by_its_own_chance_too(study, capsys):
    toml = (study / "study.toml").read_text(encoding="utf-8")
    written(
        study / "study.toml", f"{toml}\n[now]\nalert_probability = 0.001\nalert_rain_24h_mm = 999"
    )
    rain(study, [0] * 48 + [10] * 24, this_hour())
    assert "2 of 2 slope(s) are over" in command(capsys, "now", study)[1]
    assert georisk.open_results(study / "results").table("current").empty


def test_rain_of_other_stations_alone_is_not_passed_over_in_silence(study):
    table(study / "observations/r.csv", [{"station": 5, "time": this_hour(), "rain_hourly_mm": 90}])
    assert [problem.code for problem in update(study).problems] == ["rain-of-other-stations"]
