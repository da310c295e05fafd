"""The compiled loops of `doubt`."""

import numpy as np
from numba import njit

from georisk.core.arrays import Floats


@njit(cache=True, nogil=True)
def interpolated(knots: Floats, curves: Floats, places: Floats) -> Floats:
    """[row, knot] at [row, place], on straight lines that are held level beyond the ends."""
    result = np.empty(places.shape)
    inverse_steps = 1 / np.diff(knots)
    for row in range(len(places)):
        curve = curves[row]
        for j in range(places.shape[1]):
            x, i = min(max(places[row, j], knots[0]), knots[-1]), 0
            for k in range(1, len(knots) - 1):
                i += x >= knots[k]
            result[row, j] = (
                curve[i] + (curve[i + 1] - curve[i]) * (x - knots[i]) * inverse_steps[i]
            )
    return result


@njit(cache=True, nogil=True)
def places_of(knots: Floats, curves: Floats, start: int, values: Floats) -> Floats:
    """The reverse, for curves that mostly fall: from knot `start`, the first place of each value.

    Where a curve never gets there, it is the place that comes nearest.
    """
    result = np.empty(values.shape)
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
    return result
