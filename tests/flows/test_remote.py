"""A separately started Dask cluster and a local S3 server give what one machine gives."""

import os
import re
import shutil
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path

import fsspec
import pandas as pd
import pytest

import georisk
from georisk.audit.verify import verify
from georisk.core.problems import RunError
from georisk.stages.run import Watcher
from georisk.store import lock
from georisk.store.folder import Folder
from georisk.store.lock import locked
from georisk_flows.hosting.session import Caller, calling, session
from georisk_flows.pipeline import run_stages
from georisk_tasks import cluster
from tests.helpers.crashes import run_locked
from tests.helpers.processes import family, listening_hosts, started, wait_for
from tests.helpers.studies import mixed_study, run_study
from tests.helpers.unattended import register

pytestmark = pytest.mark.system

DASK = (sys.executable, "-m", "dask")
# Dask's defaults listen on every interface.
LOOPBACK = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard")
NO_SHARED_DISK = """
import sys
def refuse(event, arguments):
    if event in ("open", "os.listdir", "os.scandir") and {folder!r} in str(arguments[0]):
        raise PermissionError(f"a worker reached for {{arguments[0]}}")
sys.addaudithook(refuse)
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    quick = "[robustness]\nalternatives = []"
    return mixed_study(tmp_path_factory.mktemp("flow-machine"), count=4, toml=quick)


@pytest.fixture(scope="module")
def local(study):
    return run_study(study)


class Dask:
    def __init__(self, folder, study, stack):
        self._folder, self._stack, self._count = folder, stack, 0
        (folder / "guard.py").write_text(
            NO_SHARED_DISK.format(folder=study.parent.name), encoding="utf-8"
        )
        command = (*DASK, "scheduler", *LOOPBACK, "--port", 0)
        self.scheduler = stack.enter_context(started(command, folder / "scheduler.log"))
        pattern = r"Scheduler at: +(tcp://\S+)\s"
        self.address = wait_for(lambda: re.search(pattern, self.scheduler.output()))[1]
        self.workers = [self.add_worker(), self.add_worker()]

    def add_worker(self, **environment):
        self._count += 1
        options = ("--no-nanny", "--nthreads", 1, "--preload", self._folder / "guard.py")
        folder = self._folder / f"worker{self._count}"
        command = (*DASK, "worker", self.address, *LOOPBACK, *options, "--local-directory", folder)
        worker = self._stack.enter_context(started(command, folder / "log", **environment))
        wait_for(lambda: "Registered to" in worker.output(), worker)
        return worker

    def kill(self, worker):
        removed = self.scheduler.output().count("Remove worker")
        worker.kill()
        wait_for(lambda: self.scheduler.output().count("Remove worker") > removed, self.scheduler)


@pytest.fixture(scope="module")
def dask(tmp_path_factory, study):
    """The tests use it up in their order, as they end its processes one by one."""
    with ExitStack() as stack:
        yield Dask(tmp_path_factory.mktemp("cluster"), study, stack)


class Midway(Watcher):
    def __init__(self, action=lambda: None):
        self.action = action

    def advanced(self, done, total):
        if self.action and done >= total // 4:
            action, self.action = self.action, None
            action()


def run_on(scheduler, study, out, watcher=None):
    folder = Folder(study.parent / out if "://" not in out else out)
    with calling(Caller(watcher or Watcher())), session(study, folder, 1, scheduler, False) as run:
        return georisk.open_results(folder.address, run_stages(run, folder, report=False))


def assert_same(results, local):
    for name in ("ranking", "options", "plan", "fragility", "loss"):
        ours, theirs = (
            r.table(name).drop(columns="run_id", errors="ignore") for r in (results, local)
        )
        assert len(ours)
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


def test_workers_that_share_no_disk_give_the_local_result(dask, study, local):
    results = run_on(dask.address, study, "remote")
    assert results.manifest["stages"]["fragility"]["computed"] == 12
    assert_same(results, local)
    processes = [m for each in (dask.scheduler, *dask.workers) for m in family(each)]
    assert listening_hosts(processes) == {"127.0.0.1"}


def test_a_worker_with_other_source_is_refused(dask, study, tmp_path):
    package = shutil.copytree(Path(georisk.__file__).parent, tmp_path / "georisk")
    with (package / "measures.py").open("a", encoding="utf-8") as source:
        source.write("# edited\n")
    path = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    stranger = dask.add_worker(PYTHONPATH=path)
    with pytest.raises(
        RunError, match=r"the Dask worker tcp://\S+ has georisk .* install the same"
    ):
        run_on(dask.address, study, "refused")
    dask.kill(stranger)
    assert not (study.parent / "refused/latest").exists()


def test_a_worker_killed_midway_changes_nothing(dask, study, local):
    results = run_on(dask.address, study, "one-lost", Midway(lambda: dask.kill(dask.workers[0])))
    assert dask.workers[0].wait(60) != 0
    assert_same(results, local)


def test_losing_every_worker_is_an_error_and_what_was_done_is_kept(dask, study, local, monkeypatch):
    def kill_the_rest():
        monkeypatch.setattr(cluster, "_WAIT_SECONDS", 2)
        for worker in dask.workers:
            worker.kill()

    with pytest.raises(RunError, match="has had no worker"):
        run_on(dask.address, study, "all-lost", Midway(kill_the_rest))
    results = run_study(study, study.parent / "all-lost")
    assert results.manifest["stages"]["fragility"]["reused"] >= 3
    assert_same(results, local)


def test_results_that_die_with_the_last_worker_are_not_waited_for(dask, monkeypatch):
    for other in dask.workers:
        other.kill()
    worker = dask.add_worker()

    def lose_the_worker(position, result):
        assert result == position + 1
        time.sleep(1)  # the other two finish, and lie on the worker
        dask.kill(worker)
        monkeypatch.setattr(cluster, "_WAIT_SECONDS", 1)

    with (
        closing(cluster.Cluster(None, dask.address)) as remote,
        pytest.raises(RunError, match="has had no worker"),
    ):
        remote.map(abs, [(-1,), (-2,), (-3,)], lose_the_worker)


def test_losing_the_scheduler_is_an_error(dask, study):
    dask.add_worker()
    with pytest.raises(RunError, match="scheduler was lost"):
        run_on(dask.address, study, "headless", Midway(dask.scheduler.kill))


@pytest.fixture(scope="module")
def s3(tmp_path_factory):
    folder = tmp_path_factory.mktemp("s3")
    made_up = {
        "AWS_ACCESS_KEY_ID": "made-up",
        "AWS_SECRET_ACCESS_KEY": "made-up",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": str(folder / "none"),
        "AWS_SHARED_CREDENTIALS_FILE": str(folder / "none"),
    }
    command = (sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", 0)
    with started(command, folder / "log", **made_up) as moto, pytest.MonkeyPatch.context() as patch:
        url = wait_for(lambda: re.search(r"Running on (http://[\d.:]+)\s", moto.output()), moto)[1]
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        for name, value in (made_up | {"AWS_ENDPOINT_URL": url}).items():
            patch.setenv(name, value)
        patch.setitem(fsspec.config.conf, "s3", {"endpoint_url": url})
        patch.setattr(lock, "ABANDONED_SECONDS", 6.0)
        fsspec.filesystem("s3").mkdir("bucket")
        yield "s3://bucket"


def test_results_on_s3_equal_the_local_ones_and_are_reused(s3, study, local):
    first = run_study(study, f"{s3}/kinki")
    assert_same(georisk.open_results(f"{s3}/kinki"), local)
    ranking = pd.read_parquet(f"{s3}/kinki/latest/ranking.parquet")
    assert set(ranking["run_id"]) == {first.run_id}
    second = run_study(study, f"{s3}/kinki")
    assert second.manifest["stages"]["fragility"]["computed"] == 0
    assert verify(Folder(f"{s3}/kinki")) == ([first.run_id, second.run_id], [])


def test_a_missing_bucket_is_a_clear_error(s3, study):
    with pytest.raises(RunError, match=r"s3://mistyped/out cannot be used .*bucket does not exist"):
        run_on(None, study, "s3://mistyped/out")


def test_writers_on_s3_take_turns(s3):
    def count():
        folder = Folder(f"{s3}/turns")
        with locked(folder):
            folder.write("count", (folder.read("count") or b"") + b"1")

    with ThreadPoolExecutor(6) as pool:
        for future in [pool.submit(count) for _ in range(12)]:
            future.result()
    assert Folder(f"{s3}/turns").read("count") == b"1" * 12


def test_the_s3_lock_of_a_killed_run_lapses(s3, monkeypatch):
    monkeypatch.setattr(lock, "ABANDONED_SECONDS", 0.5)
    folder, waited = Folder(f"{s3}/abandoned"), threading.Event()
    folder.write(".lock/7", b"held")
    with locked(folder, waited.set):
        assert (waited.is_set(), folder.names(".lock")) == (True, ["8"])


@pytest.mark.parametrize("stands_still_at", ["runs/", "latest/totals", "latest/manifest"])
def test_a_run_that_outlives_its_lease_puts_nothing_back(
    s3, tmp_path, monkeypatch, stands_still_at
):
    """It stops just before a write, after any check, while a newer run comes and goes."""
    out, put, newer = f"{s3}/{tmp_path.name}", Folder._put, []
    run_locked(register(tmp_path, 1), out)

    def suspended(folder, path, *more, **condition):
        if path.startswith(stands_still_at) and not newer:
            newer.append(None)
            number = max(map(int, folder.names(".lock")))
            put(folder, f".lock/{number}", b"free", "overwrite")  # as good as lapsed
            newer[0] = run_locked(register(tmp_path / "newer", 1, 80), out).run_id
        put(folder, path, *more, **condition)

    monkeypatch.setattr(Folder, "_put", suspended)
    monkeypatch.setattr(lock, "ABANDONED_SECONDS", 1200)  # so that it renews nothing
    with pytest.raises(RunError, match="another took over"):
        run_locked(register(tmp_path, 1, 70), out)
    assert georisk.open_results(out).run_id == newer[0]
    assert verify(Folder(out))[1] == []
