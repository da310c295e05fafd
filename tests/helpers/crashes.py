"""Runs in processes of their own, which can be killed at a chosen step."""

import multiprocessing
import os
import signal
import sys

import georisk
from georisk.core.workers import in_this_process
from georisk.store.folder import Folder
from georisk_flows.hosting.session import session
from georisk_flows.pipeline import run_stages


def run_locked(study, out):
    """The flow's body, with its lock, but without Prefect, Dask or the report."""
    folder = Folder(out)
    with session(study, folder, None, None, False) as run:
        run.mapper = in_this_process
        return georisk.open_results(out, run_stages(run, folder, report=False))


def start(study, out, killed_at_step=None, steps_file=None, barrier=None):
    return start_doing(run_locked, (study, out), out, killed_at_step, steps_file, barrier)


def start_doing(work, arguments, out, killed_at_step=None, steps_file=None, barrier=None):
    """A step is the moment before a file in the results is opened to write, renamed or removed."""
    context = multiprocessing.get_context("forkserver")
    # Imported once, and not by each of the many processes.
    context.set_forkserver_preload(["tests.helpers.warm"])
    process = context.Process(
        target=_do, args=(work, arguments, out, killed_at_step, steps_file, barrier)
    )
    process.start()
    return process


def _do(work, arguments, out, killed_at_step, steps_file, barrier):
    steps = []

    def step(event, about):
        writing = event in ("os.rename", "os.remove") or (event == "open" and about[1] == "w")
        # A folder's files are removed by their bare names.
        if writing and (event == "os.remove" or str(about[0]).startswith(str(out))):
            if len(steps) == killed_at_step:
                os.kill(os.getpid(), signal.SIGKILL)
            steps.append(str(about[event == "os.rename"]))

    sys.addaudithook(step)
    if barrier:
        barrier.wait()
    work(*arguments)
    if steps_file:
        steps_file.write_text("\n".join(steps), encoding="utf-8")
