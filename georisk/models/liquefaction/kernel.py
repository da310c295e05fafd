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
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload

from georisk.core.arrays import Floats, Indices, Singles
from georisk.core.measures import GRAVITY_GAL
from georisk.loss.outcomes import PML_CONFIDENCE
from georisk.models.liquefaction.codes import BUILT_IN
from georisk.models.liquefaction.codes.base import Conditions, Formula, Soil
from georisk.models.liquefaction.settlement import MOST_M

NEVER_GAL = 1e6  # stands for an infinite critical level, which fast arithmetic does not allow

_OPTIONS: Any = {"fastmath": True, "error_model": "numpy", "forceinline": True}
_Function = TypeVar("_Function", bound=Callable[..., Any])
_single: Any = np.float32
_ZERO, _ONE = _single(0), _single(1)
_AT_ONCE = 4  # slices added in one pass over the samples
_LARGEST_INDEX = _single(101)  # P_L is at most 100


def _compiled(function: _Function) -> _Function:
    return cast(_Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))


def _allow_in_loops(function: FunctionType) -> None:
    """Compiled callers get a copy with its constants in single precision; the text stays one."""
    constants = (_single(c) if isinstance(c, float) else c for c in function.__code__.co_consts)
    copy = FunctionType(function.__code__.replace(co_consts=tuple(constants)), function.__globals__)
    overload(function, jit_options=_OPTIONS, strict=False)(lambda *arguments: copy)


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
) -> Callable[[Singles, Indices, Singles, float, bool, float, float], Singles]:
    """The loop for one code. It gives the PGA at which F_L = 1, as [slice, sample]."""

    def critical_levels(
        slices: Singles,
        layers: Indices,
        factors: Singles,
        magnitude: float,
        inland_motion: bool,
        strain_constant: float,
        hammer_energy_pct: float,
    ) -> Singles:
        conditions = Conditions(
            _single(magnitude), inland_motion, _single(strain_constant), _single(hammer_energy_pct)
        )
        critical = np.empty((len(slices), factors.shape[2]), dtype=np.float32)
        for i in range(len(slices)):
            n_value, fines_pct, d50_mm, effective_kpa, load = slices[i]
            log_d50, gal_per_resistance = math.log10(d50_mm), _single(GRAVITY_GAL / load)
            drawn = factors[layers[i]]
            for j in range(critical.shape[1]):
                soil = Soil(
                    n_value * drawn[0, j],
                    min(fines_pct * drawn[1, j], _single(100)),
                    d50_mm * drawn[2, j],
                    log_d50 + drawn[3, j],
                    effective_kpa,
                )
                level = gal_per_resistance * resistance(soil, conditions)
                critical[i, j] = min(max(level, _ZERO), _single(NEVER_GAL))
        return critical

    # numba names its cache files after the function and sees no edit in another module. A name for
    # each code and each version of their text keeps the files apart and never stale.
    code = resistance.__module__.rpartition(".")[2]
    critical_levels.__qualname__ = f"critical_levels_{code}_{_code_sources()}"
    return _compiled(critical_levels)


@_compiled
def curves(
    critical_gal: Singles,
    weights: Floats,
    levels: Floats,
    thresholds: Singles,
    loss_table: Floats,
    probability: Floats,
    mean_loss: Floats,
    pml: Floats,
) -> None:
    """Eq. 9 and 10 with F_L = critical level / level. Fills the last three, which start at zero."""
    slices, samples = critical_gal.shape
    weakest_gal = np.empty(slices, dtype=np.float32)
    for i in range(slices):
        weakest_gal[i] = _smallest(critical_gal[i], _ZERO)
    # The slices that have begun to fail, in the order they did; the rest is padding of no weight.
    failing = np.zeros(slices + _AT_ONCE, dtype=np.uint32)
    weight = np.zeros(slices + _AT_ONCE, dtype=np.float32)
    index = np.empty(samples, dtype=np.float32)
    count, point = 0, _ZERO
    for step in range(len(levels)):
        level = _single(levels[step])
        for i in range(slices):
            if weakest_gal[i] < level:
                failing[count], weight[count], weakest_gal[i] = i, weights[i], NEVER_GAL
                count += 1
        if count == 0:
            continue
        inverse = _ONE / level
        index.fill(_ZERO)
        for k in range(0, count, _AT_ONCE):
            a, b, c, d = failing[k], failing[k + 1], failing[k + 2], failing[k + 3]
            weight_a, weight_b = weight[k], weight[k + 1]
            weight_c, weight_d = weight[k + 2], weight[k + 3]
            for j in range(samples):
                index[j] += (
                    weight_a * max(_ONE - critical_gal[a, j] * inverse, _ZERO)
                    + weight_b * max(_ONE - critical_gal[b, j] * inverse, _ZERO)
                    + weight_c * max(_ONE - critical_gal[c, j] * inverse, _ZERO)
                    + weight_d * max(_ONE - critical_gal[d, j] * inverse, _ZERO)
                )
        point = _tally(index, step, point, thresholds, loss_table, probability, mean_loss, pml)
        full = _full_loss_index(thresholds, loss_table)
        if point >= full and _smallest(index, _ZERO) >= full:
            for later in range(step + 1, len(levels)):
                for scramble in range(len(mean_loss)):
                    mean_loss[scramble, later] = mean_loss[scramble, step]
                    for state in range(len(thresholds)):
                        probability[scramble, state, later] = 1.0
                pml[later] = pml[step]
            return


@_compiled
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
) -> None:
    """The same, with F_L spread evenly between `lines`: their N as [level, slice, line]."""
    index = np.empty(n_value.shape[1], dtype=np.float32)
    point = _ZERO
    for step in range(len(lines)):
        index.fill(_ZERO)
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


@_compiled
def settlement_curves(
    critical_gal: Singles,
    limit: Singles,
    f_alpha: Singles,
    m_per_shear: Singles,
    levels: Floats,
    loss_by_root: Singles,
    mean_loss: Floats,
    pml: Floats,
) -> None:
    """Loss from the settlement of `Strains.volumetric`. The first four are [slice, sample]."""
    slices, samples = critical_gal.shape
    weakest_gal = np.array([_smallest(critical_gal[i], _ZERO) for i in range(slices)])
    settled_m, size, point = np.empty(samples, dtype=np.float32), samples // len(mean_loss), _ZERO
    for step in range(len(levels)):
        inverse = _single(1 / levels[step])
        if weakest_gal.min() * inverse >= 2:
            mean_loss[:, step], pml[step] = 0.0, 0.0
            continue
        settled_m.fill(_ZERO)
        for i in range(slices):
            if weakest_gal[i] * inverse >= 2:
                continue
            for j in range(samples):
                fl = critical_gal[i, j] * inverse
                shear = _single(0.035) * max(_single(2) - fl, _ZERO) * (_ONE - f_alpha[i, j])
                shear /= max(fl - f_alpha[i, j], _single(1e-9))
                settled_m[j] += m_per_shear[i, j] * min(shear, limit[i, j])
        for scramble in range(len(mean_loss)):
            block = settled_m[scramble * size : (scramble + 1) * size]
            mean_loss[scramble, step] = _mean_settlement_loss(block, loss_by_root)
        point = _upper_point(settled_m, point)
        pml[step] = _mean_settlement_loss(np.full(1, point, dtype=np.float32), loss_by_root)


@_compiled
def _mean_settlement_loss(settled_m: Singles, loss_by_root: Singles) -> float:
    total, steps_per_root = _ZERO, _single((len(loss_by_root) - 1) / MOST_M**0.5)
    for j in range(len(settled_m)):
        place = math.sqrt(settled_m[j]) * steps_per_root
        below = np.uint32(place)
        low, high = loss_by_root[below], loss_by_root[below + np.uint32(1)]
        total += low + (place - _single(below)) * (high - low)
    return float(total / len(settled_m))


@_compiled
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
    if point_below >= _full_loss_index(thresholds, loss_table):
        pml[step] = pml[step - 1]
        return point_below
    point = _upper_point(index, point_below)
    pml[step] = _mean_loss(np.full(1, point, dtype=np.float32), thresholds, loss_table)
    return point


@_compiled
def _full_loss_index(thresholds: Singles, loss_table: Floats) -> float:
    """The P_L beyond which nothing changes."""
    return float(max(thresholds[-1], loss_table[-1, 0] if len(loss_table) else 0.0))


@_compiled
def _mean_loss(index: Singles, thresholds: Singles, loss_table: Floats) -> float:
    """Mean K(P_L): linear between the rows of the table, or with none min(P_L / 35, 1)²."""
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


@_compiled
def _upper_point(index: Singles, low: np.float32) -> np.float32:
    """The smallest sample that 90 % do not exceed, known to be at least `low`.

    Bisection on counts is vectorised, and so several times faster than a partial sort.
    """
    rank = len(index) - math.ceil(PML_CONFIDENCE * len(index) - 1e-6) + 1  # from the top
    if _count_reaching(index, low + _single(1e-5)) < rank:
        return low
    high = _LARGEST_INDEX
    for _ in range(32):
        middle = (low + high) * _single(0.5)
        reaching = _count_reaching(index, middle)
        if reaching < rank:
            high = middle
        else:
            low = middle
            if reaching == rank:
                break
    return _smallest(index, low)


@_compiled
def _count_reaching(values: Singles, bound: np.float32) -> np.float32:
    count: np.float32 = _ZERO
    for j in range(len(values)):
        count += _ONE if values[j] >= bound else _ZERO
    return count


@_compiled
def _smallest(values: Singles, floor: np.float32) -> np.float32:
    """Of those that reach `floor`. Positive floats sort as their bits do, which vectorises."""
    bits, never = values.view(np.int32), _single(NEVER_GAL).view(np.int32)
    smallest = never
    for j in range(len(values)):
        smallest = min(smallest, bits[j] if values[j] >= floor else never)
    return np.int32(smallest).view(np.float32)
