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
from georisk.scenarios.event_set import EventSet, Sites
from georisk.scenarios.exposure import Exposure
from georisk.scenarios.response import Curves

MOST_ROWS = 1_000_000  # of the `events` table
ASSETS_PER_TASK = 2048


def event_tables(
    exposure: Exposure,
    curves: Curves,
    events: EventSet,
    gaps: pd.DataFrame,
    events_per_asset: int,
    problems: Problems,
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
    sites = events.sites_of(exposure)
    room_per_asset = max(MOST_ROWS // asset_count, 1)
    wanted = np.where(sites.has_own_list, len(events.events), events_per_asset)
    most_events = np.minimum(wanted, room_per_asset)
    tasks = []
    for run in np.array_split(np.arange(asset_count), math.ceil(asset_count / ASSETS_PER_TASK)):
        rows = slice(run[0], run[-1] + 1)
        tasks.append((events, sites.take(rows), curves.take(rows), most_events[rows]))

    def join(parts: list[EventLists]) -> dict[str, pd.DataFrame]:
        lists = join_lists(parts)
        if (np.minimum(wanted, lists.felt_count.sum(axis=1)) > room_per_asset).any():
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
        frames = _frames(exposure, curves, events, lists, gaps)
        _warn_of_unshaken_assets(exposure, sites, lists, problems)
        _warn_of_two_origins(frames["event_sources"], problems)
        return frames

    return FanOut(list_events, tasks, join)


def _frames(
    exposure: Exposure, curves: Curves, events: EventSet, lists: EventLists, gaps: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    earthquakes = events.events[["event", "source", "magnitude"]].assign(
        annual_probability=exceedance_probability(events.annual_rate, 1)
    )
    pairs = lists.rows
    reference_yen = curves.reference_yen[pairs["site"]]
    asset_annual_yen = lists.by_source_yen.sum(axis=1)[pairs["site"]]
    by_asset_and_event = pd.concat(
        [
            exposure.assets[["asset_id", "measure"]].iloc[pairs["site"]].reset_index(drop=True),
            earthquakes.iloc[pairs["event"]].reset_index(drop=True),
            pairs[["distance_km", "level", "exceedance_probability", "annual_loss_yen"]],
        ],
        axis=1,
    ).assign(
        nel_ratio=share(pairs["nel_yen"], reference_yen),
        pml_ratio=share(pairs["pml_yen"], reference_yen),
        loss_share=share(pairs["annual_loss_yen"], asset_annual_yen),
    )

    site, source = np.nonzero(lists.felt_count)
    by_source = (
        exposure.assets[["asset_id"]]
        .iloc[site]
        .assign(source=events.sources[source], annual_loss_yen=lists.by_source_yen[site, source])
    )

    felt = earthquakes.assign(
        number=np.arange(len(earthquakes)),
        assets=lists.sites_shaken,
        mean_loss_yen=lists.mean_loss_yen,
        annual_loss_yen=lists.mean_loss_yen * events.annual_rate,
    )[lists.sites_shaken > 0]
    return {
        "events": by_asset_and_event.sort_values("asset_id", kind="stable"),
        "source_losses": by_source,
        "event_losses": felt.sort_values("annual_loss_yen", ascending=False, kind="stable"),
        "event_sources": source_coverage(earthquakes, felt, gaps),
    }


def _warn_of_unshaken_assets(
    exposure: Exposure, sites: Sites, lists: EventLists, problems: Problems
) -> None:
    unshaken = ~lists.felt_count.any(axis=1)
    other_measure = Message(
        "events-other-measure", "their scenarios are in a measure that cannot serve them"
    )
    out_of_reach = Message(
        "events-out-of-reach", "no earthquake of the event set is within reach; see event_sources"
    )
    no_position = Message(
        "events-no-position",
        "they have no scenarios list, and faults need a position and an amplification",
    )
    for left_out, reason in (
        (unshaken & sites.has_own_list, other_measure),
        (unshaken & sites.by_formula, out_of_reach),
        (~sites.has_own_list & ~sites.by_formula, no_position),
    ):
        if left_out.any():
            problems.warn(
                Phrase(
                    "the events and the portfolio leave out earthquakes for {count:,} asset(s) "
                    "({assets}): ",
                    count=left_out.sum(),
                    assets=some_names(exposure.assets["asset_id"][left_out].sort_values()),
                )
                + reason
            )


def _warn_of_two_origins(sources: pd.DataFrame, problems: Problems) -> None:
    covered = sources.loc[sources["status"] == "covered", "source"].tolist()
    if OWN_SOURCE in covered and len(covered) > 1:
        problems.warn(
            Message(
                "events-two-origins",
                "some assets have your scenarios and others those of J-SHIS; the portfolio takes "
                "the two as different earthquakes, and so understates what they lose together",
            )
        )
