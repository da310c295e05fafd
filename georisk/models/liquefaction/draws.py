"""Scatter of N, Fc and D50, as factors on the logged values that all like sites share."""

from functools import lru_cache

import numpy as np

from georisk.core.arrays import Floats, Singles
from georisk.core.compiled import aligned
from georisk.core.sampling import standard_normals

_SMALLEST_BLOCK = 16
_SMALLEST_D50_FACTOR = 1e-6  # a draw cut at zero must still have a logarithm


def block_size(layers: int) -> int:
    """Return how many layers to draw for: a power of two, so that many logs share one block."""
    return max(_SMALLEST_BLOCK, 1 << (layers - 1).bit_length())


@lru_cache(maxsize=4)
def independent_factors(
    seed: int, samples: int, layers: int, cov: float, distribution: str
) -> Singles:
    """Return factors [layer, (N, Fc, D50, log10 D50), sample], scramble after scramble."""
    return _factors(_normals(seed, samples, layers), cov, distribution)


def correlated_factors(
    seed: int, samples: int, depths_m: Floats, correlation_m: float, cov: float, distribution: str
) -> Singles:
    """Return factors [layer, 4, sample] whose draws correlate as exp(-distance / correlation_m)."""
    normals = _normals(seed, samples, block_size(len(depths_m)))[: len(depths_m)].copy()
    for layer, rho in enumerate(np.exp(-np.diff(depths_m) / correlation_m).tolist(), 1):
        normals[layer] = rho * normals[layer - 1] + (1 - rho**2) ** 0.5 * normals[layer]
    return _factors(normals, cov, distribution)


@lru_cache(maxsize=4)
def _normals(seed: int, samples: int, layers: int) -> Singles:
    """Return standard normal draws [layer, (N, Fc, D50), sample]."""
    # N matters most, so it takes the first dimensions, where Sobol points are most even.
    draws = standard_normals(seed, "liquefaction", samples, 3 * layers)
    return np.ascontiguousarray(draws.reshape(-1, 3, layers).T, dtype=np.float32)


def _factors(normals: Singles, cov: float, distribution: str) -> Singles:
    factors = aligned(len(normals), 4, normals.shape[-1])
    if distribution == "normal":
        factors[:, :3] = np.maximum(1 + cov * normals, 0)
    else:
        variance = float(np.log1p(cov**2))
        factors[:, :3] = np.exp(variance**0.5 * normals - variance / 2)
    factors[:, 3] = np.log10(np.maximum(factors[:, 2], _SMALLEST_D50_FACTOR))
    return factors
