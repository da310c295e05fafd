"""Evaluate an event tree for many rows and levels at once."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.loss.fragility import Ladders, state_names
from georisk.loss.tree import EventTree, Term

PML_CONFIDENCE = 0.9


@dataclass(frozen=True)
class Costs:
    """Yen, [row, outcome]."""

    operator: Floats
    user: Floats

    @property
    def total(self) -> Floats:
        return self.operator + self.user


def outcome_costs(tree: EventTree, rows: pd.DataFrame) -> Costs:
    return Costs(
        np.stack([_added(outcome.costs, rows) for outcome in tree.outcomes], axis=1),
        np.stack([_added(outcome.user_costs, rows) for outcome in tree.outcomes], axis=1),
    )


def outcome_deaths(tree: EventTree, rows: pd.DataFrame) -> Floats:
    """[row, outcome]; NaN for a row that states no people, or whose tree counts none."""
    deaths = np.stack([_added(outcome.deaths, rows) for outcome in tree.outcomes], axis=1)
    counted = any(outcome.deaths for outcome in tree.outcomes)
    return np.where(counted & ~np.isnan(deaths).any(axis=1, keepdims=True), deaths, np.nan)


def outcome_chances(tree: EventTree, rows: pd.DataFrame) -> Floats:
    """[row, outcome]: the part of each outcome's probability that does not depend on damage."""
    chances = []
    for outcome in tree.outcomes:
        chance = _product(outcome.chances, rows)
        for terms in outcome.rests:
            chance = chance * np.maximum(1 - sum(_values(terms, rows)), 0)
        chances.append(chance)
    return np.stack(chances, axis=1)


def outcome_probabilities(tree: EventTree, rows: pd.DataFrame, reached: Floats) -> Floats:
    """[row, state, level] probabilities of reaching states -> [row, outcome, level]; sums to 1."""
    tails = _tails(tree.ladders, reached)
    # Each outcome lies in one piece in memory, as it is worked on by itself.
    probability = np.repeat(outcome_chances(tree, rows).T[:, :, None], reached.shape[-1], axis=2)
    for own, outcome in zip(probability, tree.outcomes, strict=True):
        for tail, (low, high) in zip(tails, outcome.rungs, strict=True):
            own *= tail[low] - tail[high]
    return probability.transpose(1, 0, 2)


def failure_probability(ladders: Ladders, failure: tuple[str, ...], reached: Floats) -> Floats:
    """[row, state, level] -> [row, level]: that any of the `failure` states is reached."""
    failed = np.zeros_like(reached[:, 0])
    for ladder, tail in zip(ladders, _tails(ladders, reached), strict=True):
        for state in set(failure) & set(ladder):
            failed += (1 - failed) * tail[ladder.index(state) + 1]
    return failed


def mean_loss(probability: Floats, cost_yen: Floats) -> Floats:
    """[row, outcome, level] and [row, outcome] -> [row, level]."""
    # Added in a fixed order: a matrix product's rounding could depend on the other rows.
    total = np.zeros_like(probability[:, 0])
    for index in range(cost_yen.shape[1]):
        total += probability[:, index] * cost_yen[:, index, None]
    return total


def discrete_pml(probability: Floats, cost_yen: Floats) -> Floats:
    """The smallest outcome cost that is not exceeded with 90 % probability, [row, level]."""
    order = np.argsort(cost_yen, axis=1, kind="stable")
    rows, below = np.arange(len(order)), np.zeros_like(probability[:, 0])
    passed = np.zeros(below.shape, dtype=np.int16)
    for outcome in order.T[:-1]:
        below += probability[rows, outcome]
        passed += below < PML_CONFIDENCE - 1e-7  # stored curves have seven digits
    return np.asarray(np.sort(cost_yen, axis=1).take(passed + rows[:, None] * order.shape[1]))


def beta_shapes(mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Of the beta distribution on [0, 1] with these moments; NaN if none has them."""
    with np.errstate(all="ignore"):
        size = mean * (1 - mean) / variance - 1
    size = np.where((size > 1e-6) & (size < 1e9), size, np.nan)
    return mean * size, (1 - mean) * size


def beta_quantile(mean: Floats, variance: Floats) -> Floats:
    """Its 90 % point."""
    from scipy.special import betaincinv

    return np.asarray(betaincinv(*beta_shapes(mean, variance), PML_CONFIDENCE))


def beta_pml(probability: Floats, cost_yen: Floats) -> Floats:
    """As `discrete_pml`, through a beta distribution from no loss to the worst outcome.

    A rare total loss widens the fit and so lowers its 90 % point, which would reward weakness.
    So the discrete value stands where it is the higher or is nothing, and where no beta fits.
    """
    worst = cost_yen.max(axis=1, keepdims=True)
    ratio = np.divide(cost_yen, worst, out=np.zeros_like(cost_yen), where=worst > 0)
    mean, discrete = mean_loss(probability, ratio), discrete_pml(probability, cost_yen)
    quantile = beta_quantile(mean, mean_loss(probability, ratio**2) - mean**2)
    return np.where(discrete > 0, np.fmax(quantile * worst, discrete), 0.0)


def _tails(ladders: Ladders, reached: Floats) -> list[list[Floats]]:
    """For each ladder, P(at least n of its states are reached) for n = 0 to its length + 1."""
    position = {state: index for index, state in enumerate(state_names(ladders))}
    tails = []
    for ladder in ladders:
        tail = [np.zeros_like(reached[:, 0])]
        for state in reversed(ladder):
            # Reaching a worse state is reaching this one, so crossing curves cannot go negative.
            tail.append(np.maximum(reached[:, position[state]], tail[-1]))
        tails.append([np.ones_like(tail[0]), *reversed(tail)])
    return tails


def _values(terms: tuple[Term, ...], rows: pd.DataFrame) -> Iterator[Floats | float]:
    return (rows[term].to_numpy(np.float64) if isinstance(term, str) else term for term in terms)


def _product(terms: tuple[Term, ...], rows: pd.DataFrame) -> Floats:
    return np.asarray(math.prod(_values(terms, rows), start=np.ones(len(rows))))


def _added(products: tuple[tuple[Term, ...], ...], rows: pd.DataFrame) -> Floats:
    return sum((_product(terms, rows) for terms in products), np.zeros(len(rows)))
