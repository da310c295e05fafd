"""Whole runs of the made-up region, cold and refreshed, beside the first release."""

from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.made_up_region import OBSERVED, write_hazard, write_region
from benchmarks.measure import ROOT, empty_flow, first_release, run_study
from georisk.example.jshis import curve_text


def run() -> dict[str, float]:
    with TemporaryDirectory() as scratch:
        root = Path(scratch)
        write_region(tiny := root / "tiny", 0.002)
        write_region(region := root / "region", 1)
        contenders = {
            "first_release": (first_release(root / "release"), "study.toml"),
            "papers": (ROOT, "study.toml"),
            "observed": (ROOT, OBSERVED),
        }
        for name, (tree, study) in contenders.items():
            run_study(tiny / study, root / f"compiles_{name}", tree=tree)
        empty_flow(root / "prefect")
        figures = {}

        def each(change: str) -> None:
            for name, (tree, study) in contenders.items():
                usage, stages = run_study(region / study, root / name, "--workers", 2, tree=tree)
                figures[f"{change}_{name}_s"] = usage.seconds
                figures[f"{change}_{name}_peak_gb"] = usage.peak_gb
                if name == "papers":
                    figures.update({f"{change}_in_{s}_s": t["seconds"] for s, t in stages.items()})
                if change == "cold":
                    stored = sum(path.stat().st_size for path in (root / name).rglob("*"))
                    figures[f"{name}_stored_gb"] = stored / 1e9

        each("cold")
        write_hazard(region, 1, stronger=1.05)
        each("all_curves")
        curve = min(region.glob("hazard/jshis/P-*"))
        curve.write_text(curve_text(curve.stem[-8:], 1.1), encoding="ascii")
        each("one_curve")
        figures["empty_flow_s"] = empty_flow(root / "prefect").seconds
    for name in ("papers", "observed"):
        for change in ("cold", "all_curves"):
            ratio = figures[f"{change}_first_release_s"] / figures[f"{change}_{name}_s"]
            figures[f"{change}_{name}_times_first_release"] = ratio
        ratio = figures[f"one_curve_{name}_s"] / figures["empty_flow_s"]
        figures[f"one_curve_{name}_over_empty_flow"] = ratio
    return figures
