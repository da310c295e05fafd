"""What a newcomer waits for, beside the first release: the first demo, a check and a rerun."""

from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.measure import ROOT, empty_flow, first_release, measure, run_study

ROUNDS = 3


def run() -> dict[str, float]:
    with TemporaryDirectory() as scratch:
        root = Path(scratch)
        trees = {"": ROOT, "first_release_": first_release(root / "release")}
        figures = {}
        for name, tree in trees.items():
            measure("-m", "compileall", "-q", "georisk", "flows", "tasks", tree=tree)
            # Nothing is compiled as yet, and Prefect has no database.
            new = {key: str(root / f"{name}{key}") for key in ("NUMBA_CACHE_DIR", "GEORISK_HOME")}
            demo = "-m", "georisk_flows", "demo", root / f"{name}demo"
            figures[f"{name}first_demo_s"] = measure(*demo, tree=tree, variables=new).seconds
        # In turn, so that a busy moment hits all. The first round fills caches.
        rounds = [_round(root, trees) for _ in range(ROUNDS + 1)][1:]
    figures |= {name: median(each[name] for each in rounds) for name in rounds[0]}
    return figures | {
        "first_demo_over_first_release": figures["first_demo_s"]
        / figures["first_release_first_demo_s"],
        "check_over_first_release": figures["check_s"] / figures["first_release_check_s"],
        "rerun_over_empty_flow": figures["rerun_s"] / figures["empty_flow_s"],
    }


def _round(root: Path, trees: dict[str, Path]) -> dict[str, float]:
    check = "-m", "georisk_flows", "check", root / "first_release_demo"  # which both can read
    return {
        f"{name}check_s": measure(*check, tree=tree).seconds for name, tree in trees.items()
    } | {
        "rerun_s": run_study(root / "demo", root / "demo/results")[0].seconds,
        "empty_flow_s": empty_flow(root / "prefect").seconds,
        "hosted_empty_flow_s": empty_flow(root / "prefect", hosted=True).seconds,
    }
