"""Sum the strength along slip circles, in every realization.

Strength is [patch, realization] in single precision, and realizations are the inner loop, so the
processor works on 8 or 16 of them at once. `patch[circle, slice]` says where a slice's base lies.
"""

import numpy as np

from georisk.core.arrays import Flags, Indices, Singles
from georisk.core.compiled import aligned, compiled, inner, widest_vectors

# Bishop's m_α vanishes where an arc rises steeply to its foot, and the resistance would explode.
MIN_M_ALPHA = np.float32(0.2)
# Two sums of up to 200 terms in single precision differ by under this share of the terms' sizes.
_ROUNDING = np.float32(3e-5)
_MOST_TAN_FRICTION = np.float32(1.74)  # of `strength.MAX_FRICTION_DEG`


def weighted_sum(patch: Indices, weight: Singles, strength: Singles) -> Singles:
    """Return Σ weight · strength over each circle's slices, as [circle, realization]."""
    return weighted_sums(patch, weight, weight, strength)[0]


def weighted_sums(
    patch: Indices, weight: Singles, other_weight: Singles, strength: Singles
) -> tuple[Singles, Singles]:
    """Return Σ weight · strength for two sets of weights, fetching the strengths only once."""
    total, other_total = aligned(2, patch.shape[0], strength.shape[1])
    _add_up(patch, weight, other_weight, strength, total, other_total)
    return total, other_total


def fellenius_contenders(
    patch: Indices,
    normal: Singles,
    weight_along_base: Singles,
    length: Singles,
    driving: Singles,
    seismic: Singles,
    cohesion: Singles,
    tan_friction: Singles,
    lowest: Singles,
) -> Indices:
    """Return the circles whose yield coefficient may be the least so far in some realization.

    `lowest` is the least among earlier circles. Neighbouring slices in one patch are merged, which
    more than halves the work but rounds differently, so the answer allows for that rounding.
    About one circle in five is left to be summed slice by slice.
    """
    contends = np.empty(len(patch), dtype=bool)
    _mark_contenders(
        patch,
        normal,
        weight_along_base,
        length,
        driving,
        seismic,
        cohesion,
        tan_friction,
        lowest.copy(),
        np.empty(patch.shape[1] + 3, dtype=np.intp),
        np.empty((3, patch.shape[1] + 3), dtype=np.float32),
        aligned(4, len(lowest)),
        contends,
    )
    return np.flatnonzero(contends)


@compiled()
def _add_up(
    patch: Indices,
    weight: Singles,
    other_weight: Singles,
    strength: Singles,
    total: Singles,
    other_total: Singles,
) -> None:
    widest_vectors()
    slices, realizations = patch.shape[1], strength.shape[1]
    # Slices are taken four at a time, so that the sums are fetched a quarter as often.
    in_fours = slices - slices % 4 if realizations > 1 else 0
    for circle in range(len(patch)):
        patches, u, v = patch[circle], weight[circle], other_weight[circle]
        sum_u, sum_v = total[circle], other_total[circle]
        for j in range(realizations):
            sum_u[j] = sum_v[j] = 0
        for i in range(0, in_fours, 4):
            a, b = strength[patches[i]], strength[patches[i + 1]]
            c, d = strength[patches[i + 2]], strength[patches[i + 3]]
            ua, ub, uc, ud = u[i], u[i + 1], u[i + 2], u[i + 3]
            va, vb, vc, vd = v[i], v[i + 1], v[i + 2], v[i + 3]
            for j in range(realizations):
                sa, sb, sc, sd = a[j], b[j], c[j], d[j]
                sum_u[j] = sum_u[j] + ua * sa + ub * sb + uc * sc + ud * sd
                sum_v[j] = sum_v[j] + va * sa + vb * sb + vc * sc + vd * sd
        if in_fours == slices:
            continue
        for j in range(realizations):
            rest_u, rest_v = sum_u[j], sum_v[j]
            for i in range(in_fours, slices):
                rest_u += u[i] * strength[patches[i], j]
                rest_v += v[i] * strength[patches[i], j]
            sum_u[j], sum_v[j] = rest_u, rest_v


@inner(fastmath={"contract"})
def _sum_merged(
    count: int,
    patches: Indices,
    u: Singles,
    v: Singles,
    strength: Singles,
    sum_u: Singles,
    sum_v: Singles,
) -> None:
    """Do as `_add_up` for one circle, but fuse each product with its sum, which rounds less."""
    for j in range(len(sum_u)):
        sum_u[j] = sum_v[j] = 0
    for i in range(0, count, 4):
        a, b = strength[patches[i]], strength[patches[i + 1]]
        c, d = strength[patches[i + 2]], strength[patches[i + 3]]
        ua, ub, uc, ud = u[i], u[i + 1], u[i + 2], u[i + 3]
        va, vb, vc, vd = v[i], v[i + 1], v[i + 2], v[i + 3]
        for j in range(len(sum_u)):
            sa, sb, sc, sd = a[j], b[j], c[j], d[j]
            sum_u[j] = sum_u[j] + ua * sa + ub * sb + uc * sc + ud * sd
            sum_v[j] = sum_v[j] + va * sa + vb * sb + vc * sc + vd * sd


@compiled(fastmath={"contract"})
def _mark_contenders(
    patch: Indices,
    normal: Singles,
    weight_along_base: Singles,
    length: Singles,
    driving: Singles,
    seismic: Singles,
    cohesion: Singles,
    tan_friction: Singles,
    ceiling: Singles,
    merged_patch: Indices,
    merged: Singles,
    sums: Singles,
    contends: Flags,
) -> None:
    """Fill `contends`. `ceiling` is kept at or above each realization's least load so far."""
    widest_vectors()
    merged_normal, merged_along, merged_length = merged[0], merged[1], merged[2]
    frictional, relief, cohesive, unused = sums[0], sums[1], sums[2], sums[3]
    one, two = np.float32(1), np.float32(2)  # plain numbers would bring in double precision
    for circle in range(len(patch)):
        last = 0
        forces = np.float32(0)
        merged_normal[:] = merged_along[:] = merged_length[:] = 0
        merged_patch[:] = patch[circle, 0]
        for i in range(patch.shape[1]):
            last += patch[circle, i] != merged_patch[last]
            merged_patch[last] = patch[circle, i]
            merged_normal[last] += normal[circle, i]
            merged_along[last] += weight_along_base[circle, i]
            merged_length[last] += length[circle, i]
            forces += abs(normal[circle, i]) + abs(weight_along_base[circle, i])
        count = last + 1  # and up to three slices of no weight follow, to make whole fours
        _sum_merged(
            count, merged_patch, merged_normal, merged_along, tan_friction, frictional, relief
        )
        if cohesion.shape[1] > 1:
            _sum_merged(
                count, merged_patch, merged_length, merged_length, cohesion, cohesive, unused
            )
        else:
            fixed_cohesive = np.float32(0)
            for i in range(count):
                fixed_cohesive += merged_length[i] * cohesion[merged_patch[i], 0]
            cohesive[:] = fixed_cohesive

        at_rest, shaking = driving[circle, 0], seismic[circle, 0]
        sizes = _MOST_TAN_FRICTION * forces + abs(at_rest) + abs(shaking)
        may_be_least = False
        for j in range(len(ceiling)):
            rounding = _ROUNDING * (sizes + cohesive[j])
            demand = relief[j] + shaking
            per_demand = one / demand
            load = (frictional[j] + cohesive[j] - at_rest) * per_demand
            error = two * rounding * (one + abs(load)) * per_demand
            is_bounded = demand > two * rounding
            may_be_least |= (load - error <= ceiling[j]) | (not is_bounded)
            is_lower = is_bounded & (load + error < ceiling[j])
            ceiling[j] = load + error if is_lower else ceiling[j]
        contends[circle] = may_be_least


@compiled()
def add_bishop_resistance(
    patch: Indices,
    width: Singles,
    effective_weight: Singles,
    cos: Singles,
    sin: Singles,
    cohesion: Singles,
    tan_friction: Singles,
    total: Singles,
) -> None:
    """Add Σ (c b + W' tan φ) / (cos α + sin α tan φ) to `total`.

    For a safety factor F, pass sin α / F as `sin`.
    """
    widest_vectors()
    cohesion_varies = cohesion.shape[1] > 1
    for circle in range(patch.shape[0]):
        resistance = total[circle]
        for i in range(patch.shape[1]):
            b, weight = width[circle, i], effective_weight[circle, i]
            cos_alpha, sin_alpha = cos[circle, i], sin[circle, i]
            cohesions, tan = cohesion[patch[circle, i]], tan_friction[patch[circle, i]]
            fixed_cohesion = cohesions[0]
            least_m_alpha = min(MIN_M_ALPHA, cos_alpha)
            for j in range(len(resistance)):
                m_alpha = cos_alpha + sin_alpha * tan[j]
                m_alpha = m_alpha if m_alpha > least_m_alpha else least_m_alpha
                c = cohesions[j] if cohesion_varies else fixed_cohesion
                resistance[j] += (c * b + weight * tan[j]) / m_alpha


@compiled()
def keep_lowest(scores: Singles, numbers: Indices, lowest: Singles, circle: Indices) -> None:
    """Lower `lowest` to each column's least score, and put that row's number in `circle`."""
    widest_vectors()
    for row in range(len(scores)):
        number = numbers[row]
        for column in range(len(lowest)):
            is_lower = scores[row, column] < lowest[column]
            circle[column] = number if is_lower else circle[column]
            lowest[column] = scores[row, column] if is_lower else lowest[column]
