"""The compiled loops of `doubt`."""

import math

import numpy as np

from georisk.core.arrays import Floats, Indices, Singles
from georisk.core.compiled import compiled, widest_vectors


@compiled()
def interpolated(knots: Floats, curves: Floats, places: Floats, result: Floats) -> None:
    """[row, knot] at [row, place], on straight lines that are held level beyond the ends."""
    for row in range(len(places)):
        curve = curves[row]
        for j in range(places.shape[1]):
            x, i = min(max(places[row, j], knots[0]), knots[-1]), 0
            for k in range(1, len(knots) - 1):
                i += x >= knots[k]
            share = (x - knots[i]) / (knots[i + 1] - knots[i])
            result[row, j] = curve[i] + (curve[i + 1] - curve[i]) * share


@compiled(fastmath={"contract", "nnan", "nsz"})
def rises(knots: Singles, slopes: Singles, places: Singles, result: Singles) -> None:
    """The same less its value at 0, as a sum over the steps, which needs no search. It is added."""
    widest_vectors()
    for row in range(len(places)):
        for k in range(len(knots) - 1):
            low, high, slope = knots[k], knots[k + 1], slopes[row, k]
            at_zero = min(max(np.float32(0), low), high)
            for j in range(places.shape[1]):
                result[row, j] += slope * (min(max(places[row, j], low), high) - at_zero)


@compiled()
def mix(
    own: Floats,
    kind: Indices,
    cases: Indices,
    log_sd: Floats,
    shared: Floats,
    common: Floats,
    by_case: Singles,
) -> None:
    """Makes normals [row, draw] into doubt: each row's own, its kind's, and that of the case."""
    for row in range(len(own)):
        own_sd = log_sd[row] * math.sqrt(1 - shared[row])
        common_sd = log_sd[row] * math.sqrt(shared[row])
        for j in range(len(cases)):
            drawn = own[row, j] * own_sd + common[kind[row], j] * common_sd
            own[row, j] = drawn + by_case[row, cases[j]]


@compiled()
def places_of(knots: Floats, curves: Floats, start: int, values: Floats, result: Floats) -> None:
    """The reverse of `interpolated`, for curves that mostly fall.

    It gives the first place of each value from knot `start`, or else the place that comes nearest.
    """
    for row in range(len(values)):
        curve = curves[row]
        for j in range(values.shape[1]):
            value, i, nearest = values[row, j], start, start
            step = 1 if value < curve[start] else -1
            while 0 <= i + step < len(knots) and (curve[i + step] - value) * step > 0:
                i += step
                if abs(curve[i] - value) < abs(curve[nearest] - value):
                    nearest = i
            result[row, j] = knots[nearest]
            if 0 <= i + step < len(knots) and curve[i] != value:
                share = (value - curve[i]) / (curve[i + step] - curve[i])
                result[row, j] = knots[i] + share * (knots[i + step] - knots[i])
