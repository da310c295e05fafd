"""What a served refresh publishes, holds, tells and deletes, and what is due."""

import errno
import threading
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest
import time_machine

import georisk
from georisk.acquire import due as due_module
from georisk.acquire.due import Due
from georisk.acquire.retention import forget_fetched
from georisk.acquire.watch import Watch
from georisk.audit.verify import verify
from georisk.core.problems import RunError
from georisk.now.retention import forget_weak_earthquakes
from georisk.results.attempt import ATTEMPT, Attempt, read_attempt
from georisk.store.folder import Folder
from georisk.store.lock import locked
from georisk.study.load import open_study
from georisk_flows.hosting import serving as serving_module
from georisk_flows.hosting.alerts import Alerts
from tests.helpers import quakes
from tests.helpers.processes import wait_for
from tests.helpers.studies import building, command, mixed_study, run_study, write_study
from tests.helpers.unattended import QUICK, refresh, register, runs, serving, told


@pytest.fixture(autouse=True)
def services():
    with serving() as running:
        yield running


@pytest.fixture
def out(tmp_path):
    return Folder(tmp_path / "results")


@pytest.fixture
def georisk_says(capsys, out):
    def run(name, *more):
        capsys.readouterr()
        return command(capsys, name, out.address, *more)

    return run


def run_ids_in_latest(out):
    files = out.local.glob("latest/*.parquet")
    return {run_id for file in files for run_id in pd.read_parquet(file)["run_id"]}


def test_a_refresh_that_changes_nothing_only_records_that_it_looked(tmp_path, out, georisk_says):
    first = refresh(study := register(tmp_path))
    looked, before = read_attempt(out), {p: p.stat().st_mtime_ns for p in out.local.glob("*/**/*")}
    assert refresh(register(tmp_path)) == first
    assert before == {p: p.stat().st_mtime_ns for p in out.local.glob("*/**/*")}
    assert read_attempt(out).started_at > looked.started_at
    status, printed = georisk_says("status")
    assert (status, first in printed, "Hazard files" in printed) == (0, True, True)

    (out.local / "latest/ranking.parquet").write_bytes(b"of another run")
    assert georisk_says("status")[0] == 1
    assert (refresh(study), verify(out)[1]) == (first, [])
    (out.local / f"runs/{first}/ranking.parquet").unlink()
    assert refresh(study) != first


def test_rain_that_has_gone_stale_is_a_change(tmp_path):
    study = mixed_study(tmp_path, 1, toml=QUICK)
    hours = pd.date_range(end="2025-07-01 09:00", periods=30, freq="h")
    rain = pd.DataFrame({"station": "試験", "time": hours, "rain_hourly_mm": 1})
    rain.to_csv(tmp_path / "hazard/hourly.csv", index=False)
    with time_machine.travel("2025-07-01 09:40+09:00") as clock:
        fresh = refresh(study)
        assert refresh(study) == fresh
        clock.shift(timedelta(days=2))
        assert refresh(study) == refresh(study) != fresh


@pytest.mark.parametrize(
    ("change", "words"),
    [({"count": 3}, "9 of the 12 assets"), ({"value_yen": 1e6}, "the annual loss goes from")],
)
def test_a_doubtful_result_is_held_until_it_is_accepted(
    tmp_path, out, services, georisk_says, change, words
):
    first = refresh(register(tmp_path))
    assert [refresh(register(tmp_path, **change)) for _ in range(2)] == [first, first]
    assert [post["event"] for post in services.posts] == ["held"]
    assert (runs(tmp_path), run_ids_in_latest(out)) == ([first], {first})
    status, printed = georisk_says("status")
    (held,) = out.names("held")
    assert (status, words in printed, f"held/{held}/report.html" in printed) == (1, True, True)

    assert georisk_says("prune")[0] == 0
    assert georisk_says("accept", first)[0] == 2
    assert georisk_says("accept", held)[0] == 0
    assert refresh(tmp_path) == held
    assert (run_ids_in_latest(out), verify(out)) == ({held}, ([first, held], []))
    assert told(services) == [("held", "held"), ("recovered", "held")]
    assert (georisk_says("status")[0], georisk_says("accept")[0]) == (0, 2)


def test_a_mended_register_ends_the_hold_and_small_changes_pass(tmp_path, services, georisk_says):
    first = refresh(register(tmp_path))
    refresh(register(tmp_path, 3))
    assert (refresh(register(tmp_path)), georisk_says("accept")[0]) == (first, 2)
    assert told(services) == [("held", "held"), ("recovered", "held")]
    assert refresh(register(tmp_path, 10, level_475=90)) != first
    assert len(run_study(register(tmp_path, 3)).table("ranking")) == 3  # by hand


def test_a_rollback_stands_until_a_newer_result_is_accepted(tmp_path, out, georisk_says):
    first, second = (refresh(register(tmp_path, level_475=level)) for level in (65, 70))
    assert georisk_says("rollback", "none")[0] == 2
    assert georisk_says("rollback")[0] == 0
    assert (refresh(tmp_path), run_ids_in_latest(out)) == (first, {first})
    assert verify(out) == ([first, second], [])
    assert "rolled back" in georisk_says("status")[1]
    assert georisk_says("rollback")[0] == 2
    assert georisk_says("accept")[0] == 0
    assert refresh(register(tmp_path, level_475=72)) == runs(tmp_path)[-1] > second
    assert georisk_says("status")[0] == 0


def test_a_file_that_cannot_be_replaced_leaves_one_whole_run(tmp_path, out, monkeypatch):
    first, replace = run_study(register(tmp_path)).run_id, Path.replace

    def as_on_windows(staged, target):
        if target == out.local / "latest/totals.parquet":
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(staged, target)

    monkeypatch.setattr("georisk.store.folder._REPLACE_SECONDS", 0)
    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(RunError, match=r"totals\.parquet cannot be replaced .* QGIS"):
        run_study(register(tmp_path, level_475=80))
    assert (run_ids_in_latest(out), verify(out)) == ({first}, ([first], []))


def test_a_wait_for_the_lock_is_logged_limited_and_told(tmp_path, out, services, capsys):
    study = register(tmp_path, toml="wait_minutes = 0.001")
    with locked(out), pytest.raises(RunError, match="has held the lock"):
        refresh(study)
    assert "Waiting: another run" in capsys.readouterr().out
    refresh(study)
    assert told(services) == [("failure", "refresh"), ("recovered", "refresh")]


def test_an_outage_is_told_once_and_so_is_its_end(tmp_path, services, georisk_says):
    def study(count):
        rows = [building(f"B{n}", hazard_id="", lat=34.7 + n / 50, lon=135.5) for n in range(count)]
        toml = f"{services.toml(attempts=1)}{QUICK}fetch = true"
        return write_study(tmp_path, [], toml, buildings=rows)

    refresh(study(1))
    services.down, services.faults = {"/api": (503, b"")}, {"/hook": [500, 500]}
    for _ in range(3):
        with pytest.raises(georisk.InputError):
            refresh(study(2))
    assert told(services) == [("failure", "J-SHIS"), ("failure", "refresh")]
    status, printed = georisk_says("status")
    assert (status, "status 503" in printed, "Fetch from J-SHIS" in printed) == (1, True, True)
    services.down = {}
    refresh(tmp_path), refresh(tmp_path)
    assert told(services) == [("recovered", "J-SHIS"), ("recovered", "refresh")]
    assert georisk_says("status")[0] == 0


def test_results_that_cannot_be_reached_are_told_of_once_too(tmp_path, services):
    (blocked := tmp_path / "results").write_bytes(b"")
    for _ in range(2):
        with pytest.raises(georisk.InputError):
            refresh(register(tmp_path))
    blocked.unlink()
    refresh(tmp_path)
    assert told(services) == [("failure", "refresh"), ("recovered", "refresh")]


def test_status_without_results_says_why(tmp_path, georisk_says):
    with pytest.raises(georisk.InputError):
        refresh(register(tmp_path, is_value="weak"))
    status, printed = georisk_says("status")
    assert (status, "buildings.csv, row 2" in printed) == (2, True)


def test_retention_keeps_all_recent_runs_then_one_a_day_then_one_a_month(
    tmp_path, out, georisk_says
):
    times = ["01-05 10", "01-31 23", "02-01 01", "02-20 09", "03-02 08", "03-02 20", "03-03 07"]
    times += ["03-09 01", "03-09 02", "03-10 12"]
    toml, made = "keep_all_days = 2\nkeep_daily_days = 10\n", {}
    for number, time in enumerate(times):
        with time_machine.travel(f"2026-{time}:00+09:00"):
            made[time] = refresh(register(tmp_path, 1, 65 + number, toml))
    kept = [made[t] for t in times if t not in ("01-05 10", "02-01 01", "03-02 08")]
    with time_machine.travel("2026-03-10 13:00+09:00"):
        assert "Would remove 3 runs" in georisk_says("prune", "--policy", "--dry-run")[1]
        assert runs(tmp_path) == list(made.values())  # nothing goes unasked
        newest = refresh(register(tmp_path, 1, 80, toml + "prune = true"))
    assert verify(out) == ([*kept, newest], [])


def test_old_weak_earthquakes_are_forgotten_and_estimates_kept(tmp_path, out):
    run_study(write_study(tmp_path, buildings=[building("B", lat=35, lon=135)]))
    polled = tmp_path / "observations/polled/earthquakes/20250710000400_0_VXSE53_270000.xml"
    quakes.table(tmp_path / "observations/stations.csv", quakes.STATIONS)
    quakes.telegram(polled, "1", "1", "1")
    row = {"event_id": "2", "station": "s", "lat": 35, "lon": 135, "intensity": "6+"}
    quakes.update(tmp_path, quakes.table(tmp_path / "strong.csv", [row]))
    forget_weak_earthquakes(out.inner("now"), before := datetime.now(UTC) + timedelta(days=1))
    forget_fetched(open_study(tmp_path), before)
    quakes.update(tmp_path)
    assert [event["event_id"] for event in quakes.manifest(tmp_path)["events"]] == ["2"]
    assert (len(out.names("now/reports")), polled.exists()) == (2, False)


def is_due(due):
    """Once the files have lain still."""
    due.now()
    wait_for(due._watch.quiet)
    return due.now()


@pytest.mark.parametrize("name", ["buildings.csv", "study.toml", "hazard/curves.csv"])
def test_an_edit_to_any_file_is_due_until_it_has_been_judged(tmp_path, out, name):
    due = Due(Watch(study := register(tmp_path)), out)
    assert is_due(due)
    refresh(study)
    (tmp_path / name).touch()
    assert not is_due(due)
    with (tmp_path / name).open("a", encoding="utf-8") as stream:
        stream.write("a,fault\n")
    assert is_due(due)
    with pytest.raises(georisk.InputError):
        refresh(study)
    assert not is_due(due)
    register(tmp_path)
    assert is_due(due)  # to end the alert, though the results are those of these files


def test_a_killed_run_is_asked_for_again_after_a_growing_pause(tmp_path, out, monkeypatch):
    refresh(study := register(tmp_path))
    out.write(ATTEMPT, Attempt(started_at=datetime.now(UTC)).model_dump_json().encode())
    due, clock = Due(Watch(study), out), type("Clock", (), {"monotonic": lambda: seconds})
    monkeypatch.setattr(due_module, "time", clock)
    asked = []
    for seconds in range(0, 120, 5):
        if is_due(due):
            due.asked()
            asked.append(seconds)
    assert asked == [0, 15, 45, 105]


def test_a_file_that_arrives_while_paused_is_run_once_resumed(tmp_path, out, capsys, monkeypatch):
    monkeypatch.setattr(serving_module, "_POLL_SECONDS", 0.001)
    study, paused, stopped = register(tmp_path), [True] * 3, threading.Event()

    def notify():
        if not paused:
            stopped.set()
        return not (paused and paused.pop())

    arguments = (Watch(study), out, Alerts(str(study), None), lambda: True, notify, stopped)
    serving_module._watch(*arguments)
    first, second = capsys.readouterr().out.splitlines()
    assert ("deployment is paused" in first, "a refresh is queued" in second) == (True, True)
