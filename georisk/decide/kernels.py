"""The compiled loops of the ranges. Each fills the last array that it is given."""

import math

import numpy as np
from numpy.typing import NDArray

from georisk.core.arrays import Floats, Indices, Singles
from georisk.core.compiled import compiled, inner, widest_vectors

_Keys = NDArray[np.int32]

_FUSED = {"contract", "nnan", "nsz"}  # liberties that leave the order of sums alone
_LARGEST_KEY = 2**31 - 1
_KNOTS_PER_UNIT = 20  # every knot is a multiple of 0.05, so a table can give the step of a place


def step_table(knots: Floats) -> NDArray[np.uint8]:
    """Return the step between knots that each twentieth of a unit lies in, from the first knot."""
    twentieths = (knots - knots[0]) * _KNOTS_PER_UNIT
    if not np.allclose(twentieths, twentieths.round()):
        raise ValueError("a knot is no multiple of 0.05")
    middles = np.arange(round(twentieths[-1]) + 1) + 0.5
    return np.searchsorted(twentieths[1:-1], middles).astype(np.uint8)


@inner()
def _on_curve(knots: Floats, steps: NDArray[np.uint8], curve: Floats, place: float) -> float:
    x = min(max(place, knots[0]), knots[-1])
    i = np.uint64(steps[np.uint64((x - knots[0]) * _KNOTS_PER_UNIT)])
    after = i + np.uint64(1)
    share = (x - knots[i]) / (knots[after] - knots[i])
    return curve[i] + (curve[after] - curve[i]) * share  # type: ignore[no-any-return]


@compiled()
def interpolate(
    knots: Floats, steps: NDArray[np.uint8], curves: Floats, places: Floats, result: Floats
) -> None:
    """Read curves [row, knot] at [row, place], on straight lines that are level beyond the ends."""
    for row in range(len(places)):
        curve = curves[row]
        for j in range(places.shape[1]):
            result[row, j] = _on_curve(knots, steps, curve, places[row, j])


@compiled()
def find_places(knots: Floats, curves: Floats, start: int, values: Floats, result: Floats) -> None:
    """Reverse `interpolate`, for curves that mostly fall.

    The result is the first place of each value from knot `start`, or else the nearest knot's.
    """
    for row in range(len(values)):
        curve = curves[row]
        for j in range(values.shape[1]):
            value = values[row, j]
            step = 1 if value < curve[start] else -1
            i = nearest = start
            while 0 <= i + step < len(knots) and (curve[i + step] - value) * step > 0:
                i += step
                if abs(curve[i] - value) < abs(curve[nearest] - value):
                    nearest = i
            result[row, j] = knots[nearest]
            if 0 <= i + step < len(knots) and curve[i] != value:
                share = (value - curve[i]) / (curve[i + step] - curve[i])
                result[row, j] = knots[i] + share * (knots[i + step] - knots[i])


@compiled()
def mean_over_cases(
    knots: Floats,
    steps: NDArray[np.uint8],
    log_curves: Floats,
    case_shift: Singles,
    case_log_factor: Singles,
    places: Floats,
    means: Floats,
) -> None:
    """Find the mean over its cases of each row's curve, at [row, place].

    Most of a row's cases are the same, so each distinct one is worked out once.
    """
    case_count = case_shift.shape[1]
    for row in range(len(log_curves)):
        shifts, log_factors = case_shift[row], case_log_factor[row]
        for j in range(places.shape[1]):
            means[row, j] = 0.0
        for case in range(case_count):
            shift, log_factor = shifts[case], log_factors[case]
            first = 0
            while first < case and (shifts[first] != shift or log_factors[first] != log_factor):
                first += 1
            if first < case:
                continue
            alike = 1
            for other in range(case + 1, case_count):
                alike += shifts[other] == shift and log_factors[other] == log_factor
            for j in range(places.shape[1]):
                log_value = _on_curve(knots, steps, log_curves[row], places[row, j] + shift)
                means[row, j] += math.exp(log_value + log_factor) * alike / case_count


@inner(fastmath=False)
def _spread(log_sd: np.float32, points: Singles, by_case: Singles, result: Singles) -> None:
    for ring in range(len(points)):
        of_ring = result[ring * len(by_case) :]
        for case in range(len(by_case)):
            of_ring[case] = log_sd * points[ring, case] + by_case[case]


@compiled(fastmath=_FUSED)
def log_ratios_at_points(
    knots: Singles,
    slopes: Singles,
    strength_points: Singles,
    capacity_log_sd: Singles,
    case_shift: Singles,
    cost_points: Singles,
    cost_log_sd: Singles,
    case_log_factor: Singles,
    scratch: Singles,
    result: Singles,
) -> None:
    """Find the log of each row's loss at every point, over its loss as modelled.

    The points are [ring, case], and `scratch` has room for one row of the result. A curve's rise
    is taken as a sum over its steps, which needs no search and so is vectorised.
    """
    widest_vectors()
    for row in range(len(result)):
        rises = result[row]
        _spread(capacity_log_sd[row], strength_points, case_shift[row], scratch)
        for j in range(len(rises)):
            rises[j] = 0
        for step in range(len(knots) - 1):
            low, high, slope = knots[step], knots[step + 1], slopes[row, step]
            at_zero = min(max(np.float32(0), low), high)
            for j in range(len(rises)):
                rises[j] += slope * (min(max(scratch[j], low), high) - at_zero)
        _spread(cost_log_sd[row], cost_points, case_log_factor[row], scratch)
        for j in range(len(rises)):
            rises[j] += scratch[j]


@inner()
def _ordered(bits: np.int32) -> np.int32:
    """Turn the bits of a single into an integer that rises as the single does, or back again."""
    return np.int32(bits ^ ((bits >> 31) & _LARGEST_KEY))


@compiled()
def order_statistics(bits: _Keys, places: Indices, keys: _Keys, result: _Keys) -> None:
    """Find what would stand at each place of each sorted row, and next after it: [row, place, 2].

    `bits` and `result` are singles seen as integers, whose loops are vectorised. `keys` is room
    for one row. The range of keys is halved until the right number lie at or below its middle.
    That takes about half the time of sorting.
    """
    widest_vectors()
    for row in range(len(bits)):
        line = bits[row]
        least, most = np.int32(_LARGEST_KEY), np.int32(-_LARGEST_KEY)
        for j in range(len(line)):
            key = keys[j] = _ordered(line[j])
            least, most = min(least, key), max(most, key)
        for number in range(len(places)):
            wanted = places[number] + 1
            low, high = np.int64(least), np.int64(most)
            while True:
                middle = np.int32((low + high) >> 1)
                count = np.int32(0)
                for j in range(len(keys)):
                    count = np.int32(count + np.int32(keys[j] <= middle))
                if count == wanted or low == high:
                    break
                if count < wanted:
                    low = np.int64(middle) + 1
                else:
                    high = np.int64(middle)
            below, above = least, most
            for j in range(len(keys)):
                key = keys[j]
                below = max(below, key if key <= middle else least)
                above = min(above, most if key <= middle else key)
            result[row, number, 0] = _ordered(below)
            result[row, number, 1] = _ordered(above if count == wanted else below)


@compiled()
def mix_draws(
    private_sd: Floats,
    shared_sd: Floats,
    kind: Indices,
    shared_normals: Floats,
    by_case: Singles,
    normals: Floats,
) -> None:
    """Turn each row's normals [row, draw] into its own error plus its kind's and its case's.

    `shared_normals` is [kind, draw], and `by_case` is [draw, row].
    """
    for row in range(len(normals)):
        of_kind = shared_normals[kind[row]]
        for draw in range(normals.shape[1]):
            error = normals[row, draw] * private_sd[row] + of_kind[draw] * shared_sd[row]
            normals[row, draw] = error + by_case[draw, row]


@compiled()
def ranks_from_keys(keys: Indices, place_mask: int, loss: Floats, rank: NDArray[np.int32]) -> bool:
    """Rank each line by its sorted keys, whose last bits hold each loss's place in the line.

    Return False if two losses that differ only in those bits came out in the wrong order.
    """
    for line in range(len(keys)):
        previous_key = 0
        for position in range(keys.shape[1]):
            key = keys[line, position]
            place = key & place_mask
            rank[line, place] = position + 1
            is_close = position > 0 and key | place_mask == previous_key | place_mask
            if is_close and loss[line, place] > loss[line, previous_key & place_mask]:
                return False
            previous_key = key
    return True
