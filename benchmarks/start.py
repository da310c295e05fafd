"""What a newcomer waits for: the first demo, a check, and a run in which nothing has changed."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import measure, medians, run_study

ROUNDS = 3


def run() -> dict[str, float]:
    with TemporaryDirectory() as scratch:
        root = Path(scratch)
        measure("-m", "compileall", "-q", "georisk", "flows", "tasks")
        # numba has compiled nothing as yet, and Prefect has no database.
        empty = {variable: str(root / variable) for variable in ("NUMBA_CACHE_DIR", "GEORISK_HOME")}
        first_demo = measure("-m", "georisk_flows", "demo", root / "demo", variables=empty)
        later = medians(partial(_one_round, root / "demo"), ROUNDS)
    return {"first_demo_s": first_demo.seconds} | later


def _one_round(study: Path) -> dict[str, float]:
    rerun, _ = run_study(study, study / "results")
    return {
        "check_s": measure("-m", "georisk_flows", "check", study).seconds,
        "rerun_s": rerun.seconds,
    }
