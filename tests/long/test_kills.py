"""A thousand kills, at seeded moments of storing, publishing, accepting, pruning and going back."""

import os
import random
import signal
from collections import Counter

import pytest

import georisk
from georisk.audit.prune import prune
from georisk.audit.verify import verify
from georisk.results import gate
from georisk.results.latest import latest_run, mend_latest
from georisk.store.folder import Folder
from georisk.store.lock import locked
from tests.helpers import crashes
from tests.helpers.changes import ACTIONS
from tests.helpers.unattended import register

pytestmark = [pytest.mark.long, pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")]

KILLS, KILLED = 1000, ("store", "publish", "accept", "prune", "rollback")


def test_the_results_always_open_whole_and_never_go_back_unasked(tmp_path):
    seeded, out, kills = random.Random(0), Folder(tmp_path / "results"), Counter()
    unit_yen = crashes.run_locked(register(tmp_path, 2), out.address).table("ranking")
    unit_yen, steps, version = unit_yen["annual_loss_yen"].sum(), {}, 1

    def do(action, step=None):
        arguments = (tmp_path, out.address)
        process = crashes.start_doing(ACTIONS[action], arguments, out.address, step, tmp_path / "s")
        process.join()
        assert process.exitcode in (0, -signal.SIGKILL)
        if not process.exitcode:
            steps[action] = (tmp_path / "s").read_text(encoding="utf-8").splitlines()
        return process.exitcode != 0

    def edit():
        nonlocal version
        version += 1
        toml = f"[analysis]\nseed = {version}"
        register(tmp_path, 2, toml=toml, value_yen=1e9 * (1 + version / 1000))

    while kills.total() < KILLS:
        action = seeded.choice([name for name in KILLED if kills[name] < KILLS / len(KILLED)])
        if action in ("prune", "rollback"):
            while (
                len(runs := out.names("runs")) < 3
                or latest_run(out).manifest["previous_run_id"] not in runs
            ):
                edit(), do("publish")
        if action == "accept" and not gate.held_after(latest_run(out)):
            edit(), do("hold")
        if action in ("store", "publish"):
            edit()
        before = georisk.open_results(out.address).run_id
        known = steps.get(action, [])
        publishing = next((n for n, path in enumerate(known) if "/store/changes/" in path), 0)
        ends = {"store": (0, publishing), "publish": (publishing, len(known))}
        step = seeded.randint(*ends.get(action, (0, len(known)))) if known else None
        kills[action] += do(action, step)

        results = georisk.open_results(out.address)
        assert results.run_id >= before or action == "rollback"
        seed = results.manifest["settings"]["analysis"]["seed"]
        expected = unit_yen * (1 + seed / 1000 if seed > 1 else 1)
        assert results.table("ranking")["annual_loss_yen"].sum() == pytest.approx(expected)
        assert all(not verify(out, run_id)[1] for run_id in out.names("runs"))
        if kills.total() % 5 == 0:  # else the next action meets what this one left
            with locked(out):
                mend_latest(out)
                prune(out, out.names("runs")[:-5])
            assert verify(out)[1] == []
