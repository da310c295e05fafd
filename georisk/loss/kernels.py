"""The compiled loops that integrate against hazard. Each fills the last arrays that it is given."""

import math

import numpy as np

from georisk.core.arrays import Floats, Indices
from georisk.core.compiled import compiled, inner, widest_vectors

_ZERO, _ONE = np.uint64(0), np.uint64(1)  # an unsigned index is not checked for being negative
_FUSED = {"contract", "nnan", "nsz"}  # liberties that leave the order of sums alone
_HALVINGS = 8
_LEAST_LOG_RATE = -200.0
_CERTAIN_COUNT = 40.0  # of events, beyond which the chance of one is 1 to the last digit
_RESOLVED_RISE = 1e-4  # of a curve's value; single precision leaves such a rise three digits


@compiled(fastmath=True)
def integrate_by_parts(weights: Floats, values: Floats, means: Floats) -> None:
    """Sum each [row, curve, level] curve's first value and its rises, each times its weight."""
    for row in range(len(values)):
        later_weights = weights[row, 1:]
        for curve in range(values.shape[1]):
            low = values[row, curve]
            high = values[row, curve, 1:]
            total = weights[row, 0] * low[0]
            for i in range(len(high)):
                total += later_weights[i] * (high[i] - low[i])
            means[row, curve] = total


@inner(fastmath=_FUSED)
def _small_expm1(x: float) -> float:
    square = x * x
    tail = (1 / 720 + x * (1 / 5040) + square * (1 / 40320)) * square + (1 / 24 + x * (1 / 120))
    return x + square * (1 / 2 + x * (1 / 6)) + square * square * tail


@inner(fastmath=_FUSED)
def _to_exceedance(values: Floats, years: float) -> None:
    """Turn each log rate into 1 - exp(-years * rate), to eleven digits at any rate that matters.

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
    first_alike: Indices,
    weights: Floats,
) -> None:
    """Fill `weights` as `SiteCurves.weights` defines them.

    `first_alike` names for each row the first with the same hazard, whose weights it copies.
    """
    widest_vectors()
    for row in range(len(start)):
        row_weights = weights[row]
        if first_alike[row] != row:
            same_weights = weights[first_alike[row]]
            for step in range(len(row_weights)):
                row_weights[step] = same_weights[step]
            continue
        levels = log_levels[start[row] : stop[row]]
        rates = log_rates[start[row] : stop[row]]
        scale = log_scale[row]
        inverse_exponent = 1 / exponent[row]
        top_level = levels[-1]
        first_at_site = scale + exponent[row] * levels[0]
        last_at_site = scale + exponent[row] * top_level

        # Find the steps of the grid that the curve reaches into.
        begin, end = 1, len(log_grid)
        while begin < end and log_grid[begin] <= first_at_site:
            begin += 1
        while end > begin and log_grid[end - 2] >= last_at_site:
            end -= 1
        lows, highs = log_grid[begin - 1 : end - 1], log_grid[begin:end]

        # Read the curve at its first point, and then in the middle of each of those steps.
        reached = row_weights[begin - 1 : end]
        reached[0] = rates[0]
        i = _ZERO
        for step in range(len(lows)):
            middle = (max(lows[step], first_at_site) + min(highs[step], last_at_site)) / 2
            middle = min((middle - scale) * inverse_exponent, top_level)
            i += np.uint64(levels[i + _ONE] < middle)  # the usual move, without a branch
            while levels[i + _ONE] < middle:
                i += _ONE
            slope = (rates[i + _ONE] - rates[i]) / max(levels[i + _ONE] - levels[i], 1e-300)
            reached[step + 1] = rates[i] + slope * (middle - levels[i])
        _to_exceedance(reached, years)

        for step in range(begin - 1):
            row_weights[step] = reached[0]
        for step in range(end, len(row_weights)):
            row_weights[step] = 0.0
        # The curve may end inside the first step and the last.
        for step in range(0, len(lows), max(len(lows) - 1, 1)):
            low, high = lows[step], highs[step]
            if first_at_site > low or last_at_site < high:
                below = max(first_at_site - low, 0.0)
                within = min(high, last_at_site) - max(low, first_at_site)
                reached[step + 1] = (reached[0] * below + reached[step + 1] * within) / (high - low)


@compiled()
def log_levels_at_rate(
    log_rate: float,
    log_levels: Floats,
    log_rates: Floats,
    start: Indices,
    stop: Indices,
    result: Floats,
) -> None:
    """Find where each row's curve has this rate, or its nearer end if it stops short."""
    for row in range(len(start)):
        i = start[row]
        while i + 1 < stop[row] and log_rates[i + 1] >= log_rate:
            i += 1
        result[row] = log_levels[i]
        if i + 1 < stop[row] and log_rates[i] > log_rate:
            share = (log_rate - log_rates[i]) / (log_rates[i + 1] - log_rates[i])
            result[row] += share * (log_levels[i + 1] - log_levels[i])


@compiled(fastmath=True)
def scattered_rates(
    log_levels: Floats,
    log_rates: Floats,
    start: Indices,
    stop: Indices,
    first_levels: Floats,
    step: float,
    chances: Floats,
    new_ends: Indices,
    new_rates: Floats,
) -> None:
    """Fill in each curve's rates of exceeding even steps of log level, once its levels scatter.

    The steps begin at `first_levels`, and `new_ends` bounds each curve's part of `new_rates`.
    `chances` is the chance that an event exceeds a level, from so far below the level that it
    never does to as far above. `new_rates` is [2, point] and starts at zero: the first half takes
    the rate of the events on each step, and the second the result.
    """
    reach = len(chances) // 2
    for curve in range(len(start)):
        levels = log_levels[start[curve] : stop[curve]]
        rates = log_rates[start[curve] : stop[curve]]
        events = new_rates[0, new_ends[curve] : new_ends[curve + 1]]
        exceeding = new_rates[1, new_ends[curve] : new_ends[curve + 1]]

        # Cut each segment into pieces, and share each piece's events between the nearest steps.
        for i in range(len(levels)):
            is_last = i == len(levels) - 1
            span = 0.0 if is_last else levels[i + 1] - levels[i]
            pieces = int(2 * span / step) + 1
            rate = math.exp(rates[i])
            share_beyond = 0.0 if is_last else math.exp((rates[i + 1] - rates[i]) / pieces)
            for piece in range(pieces):
                place = (levels[i] + (piece + 0.5) / pieces * span - first_levels[curve]) / step
                below = int(place)
                events[below] += rate * (1 - share_beyond) * (below + 1 - place)
                events[below + 1] += rate * (1 - share_beyond) * (place - below)
                rate *= share_beyond

        far_above = 0.0
        for i in range(len(events) - 1, -1, -1):
            if i + reach + 1 < len(events):
                far_above += events[i + reach + 1]
            lowest = max(i - reach, 0)
            near_events = events[lowest : i + reach + 1]
            near_chances = chances[lowest - i + reach :]
            total = far_above
            for j in range(len(near_events)):
                total += near_events[j] * near_chances[j]
            exceeding[i] = total


@compiled()
def cubic_values(
    log_levels: Floats, curves: Floats, log_wanted: Floats, steps: Indices, values: Floats
) -> None:
    """Read each row's curve as `value_at` describes. `steps` holds the step of each level."""
    for row in range(len(curves)):
        curve, wanted, step = curves[row], log_wanted[row], steps[row]
        low, high = curve[step], curve[step + 1]
        first = min(max(step - 1, 0), len(log_levels) - 4)
        if min(curve[first], curve[first + 1], curve[first + 2], curve[first + 3]) > 0:
            log_value = 0.0
            for i in range(first, first + 4):
                lagrange = 1.0
                for j in range(first, first + 4):
                    if j != i:
                        lagrange *= (wanted - log_levels[j]) / (log_levels[i] - log_levels[j])
                log_value += math.log(curve[i]) * lagrange
            value = math.exp(log_value)
        else:
            share = (wanted - log_levels[step]) / (log_levels[step + 1] - log_levels[step])
            value = low + share * (high - low)
        values[row] = min(max(value, min(low, high)), max(low, high))


@compiled()
def interpolate_rows(x: Floats, known_x: Floats, known_y: Floats, y: Floats) -> None:
    """Do what `np.interp` does, row by row. The search is short, as each row of `x` rises."""
    last = known_x.shape[1] - 1
    for row in range(len(x)):
        xs, ys = known_x[row], known_y[row]
        i = 0
        for j in range(x.shape[1]):
            wanted = x[row, j]
            while i > 0 and xs[i] > wanted:
                i -= 1
            while i < last and xs[i + 1] <= wanted:
                i += 1
            if i == last or xs[i] >= wanted:
                y[row, j] = ys[i]
            else:
                y[row, j] = (ys[i + 1] - ys[i]) / (xs[i + 1] - xs[i]) * (wanted - xs[i]) + ys[i]


@compiled()
def weighted_distribution(shares: Floats, weights: Floats, cumulative: Floats) -> None:
    """Accumulate each row's shares times their weights, and scale the sums to end at 1."""
    for row in range(len(shares)):
        total = 0.0
        for step in range(shares.shape[1]):
            total += shares[row, step] * weights[row, step]
            cumulative[row, step] = total
        for step in range(shares.shape[1]):
            cumulative[row, step] /= total


@compiled()
def reweight_steps(curves: Floats, before: Floats, after: Floats, result: Floats) -> None:
    """Scale each rise of each [row, curve, level] curve as `after` scales the rise of `before`.

    Where a rise is lost in the stored curves' rounding, the ratio of their values stands in.
    """
    for row in range(len(curves)):
        for curve in range(curves.shape[1]):
            total = last_value = last_before = last_after = 0.0
            for level in range(curves.shape[2]):
                rise = before[row, level] - last_before
                value = curves[row, curve, level]
                per_failure = 0.0
                if rise > _RESOLVED_RISE * before[row, level]:
                    per_failure = (value - last_value) / rise
                elif before[row, level] > 0:
                    per_failure = value / before[row, level]
                total += (after[row, level] - last_after) * per_failure
                result[row, curve, level] = total
                last_value = value
                last_before = before[row, level]
                last_after = after[row, level]
