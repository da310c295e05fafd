"""`georisk fetch`, against a local server that gives the documented replies and faults."""

import gzip
import hashlib
import json
import ssl
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
import time_machine
import trustme
import truststore

from georisk.acquire import service as service_module
from georisk.acquire import web
from georisk.acquire.jma import fetch_jma
from georisk.acquire.job import open_job
from georisk.acquire.jshis import fetch_jshis
from georisk.acquire.retention import forget_fetched
from georisk.acquire.service import FetchOptions
from georisk.core.mesh import mesh_centres, mesh_codes
from georisk.core.problems import InputError
from georisk.study.load import open_study
from tests.helpers.services import (
    LEVELS,
    MAXIMA,
    PROBABILITIES,
    curve_reply,
    hourly_mm,
    running_services,
)
from tests.helpers.studies import building, check_study, command, run_study, write_csv, write_study

CELLS = ["5235043011", "5235043014", "5235044122", "5235045233"]
MESHES = sorted({cell[:8] for cell in CELLS})


@pytest.fixture
def services():
    with running_services() as running, time_machine.travel("2025-07-01 09:50+09:00"):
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


def fetch(study, service=fetch_jshis, **options):
    with open_job(study, options=FetchOptions(**options)) as job:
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


def test_403_slows_the_requests_that_follow_until_all_is_well_again(
    tmp_path, services, monkeypatch
):
    monkeypatch.setattr(service_module.time, "sleep", (pauses := []).append)
    cells = [f"523504{n}11" for n in range(30, 50)]
    services.faults = {cells[1][:8]: [403] * 5}
    assert not fetch(seismic_study(tmp_path, services.toml(2, attempts=6), cells)).failures
    assert pauses[:4] == [0, 2, 8, 32]
    assert pauses[7:9] == pytest.approx([64 * 0.8, 64 * 0.8**2])
    assert pauses[-10:] == [2] * 10


def test_meshes_that_always_fail_hold_up_no_others(tmp_path, services):
    bad = [f"523503{n}11" for n in range(30, 35)]
    services.down = {f"hzcv.json?meshcode={cell[:8]}": (500, b"") for cell in bad}
    study = seismic_study(tmp_path, services.toml(attempts=1), bad)
    for _ in range(4):
        fetch(study)
    write_study(tmp_path, [], services.toml(attempts=1), buildings=placed(bad + CELLS))
    assert fetch(study).failures
    assert len(fetched(study, "jshis/P-*")) == len(MESHES)
    del services.down[f"hzcv.json?meshcode={bad[-1][:8]}"]
    for _ in range(3):  # each has its turn
        fetch(study)
    assert len(fetched(study, "jshis/P-*")) == len(MESHES) + 1


def test_a_web_page_that_says_404_is_an_outage_and_no_absence(tmp_path, services):
    study = seismic_study(tmp_path, services.toml(attempts=1))
    services.down = {"/api": (404, b"<html>Not Found</html>")}
    assert "is it down?" in fetch(study).failures[0]
    services.down = {}
    assert (fetch(study).failures, check_study(study)) == ([], ({"buildings": 4}, []))


def test_a_frozen_rain_feed_is_a_failure(tmp_path, services):
    services.now -= timedelta(weeks=7)
    (failure,) = fetch(rain_study(tmp_path, services.toml()), fetch_jma).failures
    assert "still that of 2025-05-13 09:20" in failure


def test_many_meshes_get_maps_first_and_then_curves_by_their_losses(tmp_path, services):
    cells = [f"523504{n}11" for n in range(10, 70)]
    rows = [row | {"value_yen": 1e8 * 2 ** (n * 7 % 60 / 4)} for n, row in enumerate(placed(cells))]
    study = write_study(tmp_path, [], services.toml() + "curves_at_once = 4", buildings=rows)
    planned = fetch(study, dry_run=True).planned
    assert (services.asked, fetched(study, "*")) == ([], [])
    first = fetch(study)
    assert planned == [services.url + path for path in services.paths()]
    assert services.paths() == [
        "/JSHIS2/data/P/Y2024/MAP/AVR/TTL_MTTL/P-Y2024-MAP-AVR-TTL_MTTL-5235.zip",
        "/JSHIS2/data/Z/V4/JAPAN/AMP/VS400_M250/Z-V4-JAPAN-AMP-VS400_M250-5235.zip",
    ]
    assert "60 mesh(es) stand on J-SHIS's map" in first.notes[0]
    top = [cells[int(name[1:])][:8] for name in run_study(study).table("ranking")["asset_id"][:8]]
    assert [fetch(study).requests, fetch(study).requests] == [4, 4]
    assert [path.partition("=")[2] for path in services.paths("hzcv")] == top
    used = set(run_study(study).table("site")["hazard_id"])
    assert (len(used), {name for name in used if len(name) == 8}) == (60, set(top))

    toml = services.toml() + 'edition = "Y2025"'
    assert fetch(write_study(tmp_path, [], toml, buildings=rows)).requests == 1
    assert [path.name[:7] for path in fetched(study, "jshis-bulk/P-*")] == ["P-Y2025"]
    assert check_study(study)[0] == {"buildings": 60}


@pytest.mark.parametrize(
    ("reply", "one_by_one"),
    [((404, b"<html>"), True), ((503, b""), False), ((200, b"PK damaged"), False)],
)
def test_only_a_download_that_does_not_exist_is_made_up_for_one_by_one(
    tmp_path, services, reply, one_by_one
):
    services.down = {"/JSHIS2": reply}
    cells = [f"523504{n}11" for n in range(10, 40)]
    outcome = fetch(study := seismic_study(tmp_path, services.toml(attempts=1), cells))
    assert (len(services.paths("/api")), not outcome.failures) == (60 * one_by_one, one_by_one)
    assert not fetched(study, "jshis-bulk/*")


def test_the_yamaguchi_list_is_ranked_after_a_handful_of_requests(
    tmp_path, services, real_data, capsys
):
    command(capsys, "draft", real_data / "data/registers/yamaguchi_bridges.csv", "--out", tmp_path)
    with (study := tmp_path / "study.toml").open("a", encoding="utf-8") as stream:
        stream.write(services.toml())
    assert not fetch(study).failures
    assert len(services.asked) < 50
    assert check_study(study)[0] == {"bridges": 4292}


def test_refresh_asks_again_for_all_and_takes_what_has_changed(tmp_path, services):
    services.sea = {MESHES[2]}
    asked = fetch(study := seismic_study(tmp_path, services.toml())).requests
    services.sea = set()
    again = fetch(study, refresh=True)
    assert (again.requests, again.written) == (
        asked,
        [f"jshis/P-Y2024-HZD-AVR-T30-{MESHES[2]}.csv"],
    )


def test_a_dry_run_lists_its_requests_and_leaves_no_trace(tmp_path, services, capsys):
    study = seismic_study(tmp_path, services.toml())
    before = set(tmp_path.rglob("*"))
    status, printed = command(capsys, "fetch", study, "--dry-run")
    assert (status, printed.count(services.url), "make 7 request(s)" in printed) == (0, 7, True)
    assert (services.asked, set(tmp_path.rglob("*"))) == ([], before)


def test_past_rain_is_fetched_only_on_request_and_once_a_station(tmp_path, services):
    fetch(rain_study(tmp_path, services.toml(), history=False), fetch_jma)
    assert not services.paths("/etrn")
    study = rain_study(tmp_path, services.toml() + "past_rain = true", history=False)
    for _ in range(2):
        outcome = fetch(study, fetch_jma)
        assert (outcome.failures, outcome.warnings) == ([], [])
    assert services.paths("/etrn") == [
        "/etrn/select/prefecture.php?prec_no=62",
        "/etrn/view/annually_a.php?prec_no=62&block_no=0902",
    ]
    maxima = run_study(study).table("annual_maxima").query("year < 2025")
    assert dict(zip(maxima["year"], maxima["rain_daily_mm"], strict=True)) == MAXIMA


def test_old_replies_of_rain_are_forgotten_and_curves_are_not_asked_for_again(tmp_path, services):
    study = rain_study(tmp_path / "rain", services.toml())
    other = seismic_study(tmp_path / "quake", services.toml())
    fetch(study, fetch_jma), fetch(other)
    for each in (study, other):
        forget_fetched(open_study(each), datetime.now(UTC) + timedelta(days=1))
    assert len(fetched(study, ".replies/*.gz")) == 1  # the station master
    assert fetch(other).requests == 0


def test_the_systems_proxy_is_used(tmp_path, services, monkeypatch):
    with running_services() as proxy:
        monkeypatch.setenv("http_proxy", proxy.url)
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        assert not fetch(seismic_study(tmp_path, services.toml())).failures
    assert (services.asked, len(proxy.paths(services.url))) == ([], 7)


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
    with time_machine.travel("2017-04-11 15:40+09:00"):
        assert not fetch(study, fetch_jma).failures
    assert record(study)[["station", "time"]].to_numpy().tolist() == [
        ["61286", pd.Timestamp("2017-04-11 15:00")]
    ]


def test_a_certificate_that_only_the_system_trusts_is_accepted(tmp_path, monkeypatch):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "office.pem")
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    with running_services(context) as services:
        study = seismic_study(tmp_path, services.toml(attempts=1))
        assert "CERTIFICATE_VERIFY_FAILED" in fetch(study).failures[0]

        def system_store(self, *purpose):
            self.load_verify_locations(tmp_path / "office.pem")

        monkeypatch.setattr(truststore.SSLContext, "load_default_certs", system_store)
        monkeypatch.setattr(web, "_trust", web._trust.__wrapped__)
        assert not fetch(study).failures
