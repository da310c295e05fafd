"""Solve a banded system whose band is mostly much narrower than at its widest.

A mesh's columns are tall only under the crest. LAPACK's banded solver works at the full width
throughout, and takes three times as long on a pond.
"""

import numpy as np

from georisk.core.arrays import Floats, Indices
from georisk.core.compiled import compiled


class BandedSolver:
    """A solver for matrices that have their entries at these rows and columns, each once."""

    def __init__(self, rows: Indices, columns: Indices, size: int) -> None:
        self._half_width = int(np.abs(rows - columns).max())
        # Entry (i, j) is at [i, half_width + j - i]. Swapping rows can double the upper band.
        self._band = np.empty((size, 3 * self._half_width + 1))
        self._places = rows * self._band.shape[1] + self._half_width + columns - rows
        farthest = np.arange(size)
        np.maximum.at(farthest, np.minimum(rows, columns), np.maximum(rows, columns))
        self._reach = np.maximum.accumulate(farthest)

    def solve(self, entries: Floats, load: Floats) -> Floats:
        """Return the x for which the matrix of these entries, times x, is `load`."""
        self._band.fill(0)
        self._band.ravel()[self._places] = entries
        solution = load.copy()
        _eliminate(self._band, self._half_width, self._reach, np.empty_like(self._reach), solution)
        return solution


@compiled()
def _eliminate(
    band: Floats, half_width: int, reach: Indices, row_length: Indices, load: Floats
) -> None:
    """Overwrite `load` with the solution, by Gaussian elimination with partial pivoting.

    Row and column k start with no entry beyond `reach[k]`.
    """
    last_column = 0
    for k in range(len(load)):
        pivot_row = k
        largest = abs(band[k, half_width])
        for row in range(k + 1, reach[k] + 1):
            if abs(band[row, half_width + k - row]) > largest:
                pivot_row = row
                largest = abs(band[row, half_width + k - row])
        last_column = max(last_column, reach[pivot_row])
        length = row_length[k] = last_column - k + 1
        pivot = band[k, half_width:]
        if pivot_row != k:
            other = band[pivot_row, half_width + k - pivot_row :]
            for j in range(length):
                pivot[j], other[j] = other[j], pivot[j]
            load[k], load[pivot_row] = load[pivot_row], load[k]
        inverse = 1 / pivot[0]
        for row in range(k + 1, reach[k] + 1):
            other = band[row, half_width + k - row :]
            if other[0] != 0:
                factor = other[0] * inverse
                for j in range(length):
                    other[j] -= factor * pivot[j]
                load[row] -= factor * load[k]
    for k in range(len(load) - 1, -1, -1):
        remainder = load[k]
        for j in range(1, row_length[k]):
            remainder -= band[k, half_width + j] * load[k + j]
        load[k] = remainder / band[k, half_width]
