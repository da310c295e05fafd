"""The compiled loops from each realization's critical PGA to P_L, settlement and loss by level.

Samples run along the last axis, in single precision, so that every inner loop is vectorised.
`i` counts slices and `j` samples. A call does a batch of sites, to stay clear of Python's lock:
site `n` has the slices from `starts[n]` to `starts[n + 1]`, and its results go to row `rows[n]`.

The results are `probability` [row, scramble, state, level], `mean_loss` [row, scramble, level] and
`pml` [row, level]. They start at zero. A `pml` without levels is not worked out.
"""

import math
from typing import Any

import numpy as np

from georisk.core.arrays import Floats, Indices, Singles
from georisk.core.compiled import compiled, inner, widest_vectors
from georisk.loss.outcomes import PML_CONFIDENCE
from georisk.models.liquefaction.settlement import MOST_M

NEVER_GAL = 1e6  # stands for an infinite critical level, which fast arithmetic does not allow
SLICES_PER_PASS = 5  # that one pass over the samples adds to P_L
LEVELS_PER_PASS = 4  # at which one pass over the samples adds to the settlement

_single: Any = np.float32
_ZERO, _ONE, _TWO = _single(0), _single(1), _single(2)
_ABOVE_ANY_INDEX = _single(101)  # P_L is at most 100
_SETTLING_PER_PASS = 4  # slices that one pass over the samples adds to the settlement
_ROOT_46 = _single(46**0.5)


@compiled(fastmath=True)
def index_curves(
    critical_gal: Singles,
    weights: Floats,
    starts: Indices,
    rows: Indices,
    levels: Floats,
    thresholds: Singles,
    loss_table: Floats,
    with_loss: bool,
    probability: Singles,
    mean_loss: Singles,
    pml: Singles,
    index: Singles,
    by_slice: Singles,
    failing: np.ndarray,
) -> None:
    """Fill the results from P_L, by eq. 9 and 10 with F_L = critical level / level.

    Without `with_loss`, only `probability` is filled. The last three arguments are working space.
    """
    for site in range(len(rows)):
        start, stop, row = starts[site], starts[site + 1], rows[site]
        _site_index_curves(
            critical_gal[start:stop],
            weights[start:stop],
            levels,
            thresholds,
            loss_table,
            probability[row],
            mean_loss[row][: mean_loss.shape[1] if with_loss else 0],
            pml[row][: pml.shape[1] if with_loss else 0],
            index,
            by_slice[0],
            by_slice[1],
            failing,
        )


@inner(fastmath=True)
def _site_index_curves(
    critical_gal: Singles,
    weights: Floats,
    levels: Floats,
    thresholds: Singles,
    loss_table: Floats,
    probability: Singles,
    mean_loss: Singles,
    pml: Singles,
    index: Singles,
    weakest_gal: Singles,
    failing_weights: Singles,
    failing: np.ndarray,
) -> None:
    """Fill one site's results, two levels at a time. `index` takes P_L as [level, sample]."""
    widest_vectors()
    slices, samples = critical_gal.shape
    for i in range(slices):
        weakest_gal[i] = _smallest(critical_gal[i], _ZERO)
    failing_count = 0
    upper_point = _ZERO
    full_loss_index = _full_loss_index(thresholds, loss_table)
    for first in range(0, len(levels), 2):
        second = min(first + 1, len(levels) - 1)
        low_gal, high_gal = _single(levels[first]), _single(levels[second])
        # List the slices that have begun to fail, and then padding of no weight.
        for i in range(slices):
            if weakest_gal[i] < high_gal:
                failing[failing_count] = i
                failing_weights[failing_count] = weights[i]
                failing_count += 1
                weakest_gal[i] = NEVER_GAL  # so that it is listed once
        if failing_count == 0:
            continue
        for k in range(failing_count, failing_count + SLICES_PER_PASS):
            failing[k] = failing[0]
            failing_weights[k] = 0

        for j in range(samples):
            index[0, j] = index[1, j] = 0
        per_low, per_high = _ONE / low_gal, _ONE / high_gal
        for k in range(0, failing_count, SLICES_PER_PASS):
            _add_to_index(critical_gal, failing[k:], failing_weights[k:], per_low, per_high, index)
        for step in range(first, second + 1):
            sampled = index[step - first]
            upper_point = _record_level(
                sampled, step, upper_point, thresholds, loss_table, probability, mean_loss, pml
            )
        if probability[0, -1, second] == 1 and _smallest(index[1], _ZERO) >= full_loss_index:
            _hold_from(second, probability, mean_loss, pml)
            return


@inner(fastmath=True)
def _hold_from(step: int, probability: Singles, mean_loss: Singles, pml: Singles) -> None:
    """Fill the levels above one at which every sample has reached every state and its full loss."""
    scrambles, states, levels = probability.shape
    for later in range(step + 1, levels):
        for scramble in range(scrambles):
            for state in range(states):
                probability[scramble, state, later] = 1
        for scramble in range(len(mean_loss)):
            mean_loss[scramble, later] = mean_loss[scramble, step]
        if len(pml):
            pml[later] = pml[step]


@inner(fastmath=True)
def _add_to_index(
    critical_gal: Singles,
    slices: np.ndarray,
    weights: Singles,
    per_low: np.float32,
    per_high: np.float32,
    index: Singles,
) -> None:
    """Add the first five of `slices` to P_L at two levels, which are given by their inverses."""
    widest_vectors()
    i0, i1, i2, i3, i4 = slices[0], slices[1], slices[2], slices[3], slices[4]
    w0, w1, w2, w3, w4 = weights[0], weights[1], weights[2], weights[3], weights[4]
    for j in range(critical_gal.shape[1]):
        low, high = index[0, j], index[1, j]
        low, high = _plus_slice(low, high, w0, critical_gal[i0, j], per_low, per_high)
        low, high = _plus_slice(low, high, w1, critical_gal[i1, j], per_low, per_high)
        low, high = _plus_slice(low, high, w2, critical_gal[i2, j], per_low, per_high)
        low, high = _plus_slice(low, high, w3, critical_gal[i3, j], per_low, per_high)
        low, high = _plus_slice(low, high, w4, critical_gal[i4, j], per_low, per_high)
        index[0, j], index[1, j] = low, high


@inner(fastmath=True)
def _plus_slice(
    low: Any, high: Any, weight: Any, critical_gal: Any, per_low: Any, per_high: Any
) -> Any:
    """Return one sample's P_L at the two levels, with one slice's share added."""
    low += weight * max(_ONE - critical_gal * per_low, _ZERO)
    high += weight * max(_ONE - critical_gal * per_high, _ZERO)
    return low, high


@compiled(fastmath=True)
def chart_curves(
    n_value: Singles,
    lines: Floats,
    line_fl: Floats,
    weights: Floats,
    thresholds: Singles,
    loss_table: Floats,
    surface_median_pl: np.float32,
    probability: Singles,
    mean_loss: Singles,
    pml: Singles,
    index: Singles,
) -> None:
    """Fill one site's results from P_L, with F_L spread evenly between the lines of a chart.

    `lines` has their equivalent N as [level, slice, line]. `index` is working space. With a
    `surface_median_pl`, only `probability` is filled.
    """
    upper_point = _ZERO
    for step in range(len(lines)):
        for j in range(len(index)):
            index[j] = 0
        for i in range(len(n_value)):
            for k in range(len(line_fl) - 1):
                if line_fl[k] >= 1:
                    break
                # Only the share of the band that lies below F_L = 1 counts.
                band_fl = min(line_fl[k + 1], 1.0) - line_fl[k]
                band_n = (lines[step, i, k + 1] - lines[step, i, k]) * band_fl
                band_n /= line_fl[k + 1] - line_fl[k]
                upper_n = _single(lines[step, i, k] + band_n)
                per_n = _single(1 / max(band_n, 1e-6))
                weight = _single(weights[i] * band_fl)
                for j in range(len(index)):
                    index[j] += weight * min(max((upper_n - n_value[i, j]) * per_n, _ZERO), _ONE)
        if surface_median_pl > 0:
            _record_what_shows(index, step, surface_median_pl, thresholds, probability)
            continue
        upper_point = _record_level(
            index, step, upper_point, thresholds, loss_table, probability, mean_loss, pml
        )


@inner(fastmath=True)
def _record_what_shows(
    index: Singles,
    step: int,
    surface_median_pl: np.float32,
    thresholds: Singles,
    probability: Singles,
) -> None:
    """Fill the chance at one level that P_L reaches each threshold, and liquefaction shows.

    Each P_L of `index` is replaced by its chance of showing at the surface.
    """
    widest_vectors()
    for j in range(len(index)):
        index[j] /= index[j] + surface_median_pl
    size = len(index) // len(probability)
    for scramble in range(len(probability)):
        block = index[scramble * size : (scramble + 1) * size]
        for state in range(len(thresholds)):
            least = thresholds[state] / (thresholds[state] + surface_median_pl)
            total = _ZERO
            for j in range(size):
                total += block[j] if block[j] >= least else _ZERO
            if total == 0:
                break
            probability[scramble, state, step] = total / size


@inner(fastmath=True)
def _record_level(
    index: Singles,
    step: int,
    point_below: np.float32,
    thresholds: Singles,
    loss_table: Floats,
    probability: Singles,
    mean_loss: Singles,
    pml: Singles,
) -> np.float32:
    """Fill a site's results at one level from the sampled P_L, and return their 90 % point.

    `point_below` is that point at the level below. `index` is overwritten.
    """
    widest_vectors()
    size = len(index) // len(probability)
    for scramble in range(len(probability)):
        block = index[scramble * size : (scramble + 1) * size]
        if len(mean_loss):
            mean_loss[scramble, step] = _mean_index_loss(block, thresholds, loss_table)
        for state in range(len(thresholds)):
            if step and probability[scramble, state, step - 1] == 1:
                probability[scramble, state, step] = 1
                continue
            reached = _count_reaching(block, thresholds[state])
            if reached == 0:
                break
            probability[scramble, state, step] = 1 if reached == size else reached / size
    if not len(pml):
        return point_below
    if point_below >= _full_loss_index(thresholds, loss_table):
        pml[step] = pml[step - 1]
        return point_below
    upper_point = _upper_point(index, point_below)
    index[0] = upper_point
    pml[step] = _mean_index_loss(index[:1], thresholds, loss_table)
    return upper_point


@inner(fastmath=True)
def _full_loss_index(thresholds: Singles, loss_table: Floats) -> float:
    """Return the P_L beyond which neither state nor loss changes."""
    return float(max(thresholds[-1], loss_table[-1, 0] if len(loss_table) else 0.0))


@inner(fastmath=True)
def _mean_index_loss(index: Singles, thresholds: Singles, loss_table: Floats) -> float:
    """Return the mean K(P_L): linear between the table's rows, or with none min(P_L / 35, 1)²."""
    widest_vectors()
    if not len(loss_table):
        total = _ZERO
        per_index = _ONE / thresholds[-1]
        for j in range(len(index)):
            ratio = min(index[j] * per_index, _ONE)
            total += ratio * ratio
        return float(total / len(index))
    mean = 0.0
    for k in range(1, len(loss_table)):
        total = _ZERO
        start = _single(loss_table[k - 1, 0])
        per_index = _single(1 / (loss_table[k, 0] - loss_table[k - 1, 0]))
        for j in range(len(index)):
            total += min(max((index[j] - start) * per_index, _ZERO), _ONE)
        mean += (loss_table[k, 1] - loss_table[k - 1, 1]) * total / len(index)
    return mean


@compiled(fastmath=True)
def settlement_curves(
    critical_gal: Singles,
    clean_sand_n: Singles,
    thickness_m: Singles,
    weights: Floats,
    layers: Indices,
    factors: Singles,
    starts: Indices,
    rows: Indices,
    levels: Floats,
    loss_by_root: Singles,
    surface_median_pl: np.float32,
    thresholds: Singles,
    probability: Singles,
    mean_loss: Singles,
    pml: Singles,
    terms: Singles,
    settled_m: Singles,
    index: Singles,
    by_slice: Singles,
    slice_lists: np.ndarray,
) -> None:
    """Fill `mean_loss` and `pml` from each sample's settlement.

    With a `surface_median_pl`, loss counts by its chance of showing, and `probability` is filled
    too, for any `thresholds`.
    `clean_sand_n` is [slice, 2]: the part that follows a draw of N, and the part that does not.
    The last five arguments are working space. The last slice of `terms` stays zero, as padding.
    """
    weakest_gal = by_slice[0]
    for site in range(len(rows)):
        start, stop, row = starts[site], starts[site + 1], rows[site]
        for i in range(start, stop):
            n_factors = factors[layers[i], 0]
            _fill_terms(
                critical_gal[i], clean_sand_n[i], n_factors, thickness_m[i], terms[i - start]
            )
            weakest_gal[i - start] = _smallest(critical_gal[i], _ZERO)
        _site_settlement_curves(
            terms,
            critical_gal[start:stop],
            weights[start:stop],
            weakest_gal[: stop - start],
            levels,
            loss_by_root,
            surface_median_pl,
            thresholds,
            probability[row],
            mean_loss[row],
            pml[row],
            settled_m,
            index,
            by_slice[1],
            slice_lists[0],
            slice_lists[1],
        )


@inner(fastmath=True)
def _fill_terms(
    critical_gal: Singles,
    clean_sand_n: Singles,
    n_factors: Singles,
    thickness_m: np.float32,
    terms: Singles,
) -> None:
    """Fill `terms` [4, sample] with all of one slice's settlement that is the same at every level.

    By `settlement.Strains` a slice settles K (2 - F_L) / (F_L - Fα), from nothing to at most M.
    That is w / (1 - w / K), where w = K (2 - F_L) / (2 - Fα) runs from 0 to K M / (K + M).
    """
    widest_vectors()
    n1, increment = clean_sand_n[0], clean_sand_n[1]
    for j in range(len(n_factors)):
        # From √N = 1.1 √46 on, the limit of strain is zero.
        root = min(math.sqrt(n1 * n_factors[j] + increment), _single(1.1) * _ROOT_46)
        margin = max(_single(1.1) - root / _ROOT_46, _ZERO)
        limit = min(_single(1.859) * margin * margin * margin, _single(0.08))
        held_root = max(root, _single(7**0.5))
        f_alpha = _single(0.032) + held_root * (_single(0.69) - _single(0.13) * held_root)
        m_per_shear = thickness_m * _single(1.5) / _small_exp(_single(0.369) * root)
        k_m = m_per_shear * _single(0.035) * (_ONE - f_alpha)
        most_m = m_per_shear * limit
        w_per_fl = k_m / (_TWO - f_alpha)
        terms[0, j] = w_per_fl * _TWO
        terms[1, j] = w_per_fl * critical_gal[j]
        terms[2, j] = k_m * most_m / (k_m + most_m)
        terms[3, j] = _ONE / k_m


@inner(fastmath=True)
def _small_exp(x: Any) -> Any:
    """Return exp(x) for x from 0 to 3 by Taylor's series, as `math.exp` is not vectorised."""
    total = _ONE
    for term in range(16, 0, -1):
        total = _ONE + total * (x * _single(1 / term))
    return total


@inner(fastmath=True)
def _site_settlement_curves(
    terms: Singles,
    critical_gal: Singles,
    weights: Floats,
    weakest_gal: Singles,
    levels: Floats,
    loss_by_root: Singles,
    surface_median_pl: np.float32,
    thresholds: Singles,
    probability: Singles,
    mean_loss: Singles,
    pml: Singles,
    settled_m: Singles,
    index: Singles,
    failing_weights: Singles,
    failing: np.ndarray,
    settling: np.ndarray,
) -> None:
    """Fill one site's loss, four levels at a time. `settled_m` and `index` take [level, sample]."""
    widest_vectors()
    samples = settled_m.shape[1]
    size = samples // len(mean_loss)
    last = len(levels) - 1
    upper_point = _ZERO
    for first in range(0, len(levels), LEVELS_PER_PASS):
        per_level = (
            _single(1 / levels[first]),
            _single(1 / levels[min(first + 1, last)]),
            _single(1 / levels[min(first + 2, last)]),
            _single(1 / levels[min(first + 3, last)]),
        )
        if surface_median_pl > 0 and not _fill_index(
            critical_gal, weights, weakest_gal, per_level, index, failing_weights, failing
        ):
            continue
        # List the slices that have begun to settle, at F_L = 2, and then padding.
        settling_count = 0
        for i in range(len(weakest_gal)):
            if weakest_gal[i] * per_level[3] < 2:
                settling[settling_count] = i
                settling_count += 1
        if settling_count == 0:
            continue
        for k in range(settling_count, settling_count + _SETTLING_PER_PASS):
            settling[k] = len(terms) - 1

        for k in range(LEVELS_PER_PASS):
            for j in range(samples):
                settled_m[k, j] = 0
        for k in range(0, settling_count, _SETTLING_PER_PASS):
            _add_to_settlement(terms, settling[k:], per_level, settled_m)
        for step in range(first, min(first + LEVELS_PER_PASS, len(levels))):
            sampled = settled_m[step - first]
            if surface_median_pl > 0:
                shows = index[step - first]
                _record_what_shows(shows, step, surface_median_pl, thresholds, probability)
                for j in range(samples):
                    sampled[j] = shows[j] * _settlement_loss(sampled[j], loss_by_root)
            else:
                for j in range(samples):
                    sampled[j] = _settlement_loss(sampled[j], loss_by_root)
            for scramble in range(len(mean_loss)):
                block = sampled[scramble * size : (scramble + 1) * size]
                total = _ZERO
                for j in range(size):
                    total += block[j]
                mean_loss[scramble, step] = total / size
            if len(pml):
                pml[step] = upper_point = _upper_point(sampled, upper_point)


@inner(fastmath=True)
def _fill_index(
    critical_gal: Singles,
    weights: Floats,
    weakest_gal: Singles,
    per_level: Any,
    index: Singles,
    failing_weights: Singles,
    failing: np.ndarray,
) -> bool:
    """Fill `index` with P_L at four levels, given by their inverses. Return whether it has any."""
    widest_vectors()
    count = 0
    for i in range(len(weakest_gal)):
        if weakest_gal[i] * per_level[3] < 1:
            failing[count], failing_weights[count] = i, weights[i]
            count += 1
    if count == 0:
        return False
    for k in range(count, count + SLICES_PER_PASS):
        failing[k], failing_weights[k] = failing[0], 0
    for k in range(LEVELS_PER_PASS):
        for j in range(index.shape[1]):
            index[k, j] = 0
    for k in range(0, count, SLICES_PER_PASS):
        slices, slice_weights = failing[k:], failing_weights[k:]
        _add_to_index(critical_gal, slices, slice_weights, per_level[0], per_level[1], index[:2])
        _add_to_index(critical_gal, slices, slice_weights, per_level[2], per_level[3], index[2:])
    return True


@inner(fastmath=True)
def _add_to_settlement(
    terms: Singles, slices: np.ndarray, per_level: Any, settled_m: Singles
) -> None:
    """Add the first four of `slices` to the settlement at four levels, given by their inverses."""
    widest_vectors()
    i0, i1, i2, i3 = slices[0], slices[1], slices[2], slices[3]
    for j in range(settled_m.shape[1]):
        four_slices = (
            _terms_of(terms, i0, j),
            _terms_of(terms, i1, j),
            _terms_of(terms, i2, j),
            _terms_of(terms, i3, j),
        )
        settled_m[0, j] += _settlement_m(four_slices, per_level[0])
        settled_m[1, j] += _settlement_m(four_slices, per_level[1])
        settled_m[2, j] += _settlement_m(four_slices, per_level[2])
        settled_m[3, j] += _settlement_m(four_slices, per_level[3])


@inner(fastmath=True)
def _terms_of(terms: Singles, i: int, j: int) -> Any:
    return terms[i, 0, j], terms[i, 1, j], terms[i, 2, j], terms[i, 3, j]


@inner(fastmath=True)
def _settlement_m(four_slices: Any, per_level: Any) -> Any:
    """Return one sample's settlement in four slices, summed as fractions to divide only once."""
    upper = _sum_of(_fraction(four_slices[0], per_level), _fraction(four_slices[1], per_level))
    lower = _sum_of(_fraction(four_slices[2], per_level), _fraction(four_slices[3], per_level))
    numerator, denominator = _sum_of(upper, lower)
    return numerator / denominator


@inner(fastmath=True)
def _fraction(terms: Any, per_level: Any) -> Any:
    """Return the numerator and denominator of one slice's settlement, as `_fill_terms` has it."""
    w_at_zero_fl, w_times_level, most_w, per_k = terms
    w = min(max(w_at_zero_fl - w_times_level * per_level, _ZERO), most_w)
    return w, _ONE - w * per_k


@inner(fastmath=True)
def _sum_of(first: Any, second: Any) -> Any:
    """Return the sum of two fractions, each a numerator and a denominator."""
    return first[0] * second[1] + second[0] * first[1], first[1] * second[1]


@inner(fastmath=True)
def _settlement_loss(settled_m: np.float32, loss_by_root: Singles) -> Any:
    """Return the loss ratio, linear between the points of `settlement.loss_by_root`."""
    place = math.sqrt(settled_m) * _single((len(loss_by_root) - 1) / MOST_M**0.5)
    below = np.uint32(place)
    low, high = loss_by_root[below], loss_by_root[below + np.uint32(1)]
    return low + (place - _single(below)) * (high - low)


@inner(fastmath=True)
def _upper_point(values: Singles, low: np.float32) -> np.float32:
    """Return the smallest sample that 90 % do not exceed, which is known to be at least `low`.

    Bisection on counts is vectorised, and so several times faster than a partial sort.
    """
    rank = len(values) - math.ceil(PML_CONFIDENCE * len(values) - 1e-6) + 1  # from the top
    if _count_reaching(values, low * _single(1 + 1e-6) + _single(1e-8)) < rank:
        return low
    high = _ABOVE_ANY_INDEX
    # The point is usually a little above `low`, so the first steps are short.
    reach = low * _single(0.25) if low > 0 else _ABOVE_ANY_INDEX
    for _ in range(48):
        middle = min((low + high) * _single(0.5), low + reach)
        reach += reach
        reaching = _count_reaching(values, middle)
        if reaching < rank:
            high = middle
        else:
            low = middle
            if reaching == rank:
                break
    return _smallest(values, low)


@inner(fastmath=True)
def _count_reaching(values: Singles, bound: np.float32) -> np.float32:
    widest_vectors()
    count: np.float32 = _ZERO
    for j in range(len(values)):
        count += _ONE if values[j] >= bound else _ZERO
    return count


@inner(fastmath=True)
def _smallest(values: Singles, floor: np.float32) -> np.float32:
    """Return the smallest of the values that reach `floor`."""
    widest_vectors()
    # Positive floats sort as their bits do, and a minimum of integers is vectorised.
    smallest = never = _single(NEVER_GAL).view(np.int32)
    for j in range(len(values)):
        smallest = min(smallest, _single(values[j]).view(np.int32) if values[j] >= floor else never)
    return np.int32(smallest).view(np.float32)
