"""Failure probability and expected loss at the latest rain, for a run and for `now` alike."""

import numpy as np
import pandas as pd

from georisk.core.language import Message, Phrase, Text, joined
from georisk.core.problems import Problems
from georisk.core.rows import AS_IS
from georisk.core.schema import NUMBER, TEXT, TIME, TableSchema
from georisk.core.settings import Settings
from georisk.loss.curves import compute_loss
from georisk.loss.fragility import Fragility
from georisk.models.kind import AssetKind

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

STATION_COLUMNS = ["asset_id", "option", "station", "hazard_id"]  # of `locations` and `sites`

_STATUS_LABELS = {
    "stale": Text("stale", "観測が古い"),
    "missing_hours": Text("missing_hours", "欠測あり"),
    "short_history": Text("short_history", "記録が短い"),
    "no_observation": Text("no_observation", "観測なし"),
}


def with_stations(rows: pd.DataFrame, locations: pd.DataFrame) -> pd.DataFrame:
    """Return the located assets as they stand, each with the `station` whose rain it takes.

    An asset that names its curve by `hazard_id` takes the rain of the station of that name.
    """
    locations = locations[locations["option"] == AS_IS]
    stations = locations[["asset_id", "option"]].assign(
        station=locations["station"].fillna(locations["hazard_id"])
    )
    return rows.drop(columns="station", errors="ignore").merge(stations)


def current_conditions(
    kind: AssetKind,
    rows: pd.DataFrame,
    recent_rain: pd.DataFrame,
    settings: Settings,
    problems: Problems,
) -> pd.DataFrame | None:
    """Return `CURRENT` for rows from `with_stations`, or None if none has an observation."""
    observe = kind.extras.current
    if observe is None or rows.empty:
        return None
    current = observe(rows, {"recent_rain": recent_rain}, settings, problems)
    if current is None:
        return None
    is_known = ~np.isnan(current.probability).any(axis=1)
    fragility = Fragility(np.nan_to_num(current.probability)[:, None, :, None])
    loss = compute_loss(rows, fragility, levels=np.ones(1))
    return current.observed.reset_index(drop=True).assign(
        asset_id=rows["asset_id"],
        failure_probability=np.where(is_known, loss.failure[:, 0], np.nan),
        expected_loss_yen=np.where(is_known, loss.mean_yen[:, 0, 0], np.nan),
    )


def with_staleness(current: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """Mark the conditions that are stale by now, and warn of any that are not `ok`.

    Nothing else here reads the clock, so the rest can be stored.
    """
    status = current["status"].mask(current["stale_at"] < pd.Timestamp.now("UTC"), "stale")
    counts = [
        Phrase("{count:,} {status}", count=count, status=_STATUS_LABELS.get(name, name))
        for name, count in status[status != "ok"].value_counts().items()
    ]
    if counts:
        problems.warn(
            Message(
                "current-not-fresh",
                "current conditions are not up to date for every asset: {counts}",
                counts=joined(", ", counts),
            )
        )
    return current.assign(status=status)
