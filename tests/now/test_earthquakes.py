import hashlib
import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from georisk.core.mesh import mesh_codes, surface_points
from georisk.example import quake
from georisk.hazard.quakes.reports import Source
from georisk.now import publish
from georisk.scenarios.kriging import Readings, interpolate
from georisk.store.folder import Folder
from georisk.store.lock import locked
from tests.helpers import ROOT
from tests.helpers.browser import CHROMIUM, chromium
from tests.helpers.quakes import (
    LAT,
    LON,
    STATIONS,
    codes,
    grid,
    manifest,
    raised,
    stored,
    table,
    telegram,
    update,
    written,
)
from tests.helpers.services import running_services
from tests.helpers.studies import (
    building,
    command,
    corrected_gal,
    power_law,
    run_study,
    write_study,
)

HOSTILE = "=1+1<script>alert(1)</script>"


@pytest.fixture(scope="module")
def ranked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("now")
    here = {"hazard_id": "H", "lat": LAT, "lon": LON, "arv": 1, "value_yen": 1e8}
    states = [("cracked", 20, 0.0), ("bent", 40, 0.3), ("lost", 80, 1.0)]
    curve = {"fragility_id": "V", "measure": "pgv", "log_sd": 0.4}
    fragilities = [curve | {"state": s, "median": m, "loss_ratio": r} for s, m, r in states]
    fragilities.append(fragilities[-1] | {"fragility_id": "A", "measure": "pga", "median": 500})
    general = [
        here | {"asset_id": "firm", "fragility_id": "V", "group": "north", "name": HOSTILE},
        here
        | {"asset_id": "soft", "fragility_id": "V", "group": "north", "arv": 2, "lon": LON + 0.004},
        here | {"asset_id": "pga", "fragility_id": "A"},
        here | {"asset_id": "far", "fragility_id": "V", "lat": 36.5},
        here | {"asset_id": "nowhere", "fragility_id": "V", "lat": "", "lon": ""},
    ]
    bridge = here | {"asset_id": "bridge", "built_year": 1960, "length_m": 30, "width_m": 8}
    ponds = [here | {"asset_id": f"pond {m}", "height_m": m} for m in (5, 16)]
    write_study(
        folder,
        power_law(measure="pgv_bedrock"),
        '[analysis]\nbasis = "observed"\nsamples = 64\n[robustness]\nalternatives = []',
        general=general,
        fragilities=fragilities,
        bridges=[bridge],
        earthfills=ponds,
    )
    table(folder / "observations/stations.csv", STATIONS)
    run_study(folder)
    return folder


@pytest.fixture
def study(ranked, tmp_path):
    return Path(shutil.copytree(ranked, tmp_path / "study"))


def recorded(study, pgv_cm_s=40, event_id="e"):
    row = {"event_id": event_id, "station": "own", "lat": LAT, "lon": LON, "pgv_cm_s": pgv_cm_s}
    return table(study / f"{event_id}.csv", [row])


def test_the_chances_and_the_loss_are_those_of_the_closed_form(study):
    (event,) = update(study, recorded(study)).events
    found = stored(study)
    firm = found.loc["firm"]
    assert firm["pgv_cm_s"] == pytest.approx(40, rel=0.02)
    assert firm["log_sd"] < 0.1 < found.loc["soft", "log_sd"] < 0.6 < found.loc["far", "log_sd"]
    bent, lost = norm.cdf(
        np.log(firm["pgv_cm_s"] / np.array([40, 80])) / np.hypot(0.4, firm["log_sd"])
    )
    # The first state costs nothing, and so is no damage.
    figures = firm[["damage_probability", "failure_probability", "expected_loss_yen"]].tolist()
    assert figures == pytest.approx([bent, lost, 1e8 * (0.3 * (bent - lost) + lost)], rel=0.005)

    assert found["inspect_rank"].tolist() == list(range(1, 8))
    assert found["expected_loss_yen"].is_monotonic_decreasing
    assert {"quake-asset-unplaced", "source-fitted", "assets-far-from-stations"} <= codes(event)
    north = stored(study, "quake_groups").set_index("group").loc["north"]
    assert north["expected_damaged"] == pytest.approx(
        found["damage_probability"][["firm", "soft"]].sum()
    )
    assert (north["assets"], north["damaged_high"]) == (2, 2)


@pytest.mark.parametrize(("pgv_cm_s", "north_deg"), [(40, 0), (20, 0), (20, 0.1)])
def test_pga_is_corrected_at_each_velocity_that_the_asset_may_have_had(study, pgv_cm_s, north_deg):
    row = {"event_id": "e", "station": "s", "lat": LAT + north_deg, "lon": LON}
    update(study, table(study / "e.csv", [row | {"pgv_cm_s": pgv_cm_s}]))
    asset = stored(study).loc["pga"]
    deviates = norm.ppf((np.arange(40_000) + 0.5) / 40_000)
    pga_gal = corrected_gal(asset["pgv_cm_s"] * np.exp(asset["log_sd"] * deviates))
    chance = norm.cdf(np.log(pga_gal / 500) / np.hypot(0.4, 0.45)).mean()
    assert asset["failure_probability"] == pytest.approx(chance, rel=0.01)


def test_a_reading_is_taken_to_bedrock_by_its_own_cell_and_amplified_at_the_asset(tmp_path):
    station = {"event_id": "e", "station": "s", "lat": LAT + 0.05, "lon": LON, "pgv_cm_s": 40}
    source = {"epicentre_lat": 35.5, "epicentre_lon": 135, "depth_km": 10, "magnitude": 7}
    own, far = mesh_codes([LAT, station["lat"]], [LON, LON])
    asset = building("B", lat=LAT, lon=LON)
    write_study(tmp_path, power_law(measure="pgv_bedrock"), buildings=[asset])
    cells = f"# CODE, JCODE, AVS, ARV\n{own},1,250,1.5\n{far},1,180,2.0\n"
    written(tmp_path / "hazard/Z-V4-JAPAN-AMP-VS400_M250.csv", cells)
    run_study(tmp_path)
    shutil.rmtree(tmp_path / "hazard")  # the run has kept its copy
    update(tmp_path, table(tmp_path / "t.csv", [station | source]))
    by_cell = stored(tmp_path)["pgv_cm_s"].item()
    update(
        tmp_path, table(tmp_path / "t.csv", [station | source | {"pgv_cm_s": 20, "avs30_m_s": 400}])
    )
    assert by_cell == pytest.approx(stored(tmp_path)["pgv_cm_s"].item())
    points = surface_points(np.array([station["lat"], LAT]), np.full(2, LON))
    on_bedrock = Readings(points[:1], np.log([20]), np.log([20]), np.array([0.1]))
    assert by_cell == pytest.approx(
        1.5 * np.exp(interpolate(Source(*source.values()), on_bedrock, points[1:])[0][0])
    )


def test_a_grid_is_interpolated_and_its_ground_replaced(study):
    (event,) = update(study, grid(study / "g.xml", [10, 10, 40, 40], SVEL=400, STDPGV=0.3)).events
    found = stored(study)
    expected = 40 * 0.25 ** ((LAT - 34.9) / 0.2)
    assert found["pgv_cm_s"][["firm", "soft"]].tolist() == pytest.approx([expected, 2 * expected])
    assert found.loc["firm", "log_sd"] == pytest.approx(0.3)
    assert found.loc["far", "log_sd"] > 0.7
    assert "assets-far-from-stations" in codes(event)


@pytest.mark.parametrize(
    ("each", "toml", "due"),
    [
        ("3", "", set()),
        ("4", "", {"bridge", "pond 16"}),
        ("震度５弱以上未入電", "", {"bridge", "pond 16", "pond 5"}),
        ("4", '[now]\ninspect_from = { bridges = "6-" }', {"pond 16"}),
    ],
)
def test_official_thresholds(study, each, toml, due):
    written(study / "study.toml", (study / "study.toml").read_text(encoding="utf-8") + toml)
    update(study, telegram(study / "t.xml", each, source=Source(35.3, 135, 10, 5)))
    assert set(stored(study).query("inspection_due")["asset_id"]) == due


def test_a_later_telegram_replaces_and_a_cancellation_withdraws(study):
    first = telegram(study / "observations/1.xml", "5+", "5-")
    assert raised(update(study)) == ["earthquake"]
    weaker = stored(study).loc["firm", "pgv_cm_s"]
    telegram(study / "observations/2.xml", "6+", "6-", "6-", minute=9, serial=2)
    assert raised(update(study)) == []
    stronger = stored(study)
    assert stronger.loc["firm", "pgv_cm_s"] > 1.5 * weaker

    late = update(study, first)
    assert (late.events, [p.code for p in late.problems]) == ([], ["report-superseded"])
    pd.testing.assert_frame_equal(stored(study), stronger)

    telegram(study / "observations/0.xml", minute=15, serial=2, info_type="取消")
    assert raised(update(study)) == ["earthquake_withdrawn"]
    revised = telegram(study / "r.xml", minute=30, title="顕著な地震の震源要素更新のお知らせ")
    assert raised(update(study, revised)) == []
    now = study / "results/now"
    assert stored(study).empty and stored(study, "quake_groups").empty
    assert not list(now.rglob("inspection*"))
    assert "cancelled" in (now / "sheet.en.html").read_text(encoding="utf-8")
    assert len(pd.read_parquet(now / "events/20250710090000/withdrawn.parquet")) == 7


def test_exercises_and_regions_raise_no_alert_and_hide_no_earthquake(study):
    training = telegram(study / "1.xml", "7", "7", status="訓練")
    regions = telegram(study / "2.xml", title="震度速報", event_id="2")
    done = update(study, training, regions)
    assert (raised(done), [e.status for e in done.events]) == ([], ["estimated", "no_readings"])
    assert stored(study).empty
    drill = study / "results/now/events/20250710090000.training/sheet.ja.html"
    assert "訓練" in drill.read_text(encoding="utf-8")

    assert raised(update(study, telegram(study / "3.xml", "5+", minute=1))) == ["earthquake"]
    assert raised(update(study, grid(study / "g.xml", 200, "SCENARIO"))) == []
    assert manifest(study)["shown"] == ["20250710090000", "us1"]
    assert stored(study).groupby("event_id")["exercise"].all().tolist() == [False, True]


def test_an_aftershock_does_not_hide_the_main_shock(study):
    for event_id, pgv_cm_s in (("main", 60), ("after", 1), ("again", 1)):
        update(study, recorded(study, pgv_cm_s, event_id))
    assert stored(study)["event_id"].unique().tolist() == ["main", "again"]
    assert set(pd.read_csv(study / "results/now/inspection.csv")["event_id"]) == {"main"}
    assert len(list(study.glob("results/now/events/*/quake.parquet"))) == 3


def test_stations_without_a_position_are_counted_until_a_list_has_them(study):
    (study / "observations/stations.csv").unlink()
    (event,) = update(study, telegram(study / "t.xml", "6+", "4")).events
    assert (event.summary.stations_unplaced, stored(study)["log_sd"].min() > 0.69) == (2, True)
    (event,) = update(study, table(study / "list.csv", STATIONS[:1])).events
    assert event.summary.stations_unplaced == 1
    assert "1 of 2 stations" in (study / "results/now/sheet.en.html").read_text(encoding="utf-8")


def test_a_great_earthquake_that_cannot_be_estimated_is_not_passed_over(study):
    (study / "observations/stations.csv").unlink()
    done = update(study, telegram(study / "t.xml", "7", source=Source(35, 135, 10, np.nan)))
    assert (raised(done), stored(study).empty) == (["earthquake_not_estimated"], True)
    assert raised(update(study, table(study / "list.csv", STATIONS))) == ["earthquake"]


def test_it_updates_while_a_refresh_holds_the_lock_and_files_are_broken(study):
    latest = {path: path.read_bytes() for path in (study / "results/latest").iterdir()}
    written(study / "hazard/curves.csv", "hazard_id,measure,level\nH,pgv,broken")
    written(study / "hazard/20250710090000.json", '{"99001": {')
    written(study / "observations/half.xml", '<Report xmlns="http://xml.kishou.go.jp/jmaxml1/"><Co')
    written(study / "study.toml", "[hazard")
    telegram(study / "hazard/t.xml", "6-")
    with locked(Folder(study / "results")):
        done = update(study)
    assert len(stored(study)) == 7
    assert {"now-study-faulty", "xml-malformed"} <= {p.code for p in done.problems}
    assert latest == {path: path.read_bytes() for path in (study / "results/latest").iterdir()}
    for output in manifest(study)["outputs"]:
        data = (study / "results/now" / output["path"]).read_bytes()
        assert hashlib.sha256(data).hexdigest() == output["sha256"]


def test_an_update_that_is_cut_off_is_done_again_with_one_alert(study, monkeypatch):
    telegram(study / "observations/t.xml", "6+")
    replace = Path.replace

    def all_but_the_state(staged, target):
        if target.name == "state.json":
            raise KeyboardInterrupt
        return replace(staged, target)

    with monkeypatch.context() as cut, pytest.raises(KeyboardInterrupt):
        cut.setattr(Path, "replace", all_but_the_state)
        update(study)
    assert (raised(update(study)), raised(update(study))) == (["earthquake"], [])
    assert len(list(study.glob("results/now/outbox/*.json"))) == 1


def test_a_list_that_excel_holds_does_not_stop_the_next(study, monkeypatch):
    update(study, recorded(study, 20))
    with monkeypatch.context() as excel:
        excel.setattr(
            publish, "_is_held_open", lambda folder, path: path.endswith("inspection.xlsx")
        )
        done = update(study, recorded(study, 60))
    assert [p.code for p in done.problems] == ["list-held-open"]
    new = (study / "results/now" / done.events[0].lists[1]).read_bytes()
    assert new != (study / "results/now/inspection.xlsx").read_bytes()
    update(study)
    assert new == (study / "results/now/inspection.xlsx").read_bytes()


def test_the_command_sends_each_alert_once_though_the_webhook_was_down(study, capsys, monkeypatch):
    monkeypatch.setattr("georisk_tasks.webhook._PAUSES_SECONDS", (0,))
    files = ("--quake", telegram(study / "t.xml", "6+"), "--quake", study / "absent.xml")
    with running_services() as services:
        monkeypatch.setenv("GEORISK_WEBHOOK_URL", f"{services.url}/hook")
        services.faults = {"hook": [503]}
        status, printed = command(capsys, "now", study, *files)
        assert (status, services.posts) == (2, [])
        assert "absent.xml" in printed and "no official information" in printed
        with monkeypatch.context() as by_hand:
            by_hand.delenv("GEORISK_WEBHOOK_URL")
            command(capsys, "now", study)
        for arguments in ((), files[:2]):
            assert command(capsys, "now", study, *arguments)[0] == 0
    (post,) = services.posts
    assert (post["event"], post["event_id"], post["first_assets"][0]) == (
        "earthquake",
        "20250710090000",
        "soft",
    )


def test_the_examples_drill_is_read(tmp_path):
    quake.write(tmp_path)
    study = write_study(tmp_path, buildings=[building("B", lat=34.8, lon=135.5, is_value=0.2)])
    run_study(study)
    (event,) = update(study, *tmp_path.glob("made_up_*")).events
    assert (
        event.summary.stations,
        event.summary.stations_unplaced,
        event.summary.stations_silent,
    ) == (150, 0, 1)


def test_without_a_run_it_says_so(tmp_path, capsys):
    status, printed = command(capsys, "now", write_study(tmp_path, buildings=[building("A")]))
    assert (status, "georisk run" in printed) == (2, True)


def test_it_reads_a_run_of_the_first_release(tmp_path):
    with zipfile.ZipFile(ROOT / "tests/results/format_1.zip") as archive:
        archive.extractall(tmp_path)
    ranking = pd.read_parquet(tmp_path / "results/latest/ranking.parquet").dropna(subset="lat")
    shaken = ranking[ranking["kind"] != "slopes"]
    readings = [
        {"event_id": "e", "station": n, "lat": a.lat, "lon": a.lon, "intensity": "6+"}
        for n, a in enumerate(shaken.itertuples())
    ]
    update(tmp_path, table(tmp_path / "t.csv", readings))
    found = stored(tmp_path)
    assert len(found) and set(found["asset_id"]) == set(shaken["asset_id"])
    assert (found["damage_probability"] >= found["failure_probability"] - 1e-6).all()
    assert (found["expected_loss_yen"] > 0).all()


def test_the_lists_hold_names_as_text(study):
    update(study, recorded(study))
    assert f"'{HOSTILE}" in pd.read_csv(study / "results/now/inspection.csv")["name"].tolist()
    book = pd.read_excel(study / "results/now/inspection.xlsx", None, engine="calamine")
    assert HOSTILE in book["inspection"]["name"].tolist()
    assert book["about"]["value"].str.contains("no official information").any()


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_the_fullest_sheet_is_one_page_and_holds_names_as_text(tmp_path):
    rows = [
        building(f"B{n}", name=HOSTILE * 3, group=f"{HOSTILE}{n}", lat=LAT + n / 100, lon=LON)
        for n in range(20)
    ]
    run_study(write_study(tmp_path, buildings=[*rows, building("nowhere")]))
    report = telegram(tmp_path / "t.xml", "震度５弱以上未入電", "6-", "6+", status="訓練")
    (event,) = update(tmp_path, report, table(tmp_path / "s.csv", STATIONS[:2])).events
    assert len(event.problems) > 4
    with chromium() as browser:
        for language in ("en", "ja"):
            page = browser.new_page()
            page.goto((tmp_path / f"results/now/{event.folder}/sheet.{language}.html").as_uri())
            assert page.locator("script").count() == 0
            assert HOSTILE in page.locator("#assets").text_content()
            assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True))) == 1
