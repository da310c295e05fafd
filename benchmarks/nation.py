"""A cold run of a million made-up assets on 100,000 curves, against the region."""

from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.made_up_region import write_nation, write_region
from benchmarks.measure import run_study


def run() -> dict[str, float]:
    with TemporaryDirectory() as scratch:
        root = Path(scratch)
        write_region(root / "tiny", 0.002)
        write_region(root / "region", 1)
        write_nation(root / "nation")
        (_, _), (region, _), (nation, stages) = (
            run_study(root / name, root / name / "results", "--workers", 2)
            for name in ("tiny", "region", "nation")
        )
        stored = sum(path.stat().st_size for path in (root / "nation/results").rglob("*"))
    return nation._asdict() | {
        "stored_gb": stored / 1e9,
        "region_s": region.seconds,
        "time_over_region": nation.seconds / region.seconds,
        # In a cold run, `fragility` holds all that the workers do to the shards.
        "share_of_time_outside_shards": 1 - stages["fragility"]["seconds"] / nation.seconds,
        **{f"in_{name}_s": stage["seconds"] for name, stage in stages.items()},
    }
