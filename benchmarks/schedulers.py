"""A cold run of a quarter of the region: on Dask's threads, and on a cluster on this machine."""

import shutil
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.made_up_region import OBSERVED, write_region
from benchmarks.measure import measure, medians, run_study

ROUNDS = 3
ON_PROCESSES = """
import sys
import dask
from distributed import LocalCluster
import georisk_flows

environment = "distributed.nanny.pre-spawn-environ"
dask.config.set({
    f"{environment}.MALLOC_TRIM_THRESHOLD_": 2**28, f"{environment}.MALLOC_MMAP_THRESHOLD_": 2**25
})
with LocalCluster(
    n_workers=2, threads_per_worker=1, host="127.0.0.1", protocol="tcp://", memory_limit=0,
    dashboard_address=None, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
) as cluster:
    georisk_flows.refresh(*sys.argv[1:], scheduler=cluster.scheduler_address)
"""


def run() -> dict[str, float]:
    with TemporaryDirectory() as scratch:
        root = Path(scratch)
        write_region(root / "tiny", 0.002)
        run_study(root / "tiny" / OBSERVED, root / "compiles")
        write_region(root / "quarter", 0.25)
        return medians(partial(_one_round, root / "quarter" / OBSERVED, root / "results"), ROUNDS)


def _one_round(study: Path, out: Path) -> dict[str, float]:
    threads, _ = run_study(study, out, "--workers", 2)
    shutil.rmtree(out)
    processes = measure("-c", ON_PROCESSES, study, out)
    shutil.rmtree(out)
    return {
        "threads_s": threads.seconds,
        "processes_s": processes.seconds,
        "processes_over_threads": processes.seconds / threads.seconds,
    }
