"""From one corrected bridge to a published ranking, programme and report, in a standing process.

It reads Yamaguchi's published list of 4,292 bridges, from the folder that GEORISK_REAL_DATA names.
"""

import os
import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import georisk
import georisk_flows
from benchmarks.measure import medians
from georisk.draft.study_file import write_draft

ROUNDS = 5


def run() -> dict[str, float]:
    if not os.environ.get("GEORISK_REAL_DATA"):
        print("  skipped, as GEORISK_REAL_DATA is not set")
        return {}
    data = Path(os.environ["GEORISK_REAL_DATA"], "data").resolve()
    with TemporaryDirectory() as scratch:
        register = Path(scratch, "bridges.csv")
        register.write_bytes((data / "registers/yamaguchi_bridges.csv").read_bytes())
        study, _ = write_draft([register, data / "prefectures/yamaguchi"], Path(scratch))
        text = study.read_text(encoding="utf-8")
        text = text.replace("# annual_budget_yen =", "annual_budget_yen = 200_000_000")
        study.write_text(text, encoding="utf-8")
        georisk_flows.refresh(study)
        return medians(partial(_correct_the_first, study, register), ROUNDS)


def _correct_the_first(study: Path, register: Path) -> dict[str, float]:
    """Say that the first bridge of the programme was rebuilt in 2010, which takes it out."""
    asset_id = georisk.open_results(study.parent / "results").table("plan")["asset_id"].iloc[0]
    bridges = pd.read_csv(register, dtype=str, header=None, keep_default_na=False)
    year_column = bridges.iloc[0].tolist().index("架設年（西暦）")
    bridges.loc[bridges[0] == asset_id, year_column] = "2010"
    bridges.to_csv(register, header=False, index=False)

    start = time.perf_counter()
    results = georisk_flows.refresh(study)
    seconds = time.perf_counter() - start

    plan = results.table("plan")
    if asset_id in set(plan["asset_id"]) or plan["year"].nunique() != 5:
        raise RuntimeError("the five-year programme did not follow the correction")
    stages = results.manifest["stages"]
    return {"seconds": seconds} | {f"in_{name}_s": stages[name]["seconds"] for name in stages}
