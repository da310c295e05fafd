"""The real thing: Prefect and Dask, as the command and `refresh` start them."""

import re
import subprocess
import sys
import textwrap

import numpy as np
import pandas as pd

import georisk
from georisk_flows.cli import app
from tests.helpers.studies import building, command, mixed_study, run_study, write_study

SCRIPT = """
    import sys
    import georisk, georisk_flows, psutil

    study, folder = sys.argv[1:]
    for workers in (1, 2):  # with no __main__ guard, as people write scripts
        georisk_flows.refresh(study, out=f"{folder}/{workers}", workers=workers)

    import distributed
    distributed.LocalCluster = None  # nothing is left to compute, so none may be started
    results = georisk_flows.refresh(study, out=f"{folder}/2")

    listening = [c for c in psutil.Process().net_connections() if c.status == "LISTEN"]
    assert {c.laddr.ip for c in listening} == {"127.0.0.1"}, listening

    from prefect.client.orchestration import get_client
    from prefect.client.schemas.filters import FlowRunFilter
    from georisk_flows.hosting.engine import prefect_api
    with prefect_api(), get_client(sync_client=True) as client:
        ours = [run for run in client.read_flow_runs() if run.parameters.get("study") == study]
        assert [run.state.is_completed() for run in ours] == [True] * 3
        tasks = client.read_task_runs(flow_run_filter=FlowRunFilter(id={"any_": [ours[0].id]}))
    assert all(task.state.is_completed() for task in tasks)
    assert set(results.manifest["stages"]) <= {task.name.rpartition("-")[0] for task in tasks}
"""


def python(*arguments):
    command = [sys.executable, "-X", "utf8", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=600, check=False)


def test_refresh_is_a_prefect_flow_whose_result_does_not_depend_on_the_workers(tmp_path):
    study, script = mixed_study(tmp_path / "study", count=6), tmp_path / "script.py"
    script.write_text(textwrap.dedent(SCRIPT), encoding="utf-8")
    done = python(script, study, tmp_path)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    alone = run_study(study)
    for workers in "12":
        for table in ("risk", "fragility"):
            found = georisk.open_results(tmp_path / workers).table(table)
            pd.testing.assert_frame_equal(found, alone.table(table), check_exact=True)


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
