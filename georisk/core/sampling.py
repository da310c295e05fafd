"""Random draws: scrambled Sobol points, in independent scrambles for an honest standard error."""

import hashlib
from functools import lru_cache

import numpy as np

from georisk.core.arrays import Floats

SCRAMBLES = 8


def generator(seed: int, *identity: object) -> np.random.Generator:
    """A stream fixed by the seed and by what it is for, never by a row's position."""
    digest = hashlib.sha256(repr((seed, *map(str, identity))).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest))


def per_scramble(samples: int) -> int:
    return -(-samples // SCRAMBLES)


@lru_cache(maxsize=8)
def standard_normals(seed: int, purpose: str, samples: int, dimensions: int) -> Floats:
    """Read-only draws, [scramble, sample, dimension].

    All assets that ask for the same block share it. Each one's estimate stays unbiased, and
    differences between assets, and between an asset and its options, lose most of their noise.
    A different `dimensions` gives different draws in every dimension.
    """
    from scipy.special import ndtri
    from scipy.stats import qmc

    count = per_scramble(samples)
    blocks = [
        qmc.Sobol(dimensions, rng=generator(seed, purpose, scramble)).random_base2(
            (count - 1).bit_length()
        )[:count]
        for scramble in range(SCRAMBLES)
    ]
    # Points lie on a 30-bit lattice that includes 0; its cell centres keep every draw finite.
    draws: Floats = ndtri(np.stack(blocks) + 2.0**-31)
    draws.flags.writeable = False
    return draws


def fraction_reached(critical_levels: Floats, levels: Floats) -> Floats:
    """Share of realizations whose critical level is at most each level.

    [..., sample] becomes [..., level]. A realization that never fails has an infinite level.
    """
    *outer, count = critical_levels.shape
    first = np.searchsorted(levels, critical_levels.reshape(-1, count))
    width = len(levels) + 1
    first += width * np.arange(len(first))[:, None]
    counts = np.bincount(first.ravel(), minlength=width * len(first)).reshape(*outer, width)
    return np.asarray(counts.cumsum(axis=-1)[..., :-1] / count)
