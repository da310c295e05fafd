"""Loss of many assets in one earthquake, by sampling correlated shaking and each asset's damage."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from georisk.core.arrays import Floats, Indices, Singles
from georisk.scenarios.event_set import EventSet, Sites
from georisk.scenarios.field import Field
from georisk.scenarios.response import STEPS_PER_DECADE, LossSteps, add_damage, positions

REPLICATES = 16  # independent samples of the whole event set; their spread is the standard error
TASKS = 8  # fixed, so that the draws do not depend on the number of workers

_VALUES_AT_ONCE = 2**22
_DRAWS_AT_ONCE = 512
_DRAWS_PER_EVENT = 32
_USUAL_DRAWS = (2**15, 2**17)
_MOST_ASSET_DRAWS = 2**29
_FEWEST_DRAWS = 2**12


class Draws(NamedTuple):
    """Sampled earthquakes, in order of event."""

    event: Indices
    annual_rate: Floats  # that each stands for
    replicate: Indices


@dataclass(frozen=True)
class Portfolio:
    events: EventSet
    sites: Sites
    field: Field
    between_event_share: float
    log_first_level: Floats
    steps: LossSteps
    failure: Singles
    group_of_asset: Indices
    groups: int


class Sampled(NamedTuple):
    """The last group is the whole study."""

    loss_yen: Singles  # [group, draw]
    cut_rate: Floats  # [group]: a year, of any of its assets failing


def draw_count(events: int, assets: int) -> int:
    usual = int(np.clip(_DRAWS_PER_EVENT * events, *_USUAL_DRAWS))
    return max(min(usual, _MOST_ASSET_DRAWS // assets), _FEWEST_DRAWS)


def draw_events(
    events: Indices, annual_rate: Floats, mean_loss_yen: Floats, count: int, seed: int
) -> Draws:
    """Costly events are drawn more often and weigh less, so none need be cut from the set."""
    annual = annual_rate * mean_loss_yen + np.finfo(float).tiny
    # By annual loss for the mean; by its root for rare events and small groups; and evenly.
    mixture = ((0.5, annual), (0.45, np.sqrt(annual)), (0.05, np.ones(len(annual))))
    chance = np.sum([share * weight / weight.sum() for share, weight in mixture], axis=0)
    each = -(-count // REPLICATES)
    offsets = np.random.default_rng([seed, TASKS]).random((REPLICATES, 1))
    drawn = np.searchsorted(chance.cumsum()[:-1], (np.arange(each) + offsets) / each).ravel()
    order = np.argsort(drawn, kind="stable")
    drawn = drawn[order]
    return Draws(events[drawn], (annual_rate / (chance * len(drawn)))[drawn], order // each)


def split(draws: Draws) -> list[Draws]:
    return [Draws(*part) for part in zip(*(np.array_split(a, TASKS) for a in draws), strict=True)]


def deviates(
    field: Field, between_event_share: float, count: int, generator: np.random.Generator
) -> Singles:
    """Standard normal scatter [place, draw]: a part common to all, and a correlated field."""
    values = field.sample(count, generator)
    values *= np.float32(np.sqrt(1 - between_event_share))
    values += np.float32(np.sqrt(between_event_share)) * generator.standard_normal(
        count, np.float32
    )
    return values


def sample_losses(portfolio: Portfolio, draws: Draws, seed: int, task: int) -> Sampled:
    """Runs on a worker, a few million values at a time whatever the size of the study."""
    generator = np.random.default_rng([seed, task])
    assets, groups = len(portfolio.group_of_asset), portfolio.groups
    loss_yen = np.empty((groups + 1, len(draws.event)), dtype=np.float32)
    cut_rate = np.zeros(groups + 1)
    size = int(np.clip(_VALUES_AT_ONCE // assets, 1, _DRAWS_AT_ONCE))
    for start in range(0, len(draws.event), size):
        block = slice(start, start + size)
        events, event_of_draw = np.unique(draws.event[block], return_inverse=True)
        count = len(event_of_draw)
        shaking = portfolio.events.shaking(portfolio.sites, events)
        loss, standing = np.zeros((groups + 1, count)), np.ones((groups + 1, count))
        add_damage(
            positions(shaking.log_median, portfolio.log_first_level),
            shaking.sigma * STEPS_PER_DECADE,
            event_of_draw,
            deviates(portfolio.field, portfolio.between_event_share, count, generator),
            portfolio.field.place_of_site,
            generator.random((assets, count), dtype=np.float32),
            portfolio.steps,
            portfolio.failure,
            portfolio.group_of_asset,
            loss,
            standing,
        )
        loss[-1], standing[-1] = loss.sum(axis=0), standing.prod(axis=0)
        loss_yen[:, block] = loss
        cut_rate += ((1 - standing) * draws.annual_rate[block]).sum(axis=1)
    return Sampled(loss_yen, cut_rate)


def joined(parts: list[Sampled]) -> Sampled:
    losses, cuts = zip(*parts, strict=True)
    return Sampled(np.concatenate(losses, axis=1), np.sum(cuts, axis=0))


def annual_loss(loss_yen: Singles, draws: Draws) -> tuple[float, float]:
    """One group's expected loss a year, and its standard error."""
    each = np.bincount(draws.replicate, loss_yen * draws.annual_rate) * float(REPLICATES)
    return float(each.mean()), _standard_error(each.astype(float))


def probable_maximum_loss(
    loss_yen: Singles, draws: Draws, annual_rate: float
) -> tuple[float, float]:
    """One group's loss at this rate, and its standard error from the spread of the replicates."""
    rate = np.array([annual_rate])
    each = [
        loss_at_rates(loss_yen[own], draws.annual_rate[own] * REPLICATES, rate)[0]
        for own in (draws.replicate == replicate for replicate in range(REPLICATES))
    ]
    pml_yen = float(loss_at_rates(loss_yen, draws.annual_rate, rate)[0])
    return pml_yen, _standard_error(np.array(each))


def loss_at_rates(loss_yen: Singles, draw_rate: Floats, annual_rates: Floats) -> Floats:
    """The loss that one earthquake reaches at each annual rate; 0 if none comes so often."""
    order = np.argsort(-loss_yen)
    draws = np.searchsorted(draw_rate[order].cumsum(), annual_rates)
    return np.append(loss_yen[order], 0).astype(np.float64)[draws]


def _standard_error(by_replicate: Floats) -> float:
    return float(by_replicate.std(ddof=1) / np.sqrt(REPLICATES))
