"""One real `georisk serve`, and a work pool that joins its server. The last test stops it."""

import hashlib
import os
import re
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import httpx
import pytest

import georisk
from georisk.acquire.job import open_job
from georisk.acquire.jshis import fetch_jshis
from georisk.core.mesh import mesh_centres
from georisk.example.jshis import curve_text, write_for_meshes
from georisk.results.attempt import read_attempt
from georisk.store.folder import Folder
from georisk.store.lock import locked
from georisk_flows.hosting.history import forget_history
from tests.helpers import ROOT, quakes
from tests.helpers.processes import (
    GEORISK,
    family,
    finished,
    listening_hosts,
    living,
    started,
    wait_for,
)
from tests.helpers.services import running_services
from tests.helpers.studies import building, run_study, write_study

pytestmark = [
    pytest.mark.system,
    pytest.mark.skipif(os.name != "posix", reason="stops processes with signals"),
]

MESHES = ["52350430", "52350441", "52350452"]
NAMES = ["<script>alert(1)</script>", "=1+1", "{{7*7}}"]
AT_REST = 3  # processes: serve, its dashboard, and Python's tracker of that
DEPLOYMENTS = ROOT / "deployments"
PREFECT = (sys.executable, "-m", "prefect")


class Served(SimpleNamespace):
    def ask(self, method, path, body):
        """Prefect answers 503 to a write that meets another in SQLite, and means "ask again"."""

        def answered():
            reply = self.api.request(method, path, json=body)
            return reply.status_code != 503 and reply

        return self.wait(answered).raise_for_status()

    def post(self, path, **body):
        return self.ask("POST", path, body).json()

    def deployment(self, pattern):
        return next(
            (d for d in self.post("/deployments/filter") if re.fullmatch(pattern, d["name"])), None
        )

    def runs(self, pattern, *states):
        found = self.post(
            "/flow_runs/filter",
            deployments={"id": {"any_": [self.deployment(pattern)["id"]]}},
            sort="EXPECTED_START_TIME_ASC",
        )
        return [run for run in found if not states or run["state_type"] in states]

    def wait(self, condition):
        return wait_for(condition, self.process)

    def wait_until_idle(self):
        def idle():
            unfinished = self.runs(".+-new-data", "SCHEDULED", "PENDING", "RUNNING")
            return not unfinished and len(family(self.process)) == AT_REST

        self.wait(idle)

    def curve(self, mesh):
        return self.folder / f"hazard/jshis/P-Y2024-HZD-AVR-T30-{mesh}.csv"

    def results(self):
        return georisk.open_results(self.folder / "results")


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder, home = tmp_path_factory.mktemp("served"), tmp_path_factory.mktemp("home")
    # Every few seconds, but only in hours that are the present ones in Tokyo.
    hour = datetime.now(ZoneInfo("Asia/Tokyo")).hour
    toml = f'[serve]\nschedule = "* {hour},{(hour + 1) % 24} * * * */10"\nquiet_seconds = 1\n'
    rows = [
        building(f"B{n}", name=name, hazard_id="", lat=lat, lon=lon)
        for n, (name, lat, lon) in enumerate(zip(NAMES, *mesh_centres(MESHES), strict=True))
    ]
    with running_services() as services:
        study = write_study(folder, [], services.toml(attempts=1) + toml, buildings=rows)
        write_for_meshes(folder / "hazard", MESHES)
        run_study(study)
        (folder / "pandas.py").write_text("raise ImportError('a stray file')", encoding="utf-8")
        command = (sys.executable, "-P", *GEORISK[1:], "serve", study, "--port", 0, "--workers", 1)
        command += ("--view-port", 0)
        hook = f"{services.url}/hook/secret-token"
        with started(
            command, folder / "serve.log", GEORISK_HOME=home, GEORISK_WEBHOOK_URL=hook
        ) as process:
            wait_for(lambda: "Ctrl+C stops" in process.output(), process)
            origin = re.search(r"Prefect: +(\S+)", process.output())[1]
            secret = Path(re.search(r"Password: in (.+)", process.output())[1])
            password = secret.read_text(encoding="utf-8").strip()
            auth = tuple(password.split(":"))
            # The server closes a connection after a 503 or a pause, perhaps as it is used again.
            no_reuse = httpx.Limits(max_keepalive_connections=0)
            with httpx.Client(
                base_url=f"{origin}/api", auth=auth, timeout=60, limits=no_reuse
            ) as api:
                found = Served(
                    folder=folder, study=study, home=home, process=process, services=services,
                    origin=origin, secret=secret, password=password, api=api,
                )  # fmt: skip
                found.wait(lambda: found.runs(".+-scheduled", "PENDING", "RUNNING"))
                scheduled = found.deployment(".+-scheduled")
                path = f"/deployments/{scheduled['id']}/schedules/{scheduled['schedules'][0]['id']}"
                found.ask("PATCH", path, {"active": False})
                found.wait(
                    lambda: not found.runs(".+-scheduled", "SCHEDULED", "PENDING", "RUNNING")
                )
                found.wait_until_idle()
                yield found


def test_the_schedule_fires_in_tokyo_time(served):
    assert served.runs(".+-scheduled", "COMPLETED"), served.process.output()
    assert read_attempt(Folder(served.folder / "results")).next_due_at
    assert not served.results().manifest["previous_run_id"]  # it only looked
    assert not served.runs(".+-new-data")  # the results were up to date
    assert not served.services.asked  # nothing is fetched unasked


def test_the_server_has_a_ui_and_a_password_and_listens_on_loopback_only(served):
    assert "<title>Prefect" in httpx.get(served.origin, follow_redirects=True, timeout=60).text
    assert httpx.post(f"{served.origin}/api/flows/filter", timeout=60).status_code == 401
    assert listening_hosts(family(served.process)) == {"127.0.0.1"}
    assert served.secret.stat().st_mode & 0o077 == 0
    assert served.password not in served.process.output()


def test_its_dashboard_follows_the_runs(served):
    address = re.search(r"Dashboard: (\S+)", served.process.output())[1]
    served.wait(
        lambda: (
            httpx.get(f"{address}api/status", timeout=60).json()["run_id"]
            == served.results().run_id
        )
    )


def test_a_second_serve_is_refused(served):
    second = finished((*GEORISK, "serve", served.study, "--port", 0), GEORISK_HOME=served.home)
    assert (second.returncode, "already serving" in second.stderr) == (1, True)


def test_a_burst_of_files_starts_one_run_that_repeats_no_fragility(served):
    before = len(served.runs(".+-new-data"))
    text = curve_text(MESHES[1], stronger=2)
    with served.curve(MESHES[1]).open("w", encoding="ascii") as slow_copy:
        slow_copy.write(text[: len(text) // 2])
        slow_copy.flush()
        write_for_meshes(served.folder / "hazard/more", ["52351500", "52351501", "52351502"])
        slow_copy.write(text[len(text) // 2 :])
    served.wait(lambda: len(served.runs(".+-new-data")) > before)
    served.wait_until_idle()
    assert [run["state_type"] for run in served.runs(".+-new-data")[before:]] == ["COMPLETED"]
    results = served.results()
    fragility = results.manifest["stages"]["fragility"]
    assert (fragility["computed"], fragility["reused"]) == (0, 3)
    change = results.table("changes").iloc[0]
    assert (change["asset_id"], change["cause"]) == ("B1", "hazard")
    assert change["detail"] == "hazard/jshis/P-Y2024-HZD-AVR-T30-52350441.csv"

    message = served.services.posts[-1]
    assert (message["event"], message["run_id"]) == ("large_change", results.run_id)
    assert message["largest_changes"][0]["asset_id"] == "B1"
    artifacts = {a["key"].rpartition("-")[2]: a for a in served.post("/artifacts/latest/filter")}
    assert all(results.run_id in artifacts[name]["description"] for name in ("ranking", "changes"))
    assert change["detail"] in artifacts["changes"]["data"]
    assert all(f'"name": "{name}"' in artifacts["ranking"]["data"] for name in NAMES)
    run_id = served.runs(".+-new-data")[-1]["id"]
    logs = served.post("/logs/filter", logs={"flow_run_id": {"any_": [run_id]}})
    logged = "\n".join(line["message"] for line in logs)
    assert all(words in logged for words in ("fragility: 0 computed, 3 reused", "is made up"))
    assert "secret-token" not in str(results.manifest) + served.process.output()


def test_data_that_arrives_during_a_run_is_not_missed(served):
    before = len(served.runs(".+-new-data"))
    served.curve(MESHES[0]).write_text(curve_text(MESHES[0], stronger=1.01), encoding="ascii")
    # The run keeps a copy of its inputs once it has read them.
    digest = hashlib.sha256(served.curve(MESHES[0]).read_bytes()).hexdigest()
    served.wait((served.folder / f"results/store/inputs/{digest}").exists)
    late = served.folder / f"hazard/P-Y2024-HZD-AVR-T50-{MESHES[2]}.csv"
    late.write_text(curve_text(MESHES[2]), encoding="ascii")
    served.wait(lambda: late.name in str(served.results().manifest["inputs"]))
    served.wait_until_idle()
    assert len(served.runs(".+-new-data")) == before + 2


def test_a_dropped_telegram_and_the_light_deployment_wait_for_no_refresh(served):
    lat, lon = (float(axis[0]) for axis in mesh_centres(MESHES))
    row = {"event_id": "own", "station": "own", "lat": lat, "lon": lon, "intensity": "3"}
    own, before = quakes.table(served.folder / "own.csv", [row]), len(served.services.posts)
    with locked(Folder(served.folder / "results")):
        served.post(f"/deployments/{served.deployment('.+-new-data')['id']}/create_flow_run")
        served.wait(lambda: served.runs(".+-new-data", "PENDING", "RUNNING"))
        quakes.table(
            served.folder / "observations/s.csv", [row | {"event_id": "1", "intensity": "7"}]
        )
        served.wait(lambda: served.services.posts[before:])
        assert len(quakes.stored(served.folder)) == 3
        path = f"/deployments/{served.deployment('.+-now')['id']}/create_flow_run"
        served.post(path, parameters={"quakes": [str(own)]})
        served.wait(lambda: served.runs(".+-now", "COMPLETED", "FAILED", "CRASHED"))
        assert quakes.manifest(served.folder)["shown"] == ["1", "own"]
    served.wait_until_idle()
    assert [post["event"] for post in served.services.posts[before:]] == ["earthquake"]
    assert "Alert: " in served.process.output()


def test_an_edited_register_starts_a_run_and_a_killed_run_is_retried(served):
    register, before = served.folder / "buildings.csv", served.results().run_id
    sound, posts = register.read_bytes(), len(served.services.posts)
    register.write_bytes(sound.replace(b"0.5", b"weak", 1))
    served.wait(lambda: served.runs(".+-new-data", "FAILED"))
    served.wait_until_idle()
    assert "buildings.csv, row 2, is_value" in served.services.posts[-1]["text"]
    assert "buildings.csv, row 2, is_value" in served.process.output()
    assert "Traceback" not in served.process.output()
    attempt = read_attempt(out := Folder(served.folder / "results"))
    assert "buildings.csv, row 2, is_value" in attempt.failure.en
    assert attempt.next_due_at > attempt.started_at - timedelta(minutes=1)

    at_rest = family(served.process)
    register.write_bytes(sound)
    served.wait(lambda: read_attempt(out).ended_at is None)
    for member in set(family(served.process)) - set(at_rest):
        member.kill()
    served.wait(lambda: served.services.posts[-1]["event"] == "recovered")
    served.wait_until_idle()
    events = [(post["event"], post.get("state")) for post in served.services.posts[posts:]]
    assert events == [("failure", "Failed"), ("failure", "Crashed"), ("recovered", None)]
    assert served.results().run_id == before


def test_notify_with_a_wrong_password_fails(served):
    api = {"PREFECT_API_URL": f"{served.origin}/api", "PREFECT_API_AUTH_STRING": "no:body"}
    sent = finished((*GEORISK, "notify"), **api)
    assert (sent.returncode, "401" in sent.stderr, "Traceback" in sent.stderr) == (1, True, False)


def test_prefect_yaml_deploys_to_a_process_pool_and_runs_through_an_outage(served, tmp_path):
    rows = [building("P", hazard_id="", lat=34.7, lon=135.5)]
    toml = served.services.toml(attempts=1) + "[serve]\nfetch = true\nquiet_seconds = 0.1"
    study = write_study(tmp_path / "pooled", [], toml, buildings=rows)
    with open_job(study) as job:
        fetch_jshis(job)
    # The run is to fetch a new edition, but J-SHIS is down.
    write_study(
        study.parent, [], toml.replace("[serve]", 'edition = "Y2025"\n[serve]'), buildings=rows
    )
    served.services.faults = {"Y2025": [503]}
    api = {"PREFECT_API_URL": f"{served.origin}/api", "PREFECT_API_AUTH_STRING": served.password}
    options = ("--pool", "georisk", "--type", "process", "--install-policy", "never")
    served.post("/work_pools/", name="georisk", type="process", base_job_template=job_template())
    deploy = (*PREFECT, "--no-prompt", "deploy", "--all", "--prefect-file")
    for each in (study, tmp_path / "other/study.toml"):
        deployed = finished((*deploy, DEPLOYMENTS / "prefect.yaml"), GEORISK_STUDY=each, **api)
        assert deployed.returncode == 0, deployed.stdout + deployed.stderr
    assert served.deployment("other-.+-new-data")["parameters"]["study"] != str(study)

    hasty = "from georisk_flows import cli; from georisk_flows.hosting import triggers as t; "
    sent = finished(
        (sys.executable, "-c", f"{hasty}t._WORKER_SECONDS = 1; cli.main()", "notify", study), **api
    )
    assert (sent.returncode, "no worker" in sent.stderr, sent.stdout) == (1, True, "")
    with started(
        (*PREFECT, "worker", "start", *options),
        tmp_path / "worker/log",
        PREFECT_WORKER_QUERY_SECONDS=2,
        **api,
    ) as worker:
        ended = ("COMPLETED", "FAILED", "CRASHED")
        (run,) = wait_for(lambda: served.runs("pooled-.+-new-data", *ended), worker)
        assert run["state_type"] == "COMPLETED", worker.output()
    problems = georisk.open_results(study.parent / "results").table("problems")
    assert problems["message"].str.contains("status 503.*was fetched 0.. hours ago").any()
    assert served.deployment("pooled-.+-now")["entrypoint"].endswith("now_flow")
    nightly = served.wait(lambda: served.runs("pooled-.+-scheduled"))[0]
    assert nightly["expected_start_time"].endswith("T18:00:00Z")  # 03:00 in Tokyo

    from prefect.client.orchestration import SyncPrefectClient

    others = served.runs("served.+-new-data")
    # As in a flow run, this client tries again when SQLite is busy.
    with SyncPrefectClient(api["PREFECT_API_URL"], auth_string=served.password) as client:
        forget_history(client, str(study), datetime.now(UTC))
    assert not served.runs("pooled-.+-new-data")
    assert served.runs("served.+-new-data") == others


def job_template():
    from prefect.workers.process import ProcessWorker

    return ProcessWorker.get_default_base_job_template()


def test_stopping_during_a_run_leaves_no_process(served):
    with locked(Folder(served.folder / "results")):  # so that the run cannot finish
        sent = finished((*GEORISK, "notify", served.study), GEORISK_HOME=served.home)
        assert (sent.returncode, "Delivered" in sent.stdout) == (0, True), sent.stderr
        served.wait(lambda: served.runs("served.+-new-data", "RUNNING"))
        members = family(served.process)
        assert len(members) > AT_REST
        served.process.terminate()
        assert served.process.wait(120) == 0, served.process.output()
    assert not living(members)
    assert len(served.results().table("ranking")) == 3
    after = finished((*GEORISK, "notify"), GEORISK_HOME=served.home)
    assert (after.returncode, "no study is being served" in after.stderr) == (1, True)
