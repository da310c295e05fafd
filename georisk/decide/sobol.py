"""The same Sobol points as `scipy.stats.qmc.Sobol`, whose import would add 0.7 s to a refresh."""

import numpy as np

from georisk.core.arrays import Floats, Indices

_BITS = 30
# From the second dimension on: the primitive polynomial and the first direction numbers of
# Joe and Kuo's table, as SciPy has them.
_DIMENSIONS = (
    (3, (1,)), (7, (1, 3)), (11, (1, 3, 1)), (13, (1, 1, 1)), (19, (1, 1, 3, 3)),
    (25, (1, 3, 5, 13)), (37, (1, 1, 5, 5, 17)), (41, (1, 1, 5, 5, 5)), (47, (1, 1, 7, 11, 19)),
    (55, (1, 1, 5, 1, 1)), (59, (1, 1, 1, 3, 11)), (61, (1, 3, 5, 5, 31)),
    (67, (1, 3, 3, 9, 7, 49)), (91, (1, 1, 1, 15, 21, 21)), (97, (1, 3, 1, 13, 27, 49)),
    (103, (1, 1, 1, 15, 7, 5)), (109, (1, 3, 1, 15, 13, 25)), (115, (1, 1, 5, 5, 19, 61)),
    (131, (1, 3, 7, 11, 23, 15, 103)), (137, (1, 3, 7, 13, 13, 15, 69)),
    (143, (1, 1, 3, 13, 7, 35, 63)), (145, (1, 3, 5, 9, 1, 25, 53)),
    (157, (1, 3, 1, 13, 9, 35, 107)), (167, (1, 3, 1, 5, 27, 61, 31)),
)  # fmt: skip


def sobol_points(dimensions: int, power: int, random: np.random.Generator | None = None) -> Floats:
    """Return the first 2**power points, [point, dimension], scrambled if `random` is given."""
    if dimensions > len(_DIMENSIONS) + 1:
        from scipy.stats import qmc

        sobol = qmc.Sobol(dimensions, scramble=random is not None, rng=random)
        return np.asarray(sobol.random_base2(power))
    directions = _direction_numbers(dimensions)
    points = np.zeros((1, dimensions), dtype=np.int64)
    if random is not None:
        points[0], directions = _scrambled(directions, random.spawn(1)[0])
    # In the order of the Gray code, each doubling mirrors the points so far.
    for bit in range(power):
        points = np.vstack([points, points[::-1] ^ directions[:, bit]])
    return np.asarray(points / 2**_BITS)


def _direction_numbers(dimensions: int) -> Indices:
    """Return the numbers [dimension, bit], by the recurrence of each dimension's polynomial."""
    table = [[1] * _BITS]
    for polynomial, first_numbers in _DIMENSIONS[: dimensions - 1]:
        numbers, degree = list(first_numbers), len(first_numbers)
        while len(numbers) < _BITS:
            number = numbers[-degree]
            for back in range(1, degree + 1):
                if polynomial >> (degree - back) & 1:
                    number ^= numbers[-back] << back
            numbers.append(number)
        table.append(numbers)
    return np.array(table, dtype=np.int64) << np.arange(_BITS)[::-1]


def _scrambled(directions: Indices, random: np.random.Generator) -> tuple[Indices, Indices]:
    """Return a random digital shift, and the directions after a random linear matrix scramble."""
    bits = np.arange(_BITS)
    shift = random.integers(2, size=directions.shape, dtype=np.uint32) @ (1 << bits)
    matrices = np.tril(random.integers(2, size=(*directions.shape, _BITS), dtype=np.uint32))
    matrices[:, bits, bits] = 1
    digits = directions[:, :, None] >> bits[::-1] & 1  # the most significant first
    return shift, (digits @ matrices.transpose(0, 2, 1) & 1) @ (1 << bits[::-1])
