"""Evaluate an event tree for many rows and levels at once."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.loss.fragility import Ladders
from georisk.loss.tree import EventTree, Term

PML_CONFIDENCE = 0.9

_Columns = Mapping[str, Floats]
_Products = tuple[tuple[Term, ...], ...]


@dataclass(frozen=True)
class Costs:
    """The cost of each outcome in yen, [row, outcome], by who bears it."""

    operator: Floats
    user: Floats

    @property
    def total(self) -> Floats:
        return self.operator + self.user


def outcome_costs(tree: EventTree, rows: pd.DataFrame) -> Costs:
    """Return what each outcome of the tree costs each row."""
    return Costs(
        _by_outcome([outcome.costs for outcome in tree.outcomes], rows),
        _by_outcome([outcome.user_costs for outcome in tree.outcomes], rows),
    )


def outcome_deaths(tree: EventTree, rows: pd.DataFrame) -> Floats:
    """Return the deaths [row, outcome]; NaN where a row states no people or a tree counts none."""
    deaths = _by_outcome([outcome.deaths for outcome in tree.outcomes], rows)
    counts_deaths = any(outcome.deaths for outcome in tree.outcomes)
    states_people = ~np.isnan(deaths).any(axis=1, keepdims=True)
    return np.where(counts_deaths & states_people, deaths, np.nan)


def outcome_chances(tree: EventTree, rows: pd.DataFrame) -> Floats:
    """Return the factor of each probability [row, outcome] that does not depend on damage."""
    columns = _read_columns(tree.chance_columns, rows)
    chances = np.empty((len(rows), len(tree.outcomes)))
    for number, outcome in enumerate(tree.outcomes):
        chances[:, number] = math.prod(_values(outcome.chances, columns))
        for terms in outcome.rests:
            chances[:, number] *= np.maximum(1 - sum(_values(terms, columns)), 0)
    return chances


def outcome_probabilities(tree: EventTree, rows: pd.DataFrame, reached: Floats) -> Floats:
    """Return the probabilities [row, outcome, level], which sum to 1 over the outcomes.

    `reached` is the probability of reaching each damage state, [row, state, level].
    """
    from georisk.loss.tree_kernels import path_probabilities

    row_count, state_count, level_count = reached.shape
    probability = np.empty((row_count, len(tree.outcomes), level_count))
    path_probabilities(
        np.ascontiguousarray(reached, np.float64),
        np.cumsum([0, *map(len, tree.ladders)]),
        np.array([outcome.rungs for outcome in tree.outcomes]),
        outcome_chances(tree, rows),
        np.empty((state_count + 2, level_count)),
        probability,
    )
    return probability


def failure_probability(ladders: Ladders, failure: tuple[str, ...], reached: Floats) -> Floats:
    """Return the probability [row, level] of reaching any of the `failure` states."""
    failed = np.zeros_like(reached[:, 0])
    ladder_start = 0
    for ladder in ladders:
        ladder_stop = ladder_start + len(ladder)
        for position, state in enumerate(ladder, ladder_start):
            if state in failure:
                # Reaching a worse state is reaching this one.
                failed += (1 - failed) * reached[:, position:ladder_stop].max(axis=1)
        ladder_start = ladder_stop
    return failed


def mean_loss(probability: Floats, cost_yen: Floats) -> Floats:
    """Return the mean [row, level] of the costs [row, outcome]."""
    from georisk.loss.tree_kernels import mean_over_outcomes

    mean_yen = np.empty((len(probability), probability.shape[2]))
    mean_over_outcomes(probability, cost_yen, mean_yen)
    return mean_yen


def discrete_pml(probability: Floats, cost_yen: Floats) -> Floats:
    """Return the smallest outcome cost that is not exceeded with 90 % probability, [row, level]."""
    from georisk.loss.tree_kernels import quantile_of_outcomes

    row_count, _, level_count = probability.shape
    cheapest_first = np.argsort(cost_yen, axis=1, kind="stable")
    confidence = PML_CONFIDENCE - 1e-7  # stored curves have seven digits
    pml_yen = np.empty((row_count, level_count))
    quantile_of_outcomes(
        probability, cost_yen, cheapest_first, confidence, np.empty(level_count), pml_yen
    )
    return pml_yen


def beta_shapes(mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Return the shapes of the beta distribution on [0, 1] with these moments; NaN if none has."""
    with np.errstate(all="ignore"):
        size = mean * (1 - mean) / variance - 1
    size = np.where((size > 1e-6) & (size < 1e9), size, np.nan)
    return mean * size, (1 - mean) * size


def beta_quantile(mean: Floats, variance: Floats) -> Floats:
    """Return the 90 % point of the beta distribution on [0, 1] with these moments."""
    from scipy.special import betaincinv

    return np.asarray(betaincinv(*beta_shapes(mean, variance), PML_CONFIDENCE))


def beta_pml(probability: Floats, cost_yen: Floats) -> Floats:
    """Return the 90 % loss [row, level] of a beta distribution from no loss to the worst outcome.

    A rare total loss widens the fit and so lowers its 90 % point, which would reward weakness.
    So the discrete value stands where it is the higher or is nothing, and where no beta fits.
    """
    worst_yen = cost_yen.max(axis=1, keepdims=True)
    ratio = np.divide(cost_yen, worst_yen, out=np.zeros_like(cost_yen), where=worst_yen > 0)
    mean = mean_loss(probability, ratio)
    variance = mean_loss(probability, ratio**2) - mean**2
    discrete_yen = discrete_pml(probability, cost_yen)
    has_loss = discrete_yen > 0
    quantile = np.zeros_like(mean)
    quantile[has_loss] = beta_quantile(mean[has_loss], variance[has_loss])
    return np.asarray(np.fmax(quantile * worst_yen, discrete_yen))


def _by_outcome(products_by_outcome: list[_Products], rows: pd.DataFrame) -> Floats:
    """Return each outcome's sum of products, [row, outcome]."""
    all_terms = (term for products in products_by_outcome for terms in products for term in terms)
    columns = _read_columns({term for term in all_terms if isinstance(term, str)}, rows)
    sums = np.zeros((len(rows), len(products_by_outcome)))
    for number, products in enumerate(products_by_outcome):
        for terms in products:
            sums[:, number] += math.prod(_values(terms, columns))
    return sums


def _read_columns(names: Iterable[str], rows: pd.DataFrame) -> _Columns:
    return {name: rows[name].to_numpy(np.float64) for name in names}


def _values(terms: tuple[Term, ...], columns: _Columns) -> list[Floats | float]:
    return [columns[term] if isinstance(term, str) else term for term in terms]
