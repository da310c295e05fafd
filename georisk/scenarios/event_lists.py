"""Each asset's earthquakes in order of level (Takazawa et al., section 4), and what each costs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats, Indices
from georisk.hazard.curves import exceedance_probability
from georisk.scenarios.event_set import EventSet, Sites
from georisk.scenarios.response import STEPS_PER_DECADE, Curves, expected, positions

_SITES_PER_SEARCH = 256
_PAIRS_AT_ONCE = 2**20


@dataclass(frozen=True)
class EventLists:
    # `site` and `event` are positions; the rest are columns of the `events` table, or in yen.
    rows: pd.DataFrame
    by_source_yen: Floats  # [site, source]: a year
    felt: Indices  # [site, source]: how many events
    mean_loss_yen: Floats  # [event]: over these sites, if it happens
    sites_shaken: Indices  # [event]


def cumulative_probability(annual_rate: Floats) -> Floats:
    """Eq. 1, Q_i = 1 - Π(1 - P_j), along the last axis, with P = 1 - exp(-rate)."""
    return exceedance_probability(np.cumsum(annual_rate, axis=-1), 1)


def list_events(events: EventSet, sites: Sites, curves: Curves, most: Indices) -> EventLists:
    """Keeps the `most` costly events of each site; the sums and eq. 1 count every event."""
    source = events.source
    by_source = np.zeros((len(most), len(events.sources)))
    felt_count = np.zeros(by_source.shape, dtype=np.intp)
    mean_loss, shaken = np.zeros(len(source)), np.zeros(len(source), dtype=np.intp)
    parts = []
    for block, near in _blocks(events, sites):
        shaking = events.shaking(sites.take(block), near)
        felt = np.isfinite(shaking.log_median)
        median = positions(shaking.log_median, curves.log_first_level[block])
        loss = expected(curves.mean_yen[block], median, shaking.sigma * STEPS_PER_DECADE)
        rate = events.annual_rate[near]
        annual = loss * rate
        mean_loss[near] += loss.sum(axis=0)
        shaken[near] += felt.sum(axis=0)
        for number in np.unique(source[near]):
            family = source[near] == number
            by_source[block, number] = annual[:, family].sum(axis=1)
            felt_count[block, number] = felt[:, family].sum(axis=1)

        # NaN sorts last, so events that are not felt follow all that are.
        order = np.argsort(-shaking.log_median, axis=1, kind="stable")
        exceedance = cumulative_probability(rate[order])
        kept = _costliest(np.where(felt, annual, -1.0), most[block]) & felt
        row, rank = np.nonzero(np.take_along_axis(kept, order, axis=1))
        column = order[row, rank]
        at_median = median[row, column, None], np.zeros((len(row), 1))
        parts.append(
            {
                "site": block[row],
                "event": near[column],
                "distance_km": shaking.distance_km[row, column],
                "level": 10 ** shaking.log_median[row, column],
                "exceedance_probability": exceedance[row, rank],
                "nel_yen": expected(curves.mean_yen[block[row]], *at_median)[:, 0],
                "pml_yen": expected(curves.pml_yen[block[row]], *at_median)[:, 0],
                "annual_loss_yen": annual[row, column],
            }
        )
    rows = pd.concat(map(pd.DataFrame, parts), ignore_index=True)
    return EventLists(rows, by_source, felt_count, mean_loss, shaken)


def join_lists(parts: list[EventLists]) -> EventLists:
    """The lists of successive runs of sites, as one."""
    starts = np.cumsum([0, *(len(part.felt) for part in parts[:-1])])
    rows = [
        p.rows.assign(site=p.rows["site"] + start) for p, start in zip(parts, starts, strict=True)
    ]
    return EventLists(
        pd.concat(rows, ignore_index=True),
        np.concatenate([part.by_source_yen for part in parts]),
        np.concatenate([part.felt for part in parts]),
        np.sum([part.mean_loss_yen for part in parts], axis=0),
        np.sum([part.sites_shaken for part in parts], axis=0),
    )


def _blocks(events: EventSet, sites: Sites) -> Iterator[tuple[Indices, Indices]]:
    """Runs of sites, each with the events near it, in bounded memory."""
    count = len(sites.place)
    for run in np.array_split(np.arange(count), -(-count // _SITES_PER_SEARCH)):
        near = events.near(sites.take(run))
        size = max(_PAIRS_AT_ONCE // max(len(near), 1), 1)
        for start in range(0, len(run), size):
            yield run[start : start + size], near


def _costliest(annual_yen: Floats, most: Indices) -> np.ndarray:
    kept = np.zeros(annual_yen.shape, dtype=bool)
    order = np.argsort(-annual_yen, axis=1, kind="stable")
    np.put_along_axis(kept, order, np.arange(order.shape[-1]) < most[:, None], axis=1)
    return kept
