"""Compiled sums over slices, for every circle and realization.

Strength is [patch, realization] in single precision, and realizations are the inner loop, so the
processor works on 8 or 16 of them at once. `patch[circle, slice]` says where a slice's base lies.
"""

import numpy as np
from numba import njit

from georisk.core.arrays import Indices, Singles

# Bishop's m_α vanishes where an arc rises steeply to its foot, and the resistance would explode.
MIN_M_ALPHA = np.float32(0.2)


@njit(cache=True, nogil=True)
def weighted_sum(patch: Indices, weight: Singles, strength: Singles) -> Singles:
    """Σ weight · strength over each circle's slices."""
    total = np.zeros((patch.shape[0], strength.shape[1]), dtype=np.float32)
    for circle in range(patch.shape[0]):
        row = total[circle]
        for piece in range(patch.shape[1]):
            factor, here = weight[circle, piece], strength[patch[circle, piece]]
            for draw in range(len(row)):
                row[draw] += factor * here[draw]
    return total


@njit(cache=True, nogil=True, error_model="numpy")
def bishop_resistance(
    patch: Indices,
    width: Singles,
    effective_weight: Singles,
    cos: Singles,
    sin: Singles,
    cohesion: Singles,
    tan_friction: Singles,
) -> Singles:
    """Σ (c b + W' tan φ) / (cos α + sin α tan φ). Pass sin α / F for a safety factor F."""
    total = np.zeros((patch.shape[0], tan_friction.shape[1]), dtype=np.float32)
    c_varies = cohesion.shape[1] > 1
    for circle in range(patch.shape[0]):
        row = total[circle]
        for piece in range(patch.shape[1]):
            b, weight = width[circle, piece], effective_weight[circle, piece]
            cos_a, sin_a = cos[circle, piece], sin[circle, piece]
            c, tan = cohesion[patch[circle, piece]], tan_friction[patch[circle, piece]]
            c_fixed, least = c[0], min(MIN_M_ALPHA, cos_a)
            for draw in range(len(row)):
                m_alpha = cos_a + sin_a * tan[draw]
                m_alpha = m_alpha if m_alpha > least else least
                row[draw] += ((c[draw] if c_varies else c_fixed) * b + weight * tan[draw]) / m_alpha
    return total
