"""Say which sources of earthquakes an event set covers, and which it lacks."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from georisk.core.language import Message, Phrase
from georisk.core.perils import Peril
from georisk.core.problems import Problems, some_names
from georisk.hazard.catalogue import OWN_SOURCE

# The families of the national hazard model that matter over most of Japan.
FAMILIES = {
    "LND_A98F": Phrase("major active faults"),
    "LND_AGR1": Phrase("other active faults"),
    "PME_MTTL": Phrase("subduction earthquakes with a known source"),
    "LND_CGR5": Phrase("inland background earthquakes"),
    "PSE_CPCF": Phrase("Pacific plate background earthquakes"),
    "PSE_CPHL": Phrase("Philippine Sea plate background earthquakes"),
}
_NO_TABLE = Phrase(": no usable table of them is among the hazard files")
_FAIR_COVERAGE = 0.8


def source_coverage(events: pd.DataFrame, felt: pd.DataFrame, gaps: pd.DataFrame) -> pd.DataFrame:
    """Return the table `event_sources`, from all events, the felt ones, and the files' gaps."""
    present = sorted(events["source"].unique())
    totals = felt.groupby("source")["annual_loss_yen"].agg(["size", "sum"])
    totals = totals.reindex(present, fill_value=0).sort_values(
        "sum", ascending=False, kind="stable"
    )
    notes = FAMILIES | {OWN_SOURCE: Phrase("your own list; georisk cannot tell what it leaves out")}
    rows = [
        (source, "covered" if count else "out of reach", count, loss, notes.get(source))
        for source, count, loss in totals.itertuples()
    ]
    if present != [OWN_SOURCE]:
        lacking = [
            (source, meaning + _NO_TABLE)
            for source, meaning in FAMILIES.items()
            if source not in present
        ]
        lacking += gaps.itertuples(index=False, name=None)
        rows += [(source, "lacking", 0, None, note) for source, note in lacking]
    return pd.DataFrame(rows, columns=["source", "status", "events", "annual_loss_yen", "note"])


def share(part: ArrayLike, whole: ArrayLike) -> np.ndarray:
    """Return the part over the whole, or NaN where the whole is nothing."""
    return np.asarray(np.divide(part, np.where(np.asarray(whole) > 0, whole, np.nan)))


def with_coverage(
    ranked: pd.DataFrame, source_losses: pd.DataFrame, group_losses: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """Add `coverage`: the event set's loss over that from the curves, which hold every source."""
    ranked = ranked[ranked["measure"].isin(Peril.EARTHQUAKE.measures)]
    by_asset = ranked.set_index("asset_id")["annual_loss_yen"]
    shares = source_losses.assign(
        coverage=share(source_losses["annual_loss_yen"], source_losses["asset_id"].map(by_asset))
    ).sort_values(["asset_id", "annual_loss_yen"], ascending=[True, False])
    by_group = group_losses["group"].map(ranked.groupby("group")["annual_loss_yen"].sum())
    whole_yen = by_group.astype(float).fillna(by_asset.sum())
    coverage = share(group_losses["assets_annual_loss_yen"], whole_yen)
    return {"portfolio": group_losses.assign(coverage=coverage), "event_shares": shares}


def warnings_of(groups: pd.DataFrame, sources: pd.DataFrame) -> Problems:
    """Warn if the event set strays far from the ranking or lacks a source, or if a PML is 0."""
    problems = Problems()
    coverage = groups["coverage"].fillna(0)[0]  # of the whole study
    lacking = sources.loc[sources["status"] == "lacking", "source"]
    if len(lacking) or not _FAIR_COVERAGE < coverage < 1 / _FAIR_COVERAGE:
        lacking_sentence = Phrase(
            ". It lacks {count:,} source(s) ({sources})",
            count=len(lacking),
            sources=some_names(lacking),
        )
        problems.warn(
            Message(
                "event-set-coverage",
                "the event set behind the portfolio gives {coverage:.0%} of the ranking's annual "
                "loss from earthquakes{lacking}; see the table event_sources",
                coverage=coverage,
                lacking=lacking_sentence if len(lacking) else "",
            )
        )
    without_pml = groups["group"][(groups["pml_yen"] == 0) & (groups["annual_loss_yen"] > 0)]
    if len(without_pml):
        problems.warn(
            Message(
                "portfolio-pml-zero",
                "portfolio PML is 0 for {groups}: in this event set any loss is rarer than "
                "pml_return_period; see portfolio_curves",
                groups=some_names(
                    Phrase("the whole study") if pd.isna(name) else name for name in without_pml
                ),
            )
        )
    return problems
