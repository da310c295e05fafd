"""A cold run of a million made-up assets on 100,000 curves."""

from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.made_up_region import OBSERVED, write_nation, write_region
from benchmarks.measure import run_study


def run() -> dict[str, float]:
    with TemporaryDirectory() as scratch:
        root = Path(scratch)
        write_region(root / "tiny", 0.002)
        run_study(root / "tiny" / OBSERVED, root / "compiles")
        write_nation(root / "nation")
        usage, stages = run_study(root / "nation" / OBSERVED, root / "results", "--workers", 2)
        stored = sum(path.stat().st_size for path in (root / "results").rglob("*"))
    return usage._asdict() | {
        "stored_gb": stored / 1e9,
        **{f"in_{name}_s": stage["seconds"] for name, stage in stages.items()},
    }
