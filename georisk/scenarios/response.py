"""What shaking does to assets: their curves on one even grid, and the compiled loops over them.

A *position* is a level counted in steps of that grid, so that finding it needs no search.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit

from georisk.core.arrays import Flags, Floats, Indices, Singles

STEPS_PER_DECADE = 40
POSITIONS = 4 * STEPS_PER_DECADE + 1  # the fixed levels of PGV and of PGA each span four decades
SIGMA_LIMIT = 3.0  # shaking is held within this many standard deviations
MOST_LOSS_STEPS = 8

_DEVIATES = np.linspace(-SIGMA_LIMIT, SIGMA_LIMIT, 25)
_WEIGHTS = np.exp(-(_DEVIATES**2) / 2) / np.sqrt(2 * np.pi) * (_DEVIATES[1] - _DEVIATES[0])
_WEIGHTS[[0, -1]] += (1 - _WEIGHTS.sum()) / 2  # the tails sit at the limits


@dataclass(frozen=True)
class Curves:
    """[asset, position]"""

    log_first_level: Floats  # [asset]: log10 of the level at position 0
    mean_yen: Singles
    pml_yen: Singles
    failure: Singles

    def take(self, rows: slice) -> "Curves":
        return Curves(
            self.log_first_level[rows], self.mean_yen[rows], self.pml_yen[rows], self.failure[rows]
        )


class LossSteps(NamedTuple):
    """Loss as a staircase. One uniform draw decides how many of its steps an asset goes down."""

    start: Indices  # [asset + 1]: each asset's first step
    size_yen: Floats  # [step]
    chance: Singles  # [step, position]
    # [asset]: its model gives only a mean, so its one step of 1 yen has that mean as its chance.
    mean_only: Flags


def on_even_grid(levels: Floats, curves: Floats) -> Singles:
    """[..., level] -> [..., position], linear in log level."""
    wanted = np.log10(levels[0]) + np.arange(POSITIONS) / STEPS_PER_DECADE
    index = np.interp(wanted, np.log10(levels), np.arange(len(levels)))
    low = np.minimum(index.astype(int), len(levels) - 2)
    between = curves[..., low] + (index - low) * (curves[..., low + 1] - curves[..., low])
    return np.ascontiguousarray(between, dtype=np.float32)


def positions(log_level: Floats, log_first_level: Floats) -> Floats:
    """[asset, event]"""
    return (log_level - log_first_level[:, None]) * STEPS_PER_DECADE


def loss_steps(probability: Floats, cost_yen: Floats) -> tuple[Floats, Floats]:
    """[row, outcome, level] and costs -> sizes [row, step], chances [row, step, level].

    Exact for up to `MOST_LOSS_STEPS` outcomes. With more, an outcome between two kept costs is
    shared between them so that the mean stays the same.
    """
    outcomes = cost_yen.shape[1]
    kept = np.linspace(outcomes - 1, 0, min(outcomes, MOST_LOSS_STEPS)).round().astype(int)[::-1]
    tops = np.sort(cost_yen, axis=1)[:, kept]
    size = np.diff(tops, axis=1, prepend=0)
    past_foot = cost_yen[:, None] - (tops - size)[..., None]
    share = np.clip(past_foot / np.where(size > 0, size, np.inf)[..., None], 0, 1)
    return size, np.einsum("rso,rol->rsl", share, probability)


@njit(cache=True, inline="always")
def _locate(position: float) -> tuple[int, float]:
    position = min(max(position, 0.0), POSITIONS - 1.000001)
    return int(position), position - int(position)


@njit(cache=True, inline="always")
def _read(curves: Singles, row: int, low: int, part: float) -> float:
    value: float = curves[row, low] + part * (curves[row, low + 1] - curves[row, low])
    return value


@njit(cache=True, nogil=True)
def expected(curves: Singles, median: Floats, sigma: Floats) -> Floats:
    """[asset, event]: each asset's curve averaged over the scatter of shaking; 0 if not felt."""
    result = np.zeros(median.shape)
    for asset in range(median.shape[0]):
        for event in range(median.shape[1]):
            if not np.isnan(median[asset, event]):
                total = 0.0
                for node in range(len(_DEVIATES)):
                    low, part = _locate(
                        median[asset, event] + sigma[asset, event] * _DEVIATES[node]
                    )
                    total += _WEIGHTS[node] * _read(curves, asset, low, part)
                result[asset, event] = total
    return result


@njit(cache=True, nogil=True)
def add_damage(
    median: Floats,
    sigma: Floats,
    event_of_draw: Indices,
    deviates: Singles,
    place_of_asset: Indices,
    uniforms: Singles,
    steps: LossSteps,
    failure: Singles,
    group_of_asset: Indices,
    loss_yen: Floats,
    standing: Floats,
) -> None:
    """Add each asset's loss to `loss_yen`, and its survival to `standing`, both [group, draw]."""
    start, size_yen, chance, mean_only = steps
    for asset in range(len(median)):
        group, place = group_of_asset[asset], place_of_asset[asset]
        first, stop, in_part = start[asset], start[asset + 1], mean_only[asset]
        for draw in range(len(event_of_draw)):
            event = event_of_draw[draw]
            if np.isnan(median[asset, event]):
                continue
            deviate = min(max(deviates[place, draw], -SIGMA_LIMIT), SIGMA_LIMIT)
            low, part = _locate(median[asset, event] + sigma[asset, event] * deviate)
            standing[group, draw] *= 1 - _read(failure, asset, low, part)
            for step in range(first, stop):
                reached = _read(chance, step, low, part)
                if in_part:
                    loss_yen[group, draw] += size_yen[step] * reached
                elif uniforms[asset, draw] < reached:
                    loss_yen[group, draw] += size_yen[step]
                else:
                    break
