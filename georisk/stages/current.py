"""The current stage: failure probability and expected loss now, from the latest observations."""

import numpy as np
import pandas as pd

from georisk.core.problems import Problems
from georisk.core.rows import AS_IS
from georisk.core.schema import NUMBER, TEXT, TIME, TableSchema
from georisk.loss.curves import compute_loss
from georisk.loss.fragility import Fragility
from georisk.models.kind import AssetKind
from georisk.models.registry import KINDS
from georisk.stages.inputs import Inputs, hazard_tables
from georisk.stages.run import Run, Tables, encoded, problems_table
from georisk.store.cache import Entry

CURRENT = TableSchema(
    "current",
    "Conditions at the latest observation: an indicator, and no official warning. "
    "Further columns describe the observation",
    {
        "asset_id": (TEXT, "the asset"),
        "observed_at": (TIME, "the time of the observation"),
        "stale_at": (TIME, "when it counts as too old"),
        "status": (TEXT, "`ok`, `stale` at the time of the run, or what the observations lack"),
        "failure_probability": (NUMBER, "then; blank where it cannot be told"),
        "expected_loss_yen": (NUMBER, "that probability through the event tree"),
    },
    open=True,
)


def compute_current(run: Run, inputs: Inputs) -> list[Entry]:
    """Empty unless the study has a kind that follows observations."""
    kinds = [KINDS[name] for name in inputs.kinds if KINDS[name].extras.current]

    def compute() -> Tables:
        problems = Problems()
        found = [
            frame for kind in kinds if (frame := _now(run, inputs, kind, problems)) is not None
        ]
        frames = {"current": pd.concat(found)} if found else {}
        return encoded(frames, [CURRENT]) | problems_table(problems)

    if not kinds:
        return []
    with run.stage("current"):
        settings = [run.settings.of_kind(kind.name).model_dump(mode="json") for kind in kinds]
        key = [inputs.asset_hashes, inputs.hazard.hashes, inputs.locations.hashes, settings]
        entry = run.cached("current", key, compute)
        if "current" not in entry.hashes:
            return [entry]
        problems = Problems(run.problems([entry]))
        aged = _aged(run.store.frame(entry, "current"), problems)
        tables = encoded({"current": aged}, [CURRENT]) | problems_table(problems)
        return [run.store.keep("current", tables)]


def _aged(current: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """All that depends on the clock."""
    status = current["status"].mask(current["stale_at"] < pd.Timestamp.now("UTC"), "stale")
    if len(doubts := status[status != "ok"].value_counts()):
        counts = ", ".join(f"{count:,} {name}" for name, count in doubts.items())
        problems.warn(f"current conditions are not up to date for every asset: {counts}")
    return current.assign(status=status)


def _now(run: Run, inputs: Inputs, kind: AssetKind, problems: Problems) -> pd.DataFrame | None:
    rows = inputs.rows(run, kind.name)
    located = run.store.frame(inputs.locations, "locations", ["asset_id", "option", "station"])
    rows = rows[rows["option"] == AS_IS].drop(columns="station", errors="ignore").merge(located)
    settings, tables = run.settings.of_kind(kind.name), hazard_tables(run, inputs.hazard)
    if (
        rows.empty
        or not kind.extras.current
        or not (now := kind.extras.current(rows, tables, settings, problems))
    ):
        return None
    known = ~np.isnan(now.probability).any(axis=1)
    fragility = Fragility(np.nan_to_num(now.probability)[:, None, :, None])
    loss = compute_loss(rows, fragility, levels=np.ones(1))
    return now.observed.reset_index(drop=True).assign(
        asset_id=rows["asset_id"],
        failure_probability=np.where(known, loss.failure[:, 0], np.nan),
        expected_loss_yen=np.where(known, loss.mean_yen[:, 0, 0], np.nan),
    )
