"""What shaking does to assets: their curves on one even grid, and the compiled loops over them.

A *position* is a level counted in steps of that grid, so that finding it needs no search.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit

from georisk.core.arrays import Flags, Floats, Indices, Singles
from georisk.core.measures import LEVELS
from georisk.site.conversion import log_correction

STEPS_PER_DECADE = 40
POSITIONS = 4 * STEPS_PER_DECADE + 1  # the fixed levels of PGV and of PGA each span four decades
SIGMA_LIMIT = 3.0  # shaking is held within this many standard deviations
MOST_LOSS_STEPS = 8

_DEVIATES = np.linspace(-SIGMA_LIMIT, SIGMA_LIMIT, 25)
_WEIGHTS = np.exp(-(_DEVIATES**2) / 2) / np.sqrt(2 * np.pi) * (_DEVIATES[1] - _DEVIATES[0])
_WEIGHTS[[0, -1]] += (1 - _WEIGHTS.sum()) / 2  # the tails sit at the limits

_STEPS_PER_LN = STEPS_PER_DECADE / np.log(10)
_LOG_GAL = np.log(LEVELS["pga"][0]) + np.arange(POSITIONS) / _STEPS_PER_LN
# [1, position]: how many steps the correction by level moves each position of PGA.
CORRECTION = (log_correction(_LOG_GAL[None]) * _STEPS_PER_LN).astype(np.float32)


@dataclass(frozen=True)
class Curves:
    """The assets' mean loss, 90 % loss and chance of failure, each as [asset, position]."""

    log_first_level: Floats  # [asset]: log10 of the level at position 0
    reference_yen: Floats  # [asset]: what its loss ratios are of
    mean_yen: Singles
    pml_yen: Singles
    failure: Singles

    def take(self, assets: slice) -> "Curves":
        return Curves(**{name: values[assets] for name, values in vars(self).items()})


class LossSteps(NamedTuple):
    """Each asset's loss as a staircase. One uniform draw decides how many steps it goes down."""

    start: Indices  # [asset + 1]: each asset's first step
    size_yen: Floats  # [step]
    chance: Singles  # [step, position]
    # [asset]: its model gives only a mean, so its one step of 1 yen has that mean as its chance.
    mean_only: Flags


class LevelConversion(NamedTuple):
    """What a conversion to PGA does after its power law, for each asset."""

    by_level: Flags
    scatter: Floats  # in steps of the grid


class HeldScatter(NamedTuple):
    """The assets whose curves hold the scatter of PGA, which neighbours must still share."""

    line: Indices  # [asset]: its line in the rest, or -1
    scatter: Floats  # in steps of the grid
    failure: Singles  # [line, position], without the scatter

    @classmethod
    def none(cls, asset_count: int) -> "HeldScatter":
        return cls(np.full(asset_count, -1), np.zeros(0), np.zeros((0, POSITIONS), np.float32))


def on_even_grid(levels: Floats, curves: Floats) -> Singles:
    """Interpolate curves [..., level] to [..., position], linearly in log level."""
    log_grid = np.log10(levels[0]) + np.arange(POSITIONS) / STEPS_PER_DECADE
    index = np.interp(log_grid, np.log10(levels), np.arange(len(levels)))
    low = np.minimum(index.astype(int), len(levels) - 2)
    on_grid = curves[..., low] + (index - low) * (curves[..., low + 1] - curves[..., low])
    return np.ascontiguousarray(on_grid, dtype=np.float32)


def positions(log_level: Floats, log_first_level: Floats) -> Floats:
    """Return the position of each log10 level [asset, event] on its asset's grid."""
    return (log_level - log_first_level[:, None]) * STEPS_PER_DECADE


def loss_steps(probability: Floats, cost_yen: Floats) -> tuple[Floats, Floats]:
    """Return the steps' sizes [row, step], and their chances [row, step, level].

    `probability` is [row, outcome, level]. Up to `MOST_LOSS_STEPS` outcomes give exact steps. With
    more, an outcome between two steps is shared between them so that the mean stays the same.
    """
    outcome_count = cost_yen.shape[1]
    step_count = min(outcome_count, MOST_LOSS_STEPS)
    # Counted from the top, so that the costliest outcome always has a step.
    ranks = np.linspace(outcome_count - 1, 0, step_count).round().astype(int)[::-1]
    top_yen = np.sort(cost_yen, axis=1)[:, ranks]
    size_yen = np.diff(top_yen, axis=1, prepend=0)
    above_foot_yen = cost_yen[:, None] - (top_yen - size_yen)[..., None]
    share = np.clip(above_foot_yen / np.where(size_yen > 0, size_yen, np.inf)[..., None], 0, 1)
    return size_yen, np.einsum("rso,rol->rsl", share, probability)


@njit(cache=True, inline="always")
def _locate(position: float) -> tuple[int, float]:
    """Return the grid point below a position, and the fraction of the way to the next."""
    position = min(max(position, 0.0), POSITIONS - 1.000001)
    return int(position), position - int(position)


@njit(cache=True, inline="always")
def _interpolate(curves: Singles, row: int, low: int, fraction: float) -> float:
    value: float = curves[row, low] + fraction * (curves[row, low + 1] - curves[row, low])
    return value


@njit(cache=True, nogil=True)
def expected(curves: Singles, median: Floats, sigma: Floats) -> Floats:
    """Average each asset's curve over the scatter of shaking, as [asset, event]; 0 if not felt."""
    result = np.zeros(median.shape)
    for asset in range(median.shape[0]):
        for event in range(median.shape[1]):
            if not np.isnan(median[asset, event]):
                total = 0.0
                for node in range(len(_DEVIATES)):
                    position = median[asset, event] + sigma[asset, event] * _DEVIATES[node]
                    low, fraction = _locate(position)
                    total += _WEIGHTS[node] * _interpolate(curves, asset, low, fraction)
                result[asset, event] = total
    return result


def expected_after_conversion(
    curves: Singles, median: Floats, sigma: Floats, to_convert: Flags, conversion: LevelConversion
) -> Floats:
    """Do as `expected` does, but convert the shaking [asset, event] where it is `to_convert`."""
    result = expected(curves, np.where(to_convert, np.nan, median), sigma)
    assets = np.flatnonzero(to_convert.any(axis=1))
    by_level, scatter = conversion.by_level[assets, None], conversion.scatter[assets, None]
    corrected = np.arange(POSITIONS, dtype=np.float64) + by_level * CORRECTION
    # The mean at each position that the power law may give.
    means = expected(curves[assets], corrected, scatter.repeat(POSITIONS, axis=1))
    unconverted = np.where(to_convert[assets], median[assets], np.nan)
    result[assets] += expected(means.astype(np.float32), unconverted, sigma[assets])
    return result


@njit(cache=True, nogil=True)
def add_damage(
    median: Floats,
    sigma: Floats,
    to_convert: Flags,
    conversion: LevelConversion,
    held: HeldScatter,
    correction: Singles,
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
    """Add each asset's loss to `loss_yen`, and its survival to `standing`, both [group, draw].

    A conversion scatters by the next draw's deviate, which is independent of this draw's and as
    correlated between places. So if any does, `deviates` has one more draw than the rest.
    Where the curves hold that scatter, the deviate scales their chances instead, by 1 on average.
    """
    held_line, held_scatter, failure_by_pga = held
    by_level, scatter = conversion
    start, size_yen, chance, mean_only = steps
    for asset in range(len(median)):
        group = group_of_asset[asset]
        place = place_of_asset[asset]
        first_step, end_step = start[asset], start[asset + 1]
        adds_its_mean = mean_only[asset]
        line = held_line[asset]
        for draw in range(len(event_of_draw)):
            event = event_of_draw[draw]
            if np.isnan(median[asset, event]):
                continue
            deviate = min(max(deviates[place, draw], -SIGMA_LIMIT), SIGMA_LIMIT)
            position = median[asset, event] + sigma[asset, event] * deviate
            if to_convert[asset, event]:
                if by_level[asset]:
                    low, fraction = _locate(position)
                    position += _interpolate(correction, 0, low, fraction)
                if scatter[asset]:
                    deviate = min(max(deviates[place, draw + 1], -SIGMA_LIMIT), SIGMA_LIMIT)
                    position += scatter[asset] * deviate
            low, fraction = _locate(position)
            fails, factor = _interpolate(failure, asset, low, fraction), 1.0
            if line >= 0 and fails > 0:
                deviate = min(max(deviates[place, draw + 1], -SIGMA_LIMIT), SIGMA_LIMIT)
                pga_low, pga_fraction = _locate(position + held_scatter[line] * deviate)
                factor = _interpolate(failure_by_pga, line, pga_low, pga_fraction) / fails
            standing[group, draw] *= 1 - factor * fails
            for step in range(first_step, end_step):
                reached = factor * _interpolate(chance, step, low, fraction)
                if adds_its_mean:
                    loss_yen[group, draw] += size_yen[step] * reached
                elif uniforms[asset, draw] < reached:
                    loss_yen[group, draw] += size_yen[step]
                else:
                    break
