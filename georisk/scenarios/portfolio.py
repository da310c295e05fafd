"""Loss of many assets in one earthquake, by sampling correlated shaking and each asset's damage."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from georisk.core.arrays import Floats, Indices, Singles
from georisk.scenarios.event_set import EventSet, Sites
from georisk.scenarios.field import Field
from georisk.scenarios.response import (
    CORRECTION,
    STEPS_PER_DECADE,
    HeldScatter,
    LossSteps,
    add_damage,
    positions,
)

REPLICATES = 16  # independent samples of the whole event set; their spread is the standard error
TASKS = 8  # fixed, so that the draws do not depend on the number of workers
WHOLE_STUDY = -1  # its place among the groups of `Sampled`

_VALUES_AT_ONCE = 2**22
_DRAWS_AT_ONCE = 512
_DRAWS_PER_EVENT = 32
_USUAL_DRAWS = (2**15, 2**17)
_MOST_ASSET_DRAWS = 2**29
_FEWEST_DRAWS = 2**12


class Draws(NamedTuple):
    """The sampled earthquakes, in order of event."""

    event: Indices
    annual_rate: Floats  # of the earthquakes that each draw stands for
    replicate: Indices


@dataclass(frozen=True)
class Portfolio:
    """All that a worker needs to know of the earthquakes and the assets."""

    events: EventSet
    sites: Sites
    field: Field
    between_event_share: float
    log_first_level: Floats
    steps: LossSteps
    failure: Singles
    group_of_asset: Indices
    group_count: int
    held: HeldScatter | None = None


class Sampled(NamedTuple):
    """The sampled losses of each group, and after them those of the whole study."""

    loss_yen: Singles  # [group, draw]
    cut_rate: Floats  # [group]: the annual rate at which any of its assets fails


def draw_count(event_count: int, asset_count: int) -> int:
    """Return the default number of draws: more for more events, and fewer in a large study."""
    usual = int(np.clip(_DRAWS_PER_EVENT * event_count, *_USUAL_DRAWS))
    return max(min(usual, _MOST_ASSET_DRAWS // asset_count), _FEWEST_DRAWS)


def draw_events(
    events: Indices, annual_rate: Floats, mean_loss_yen: Floats, count: int, seed: int
) -> Draws:
    """Sample the events by importance. Costly ones are drawn more often, and weigh less."""
    annual_yen = annual_rate * mean_loss_yen + np.finfo(float).tiny
    # By annual loss for the mean; by its root for rare events and small groups; and evenly.
    mixture = ((0.5, annual_yen), (0.45, np.sqrt(annual_yen)), (0.05, np.ones(len(annual_yen))))
    chance = np.sum([share * weight / weight.sum() for share, weight in mixture], axis=0)
    per_replicate = math.ceil(count / REPLICATES)
    offsets = np.random.default_rng([seed, TASKS]).random((REPLICATES, 1))
    quantiles = (np.arange(per_replicate) + offsets) / per_replicate
    drawn = np.searchsorted(chance.cumsum()[:-1], quantiles).ravel()
    order = np.argsort(drawn, kind="stable")
    drawn = drawn[order]
    rate_per_draw = annual_rate / (chance * len(drawn))
    return Draws(events[drawn], rate_per_draw[drawn], replicate=order // per_replicate)


def split_draws(draws: Draws) -> list[Draws]:
    """Split the draws into `TASKS` successive runs."""
    runs = np.array_split(np.arange(len(draws.event)), TASKS)
    return [Draws(draws.event[run], draws.annual_rate[run], draws.replicate[run]) for run in runs]


def deviates(
    field: Field, between_event_share: float, count: int, generator: np.random.Generator
) -> Singles:
    """Draw standard normal scatter [place, draw], as a correlated field plus a common part."""
    values = field.sample(count, generator)
    values *= np.float32(np.sqrt(1 - between_event_share))
    between_events = generator.standard_normal(count, np.float32)
    values += np.float32(np.sqrt(between_event_share)) * between_events
    return values


def sample_losses(portfolio: Portfolio, draws: Draws, seed: int, task: int) -> Sampled:
    """Sample each group's loss in each draw, a few million values at a time to bound the memory."""
    generator = np.random.default_rng([seed, task])
    asset_count = len(portfolio.group_of_asset)
    scope_count = portfolio.group_count + 1  # with the whole study
    loss_yen = np.empty((scope_count, len(draws.event)), dtype=np.float32)
    cut_rate = np.zeros(scope_count)
    block_size = int(np.clip(_VALUES_AT_ONCE // asset_count, 1, _DRAWS_AT_ONCE))
    conversion = portfolio.sites.conversion
    held = portfolio.held or HeldScatter.none(asset_count)
    spare_draws = int(conversion.scatter.any() or held.scatter.any())
    for start in range(0, len(draws.event), block_size):
        block = slice(start, start + block_size)
        events, event_of_draw = np.unique(draws.event[block], return_inverse=True)
        count = len(event_of_draw)
        shaking = portfolio.events.shaking(portfolio.sites, events)
        block_yen = np.zeros((scope_count, count))
        standing = np.ones((scope_count, count))
        add_damage(
            positions(shaking.log_median, portfolio.log_first_level),
            shaking.sigma * STEPS_PER_DECADE,
            shaking.to_convert,
            conversion,
            held,
            CORRECTION,
            event_of_draw,
            deviates(
                portfolio.field, portfolio.between_event_share, count + spare_draws, generator
            ),
            portfolio.field.place_of_site,
            generator.random((asset_count, count), dtype=np.float32),
            portfolio.steps,
            portfolio.failure,
            portfolio.group_of_asset,
            block_yen,
            standing,
        )
        block_yen[WHOLE_STUDY] = block_yen.sum(axis=0)
        standing[WHOLE_STUDY] = standing.prod(axis=0)
        loss_yen[:, block] = block_yen
        cut_rate += ((1 - standing) * draws.annual_rate[block]).sum(axis=1)
    return Sampled(loss_yen, cut_rate)


def join_samples(parts: list[Sampled]) -> Sampled:
    """Join the samples of successive runs of draws."""
    return Sampled(
        np.concatenate([part.loss_yen for part in parts], axis=1),
        np.sum([part.cut_rate for part in parts], axis=0),
    )


def annual_loss(loss_yen: Singles, draws: Draws) -> tuple[float, float]:
    """Return one group's expected annual loss, and its standard error."""
    by_replicate = np.bincount(draws.replicate, loss_yen * draws.annual_rate) * float(REPLICATES)
    return float(by_replicate.mean()), _standard_error(by_replicate.astype(float))


def probable_maximum_loss(
    loss_yen: Singles, draws: Draws, annual_rate: float
) -> tuple[float, float]:
    """Return the loss that one group reaches at this annual rate, and its standard error."""
    rate = np.array([annual_rate])
    by_replicate = np.empty(REPLICATES)
    for replicate in range(REPLICATES):
        members = draws.replicate == replicate
        draw_rate = draws.annual_rate[members] * REPLICATES
        by_replicate[replicate] = loss_at_rates(loss_yen[members], draw_rate, rate)[0]
    pml_yen = float(loss_at_rates(loss_yen, draws.annual_rate, rate)[0])
    return pml_yen, _standard_error(by_replicate)


def loss_at_rates(loss_yen: Singles, draw_rate: Floats, annual_rates: Floats) -> Floats:
    """Return the loss that one earthquake reaches at each annual rate; 0 if none comes so often."""
    order = np.argsort(-loss_yen)
    draws = np.searchsorted(draw_rate[order].cumsum(), annual_rates)
    return np.append(loss_yen[order], 0).astype(np.float64)[draws]


def _standard_error(by_replicate: Floats) -> float:
    return float(by_replicate.std(ddof=1) / np.sqrt(REPLICATES))
