"""The compiled loops: each realization's critical PGA, then P_L and its statistics by level.

Samples run along the last axis, in single precision, so that every inner loop is vectorised.
"""

import hashlib
import inspect
import math
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from georisk.core.arrays import Floats, Indices, Singles
from georisk.core.compiled import aligned, compiled, inner, widest_vectors
from georisk.core.measures import GRAVITY_GAL
from georisk.loss.outcomes import PML_CONFIDENCE
from georisk.models.liquefaction.codes import BUILT_IN
from georisk.models.liquefaction.codes.base import Conditions, Formula, Soil
from georisk.models.liquefaction.settlement import MOST_M

NEVER_GAL = 1e6  # stands for an infinite critical level, which fast arithmetic does not allow

_single: Any = np.float32
_ZERO, _ONE = _single(0), _single(1)
_AT_ONCE = 5  # slices added in one pass over the samples
_LARGEST_INDEX = _single(101)  # P_L is at most 100


def _allow_in_loops(function: FunctionType) -> None:
    """Compiled callers get a copy with its constants in single precision; the text stays one."""
    constants = (_single(c) if isinstance(c, float) else c for c in function.__code__.co_consts)
    copy = FunctionType(function.__code__.replace(co_consts=tuple(constants)), function.__globals__)
    options: Any = {
        "fastmath": True,
        "error_model": "numpy",
        "forceinline": True,
        "no_cfunc_wrapper": True,
    }
    overload(function, jit_options=options, strict=False)(lambda *arguments: copy)


@cache
def _code_sources() -> str:
    """Lets compiled loops call the functions of the code modules; gives a digest of their text."""
    names = {c.resistance.__module__ for c in BUILT_IN.values() if isinstance(c, Formula)}
    digest = hashlib.sha256()
    for name in sorted({*names, Soil.__module__}):
        module = sys.modules[name]
        digest.update(Path(inspect.getfile(module)).read_bytes())
        for _, function in inspect.getmembers(module, inspect.isfunction):
            if function.__module__ == name:
                _allow_in_loops(function)
    return digest.hexdigest()[:12]


@cache
def critical_levels_by(
    resistance: Callable[[Soil, Conditions], float],
) -> Callable[[Singles, Indices, Singles, float, bool, float, float, Singles], None]:
    """The loop for one code. It fills `critical` [slice, sample] with the PGA at which F_L = 1."""

    def critical_levels(
        slices: Singles,
        layers: Indices,
        factors: Singles,
        magnitude: float,
        inland_motion: bool,
        strain_constant: float,
        hammer_energy_pct: float,
        critical: Singles,
    ) -> None:
        widest_vectors()
        conditions = Conditions(
            _single(magnitude), inland_motion, _single(strain_constant), _single(hammer_energy_pct)
        )
        for i in range(len(slices)):
            n_value, fines_pct, d50_mm = slices[i, 0], slices[i, 1], slices[i, 2]
            effective_kpa, gal_per_resistance = slices[i, 3], _single(GRAVITY_GAL / slices[i, 4])
            log_d50, layer = math.log10(d50_mm), layers[i]
            for j in range(critical.shape[1]):
                soil = Soil(
                    n_value * factors[layer, 0, j],
                    min(fines_pct * factors[layer, 1, j], _single(100)),
                    d50_mm * factors[layer, 2, j],
                    log_d50 + factors[layer, 3, j],
                    effective_kpa,
                )
                level = gal_per_resistance * resistance(soil, conditions)
                critical[i, j] = min(max(level, _ZERO), _single(NEVER_GAL))

    # numba names its cache files after the function and sees no edit in another module. A name for
    # each code and each version of their text keeps the files apart and never stale.
    code = resistance.__module__.rpartition(".")[2]
    critical_levels.__qualname__ = f"critical_levels_{code}_{_code_sources()}"
    return compiled(fastmath=True)(critical_levels)


class Scratch(NamedTuple):
    """Working space for the loops."""

    by_sample: Singles  # [2, sample]
    weakest_gal: Singles  # [slice]
    weight: Singles  # [slice], with room for padding
    failing: np.ndarray

    @classmethod
    def of(cls, slices: int, samples: int) -> "Scratch":
        room = slices + _AT_ONCE
        return cls(aligned(2, samples), aligned(room), aligned(room), np.zeros(room, np.uint32))


@compiled(fastmath=True)
def curves(
    critical_gal: Singles,
    weights: Floats,
    levels: Floats,
    thresholds: Singles,
    loss_table: Floats,
    probability: Floats,
    mean_loss: Floats,
    pml: Floats,
    by_sample: Singles,
    weakest_gal: Singles,
    weight: Singles,
    failing: np.ndarray,
) -> None:
    """Eq. 9 and 10 with F_L = critical level / level, for two levels in each pass over the samples.

    Fills `probability`, `mean_loss` and `pml`, which start at zero. `pml` may be empty.
    """
    widest_vectors()
    slices, samples = critical_gal.shape
    for i in range(slices):
        weakest_gal[i] = _smallest(critical_gal[i], _ZERO)
    count, point, last = 0, _ZERO, len(levels) - 1
    full = _full_loss_index(thresholds, loss_table)
    for first in range(0, len(levels), 2):
        low, high = _single(levels[first]), _single(levels[min(first + 1, last)])
        # The slices that have begun to fail, in the order they did, and then padding of no weight.
        for i in range(slices):
            if weakest_gal[i] < high:
                failing[count], weight[count], weakest_gal[i] = i, weights[i], NEVER_GAL
                count += 1
        if count == 0:
            continue
        for k in range(count, count + _AT_ONCE):
            failing[k], weight[k] = failing[0], 0
        for j in range(samples):
            by_sample[0, j] = by_sample[1, j] = 0
        for k in range(0, count, _AT_ONCE):
            _add_slices(critical_gal, failing[k:], weight[k:], _ONE / low, _ONE / high, by_sample)
        for step in range(first, min(first + 2, len(levels))):
            index = by_sample[step - first]
            point = _tally(index, step, point, thresholds, loss_table, probability, mean_loss, pml)
        step = min(first + 1, last)
        if probability[0, -1, step] == 1 and _smallest(by_sample[1], _ZERO) >= full:
            for later in range(step + 1, len(levels)):
                for scramble in range(len(mean_loss)):
                    mean_loss[scramble, later] = mean_loss[scramble, step]
                    for state in range(len(thresholds)):
                        probability[scramble, state, later] = 1.0
            for later in range(step + 1, len(pml)):
                pml[later] = pml[step]
            return


@inner(fastmath=True)
def _add_slices(
    critical_gal: Singles,
    slices: np.ndarray,
    weight: Singles,
    per_low: np.float32,
    per_high: np.float32,
    index: Singles,
) -> None:
    """Adds the first few of `slices` to P_L at two levels, which are given by their inverses."""
    widest_vectors()
    a, b, c, d, e = slices[0], slices[1], slices[2], slices[3], slices[4]
    of_a, of_b, of_c, of_d, of_e = weight[0], weight[1], weight[2], weight[3], weight[4]
    for j in range(critical_gal.shape[1]):
        low, high = index[0, j], index[1, j]
        low, high = _added(low, high, of_a, critical_gal[a, j], per_low, per_high)
        low, high = _added(low, high, of_b, critical_gal[b, j], per_low, per_high)
        low, high = _added(low, high, of_c, critical_gal[c, j], per_low, per_high)
        low, high = _added(low, high, of_d, critical_gal[d, j], per_low, per_high)
        index[0, j], index[1, j] = _added(low, high, of_e, critical_gal[e, j], per_low, per_high)


@inner(fastmath=True)
def _added(low: Any, high: Any, weight: Any, gal: Any, per_low: Any, per_high: Any) -> Any:
    low += weight * max(_ONE - gal * per_low, _ZERO)
    return low, high + weight * max(_ONE - gal * per_high, _ZERO)


@compiled(fastmath=True)
def chart_curves(
    n_value: Singles,
    lines: Floats,
    line_fl: Floats,
    weights: Floats,
    thresholds: Singles,
    loss_table: Floats,
    probability: Floats,
    mean_loss: Floats,
    pml: Floats,
    index: Singles,
) -> None:
    """The same, with F_L spread evenly between `lines`: their N as [level, slice, line]."""
    point = _ZERO
    for step in range(len(lines)):
        for j in range(len(index)):
            index[j] = 0
        for i in range(len(n_value)):
            for k in range(len(line_fl) - 1):
                if line_fl[k] >= 1:
                    break
                # Only the share of the band that lies below F_L = 1 counts.
                band = min(line_fl[k + 1], 1.0) - line_fl[k]
                width = (lines[step, i, k + 1] - lines[step, i, k]) * band
                width /= line_fl[k + 1] - line_fl[k]
                upper, inverse = _single(lines[step, i, k] + width), _single(1 / max(width, 1e-6))
                weight = _single(weights[i] * band)
                for j in range(len(index)):
                    index[j] += weight * min(max((upper - n_value[i, j]) * inverse, _ZERO), _ONE)
        point = _tally(index, step, point, thresholds, loss_table, probability, mean_loss, pml)


@compiled(fastmath=True)
def settlement_curves(
    critical_gal: Singles,
    limit: Singles,
    f_alpha: Singles,
    m_per_shear: Singles,
    levels: Floats,
    loss_by_root: Singles,
    mean_loss: Floats,
    pml: Floats,
    settled_m: Singles,
    weakest_gal: Singles,
) -> None:
    """Loss from the settlement of `Strains.volumetric`. The first four are [slice, sample]."""
    widest_vectors()
    slices, samples = critical_gal.shape
    for i in range(slices):
        weakest_gal[i] = _smallest(critical_gal[i], _ZERO)
    size, point = samples // len(mean_loss), _ZERO
    for step in range(len(levels)):
        inverse, settles = _single(1 / levels[step]), False
        for i in range(slices):
            if weakest_gal[i] * inverse >= 2:
                continue
            for j in range(samples):
                fl = critical_gal[i, j] * inverse
                shear = _single(0.035) * max(_single(2) - fl, _ZERO) * (_ONE - f_alpha[i, j])
                shear /= max(fl - f_alpha[i, j], _single(1e-9))
                so_far_m = settled_m[j] if settles else _ZERO
                settled_m[j] = so_far_m + m_per_shear[i, j] * min(shear, limit[i, j])
            settles = True
        for scramble in range(len(mean_loss)):
            block, total = settled_m[scramble * size : (scramble + 1) * size], _ZERO
            for j in range(size if settles else 0):
                total += _settlement_loss(block[j], loss_by_root)
            mean_loss[scramble, step] = total / size
        if len(pml):
            point = _upper_point(settled_m, point) if settles else _ZERO
            pml[step] = _settlement_loss(point, loss_by_root) if settles else 0.0


@inner(fastmath=True)
def _settlement_loss(settled_m: np.float32, loss_by_root: Singles) -> Any:
    place = math.sqrt(settled_m) * _single((len(loss_by_root) - 1) / MOST_M**0.5)
    below = np.uint32(place)
    low, high = loss_by_root[below], loss_by_root[below + np.uint32(1)]
    return low + (place - _single(below)) * (high - low)


@inner(fastmath=True)
def _tally(
    index: Singles,
    step: int,
    point_below: np.float32,
    thresholds: Singles,
    loss_table: Floats,
    probability: Floats,
    mean_loss: Floats,
    pml: Floats,
) -> np.float32:
    """Records one level from its sampled P_L, and gives their 90 % point."""
    widest_vectors()
    size = len(index) // len(mean_loss)
    for scramble in range(len(mean_loss)):
        block = index[scramble * size : (scramble + 1) * size]
        mean_loss[scramble, step] = _mean_loss(block, thresholds, loss_table)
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
    point = index[0] = _upper_point(index, point_below)
    pml[step] = _mean_loss(index[:1], thresholds, loss_table)
    return point


@inner(fastmath=True)
def _full_loss_index(thresholds: Singles, loss_table: Floats) -> float:
    """The P_L beyond which nothing changes."""
    return float(max(thresholds[-1], loss_table[-1, 0] if len(loss_table) else 0.0))


@inner(fastmath=True)
def _mean_loss(index: Singles, thresholds: Singles, loss_table: Floats) -> float:
    """Mean K(P_L): linear between the rows of the table, or with none min(P_L / 35, 1)²."""
    widest_vectors()
    if not len(loss_table):
        total, inverse = _ZERO, _ONE / thresholds[-1]
        for j in range(len(index)):
            ratio = min(index[j] * inverse, _ONE)
            total += ratio * ratio
        return float(total / len(index))
    mean = 0.0
    for k in range(1, len(loss_table)):
        start = _single(loss_table[k - 1, 0])
        total, inverse = _ZERO, _single(1 / (loss_table[k, 0] - loss_table[k - 1, 0]))
        for j in range(len(index)):
            total += min(max((index[j] - start) * inverse, _ZERO), _ONE)
        mean += (loss_table[k, 1] - loss_table[k - 1, 1]) * total / len(index)
    return mean


@inner(fastmath=True)
def _upper_point(index: Singles, low: np.float32) -> np.float32:
    """The smallest sample that 90 % do not exceed, known to be at least `low`.

    Bisection on counts is vectorised, and so several times faster than a partial sort.
    """
    rank = len(index) - math.ceil(PML_CONFIDENCE * len(index) - 1e-6) + 1  # from the top
    if _count_reaching(index, low + _single(1e-5)) < rank:
        return low
    high, reach = _LARGEST_INDEX, low * _single(0.25) if low > 0 else _LARGEST_INDEX
    for _ in range(48):
        middle, reach = min((low + high) * _single(0.5), low + reach), reach + reach
        reaching = _count_reaching(index, middle)
        if reaching < rank:
            high = middle
        else:
            low = middle
            if reaching == rank:
                break
    return _smallest(index, low)


@inner(fastmath=True)
def _count_reaching(values: Singles, bound: np.float32) -> np.float32:
    widest_vectors()
    count: np.float32 = _ZERO
    for j in range(len(values)):
        count += _ONE if values[j] >= bound else _ZERO
    return count


@inner(fastmath=True)
def _smallest(values: Singles, floor: np.float32) -> np.float32:
    """Of those that reach `floor`. Positive floats sort as their bits do, which vectorises."""
    widest_vectors()
    smallest = never = _single(NEVER_GAL).view(np.int32)
    for j in range(len(values)):
        smallest = min(smallest, _single(values[j]).view(np.int32) if values[j] >= floor else never)
    return np.int32(smallest).view(np.float32)
