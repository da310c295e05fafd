"""Start real processes on loopback, wait on what they do, and leave none behind."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil

from georisk_flows.hosting.privacy import PRIVATE_SETTINGS

GEORISK = (sys.executable, "-m", "georisk_flows")
PATIENCE_SECONDS = 300


def environment(**extra):
    """Without any server, webhook or cloud account of the developer's."""
    theirs = ("PREFECT_API_", "GEORISK_WEBHOOK", "AWS_", "FSSPEC_", "DASK_")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(theirs)}
    return kept | PRIVATE_SETTINGS | {"PYTHONUTF8": "1"} | {k: str(v) for k, v in extra.items()}


def wait_for(condition, *alive):
    """The condition's first true value. `alive` are processes that must not end meanwhile."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    pause = 0.01
    while not (found := condition()):
        for process in alive:
            assert process.poll() is None, process.output()
        assert time.monotonic() < deadline, [process.output() for process in alive]
        time.sleep(pause := min(pause * 1.1, 0.5))
    return found


def finished(command, **extra):
    return subprocess.run(
        list(map(str, command)),
        env=environment(**extra),
        capture_output=True,
        encoding="utf-8",
        timeout=PATIENCE_SECONDS,
    )


@contextmanager
def started(command, log, **extra):
    """It runs in the folder of its log."""
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("wb") as stream:
        process = subprocess.Popen(
            list(map(str, command)),
            cwd=log.parent,
            env=environment(**extra),
            stdout=stream,
            stderr=subprocess.STDOUT,
        )
    process.output = lambda: log.read_text(encoding="utf-8", errors="replace")
    try:
        yield process
    finally:
        for member in family(process):
            with suppress(psutil.Error):
                member.kill()
        process.wait()


def family(process):
    """The process and all that it has started."""
    if process.poll() is not None:
        return []
    own = psutil.Process(process.pid)
    return [own, *own.children(recursive=True)]


def living(members):
    def lives(member):
        with suppress(psutil.Error):
            return member.is_running() and member.status() != psutil.STATUS_ZOMBIE

    return list(filter(lives, members))


def listening_hosts(members):
    found = set()
    for member in members:
        with suppress(psutil.Error):
            found |= {c.laddr.ip for c in member.net_connections() if c.status == "LISTEN"}
    return found
