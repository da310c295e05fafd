"""The compiled loops of `integrate`."""

import math

import numpy as np
from numba import njit

from georisk.core.arrays import Floats, Indices


@njit(cache=True, nogil=True)
def expected(weights: Floats, values: Floats) -> Floats:
    rows, curves, levels = values.shape
    result = np.empty((rows, curves))
    for row in range(rows):
        for curve in range(curves):
            total = weights[row, 0] * values[row, curve, 0]
            for i in range(1, levels):
                total += weights[row, i] * (values[row, curve, i] - values[row, curve, i - 1])
            result[row, curve] = total
    return result


@njit(cache=True, inline="always")
def _exceedance(log_rate: float, years: float) -> float:
    count = math.exp(log_rate) * years
    if count < 0.01:  # the series is good to eleven digits here, and far quicker
        return count * (1 - count / 2 * (1 - count / 3 * (1 - count / 4 * (1 - count / 5))))
    return 1 - math.exp(-count)


@njit(cache=True, nogil=True, error_model="numpy")
def step_weights(
    log_grid: Floats,
    log_levels: Floats,
    log_rates: Floats,
    start: Indices,
    stop: Indices,
    log_scale: Floats,
    exponent: Floats,
    years: float,
) -> Floats:
    weights = np.zeros((len(start), len(log_grid)))
    for row in range(len(start)):
        i, first, last = start[row], log_levels[start[row]], log_levels[stop[row] - 1]
        below = weights[row, 0] = _exceedance(log_rates[i], years)
        inverse = 1 / exponent[row]
        high = (log_grid[0] - log_scale[row]) * inverse
        for step in range(1, len(log_grid)):
            low, high = high, (log_grid[step] - log_scale[row]) * inverse
            if high <= first:
                weights[row, step] = below
                continue
            if low >= last:
                break
            begin, end = max(low, first), min(high, last)
            middle = (begin + end) / 2
            while log_levels[i + 1] < middle:
                i += 1
            slope = (log_rates[i + 1] - log_rates[i]) / (log_levels[i + 1] - log_levels[i])
            weight = _exceedance(log_rates[i] + slope * (middle - log_levels[i]), years)
            if begin > low or end < high:
                weight = (below * (begin - low) + weight * (end - begin)) / (high - low)
            weights[row, step] = weight
    return weights


@njit(cache=True)
def log_level_at(
    log_rate: float, log_levels: Floats, log_rates: Floats, start: Indices, stop: Indices
) -> Floats:
    result = np.empty(len(start))
    for row in range(len(start)):
        i = start[row]
        while i + 1 < stop[row] and log_rates[i + 1] >= log_rate:
            i += 1
        result[row] = log_levels[i]
        if i + 1 < stop[row] and log_rates[i] > log_rate:
            share = (log_rate - log_rates[i]) / (log_rates[i + 1] - log_rates[i])
            result[row] += share * (log_levels[i + 1] - log_levels[i])
    return result


@njit(cache=True, nogil=True)
def scattered(
    log_levels: Floats, log_rates: Floats, first: float, step: float, count: int, kernel: Floats
) -> Floats:
    """The log rate of exceeding each of `count` even steps from `first`, once levels scatter.

    The curve's events are laid on those steps. `kernel` is the chance that an event exceeds a
    level, from so far below it that it never does to as far above.
    """
    events = np.zeros(count)
    for i in range(len(log_levels)):
        last = i == len(log_levels) - 1
        span = 0.0 if last else log_levels[i + 1] - log_levels[i]
        pieces, rate = int(2 * span / step) + 1, math.exp(log_rates[i])
        kept = 0.0 if last else math.exp((log_rates[i + 1] - log_rates[i]) / pieces)
        for piece in range(pieces):
            place = (log_levels[i] + (piece + 0.5) / pieces * span - first) / step
            below = int(place)
            events[below] += rate * (1 - kept) * (below + 1 - place)
            events[below + 1] += rate * (1 - kept) * (place - below)
            rate *= kept
    reach, result, far_above = len(kernel) // 2, np.empty(count), 0.0
    for i in range(count - 1, -1, -1):
        if i + reach + 1 < count:
            far_above += events[i + reach + 1]
        total = far_above
        for j in range(max(i - reach, 0), min(i + reach + 1, count)):
            total += events[j] * kernel[j - i + reach]
        result[i] = math.log(max(total, 1e-300))
    return result
