"""A prefecture's list of ponds, known by their heights alone, as a whole run."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.measure import run_study
from georisk.core.mesh import mesh_codes
from georisk.example.jshis import write_for_meshes

PONDS = 15_000
FEW = 15


def run() -> dict[str, float]:
    """Return the time and memory of the run, and its time over that of only a few ponds."""
    random = np.random.default_rng(0)
    ponds = pd.DataFrame(
        {
            "lat": random.uniform(34.6, 34.8, PONDS),
            "lon": random.uniform(135.3, 135.7, PONDS),
            "height_m": random.lognormal(1.4, 0.6, PONDS).round(1).clip(0.5, 40),
            "crest_length_m": random.lognormal(4.2, 0.6, PONDS).round(),
        }
    )
    with TemporaryDirectory() as scratch:
        root = Path(scratch)
        write_for_meshes(root / "hazard", {code[:8] for code in mesh_codes(ponds.lat, ponds.lon)})
        toml = '[hazard]\nfiles = ["hazard"]\n[assets]\nearthfills = "ponds.csv"\n'
        (root / "study.toml").write_text(toml, encoding="utf-8")
        usage = {}
        for name, count in (("compiles", FEW), ("few", FEW), ("all", PONDS)):
            ponds.head(count).to_csv(root / "ponds.csv", index=False)
            usage[name], stages = run_study(root, root / name, "--workers", 2)
    return {
        "ponds": PONDS,
        "run_s": usage["all"].seconds,
        "fragility_s": stages["fragility"]["seconds"],
        "peak_gb": usage["all"].peak_gb,
        f"time_over_{FEW}_ponds": usage["all"].seconds / usage["few"].seconds,
    }
