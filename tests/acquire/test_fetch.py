"""`georisk fetch`, against a local server that gives the documented replies and faults."""

import gzip
import hashlib
import json
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from georisk.acquire.jma import fetch_jma
from georisk.acquire.job import open_job
from georisk.acquire.jshis import fetch_jshis
from georisk.core.mesh import mesh_centres, mesh_codes
from georisk.core.problems import InputError
from tests.helpers.services import LEVELS, PROBABILITIES, curve_reply, hourly_mm, running_services
from tests.helpers.studies import building, check_study, run_study, write_csv, write_study

CELLS = ["5235043011", "5235043014", "5235044122", "5235045233"]
MESHES = sorted({cell[:8] for cell in CELLS})


@pytest.fixture
def services():
    with running_services() as running:
        yield running


def placed(cells):
    return [
        building(f"B{n}", hazard_id="", lat=lat, lon=lon)
        for n, (lat, lon) in enumerate(zip(*mesh_centres(cells), strict=True))
    ]


def seismic_study(folder, toml, cells=CELLS):
    study = write_study(folder, [], toml, buildings=placed(cells))
    (folder / "hazard").rmdir()
    return study


def rain_study(folder, toml, history=True, **changes):
    slope = {
        "asset_id": "S1", "lat": 34.71, "lon": 135.51, "angle_deg": 35, "soil_depth_m": 2,
        "length_m": 30, "unit_weight_kn_m3": 18, "cohesion_kpa": 8, "cohesion_sd_kpa": 2,
        "friction_deg": 32, "tan_friction_sd": 0.06, "restore_slope_yen": 1e7,
        "restore_road_yen": 1e7, "restore_houses_yen": 1e7, "detour_road_yen": 1e7,
        "detour_houses_yen": 1e7, "vehicle_claim_yen": 1e7, "house_claim_yen": 1e7,
    }  # fmt: skip
    study = write_study(folder, [], toml, slopes=[slope | changes])
    maxima = np.random.default_rng(0).gumbel(100, 30, 40).round()
    rows = [{"station": "甲山", "year": 1980 + n, "rain_daily_mm": x} for n, x in enumerate(maxima)]
    if history:
        write_csv(folder / "hazard/maxima.csv", rows)
    return study


def fetch(study, service=fetch_jshis):
    with open_job(study) as job:
        return service(job)


def fetched(study, pattern):
    return sorted((study.parent / "hazard/fetched").glob(pattern))


def record(study):
    return pd.concat(
        pd.read_csv(path, parse_dates=["time"], dtype={"station": str})
        for path in fetched(study, "jma/hourly-*")
    )


def messages(results):
    return " ".join(results.table("problems")["message"])


def test_a_study_without_hazard_runs_on_what_is_fetched(tmp_path, services):
    study = seismic_study(tmp_path, services.toml())
    assert fetch(study).requests == len(MESHES) + len(CELLS)
    results = run_study(study)
    curve = results.table("hazard").query("hazard_id == @MESHES[0]").set_index("level")
    for level, probability in list(zip(LEVELS, PROBABILITIES, strict=True))[2:]:
        assert curve.loc[level, "annual_rate"] == pytest.approx(-np.log1p(-probability) / 30)
    # To the four decimals of a download, though the reply has two.
    expected = [(400 / services.avs30(cell)) ** 0.852 for cell in CELLS]
    found = results.table("site").groupby("asset_id")["amplification"].first()
    assert found.tolist() == pytest.approx(expected, abs=5e-5)
    assert "fetched" not in messages(results)


def test_replies_are_kept_with_address_time_and_hash_and_not_asked_for_again(tmp_path, services):
    study = seismic_study(tmp_path, services.toml())
    fetch(study)
    (log,) = fetched(study, ".replies/log.jsonl")
    entries = [json.loads(line) for line in log.read_text(encoding="utf-8").splitlines()]
    assert [entry["url"] for entry in entries] == [services.url + p for p in services.paths()]
    for entry in entries:
        body = gzip.decompress(log.with_name(f"{entry['sha256']}.gz").read_bytes())
        assert body == services.reply(entry["url"])[1]
        assert hashlib.sha256(body).hexdigest() == entry["sha256"]
        assert datetime.now(UTC) - datetime.fromisoformat(entry["time"]) < timedelta(hours=1)

    again = fetch(study)
    assert (again.requests, again.written) == (0, [])
    fetched(study, "jshis/P-*")[0].unlink()
    log.with_name(f"{entries[-1]['sha256']}.gz").write_bytes(b"damaged")
    mended = fetch(study)
    assert (mended.requests, len(mended.written)) == (1, 1)


def test_only_what_the_study_lacks_is_fetched(tmp_path, services):
    rows = placed(CELLS)
    rows[1]["arv"], rows[3]["hazard_id"] = 1.5, "H"
    study = write_study(tmp_path, toml=services.toml(), buildings=rows)
    fetch(study)
    assert [path.partition("=")[2] for path in services.paths()] == [
        *MESHES[:2],
        CELLS[0],
        CELLS[2],
    ]


def test_fetched_files_give_way_to_a_download_and_to_a_new_edition(tmp_path, services):
    study = seismic_study(tmp_path, services.toml())
    fetch(study)
    own = "# BV, TTL_MTTL\n10,0.8\n50,0.1\n300,0.00001\n"
    (tmp_path / f"hazard/P-Y2025-HZD-AVR-T30-{MESHES[0]}.csv").write_text(own, encoding="ascii")
    ground = f"# CODE, JCODE, AVS, ARV\n{CELLS[0]},11,400.0,1.0\n"
    (tmp_path / "hazard/Z-V4-JAPAN-AMP-VS400_M250-5235.csv").write_text(ground, encoding="ascii")
    write_study(tmp_path, [], services.toml() + 'edition = "Y2025"', buildings=placed(CELLS))
    assert fetch(study).requests == len(MESHES) - 1
    assert [path.name for path in fetched(study, "jshis/P-*")] == [
        f"P-Y2025-HZD-AVR-T30-{mesh}.csv" for mesh in MESHES[1:]
    ]
    assert check_study(study) == ({"buildings": 4}, [])


def test_a_water_cell_brings_its_neighbours_up_to_the_nearest_land(tmp_path, services):
    (lat,), (lon,) = mesh_centres(CELLS[:1])
    # Cells are 232 m by 286 m: north and south come first, then east and west.
    water = mesh_codes(lat + np.array([0, 1, -1]) / 480, [lon] * 3)
    (east,) = mesh_codes(lat, lon + 1 / 320)
    services.water = set(water)
    rows = [building("B", hazard_id="", lat=lat, lon=lon + 0.0001)]
    study = write_study(tmp_path, [], services.toml(), buildings=rows)
    fetch(study)
    assert len(services.paths("sstrct")) == 4
    assert f"used the nearest land cell, {east}" in check_study(study)[1][0].message


def test_404_means_no_such_cell_and_is_remembered(tmp_path, services):
    services.sea = {MESHES[2], CELLS[3]}
    study = seismic_study(tmp_path, services.toml())
    outcome = fetch(study)
    assert not outcome.failures
    assert MESHES[2] in outcome.warnings[0]
    assert CELLS[3] in outcome.warnings[1]
    assert len(services.paths(MESHES[2])) == 2
    again = fetch(study)
    assert (again.requests, again.warnings) == (0, outcome.warnings)


def test_requests_are_paced_and_403_slows_all_that_follow(tmp_path, services):
    services.faults = {MESHES[1]: [403, 503]}
    assert not fetch(seismic_study(tmp_path, services.toml(pause_seconds=0.02))).failures
    gaps = [b[1] - a[1] for a, b in pairwise(services.asked)]
    least = [0.02, 0.08, 0.16, *[0.04] * 5]
    assert all(gap >= pause for gap, pause in zip(gaps, least, strict=True))


def wrong(**changes):
    return json.dumps(curve_reply(MESHES[0]) | changes).encode()


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (500, "status 500"),
        (403, "too many requests"),
        ("silent", "no whole reply within"),
        ("cut", "complete message body"),
        (b"\n<!DOCTYPE html><html>maintenance</html>", "a web page"),
        (b"", "cannot be used"),
        (b"[]", "cannot be used"),
        (wrong(status="Error"), "its status is Error"),
        (wrong(metaData={"meshcode": "53394611"}), "its mesh is 53394611"),
        (wrong(sim={"type": "bv", "unit": "m/s", "value": LEVELS}), "bv in m/s"),
        (wrong(prob={"value": PROBABILITIES[:-1]}), "cannot be used"),
        (wrong(prob={"value": PROBABILITIES[::-1]}), "rises"),
        (wrong(prob={"value": [100 * p for p in PROBABILITIES]}), "from 0 to 1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_is_retried_then_reported_and_never_kept(tmp_path, services, fault, reason):
    toml = services.toml(attempts=2, timeout_seconds=1.5 if fault == "silent" else 30)
    study = seismic_study(tmp_path, toml)
    services.faults = {f"json?meshcode={MESHES[0]}": [fault] * 2}
    (failure,) = fetch(study).failures
    assert reason in failure
    assert len(fetched(study, "jshis/P-*")) == len(MESHES) - 1
    again = fetch(study)
    assert (again.requests, again.failures) == (1, [])


def test_a_service_that_is_down_is_left_alone(tmp_path, services):
    services.faults = {"/api": [503] * 100}
    assert fetch(seismic_study(tmp_path, services.toml(attempts=2))).requests == 3 * 2


def test_an_interrupted_fetch_resumes(tmp_path, services):
    def interrupt(done, total):
        if done == total - 2:
            raise KeyboardInterrupt

    study = seismic_study(tmp_path, services.toml())
    with pytest.raises(KeyboardInterrupt), open_job(study, interrupt) as job:
        fetch_jshis(job)
    with fetched(study, ".replies/log.jsonl")[0].open("a", encoding="utf-8") as log:
        log.write('{"url": "half a li')
    assert [fetch(study).requests, fetch(study).requests] == [2, 0]
    assert check_study(study) == ({"buildings": 4}, [])


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ('jshis_ur = "x"', 'did you mean "jshis_url"'),
        ('folder = "elsewhere"', "add that folder to hazard.files"),
        ('folder = "hazard/.hidden"', "add that folder to hazard.files"),
        ('edition = "2024"', "fetch.edition"),
    ],
)
def test_a_wrong_setting_stops_the_fetch_before_any_request(tmp_path, services, extra, message):
    with pytest.raises(InputError, match=message):
        fetch(seismic_study(tmp_path, services.toml() + extra))
    assert not services.asked


def test_rain_accumulates_for_the_station_that_a_run_would_use(tmp_path, services):
    study = rain_study(tmp_path, services.toml())
    assert not fetch(study, fetch_jma).failures
    services.now += timedelta(hours=3)
    assert fetch(study, fetch_jma).requests == 1 + 3
    rain = record(study)
    assert set(rain["station"]) == {"61901"}  # the nearer one has no past rain
    hours = list(pd.date_range(end="2025-07-01 12:00", periods=27, freq="h"))
    assert rain["time"].tolist() == hours
    assert rain["rain_hourly_mm"].tolist() == [hourly_mm("61901", hour) for hour in hours]
    current = run_study(study).table("current").iloc[0]
    assert (current["rain_24h_mm"], current["hours_estimated"]) == (sum(range(24)) / 2, 0)

    again = fetch(study, fetch_jma)
    assert (again.requests, again.written, services.asked[-1][2]) == (1, [], 304)


def test_an_unobserved_hour_stays_blank_and_the_days_total_stands_in(tmp_path, services):
    services.unobserved = {datetime(2025, 7, 1, 5)}
    study = rain_study(tmp_path, services.toml())
    fetch(study, fetch_jma)
    rain = record(study)
    assert set(rain["time"][rain["rain_hourly_mm"].isna()]) == services.unobserved
    current = run_study(study).table("current").iloc[0]
    assert (current["rain_24h_mm"], current["hours_estimated"]) == (sum(range(24)) / 2, 1)


def test_without_past_hours_the_latest_tables_will_do(tmp_path, services):
    services.past_hours = False
    study = rain_study(tmp_path, services.toml())
    assert not fetch(study, fetch_jma).failures
    current = run_study(study).table("current").iloc[0]
    assert (current["rain_1h_mm"], current["rain_24h_mm"]) == (4.5, sum(range(24)) / 2)
    assert current["observed_at"] == pd.Timestamp("2025-07-01 09:20+09:00")


@pytest.mark.parametrize(("named", "number"), [("", "62902"), ("甲山", "61901")])
def test_with_no_past_rain_the_named_or_nearest_station_is_fetched(
    tmp_path, services, named, number
):
    study = rain_study(tmp_path, services.toml(), history=False, station=named)
    (warning,) = fetch(study, fetch_jma).warnings
    assert "download it by hand" in warning
    assert set(record(study)["station"]) == {number}


def test_during_an_outage_a_run_uses_the_last_data_and_shows_its_age(tmp_path, services):
    study = rain_study(tmp_path, services.toml())
    fetch(study, fetch_jma)
    before = run_study(study)
    (status,) = fetched(study, ".replies/status.json")
    then = (datetime.now(UTC) - timedelta(days=3)).isoformat()
    status.write_text(json.dumps({"JMA": {"fetched_at": then}}), encoding="utf-8")
    services.faults = {"/rain": [b"<html>maintenance</html>"] * 3}
    assert fetch(study, fetch_jma).failures
    during = run_study(study)
    assert during.table("current")["rain_24h_mm"].equals(before.table("current")["rain_24h_mm"])
    assert "the data in use was fetched 3 days ago" in messages(during)
    fetch(study, fetch_jma)
    assert "fetch" not in messages(run_study(study))


def test_real_jma_files_are_accepted(tmp_path, services, real_data):
    folder = real_data / "data/amedas"
    services.past_hours = False
    services.faults = {
        "ame_master": [(folder / "stations/ame_master.csv").read_bytes()],
        "pre1h00_rct": [(folder / "latest/pre1h00_201704111500.csv").read_bytes()],
        "pre24h00_rct": [(folder / "latest/pre24h00_201704111500.csv").read_bytes()],
    }
    study = rain_study(tmp_path, services.toml(), history=False, station="京都")
    assert not fetch(study, fetch_jma).failures
    assert record(study)[["station", "time"]].to_numpy().tolist() == [
        ["61286", pd.Timestamp("2017-04-11 15:00")]
    ]
