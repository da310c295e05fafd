"""Failure probability and expected loss now, from the latest observations."""

import numpy as np
import pandas as pd

from georisk.core.language import Message, Phrase, Text, joined
from georisk.core.problems import Problems
from georisk.core.schema import NUMBER, TEXT, TIME, TableSchema
from georisk.loss.curves import compute_loss
from georisk.loss.fragility import Fragility
from georisk.models.kind import Current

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


_STATUSES = {
    name: Text(name, ja)
    for name, ja in (
        ("stale", "観測が古い"),
        ("missing_hours", "欠測あり"),
        ("short_history", "記録が短い"),
        ("no_observation", "観測なし"),
    )
}


def current_losses(rows: pd.DataFrame, now: Current) -> pd.DataFrame:
    known = ~np.isnan(now.probability).any(axis=1)
    fragility = Fragility(np.nan_to_num(now.probability)[:, None, :, None])
    loss = compute_loss(rows, fragility, levels=np.ones(1))
    return now.observed.reset_index(drop=True).assign(
        asset_id=rows["asset_id"],
        failure_probability=np.where(known, loss.failure[:, 0], np.nan),
        expected_loss_yen=np.where(known, loss.mean_yen[:, 0, 0], np.nan),
    )


def aged(current: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """All that depends on the clock."""
    status = current["status"].mask(current["stale_at"] < pd.Timestamp.now("UTC"), "stale")
    if len(doubts := status[status != "ok"].value_counts()):
        counts = joined(
            ", ",
            (
                Phrase("{count:,} {status}", count=count, status=_STATUSES.get(name, name))
                for name, count in doubts.items()
            ),
        )
        problems.warn(
            Message(
                "current-not-fresh",
                "current conditions are not up to date for every asset: {counts}",
                counts=counts,
            )
        )
    return current.assign(status=status)
