"""Say which sources of earthquakes an event set covers, and which it lacks."""

import pandas as pd

from georisk.hazard.catalogue import OWN_SOURCE

# The families of the national hazard model that matter over most of Japan.
FAMILIES = {
    "LND_A98F": "major active faults",
    "LND_AGR1": "other active faults",
    "PME_MTTL": "subduction earthquakes with a known source",
    "LND_CGR5": "inland background earthquakes",
    "PSE_CPCF": "Pacific plate background earthquakes",
    "PSE_CPHL": "Philippine Sea plate background earthquakes",
}


def source_coverage(events: pd.DataFrame, felt: pd.DataFrame, gaps: pd.DataFrame) -> pd.DataFrame:
    """The `event_sources` table, from all events, those that are felt, and the files' gaps."""
    present = sorted(events["source"].unique())
    totals = felt.groupby("source")["annual_loss_yen"].agg(["size", "sum"])
    totals = totals.reindex(present, fill_value=0).sort_values(
        "sum", ascending=False, kind="stable"
    )
    notes = FAMILIES | {OWN_SOURCE: "your own list; georisk cannot tell what it leaves out"}
    rows = [
        (source, "covered" if count else "out of reach", count, loss, notes.get(source))
        for source, count, loss in totals.itertuples()
    ]
    if present != [OWN_SOURCE]:
        lacking = [
            (source, f"{meaning}: no usable table of them is among the hazard files")
            for source, meaning in FAMILIES.items()
            if source not in present
        ]
        lacking += gaps.itertuples(index=False, name=None)
        rows += [(source, "lacking", 0, None, note) for source, note in lacking]
    return pd.DataFrame(rows, columns=["source", "status", "events", "annual_loss_yen", "note"])
