"""When hazard files count as lying still, and what the webhook does with a bad receiver."""

import sys
import time

import pytest

from georisk.acquire import watch as watch_module
from georisk.acquire.watch import Watch
from georisk.core.problems import RunError
from georisk.study.load import open_study
from georisk_tasks import webhook
from tests.helpers.services import running_services
from tests.helpers.studies import building, write_study


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path, toml="[serve]\nquiet_seconds = 10", buildings=[building("B")])


@pytest.fixture
def clock(monkeypatch):
    class Clock:
        now = 0.0

        def monotonic(self):
            return self.now

        def sleep(self, seconds):
            self.now += seconds

    monkeypatch.setattr(watch_module, "time", made := Clock())
    return made


def test_each_file_of_a_burst_starts_the_wait_anew(study, clock):
    watch = Watch(study)
    for name in "abc":
        (study.parent / f"hazard/{name}.csv").write_bytes(b"1")
        assert not watch.quiet()
        clock.sleep(9)
        assert not watch.quiet()
    (study.parent / "hazard/d.csv.part").write_bytes(b"1")
    clock.sleep(1)
    assert watch.quiet()
    assert sorted(watch.files) == [
        *(f"hazard/{n}.csv" for n in ("a", "b", "c", "curves")),
        "study.toml",
    ]


@pytest.mark.skipif(sys.platform != "linux", reason="asks the kernel who is writing")
def test_a_stalled_copy_is_not_read(study, clock):
    with (study.parent / "hazard/slow.csv").open("wb", buffering=0) as copy:
        copy.write(b"half")
        watch = Watch(study)
        with pytest.raises(RunError, match=r"hazard/slow\.csv is still being written"):
            watch.settled_study()
    assert watch.quiet()


def test_a_run_keeps_to_the_files_that_had_settled(study, clock):
    settled = Watch(study).settled_study()
    (study.parent / "hazard/late.csv").write_bytes(b"half")
    assert [file.name for file in settled.files.list_files("hazard")] == ["hazard/curves.csv"]


def test_the_watch_outlives_a_broken_study_and_follows_new_folders(study, clock):
    watch, text = Watch(study), study.read_text(encoding="utf-8")
    study.write_text("[hazard", encoding="utf-8")
    watch.quiet()
    clock.sleep(10)
    assert watch.quiet()
    study.write_text(text.replace('["hazard"]', '["missing", "buildings.csv"]'), encoding="utf-8")
    assert (watch.quiet(), sorted(watch.files)) == (False, ["buildings.csv", "study.toml"])


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ('[serve]\nschedule = "daily"', '"daily" is no schedule'),
        ('[serve]\ntimezone = "Asia/Osaka"', '"Asia/Osaka" is no time zone'),
        ('[fetch]\njshis_url = "127.0.0.1/api"', "is no web address"),
        ('[fetch]\njshis_url = "http://me:secret@127.0.0.1"', "must hold no password"),
    ],
)
def test_wrong_settings_are_named(tmp_path, toml, message):
    (problem,) = open_study(write_study(tmp_path, toml=toml, buildings=[building("B")])).problems
    assert message in problem.message


@pytest.mark.parametrize(("faults", "told"), [([503], True), ([404], False), ([500] * 3, False)])
def test_a_webhook_is_retried_and_its_address_never_shown(monkeypatch, capsys, faults, told):
    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    with running_services() as services:
        services.faults = {"/hook": faults}
        monkeypatch.setenv(webhook.WEBHOOK_VARIABLE, f"{services.url}/hook/secret-token")
        webhook.call_webhook("failure", "<!channel> & more", {})
    assert services.posts == [{"event": "failure", "text": "&lt;!channel&gt; &amp; more"}] * told
    warning = capsys.readouterr().err
    assert ("was not told" in warning, "secret-token" in warning) == (not told, False)
