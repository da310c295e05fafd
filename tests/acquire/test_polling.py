import json
from collections import Counter
from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest

from georisk.acquire import polling
from georisk.hazard.quakes.reports import Source
from georisk.study.load import open_study
from tests.helpers.quakes import LAT, LON, STATIONS, manifest, stored, telegram, written
from tests.helpers.services import hourly_mm, running_services
from tests.helpers.studies import building, command, mixed_study, run_study, write_study


@pytest.fixture
def services(monkeypatch):
    with running_services() as found:
        found.intensity_stations = [s | {"name": s["station"]} for s in STATIONS]
        monkeypatch.setenv("GEORISK_WEBHOOK_URL", f"{found.url}/hook")
        yield found


@pytest.fixture
def look(tmp_path, capsys, services):
    """`georisk now`, as if a while after the last time. Returns the events that were posted."""

    def look(minutes_later=1):
        path, before = (
            tmp_path / "observations" / polling.TELEGRAM_FOLDER / ".status.json",
            len(services.posts),
        )
        if path.exists():
            status = polling.Status.model_validate_json(path.read_bytes())
            earlier = timedelta(minutes=minutes_later)
            times = {name: time - earlier for name, time in status if isinstance(time, datetime)}
            written(path, status.model_copy(update=times).model_dump_json())
        code, printed = command(capsys, "now", tmp_path)
        assert code == 0, printed
        return [post["event"] for post in services.posts[before:]]

    return look


def ranked(folder, services, lat=LAT, lon=LON):
    rows = [building("B", lat=lat, lon=lon, is_value=0.2)]
    bridges = [rows[0] | {"asset_id": "橋", "built_year": 1960, "length_m": 30, "width_m": 8}]
    run_study(write_study(folder, toml=services.now_toml(), buildings=rows, bridges=bridges))


def publish(services, folder, *classes, **fields):
    name = f"202507010000{len(services.telegrams):02}_0_VXSE53_010000.xml"
    services.telegrams[name] = telegram(folder / "t.xml", *classes, **fields).read_bytes()
    return name


def test_the_iwate_miyagi_series_updates_twice_and_is_withdrawn(
    real_data, tmp_path, services, look
):
    quakes = real_data / "data/quakes"
    listed = pd.read_csv(quakes / "jma_stations_20260312.csv")
    services.intensity_stations = listed[["name", "lat", "lon"]].to_dict("records")
    ranked(tmp_path, services, 38.93, 141.13)  # Ichinoseki
    told, tables = [], []
    for pattern in ("01_03", "06_03", "06_04", "06_05", "06_06", "06_09"):
        (path,) = quakes.glob(f"32-35_{pattern}_*")
        services.telegrams[path.name] = path.read_bytes()
        told.append(look() + look())
        tables.append(stored(tmp_path))
    assert told == [[], ["earthquake"], [], [], ["earthquake_withdrawn"], []]  # first, a drill
    assert [len(table) for table in tables] == [0, 2, 2, 2, 0, 0]
    assert [f"{t['reported_at'].iloc[0]:%H:%M}" for t in tables[1:4]] == ["08:47", "08:53", "09:01"]
    assert len({table.loc["B", "pgv_cm_s"] for table in tables[1:4]}) == 3
    assert sorted(services.paths("/data/")) == sorted(
        f"/data/{name}" for name in services.telegrams
    )


def test_nothing_is_fetched_twice_and_a_failed_telegram_is_asked_for_again(
    tmp_path, services, look
):
    ranked(tmp_path, services)
    name = publish(services, tmp_path, "6+")
    services.faults = {name: [503, b"<html>busy</html>"]}
    assert [look(), look(), look()] == [[], [], ["earthquake"]]
    (tmp_path / "observations" / polling.TELEGRAM_FOLDER / name).unlink()
    assert look() == []
    asked = Counter(services.paths())
    assert asked == {"/feed/eqvol.xml": 4, "/stations.json": 1, f"/data/{name}": 3}


def test_the_feed_is_left_alone_between_looks_and_asked_only_for_changes(tmp_path, services):
    toml = services.now_toml().replace("seconds = 0.1", "seconds = 60")
    study, poller = open_study(write_study(tmp_path, toml=toml)), polling.Poller()
    assert poller.earthquakes(study) and not poller.earthquakes(study)
    (tmp_path / "observations" / polling.TELEGRAM_FOLDER / ".status.json").unlink()
    poller.earthquakes(study)
    assert [status for path, _, status in services.asked if "feed" in path] == [200, 304]


def test_the_jma_itself_cannot_be_asked_more_than_once_a_minute(tmp_path):
    study = open_study(write_study(tmp_path, toml="[now]\npoll_seconds = 5"))
    assert [problem.code for problem in study.problems] == ["poll-too-often"]


def test_an_outage_is_told_once_and_what_it_hid_is_caught_up_with(tmp_path, services, look):
    ranked(tmp_path, services)
    publish(services, tmp_path, "1", event_id="1", source=Source(36, 136, 10, 4))
    assert look() == []
    assert [event["status"] for event in manifest(tmp_path)["events"]] == ["weak"]
    services.faults = {"eqvol": [503] * 3}
    services.let_go = {publish(services, tmp_path, "6+")}
    assert [look(), look(20), look(20)] == [[], ["feed_stale"], []]
    assert look() == ["earthquake", "feed_recovered"]
    assert look() == []
    assert look(25 * 60) == ["feed_stale"]  # it answers, but is frozen


def test_a_link_to_another_host_is_not_followed(tmp_path, services, look):
    ranked(tmp_path, services)
    with running_services() as other:
        entry = f'<entry><link href="{other.url}/data/1_0_VXSE53_1.xml"/></entry>'
        services.faults = {"eqvol": [f'<feed xmlns="urn:atom">{entry}</feed>'.encode()]}
        look()
    assert not other.asked
    assert "host" in manifest(tmp_path)["feed"]["failure"]


def test_rain_is_polled_to_the_ten_minutes_and_starts_no_refresh(tmp_path, services, look):
    now = pd.Timestamp(datetime.now(UTC)).tz_convert("Asia/Tokyo").tz_localize(None)
    services.now = (now.floor("h") - timedelta(minutes=40)).to_pydatetime()
    mixed_study(tmp_path, count=1, toml=services.toml() + services.now_toml('["rain"]'))
    listed = {"61901": {"kjName": "試験", "lat": [35, 0], "lon": [135, 0]}}
    written(tmp_path / "hazard/amedastable.json", json.dumps(listed))
    run_study(tmp_path)
    hazard = set((tmp_path / "hazard").rglob("*"))
    look()
    slope = stored(tmp_path, "rain").loc["S0"]
    assert slope["observed_at"].tz_localize(None) == services.now
    assert slope["rain_1h_mm"] >= hourly_mm("61901", services.now) - 1e-9
    assert slope["failure_probability"] > 0
    assert hazard == set((tmp_path / "hazard").rglob("*"))
    asked = len(services.asked)
    look()
    assert len(services.asked) == asked
