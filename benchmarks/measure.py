"""Time a whole process, and follow the memory of all that it starts."""

import io
import json
import os
import subprocess
import sys
import time
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import NamedTuple

import psutil

ROOT = Path(__file__).parents[1]
LAST_RELEASE = "01cc0b0"


class Usage(NamedTuple):
    seconds: float
    peak_gb: float  # resident, summed over the processes, so shared libraries count in each


def measure(*arguments: object, tree: Path = ROOT, variables: Mapping[str, str] = {}) -> Usage:
    """Run Python with these arguments on the source in `tree`, and return what it used."""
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
    """Measure `georisk run`, and return its manifest's stages too."""
    usage = measure("-m", "georisk_flows", "run", study, "--out", out, *options, tree=tree)
    return usage, json.loads((out / "latest/manifest.json").read_bytes())["stages"]


def last_release(folder: Path) -> Path:
    """Unpack the last release from this repository's history. It runs on the same libraries."""
    command = ["git", "archive", "--format=zip", LAST_RELEASE]
    archive = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    return folder


def medians(one_round: Callable[[], Mapping[str, float]], rounds: int) -> dict[str, float]:
    """Measure several times, and return the median of each figure. Ratios are taken in a round."""
    results = [one_round() for _ in range(rounds)]
    return {name: median(result[name] for result in results) for name in results[0]}
