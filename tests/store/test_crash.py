"""Kills, a full disk and rival runs, all while a dashboard keeps reading `latest/`."""

import errno
import json
import multiprocessing
import os
import signal
import threading
from itertools import count

import duckdb
import numpy as np
import pytest

import georisk
from georisk.audit.verify import verify
from georisk.core.problems import RunError
from georisk.store import folder as folder_module
from georisk.store.folder import Folder
from tests.helpers import crashes
from tests.helpers.crashes import run_locked
from tests.helpers.processes import GEORISK, family, living, started, wait_for
from tests.helpers.studies import building, write_study

pytestmark = [pytest.mark.system, pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")]

ASSETS = 6


class Site:
    """One results folder. Each version of its study repeats every stage, and has its own losses."""

    def __init__(self, folder):
        self.folder, self.out, self._versions = folder, folder / "results", count(1)
        self.unit_yen = run_locked(self.next_study()[0], self.out).table("ranking")[
            "annual_loss_yen"
        ]
        self.published, self.reads, self.faults = 1, 0, []

    def next_study(self):
        version = next(self._versions)
        rows = [
            building(f"B{n}", is_value=0.3 + n / 20, value_yen=1e8 * version) for n in range(ASSETS)
        ]
        toml = f"[analysis]\nseed = {version}\n[robustness]\nalternatives = []"
        return write_study(self.folder / str(version), toml=toml, buildings=rows), version

    def whole_version(self):
        """The version that `open_results` gives, having checked that all of it is that one."""
        results = georisk.open_results(self.out)
        version, ranking = (
            results.manifest["settings"]["analysis"]["seed"],
            results.table("ranking"),
        )
        np.testing.assert_allclose(ranking["annual_loss_yen"], version * self.unit_yen)
        for name in ("ranking", "groups", "changes"):
            assert set(results.table(name)["run_id"]) <= {results.run_id}
        assert results.table("loss")["asset_id"].nunique() == ASSETS
        return version

    def shards(self):
        return set(self.out.glob("store/fragility/*.json"))

    def finish(self, study, version, earlier_shards):
        done = len(self.shards() - earlier_shards)
        fragility = run_locked(study, self.out).manifest["stages"]["fragility"]
        assert fragility["reused"] >= done
        assert fragility["reused"] + fragility["computed"] == ASSETS
        assert self.whole_version() == version
        assert not list(self.out.glob(".scratch/*"))
        self.published = version
        return done

    def poll(self, stop):
        latest = self.out / "latest"
        with duckdb.connect(config={"threads": 1, "autoinstall_known_extensions": False}) as db:
            while not stop.wait(0.05):
                try:
                    query = "select count(*), count(distinct run_id) from read_parquet(?)"
                    assert db.execute(query, [f"{latest}/ranking*"]).fetchone() == (ASSETS, 1)
                    query = "select max(run_id) from read_parquet(?, union_by_name = true)"
                    db.execute(query, [f"{latest}/*.parquet"]).fetchone()
                    json.loads((latest / "manifest.json").read_bytes())
                    self.reads += 1
                except Exception as error:
                    self.faults.append(repr(error))


@pytest.fixture(scope="module")
def shared_site(tmp_path_factory):
    return Site(tmp_path_factory.mktemp("crash"))


@pytest.fixture
def site(shared_site):
    stop, shared_site.reads, shared_site.faults = threading.Event(), 0, []
    dashboard = threading.Thread(target=shared_site.poll, args=(stop,))
    dashboard.start()
    yield shared_site
    stop.set()
    dashboard.join()
    assert shared_site.reads
    assert not shared_site.faults
    assert not verify(Folder(shared_site.out))[1]


def test_sigkill_at_twenty_moments(site, tmp_path):
    study, site.published = site.next_study()
    crashes.start(study, site.out, steps_file=tmp_path / "steps").join()
    steps = (tmp_path / "steps").read_text(encoding="utf-8").splitlines()
    latest = [n for n, path in enumerate(steps) if "/latest/" in path]
    moments = {*np.linspace(0, latest[0] - 1, 16).astype(int).tolist(), *latest[:2], *latest[-2:]}
    assert len(moments) == 20
    kept = []
    for moment in sorted(moments):
        (study, version), shards = site.next_study(), site.shards()
        process = crashes.start(study, site.out, killed_at_step=moment)
        process.join()
        assert process.exitcode == -signal.SIGKILL
        assert site.whole_version() == site.published
        kept.append(site.finish(study, version, shards))
    assert kept[0] == 0
    assert any(0 < shards < kept[-1] for shards in kept)


def test_sigkill_of_the_real_flow_leaves_no_process(site, tmp_path):
    (study, version), shards = site.next_study(), site.shards()
    command = (*GEORISK, "run", study, "--out", site.out, "--workers", 1)
    with started(command, tmp_path / "log") as process:
        wait_for(lambda: site.shards() - shards, process)
        members = family(process)
        process.kill()
        wait_for(lambda: not living(members))
    assert site.whole_version() in (site.published, version)
    assert site.finish(study, version, shards)


@pytest.mark.parametrize("share", [0.0, 0.1, 0.4, 0.7, 0.9, 0.99])
def test_a_full_disk_leaves_latest_as_it_was(site, monkeypatch, share):
    write, room = folder_module._write, [float("inf")]
    written = []

    def write_while_there_is_room(path, data, durable):
        written.append(len(data))
        write(path, data[: int(min(room[0], len(data)))], durable)
        room[0] -= len(data)
        if room[0] < 0:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(folder_module, "_write", write_while_there_is_room)
        run_locked(site.next_study()[0], site.out)
        room[0] = share * sum(written)
        before = {path: path.read_bytes() for path in site.out.glob("latest/*")}
        (study, version), shards = site.next_study(), site.shards()
        with pytest.raises(RunError, match="is full; free some space"):
            run_locked(study, site.out)
    assert {path: path.read_bytes() for path in site.out.glob("latest/*")} == before
    assert site.whole_version() == version - 1
    site.finish(study, version, shards)


def test_two_runs_at_once_take_turns(site):
    barrier = multiprocessing.get_context("forkserver").Barrier(2)
    studies = dict([site.next_study(), site.next_study()])
    processes = [crashes.start(study, site.out, barrier=barrier) for study in studies]
    for process in processes:
        process.join()
    assert [process.exitcode for process in processes] == [0, 0]
    last = georisk.open_results(site.out).manifest
    first = georisk.open_results(site.out, last["previous_run_id"]).manifest
    assert {m["settings"]["analysis"]["seed"] for m in (first, last)} == set(studies.values())
    site.published = site.whole_version()
