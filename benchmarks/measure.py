"""Time a whole process, and follow the memory of all that it starts."""

import io
import json
import os
import subprocess
import sys
import time
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

ROOT = Path(__file__).parents[1]
FIRST_RELEASE = "e7f22b9"


class Usage(NamedTuple):
    seconds: float
    peak_gb: float  # resident, summed over the processes, so shared libraries count in each


def measure(*arguments: object, tree: Path = ROOT, variables: Mapping[str, str] = {}) -> Usage:
    """Of Python with these arguments, and the source in `tree`."""
    path = os.pathsep.join(str(tree / part) for part in ("", "flows", "tasks"))
    environment = os.environ | {"PYTHONPATH": path, "PYTHONDONTWRITEBYTECODE": ""} | dict(variables)
    command, start, peak = [sys.executable, *map(str, arguments)], time.perf_counter(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, cwd=tree, env=environment)
    while True:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        with suppress(psutil.TimeoutExpired):
            if status := process.wait(0.25):
                raise RuntimeError(f"{arguments} ended with status {status}")
            return Usage(time.perf_counter() - start, peak / 1e9)


def run_study(
    study: Path, out: Path, *options: object, tree: Path = ROOT
) -> tuple[Usage, dict[str, dict[str, float]]]:
    """`georisk run`, and its manifest's stages."""
    usage = measure("-m", "georisk_flows", "run", study, "--out", out, *options, tree=tree)
    return usage, json.loads((out / "latest/manifest.json").read_bytes())["stages"]


def first_release(folder: Path) -> Path:
    """Its source, from this repository's history. It runs on the same libraries."""
    command = ["git", "archive", "--format=zip", FIRST_RELEASE]
    archive = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    return folder


def empty_flow(home: Path, *, hosted: bool = False) -> Usage:
    """As Prefect runs it when left to itself, or else on the API that georisk hosts."""
    flow = "from prefect import flow; flow(name='empty')(lambda: None)()"
    if hosted:
        entered = "from georisk_flows.hosting.engine import prefect_api\nwith prefect_api():"
        return measure("-c", f"{entered}\n    {flow}")
    home.mkdir(exist_ok=True)
    variables = {"PREFECT_HOME": str(home), "PREFECT_LOGGING_LEVEL": "CRITICAL"}
    variables["PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS"] = "120"
    return measure("-c", f"import georisk_flows; {flow}", variables=variables)
