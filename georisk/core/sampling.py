"""Random draws: scrambled Sobol points, in independent scrambles for an honest standard error."""

import hashlib
from functools import lru_cache

import numpy as np

from georisk.core.arrays import Floats

SCRAMBLES = 8


def generator(seed: int, *identity: object) -> np.random.Generator:
    """Return a random stream fixed by the seed and by what it is for, never by a row's position."""
    digest = hashlib.sha256(repr((seed, *map(str, identity))).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest))


def per_scramble(samples: int) -> int:
    """Return how many samples each scramble has, rounded up."""
    return -(-samples // SCRAMBLES)


@lru_cache(maxsize=8)
def standard_normals(seed: int, purpose: str, samples: int, dimensions: int) -> Floats:
    """Return read-only draws from the standard normal, as [scramble, sample, dimension].

    All assets that ask for the same block share it. Each one's estimate stays unbiased, and
    differences between assets, and between an asset and its options, lose most of their noise.
    A different `dimensions` gives different draws in every dimension.
    """
    # Importing scipy.stats takes 0.7 s, which a run that samples nothing must not spend.
    from scipy.special import ndtri
    from scipy.stats import qmc

    count = per_scramble(samples)
    power_of_two = (count - 1).bit_length()
    blocks = []
    for scramble in range(SCRAMBLES):
        sobol = qmc.Sobol(dimensions, rng=generator(seed, purpose, scramble))
        blocks.append(sobol.random_base2(power_of_two)[:count])
    # Points lie on a 30-bit lattice that includes 0; its cell centres keep every draw finite.
    draws: Floats = ndtri(np.stack(blocks) + 2.0**-31)
    draws.flags.writeable = False
    return draws


def fraction_reached(critical_levels: Floats, levels: Floats) -> Floats:
    """Return the share of realizations whose critical level is at most each level.

    [..., sample] becomes [..., level]. A realization that never fails has an infinite level.
    """
    *outer, samples = critical_levels.shape
    # A bin for each level, and one for the realizations that fail at none.
    bins = len(levels) + 1
    first_reached = np.searchsorted(levels, critical_levels.reshape(-1, samples))
    curves = len(first_reached)
    first_reached += bins * np.arange(curves)[:, None]  # so that each curve has bins of its own
    counts = np.bincount(first_reached.ravel(), minlength=bins * curves).reshape(*outer, bins)
    return np.asarray(counts.cumsum(axis=-1)[..., :-1] / samples)
