"""The real thing: Prefect and Dask, as the command and `refresh` start them."""

import hashlib
import json
import re
import subprocess
import sys
import textwrap
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pyarrow.parquet as pq
import pytest

import georisk
from georisk_flows.cli import app
from georisk_flows.hosting.engine import using_server
from georisk_tasks.threads import map_in_threads
from tests.helpers.studies import building, command, mixed_study, run_study, write_study

SCRIPT = """
    import json, sys
    from pathlib import Path
    import georisk, georisk_flows, psutil

    study, folder = sys.argv[1:]
    georisk_flows.refresh(study, out=f"{folder}/1", workers=1)  # with no __main__ guard
    (side_api,) = psutil.Process().children(recursive=True)

    from georisk.core.problems import UnreachableError
    from georisk.store.folder import Folder
    from georisk_tasks import artifacts

    artifacts._PROGRESS_SECONDS = 0
    write, outages = Folder.write, [UnreachableError("the bucket is down")]

    def write_after_an_outage(self, path, *more, **options):
        if path.startswith("store/loss/") and outages:
            raise outages.pop()
        write(self, path, *more, **options)

    Folder.write = write_after_an_outage
    georisk_flows.refresh(study, out=f"{folder}/2", workers=2)
    assert psutil.Process().children(recursive=True) == [side_api]  # nothing is started twice
    listening = [c.laddr.ip for c in side_api.net_connections() if c.status == "LISTEN"]

    from prefect.client.orchestration import get_client
    from prefect.client.schemas.filters import FlowRunFilter
    from georisk_flows.hosting.engine import prefect_api
    with prefect_api(), get_client(sync_client=True) as client:
        (run,) = [r for r in client.read_flow_runs() if r.parameters.get("out") == f"{folder}/2"]
        this_run = FlowRunFilter(id={"any_": [run.id]})
        shown = {
            "flow": run.state.name,
            "tasks": client.read_task_runs(flow_run_filter=this_run),
            "artifacts": client.read_artifacts(flow_run_filter=this_run),
            "side_api": side_api.pid,
            "listening": listening,
        }
    text = json.dumps(shown, default=lambda model: model.model_dump(mode="json"))
    Path(folder, "shown.json").write_text(text, encoding="utf-8")
"""


def python(*arguments):
    command = [sys.executable, "-X", "utf8", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=600, check=False)


@pytest.fixture(scope="module")
def refreshed(tmp_path_factory):
    """Two refreshes in one process, and what Prefect shows of the second."""
    folder = tmp_path_factory.mktemp("refreshed")
    study, script = mixed_study(folder / "study", count=6), folder / "script.py"
    script.write_text(textwrap.dedent(SCRIPT), encoding="utf-8")
    done = python(script, study, folder)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    shown = json.loads((folder / "shown.json").read_text(encoding="utf-8"))
    shown["tasks"] = {task["name"]: task for task in shown["tasks"]}
    return SimpleNamespace(folder=folder, study=study, **shown)


def artifacts_of(refreshed, stage, kind):
    task_id = refreshed.tasks[stage]["id"]
    return [a for a in refreshed.artifacts if (a["task_run_id"], a["type"]) == (task_id, kind)]


def test_the_result_does_not_depend_on_the_workers(refreshed):
    alone = run_study(refreshed.study)
    for workers in "12":
        for table in ("risk", "fragility"):
            found = georisk.open_results(refreshed.folder / workers).table(table)
            pd.testing.assert_frame_equal(found, alone.table(table), check_exact=True)


def test_every_stage_is_a_task_that_is_linked_to_those_it_reads(refreshed):
    stages = georisk.open_results(refreshed.folder / "2").manifest["stages"]
    assert refreshed.flow == "Completed"
    assert {refreshed.tasks[name]["state_name"] for name in stages} == {"Completed"}
    sources = refreshed.tasks["risk"]["task_inputs"]["losses"]
    assert [source["id"] for source in sources] == [refreshed.tasks["loss"]["id"]]


def test_each_stage_lists_the_parquet_files_that_it_wrote_and_no_others(refreshed):
    store = refreshed.folder / "2/store"
    stages = {path.parent.name for path in store.glob("*/*.parquet")}
    assert {"fragility", "loss", "alternatives", "risk", "robustness"} <= stages
    for stage in stages:
        (artifact,) = artifacts_of(refreshed, stage, "table")
        listed = {f["path"]: (f["rows"], f["sha256"]) for f in json.loads(artifact["data"])}
        assert listed == {
            f"store/{stage}/{path.name}": (
                len(pq.read_table(path)),
                hashlib.sha256(path.read_bytes()).hexdigest(),
            )
            for path in store.glob(f"{stage}/*.parquet")
        }


def test_publish_lists_the_files_that_dashboards_read(refreshed):
    (artifact,) = artifacts_of(refreshed, "publish", "table")
    rows = {file["table"]: file["rows"] for file in json.loads(artifact["data"])}
    published = refreshed.folder.glob("2/latest/*.parquet")
    assert rows == {path.stem: len(pq.read_table(path)) for path in published}


def test_a_stage_of_many_shards_shows_its_progress(refreshed):
    assert [a["data"] for a in artifacts_of(refreshed, "fragility", "progress")] == [100]


def test_a_task_that_meets_an_outage_is_retried_and_counted_once(refreshed):
    assert {name for name, task in refreshed.tasks.items() if task["run_count"] > 1} == {"loss"}
    tally = georisk.open_results(refreshed.folder / "2").manifest["stages"]["loss"]
    assert tally["computed"] + tally["reused"] == 18


def test_prefects_api_is_on_loopback_and_ends_with_its_parent(refreshed):
    assert refreshed.listening == ["127.0.0.1"]
    assert not psutil.pid_exists(refreshed.side_api)


@pytest.mark.system
def test_a_run_outlives_the_death_of_prefects_api(tmp_path):
    script = """
        import sys, psutil, georisk_flows
        from georisk.stages.run import Watcher

        def kill_the_api(watcher, stage):
            if stage == "fragility":
                (side_api,) = psutil.Process().children()
                side_api.kill()

        Watcher.started = kill_the_api
        print(len(georisk_flows.refresh(sys.argv[1]).table("ranking")))
    """
    done = python("-c", textwrap.dedent(script), write_study(tmp_path, buildings=[building("B")]))
    assert (done.returncode, done.stdout) == (0, "1\n"), done.stderr


def test_the_first_tasks_are_begun_first():
    begun = []
    map_in_threads(begun.append, [(number,) for number in range(30)], lambda *_: None, 1)
    assert begun == list(range(30))


def test_a_server_that_is_busy_is_asked_again():
    statuses = [503, 204]

    class Busy(BaseHTTPRequestHandler):
        def do_PATCH(self):
            self.send_response(statuses.pop(0))
            self.send_header("Retry-After", "0")
            self.send_header("Content-Length", "0")
            self.end_headers()

        def do_GET(self):
            self.send_error(404)  # it issues no CSRF token

    with HTTPServer(("127.0.0.1", 0), Busy) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        with using_server(f"http://127.0.0.1:{server.server_port}/api") as client:
            assert client.request("PATCH", "/deployments/any").status_code == 204
        server.shutdown()


def test_bad_input_gives_status_2_and_leaves_the_results_as_they_were(tmp_path):
    run_study(write_study(tmp_path, buildings=[building("B")]))

    def published():
        paths = (*tmp_path.glob("results/latest/*"), *tmp_path.glob("results/runs/*/*"))
        return {path: path.read_bytes() for path in paths}

    before = published()
    study = write_study(
        tmp_path, buildings=[building("B", is_value=-1), building("C", hazard_id="?")]
    )
    done = python("-m", "georisk_flows", "run", study)
    assert done.returncode == 2
    title, first, second = done.stderr.splitlines()
    assert title == "2 problems in the input:"
    assert first.startswith("buildings.csv, row 2, is_value: -1 is not")
    assert second.startswith("buildings.csv, row 3, hazard_id: no curve")
    assert published() == before


def test_help_and_check_stay_light(tmp_path):
    def imported(*arguments):
        done = python("-X", "importtime", "-m", "georisk_flows", *arguments)
        assert done.returncode == 0
        return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}

    heavy = {"prefect", "dask", "distributed", "numba", "scipy.stats", "skfem"}
    assert not imported("--help") & {*heavy, "numpy", "pandas", "pyarrow", "pydantic"}
    assert not imported("check", mixed_study(tmp_path)) & heavy


def test_the_study_on_real_hazard_data(real_data, tmp_path):
    ranking = run_study(real_data / "studies/real/study.toml", tmp_path).table("ranking")
    assert len(ranking) == 12
    assert ranking.pop("annual_deaths").isna().all()  # nobody is stated
    assert np.isfinite(ranking.select_dtypes("number")).all(axis=None)
    assert (ranking["annual_loss_yen"] > 0).all()


def test_help_lists_every_command_once_under_what_it_is_for(capsys):
    status, text = command(capsys, "--help")
    assert status == 0
    listed = re.findall(r"^  ([a-z]+) {2,}\S", text, re.MULTILINE)
    assert sorted(listed) == sorted(c.callback.__name__ for c in app.registered_commands)
    assert re.search(r"^Start a study:\n  demo ", text, re.MULTILINE)
