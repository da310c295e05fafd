"""Each asset's earthquakes in order of level (Takazawa et al., section 4), and what each costs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from georisk.core.arrays import Flags, Floats, Indices
from georisk.hazard.curves import exceedance_probability
from georisk.scenarios.event_set import EventSet, Sites
from georisk.scenarios.response import (
    STEPS_PER_DECADE,
    Curves,
    expected,
    expected_after_conversion,
    positions,
)
from georisk.site.conversion import log_correction

_SITES_PER_SEARCH = 256
_PAIRS_AT_ONCE = 2**20
_LN_10 = math.log(10)


@dataclass(frozen=True)
class EventLists:
    """The listed earthquakes of some sites, and the sums over all their earthquakes."""

    # `site` and `event` are positions; the rest are columns of the `events` table, or in yen.
    rows: pd.DataFrame
    by_source_yen: Floats  # [site, source]: the annual loss
    felt_count: Indices  # [site, source]: how many events are felt
    mean_loss_yen: Floats  # [event]: the loss of all these sites, if it happens
    sites_shaken: Indices  # [event]


def cumulative_probability(annual_rate: Floats) -> Floats:
    """Return Q_i = 1 - Π(1 - P_j) of eq. 1 along the last axis, with P = 1 - exp(-rate)."""
    return exceedance_probability(np.cumsum(annual_rate, axis=-1), 1)


def list_events(events: EventSet, sites: Sites, curves: Curves, most_events: Indices) -> EventLists:
    """List each site's costliest events. The sums and eq. 1 count the unlisted ones too."""
    by_source_yen = np.zeros((len(most_events), len(events.sources)))
    felt_count = np.zeros(by_source_yen.shape, dtype=np.intp)
    mean_loss_yen = np.zeros(len(events.source))
    sites_shaken = np.zeros(len(events.source), dtype=np.intp)
    parts = []
    for block, near in _blocks(events, sites):
        block_sites, log_first_level = sites.take(block), curves.log_first_level[block]
        shaking, conversion = events.shaking(block_sites, near), block_sites.conversion
        felt = np.isfinite(shaking.log_median)
        loss_yen = expected_after_conversion(
            curves.mean_yen[block],
            positions(shaking.log_median, log_first_level),
            shaking.sigma * STEPS_PER_DECADE,
            shaking.to_convert,
            conversion,
        )
        log_median = shaking.log_median.copy()
        corrected = shaking.to_convert & conversion.by_level[:, None] & felt
        log_median[corrected] += log_correction(log_median[corrected] * _LN_10) / _LN_10
        rate = events.annual_rate[near]
        annual_yen = loss_yen * rate
        mean_loss_yen[near] += loss_yen.sum(axis=0)
        sites_shaken[near] += felt.sum(axis=0)
        for source in np.unique(events.source[near]):
            of_source = events.source[near] == source
            by_source_yen[block, source] = annual_yen[:, of_source].sum(axis=1)
            felt_count[block, source] = felt[:, of_source].sum(axis=1)

        # NaN sorts last, so events that are not felt follow all that are.
        strongest_first = np.argsort(-log_median, axis=1, kind="stable")
        exceedance = cumulative_probability(rate[strongest_first])
        is_listed = _costliest(np.where(felt, annual_yen, -1.0), most_events[block]) & felt
        row, rank = np.nonzero(np.take_along_axis(is_listed, strongest_first, axis=1))
        column = strongest_first[row, rank]
        site = block[row]
        listed_median = positions(log_median[row, column, None], log_first_level[row])
        no_scatter = np.zeros(listed_median.shape)
        columns = {
            "site": site,
            "event": near[column],
            "distance_km": shaking.distance_km[row, column],
            "level": 10 ** log_median[row, column],
            "exceedance_probability": exceedance[row, rank],
            "nel_yen": expected(curves.mean_yen[site], listed_median, no_scatter)[:, 0],
            "pml_yen": expected(curves.pml_yen[site], listed_median, no_scatter)[:, 0],
            "annual_loss_yen": annual_yen[row, column],
        }
        parts.append(pd.DataFrame(columns))
    rows = pd.concat(parts, ignore_index=True)
    return EventLists(rows, by_source_yen, felt_count, mean_loss_yen, sites_shaken)


def join_lists(parts: list[EventLists]) -> EventLists:
    """Join the lists of successive runs of sites."""
    rows, first_site = [], 0
    for part in parts:
        rows.append(part.rows.assign(site=part.rows["site"] + first_site))
        first_site += len(part.felt_count)
    return EventLists(
        pd.concat(rows, ignore_index=True),
        np.concatenate([part.by_source_yen for part in parts]),
        np.concatenate([part.felt_count for part in parts]),
        np.sum([part.mean_loss_yen for part in parts], axis=0),
        np.sum([part.sites_shaken for part in parts], axis=0),
    )


def _blocks(events: EventSet, sites: Sites) -> Iterator[tuple[Indices, Indices]]:
    """Yield runs of sites that are short enough to bound the memory, each with its near events."""
    site_count = len(sites.place)
    for run in np.array_split(np.arange(site_count), math.ceil(site_count / _SITES_PER_SEARCH)):
        near = events.near(sites.take(run))
        block_size = max(_PAIRS_AT_ONCE // max(len(near), 1), 1)
        for start in range(0, len(run), block_size):
            yield run[start : start + block_size], near


def _costliest(annual_yen: Floats, counts: Indices) -> Flags:
    """Mark the largest losses [site, event] of each site, as many as its count."""
    marked = np.zeros(annual_yen.shape, dtype=bool)
    order = np.argsort(-annual_yen, axis=1, kind="stable")
    np.put_along_axis(marked, order, np.arange(order.shape[-1]) < counts[:, None], axis=1)
    return marked
