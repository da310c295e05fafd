"""Say which sources of earthquakes an event set covers, and which it lacks."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from georisk.core.problems import Problems, some_names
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
_FAIR_COVERAGE = 0.8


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


def share(part: ArrayLike, whole: ArrayLike) -> np.ndarray:
    """Blank where the whole is nothing."""
    return np.asarray(np.divide(part, np.where(np.asarray(whole) > 0, whole, np.nan)))


def with_coverage(
    ranked: pd.DataFrame, source_losses: pd.DataFrame, group_losses: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """Set the event set's loss against that from the hazard curves, which hold every source."""
    ranked = ranked[ranked["measure"] != "rain_daily"]
    by_asset = ranked.set_index("asset_id")["annual_loss_yen"]
    shares = source_losses.assign(
        coverage=share(source_losses["annual_loss_yen"], source_losses["asset_id"].map(by_asset))
    ).sort_values(["asset_id", "annual_loss_yen"], ascending=[True, False])
    by_group = group_losses["group"].map(ranked.groupby("group")["annual_loss_yen"].sum())
    whole_yen = by_group.astype(float).fillna(by_asset.sum())
    coverage = share(group_losses["assets_annual_loss_yen"], whole_yen)
    return {"portfolio": group_losses.assign(coverage=coverage), "event_shares": shares}


def cautions(groups: pd.DataFrame, sources: pd.DataFrame) -> Problems:
    problems, coverage = Problems(), groups["coverage"].fillna(0)[0]
    lacking = sources.loc[sources["status"] == "lacking", "source"]
    if len(lacking) or not _FAIR_COVERAGE < coverage < 1 / _FAIR_COVERAGE:
        named = f". It lacks {len(lacking):,} source(s) ({some_names(lacking)})"
        problems.warn(
            f"the event set behind the portfolio gives {coverage:.0%} of the ranking's annual loss "
            f"from earthquakes{named if len(lacking) else ''}; see the table event_sources"
        )
    if len(spared := groups[(groups["pml_yen"] == 0) & (groups["annual_loss_yen"] > 0)]):
        problems.warn(
            f"portfolio PML is 0 for {some_names(spared['group'].fillna('the whole study'))}: "
            "in this event set any loss is rarer than pml_return_period; see portfolio_curves"
        )
    return problems
