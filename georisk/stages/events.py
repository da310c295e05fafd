"""The events stage: which earthquakes make up each asset's risk."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from georisk.core.problems import Problems, some_names
from georisk.hazard.catalogue import OWN_SOURCE, Catalogue
from georisk.hazard.curves import exceedance_probability
from georisk.scenarios.coverage import source_coverage
from georisk.scenarios.tables import EVENT_LOSSES, EVENT_SOURCES, EVENTS, SOURCE_LOSSES
from georisk.stages.fragility import Fragilities
from georisk.stages.run import Run, Tables, encoded, in_this_process, problems_table
from georisk.store.cache import Entry

if TYPE_CHECKING:
    from georisk.scenarios.event_lists import EventLists
    from georisk.stages.exposure import Exposure

TABLES = (EVENTS, EVENT_LOSSES, EVENT_SOURCES)
PUBLISHED = (EVENT_SOURCES,)

MOST_ROWS = 1_000_000  # of the `events` table
ASSETS_PER_TASK = 2048


def compute_events(
    run: Run, fragilities: Fragilities, sites: Entry, losses: Sequence[Entry]
) -> list[Entry]:
    """Empty unless the hazard files describe earthquakes."""
    hazard = fragilities.inputs.hazard
    described = (name for name in ("earthquakes", "source_gaps") if name in hazard.hashes)
    if not any(len(run.store.arrow(hazard, name, ["source"])) for name in described):
        return []

    def compute() -> Tables:
        from georisk.stages.exposure import load_exposure

        exposure = load_exposure(run, fragilities, sites, losses)
        problems = Problems()
        if exposure.assets.empty:
            problems.warn("the fault or scenario files are not used: no asset is seismic")
            return problems_table(problems)
        lists = _listed(run, exposure, problems)
        frames = _frames(exposure, lists, run.store.frame(hazard, "source_gaps"))
        _warn_of_gaps(exposure, lists, frames["event_sources"], problems)
        return encoded(frames, [*TABLES, SOURCE_LOSSES]) | problems_table(problems)

    with run.stage("events"):
        return [run.cached("events", scenario_inputs(run, fragilities, sites, losses), compute)]


def scenario_inputs(
    run: Run, fragilities: Fragilities, sites: Entry, losses: Sequence[Entry]
) -> list[object]:
    """Stands for all that `load_exposure` reads. New values of a hazard curve change none of it."""
    inputs = fragilities.inputs
    return [
        [inputs.hazard.hashes[name] for name in (*Catalogue._fields, "ground")],
        inputs.asset_hashes,
        [entry.hashes for entry in (sites, *losses)],
        run.settings.scenarios.model_dump(),
        run.settings.site.model_dump(),
    ]


def share(part: ArrayLike, whole: ArrayLike) -> np.ndarray:
    """Blank where the whole is nothing."""
    return np.asarray(np.divide(part, np.where(np.asarray(whole) > 0, whole, np.nan)))


def _listed(run: Run, exposure: Exposure, problems: Problems) -> EventLists:
    from georisk.scenarios.event_lists import join_lists, list_events

    count, wanted = len(exposure.assets), run.settings.scenarios.events_per_asset
    room = max(MOST_ROWS // count, 1)
    asked = np.where(exposure.sites.has_own_list, len(exposure.events.events), wanted)
    most = np.minimum(asked, room)
    tasks = np.array_split(np.arange(count), -(-count // ASSETS_PER_TASK))
    arguments = (
        (exposure.events, exposure.sites.take(at), exposure.curves.take(at), most[at])
        for at in tasks
    )
    done = {}
    for task, result in (run.map if len(tasks) > 1 else in_this_process)(list_events, arguments):
        done[task] = result
        run.watcher.advanced(len(done), len(tasks))
    lists = join_lists([done[task] for task in range(len(tasks))])
    if (np.minimum(asked, lists.felt.sum(axis=1)) > room).any():
        problems.warn(
            f"to stay within {MOST_ROWS:,} rows, the events table shows the {room:,} costliest "
            "earthquakes of each asset; all of them count in its sums and in the portfolio"
        )
    return lists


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
        (unshaken & sites.has_own_list, "their scenarios are in a measure that cannot serve them"),
        (
            unshaken & sites.by_formula,
            "no earthquake of the event set is within reach; see event_sources",
        ),
        (
            ~sites.has_own_list & ~sites.by_formula,
            "they have no scenarios list, and faults need a position and an amplification",
        ),
    ):
        if which.any():
            problems.warn(
                f"the events and the portfolio leave out earthquakes for {which.sum():,} asset(s) "
                f"({some_names(ids[which].sort_values())}): {reason}"
            )
    covered = sources.loc[sources["status"] == "covered", "source"].tolist()
    if OWN_SOURCE in covered and len(covered) > 1:
        problems.warn(
            "some assets have your scenarios and others those of J-SHIS; the portfolio takes the "
            "two as different earthquakes, and so understates what they lose together"
        )
