"""Whole runs of the made-up region, cold and refreshed, beside the last release."""

import shutil
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.made_up_region import OBSERVED, write_hazard, write_region
from benchmarks.measure import ROOT, last_release, medians, run_study
from georisk.example.jshis import curve_text

ROUNDS = 3


def run() -> dict[str, float]:
    with TemporaryDirectory() as scratch:
        root = Path(scratch)
        trees = {"release": last_release(root / "source"), "today": ROOT}
        write_region(root / "tiny", 0.002)
        for name, tree in trees.items():
            run_study(root / "tiny" / OBSERVED, root / f"compiles_{name}", tree=tree)
        write_region(root / "region", 1)
        return medians(partial(_one_round, root, trees), ROUNDS)


def _one_round(root: Path, trees: dict[str, Path]) -> dict[str, float]:
    region = root / "region"
    write_hazard(region, 1)
    figures = _run_both("cold", root, trees)
    figures["stored_gb"] = sum(path.stat().st_size for path in (root / "today").rglob("*")) / 1e9

    write_hazard(region, 1, stronger=1.05)
    figures |= _run_both("all_curves", root, trees)

    curve = min(region.glob("hazard/jshis/P-*"))
    curve.write_text(curve_text(curve.stem[-8:], 1.1), encoding="ascii")
    figures |= _run_both("one_curve", root, trees)

    for name in trees:
        shutil.rmtree(root / name)
    return figures


def _run_both(case: str, root: Path, trees: dict[str, Path]) -> dict[str, float]:
    """Run the release and then today's source, so that a busy spell is likely to meet both."""
    study = root / "region" / OBSERVED
    release, _ = run_study(study, root / "release", "--workers", 2, tree=trees["release"])
    today, stages = run_study(study, root / "today", "--workers", 2, tree=trees["today"])
    print(f"  {case}: {today.seconds:.1f} s, and the release {release.seconds:.1f} s", flush=True)
    in_stages = {f"{case}_in_{name}_s": stage["seconds"] for name, stage in stages.items()}
    return {
        f"{case}_s": today.seconds,
        f"{case}_release_s": release.seconds,
        f"{case}_times_as_fast": release.seconds / today.seconds,
        f"{case}_peak_gb": today.peak_gb,
        f"{case}_outside_stages_s": today.seconds - sum(in_stages.values()),
        **in_stages,
    }
