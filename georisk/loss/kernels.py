"""The compiled loops of `integrate`."""

import math

import numpy as np

from georisk.core.arrays import Floats, Indices
from georisk.core.compiled import compiled, inner, widest_vectors

_ZERO, _ONE = np.uint64(0), np.uint64(1)  # an unsigned index is not checked for being negative
_FUSED = {"contract", "nnan", "nsz"}  # liberties that leave the order of sums alone
_HALVINGS = 8
_LEAST_LOG_RATE = -200.0
_CERTAIN_COUNT = 40.0  # of events, beyond which the chance of one is 1 to the last digit


@compiled(fastmath=True)
def expected(weights: Floats, values: Floats, means: Floats) -> None:
    for row in range(len(values)):
        later = weights[row, 1:]
        for curve in range(values.shape[1]):
            low, high = values[row, curve], values[row, curve, 1:]
            total = weights[row, 0] * low[0]
            for i in range(len(high)):
                total += later[i] * (high[i] - low[i])
            means[row, curve] = total


@inner(fastmath=_FUSED)
def _small_expm1(x: float) -> float:
    square = x * x
    tail = (1 / 720 + x * (1 / 5040) + square * (1 / 40320)) * square + (1 / 24 + x * (1 / 120))
    return x + square * (1 / 2 + x * (1 / 6)) + square * square * tail


@inner(fastmath=_FUSED)
def _to_exceedance(values: Floats, years: float) -> None:
    """Each log rate becomes 1 - exp(-years * rate), to eleven digits at any rate that can matter.

    A call of `exp` would keep a loop from being vectorised. So each argument is halved until a
    short series serves, and the result is squared as often. One long loop would be slower.
    """
    for i in range(len(values)):
        values[i] = 1 + _small_expm1(max(values[i], _LEAST_LOG_RATE) * 0.5**_HALVINGS)
    for i in range(len(values)):
        rate = values[i]
        for _ in range(_HALVINGS):
            rate *= rate
        values[i] = min(rate * years, _CERTAIN_COUNT) * -(0.5**_HALVINGS)
    for i in range(len(values)):
        values[i] = -_small_expm1(values[i])
    for i in range(len(values)):
        chance = values[i]
        for _ in range(_HALVINGS):
            chance *= 2 - chance
        values[i] = chance


@compiled(fastmath=_FUSED)
def step_weights(
    log_grid: Floats,
    log_levels: Floats,
    log_rates: Floats,
    start: Indices,
    stop: Indices,
    log_scale: Floats,
    exponent: Floats,
    years: float,
    weights: Floats,
) -> None:
    """Fills `weights`, which start at zero."""
    widest_vectors()
    for row in range(len(start)):
        levels, rates = log_levels[start[row] : stop[row]], log_rates[start[row] : stop[row]]
        scale, inverse, top = log_scale[row], 1 / exponent[row], levels[-1]
        first, last = scale + exponent[row] * levels[0], scale + exponent[row] * top
        begin, end = 1, len(log_grid)  # the steps that the curve reaches into
        while begin < end and log_grid[begin] <= first:
            begin += 1
        while end > begin and log_grid[end - 2] >= last:
            end -= 1
        lows, highs = log_grid[begin - 1 : end - 1], log_grid[begin:end]
        own, i = weights[row, begin - 1 :], _ZERO
        own[0] = rates[0]
        for step in range(len(lows)):
            middle = (max(lows[step], first) + min(highs[step], last)) / 2
            middle = min((middle - scale) * inverse, top)
            i += np.uint64(
                levels[i + _ONE] < middle
            )  # the usual move, with no branch to mispredict
            while levels[i + _ONE] < middle:
                i += _ONE
            slope = (rates[i + _ONE] - rates[i]) / max(levels[i + _ONE] - levels[i], 1e-300)
            own[step + 1] = rates[i] + slope * (middle - levels[i])
        _to_exceedance(own[: len(lows) + 1], years)
        for step in range(begin - 1):
            weights[row, step] = own[0]
        for step in range(0, len(lows), max(len(lows) - 1, 1)):  # the curve may end inside these
            low, high = lows[step], highs[step]
            if first > low or last < high:
                below, within = max(first - low, 0.0), min(high, last) - max(low, first)
                own[step + 1] = (own[0] * below + own[step + 1] * within) / (high - low)


@compiled()
def log_level_at(
    log_rate: float,
    log_levels: Floats,
    log_rates: Floats,
    start: Indices,
    stop: Indices,
    result: Floats,
) -> None:
    for row in range(len(start)):
        i = start[row]
        while i + 1 < stop[row] and log_rates[i + 1] >= log_rate:
            i += 1
        result[row] = log_levels[i]
        if i + 1 < stop[row] and log_rates[i] > log_rate:
            share = (log_rate - log_rates[i]) / (log_rates[i + 1] - log_rates[i])
            result[row] += share * (log_levels[i + 1] - log_levels[i])


@compiled(fastmath=True)
def scattered(
    log_levels: Floats,
    log_rates: Floats,
    first: float,
    step: float,
    kernel: Floats,
    events: Floats,
    result: Floats,
) -> None:
    """The log rate of exceeding each of even steps from `first`, once levels scatter.

    The curve's `events` are laid on those steps, from zero. `kernel` is the chance that an event
    exceeds a level, from so far below it that it never does to as far above.
    """
    count = len(events)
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
    reach, far_above = len(kernel) // 2, 0.0
    for i in range(count - 1, -1, -1):
        if i + reach + 1 < count:
            far_above += events[i + reach + 1]
        total, low = far_above, max(i - reach, 0)
        near, chances = events[low : i + reach + 1], kernel[low - i + reach :]
        for j in range(len(near)):
            total += near[j] * chances[j]
        result[i] = math.log(max(total, 1e-300))
