"""Which earthquakes make up each asset's risk, as the tables of the events stage."""

import math

import numpy as np
import pandas as pd

from georisk.core.language import Message, Phrase
from georisk.core.problems import Problems, some_names
from georisk.core.workers import FanOut
from georisk.hazard.catalogue import OWN_SOURCE
from georisk.hazard.curves import exceedance_probability
from georisk.scenarios.coverage import share, source_coverage
from georisk.scenarios.event_lists import EventLists, join_lists, list_events
from georisk.scenarios.exposure import Exposure

MOST_ROWS = 1_000_000  # of the `events` table
ASSETS_PER_TASK = 2048


def event_tables(
    exposure: Exposure, gaps: pd.DataFrame, events_per_asset: int, problems: Problems
) -> FanOut[dict[str, pd.DataFrame]]:
    """Return the work that lists each asset's earthquakes, a run of assets to a task."""
    asset_count = len(exposure.assets)
    if not asset_count:
        problems.warn(
            Message(
                "faults-unused", "the fault or scenario files are not used: no asset is seismic"
            )
        )
        return FanOut(list_events, [], lambda _: {})
    room_per_asset = max(MOST_ROWS // asset_count, 1)
    wanted = np.where(exposure.sites.has_own_list, len(exposure.events.events), events_per_asset)
    most_events = np.minimum(wanted, room_per_asset)
    tasks = []
    for run in np.array_split(np.arange(asset_count), math.ceil(asset_count / ASSETS_PER_TASK)):
        rows = slice(run[0], run[-1] + 1)
        sites, curves = exposure.sites.take(rows), exposure.curves.take(rows)
        tasks.append((exposure.events, sites, curves, most_events[rows]))

    def join(parts: list[EventLists]) -> dict[str, pd.DataFrame]:
        lists = join_lists(parts)
        if (np.minimum(wanted, lists.felt.sum(axis=1)) > room_per_asset).any():
            problems.warn(
                Message(
                    "events-cut-short",
                    "to stay within {most_rows:,} rows, the events table shows the {room:,} "
                    "costliest earthquakes of each asset; all of them count in its sums and in the "
                    "portfolio",
                    most_rows=MOST_ROWS,
                    room=room_per_asset,
                )
            )
        frames = _frames(exposure, lists, gaps)
        _warn_of_gaps(exposure, lists, frames["event_sources"], problems)
        return frames

    return FanOut(list_events, tasks, join)


def _frames(exposure: Exposure, lists: EventLists, gaps: pd.DataFrame) -> dict[str, pd.DataFrame]:
    rate = exposure.events.annual_rate
    described = exposure.events.events[["event", "source", "magnitude"]].assign(
        annual_probability=exceedance_probability(rate, 1)
    )
    rows = lists.rows
    assets = exposure.assets.iloc[rows["site"]].reset_index(drop=True)
    events = pd.concat(
        [
            assets[["asset_id", "measure"]],
            described.iloc[rows["event"]].reset_index(drop=True),
            rows[["distance_km", "level", "exceedance_probability", "annual_loss_yen"]],
        ],
        axis=1,
    ).assign(
        nel_ratio=share(rows["nel_yen"], assets["reference_yen"]),
        pml_ratio=share(rows["pml_yen"], assets["reference_yen"]),
        loss_share=share(rows["annual_loss_yen"], lists.by_source_yen.sum(axis=1)[rows["site"]]),
    )

    site, source = np.nonzero(lists.felt)
    by_source = (
        exposure.assets[["asset_id"]]
        .iloc[site]
        .assign(
            source=exposure.events.sources[source],
            annual_loss_yen=lists.by_source_yen[site, source],
        )
    )

    felt = described.assign(
        number=np.arange(len(rate)),
        assets=lists.sites_shaken,
        mean_loss_yen=lists.mean_loss_yen,
        annual_loss_yen=lists.mean_loss_yen * rate,
    )[lists.sites_shaken > 0]
    return {
        "events": events.sort_values("asset_id", kind="stable"),
        "source_losses": by_source,
        "event_losses": felt.sort_values("annual_loss_yen", ascending=False, kind="stable"),
        "event_sources": source_coverage(described, felt, gaps),
    }


def _warn_of_gaps(
    exposure: Exposure, lists: EventLists, sources: pd.DataFrame, problems: Problems
) -> None:
    ids, sites = exposure.assets["asset_id"], exposure.sites
    unshaken = ~lists.felt.any(axis=1)
    for which, reason in (
        (
            unshaken & sites.has_own_list,
            Message(
                "events-other-measure", "their scenarios are in a measure that cannot serve them"
            ),
        ),
        (
            unshaken & sites.by_formula,
            Message(
                "events-out-of-reach",
                "no earthquake of the event set is within reach; see event_sources",
            ),
        ),
        (
            ~sites.has_own_list & ~sites.by_formula,
            Message(
                "events-no-position",
                "they have no scenarios list, and faults need a position and an amplification",
            ),
        ),
    ):
        if which.any():
            problems.warn(
                Phrase(
                    "the events and the portfolio leave out earthquakes for {count:,} asset(s) "
                    "({assets}): ",
                    count=which.sum(),
                    assets=some_names(ids[which].sort_values()),
                )
                + reason
            )
    covered = sources.loc[sources["status"] == "covered", "source"].tolist()
    if OWN_SOURCE in covered and len(covered) > 1:
        problems.warn(
            Message(
                "events-two-origins",
                "some assets have your scenarios and others those of J-SHIS; the portfolio takes "
                "the two as different earthquakes, and so understates what they lose together",
            )
        )
