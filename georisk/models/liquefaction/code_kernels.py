"""The design codes' formulas, compiled into loops over the slices and their samples."""

import hashlib
import inspect
import math
import sys
from collections.abc import Callable
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.extending import overload

from georisk.core.arrays import Floats, Indices, Singles
from georisk.core.compiled import compiled, widest_vectors
from georisk.core.measures import GRAVITY_GAL
from georisk.models.liquefaction.codes import BUILT_IN, bi2014
from georisk.models.liquefaction.codes.base import Conditions, Formula, Soil
from georisk.models.liquefaction.kernel import NEVER_GAL

Resistance = Callable[[Soil, Conditions], float]

_single: Any = np.float32
_JIT_OPTIONS: Any = {
    "fastmath": True,
    "error_model": "numpy",
    "forceinline": True,
    "no_cfunc_wrapper": True,
}
_RESISTANCES = [code.resistance for code in BUILT_IN.values() if isinstance(code, Formula)]
_MODULE_NAMES = sorted({Soil.__module__, *(function.__module__ for function in _RESISTANCES)})
_CODE_MODULES = [sys.modules[name] for name in _MODULE_NAMES]
_CODE_TEXT = b"".join(Path(inspect.getfile(module)).read_bytes() for module in _CODE_MODULES)


def _allow_in_loops(module: ModuleType) -> None:
    """Let compiled loops call the plain functions of a code's module."""
    for _, function in inspect.getmembers(module, inspect.isfunction):
        if function.__module__ == module.__name__:
            _register(function, _with_single_constants(function))


def _register(function: FunctionType, implementation: FunctionType) -> None:
    overload(function, jit_options=_JIT_OPTIONS, strict=False)(lambda *arguments: implementation)


def _with_single_constants(function: FunctionType) -> FunctionType:
    """Return a copy of a function whose constants are in single precision.

    numba takes a constant such as 0.0882 for a double, which widens all that is computed from it.
    Without this, a fragility took 16 % longer on the basis `papers`, and 5 % on `observed`.
    """
    constants = tuple(
        _single(constant) if isinstance(constant, float) else constant
        for constant in function.__code__.co_consts
    )
    return FunctionType(function.__code__.replace(co_consts=constants), function.__globals__)


def _compile(loop: Callable[..., None], name: str) -> Callable[..., None]:
    """Compile a loop that calls the codes' functions, at its first use."""
    # numba names its cache files after the function, and sees no edit in another module. A name
    # for each loop and each version of the codes' text keeps the files apart and never stale.
    loop.__qualname__ = f"{name}_{hashlib.sha256(_CODE_TEXT).hexdigest()[:12]}"
    return compiled(fastmath=True)(loop)


def _critical_level_loop(resistance: Resistance) -> Callable[..., None]:
    def fill_critical_levels(
        logged: Singles,
        layers: Indices,
        factors: Singles,
        magnitude: float,
        inland_motion: bool,
        strain_constant: float,
        hammer_energy_pct: float,
        critical_gal: Singles,
    ) -> None:
        """Fill `critical_gal` [slice, sample] with the PGA at which F_L = 1.

        `logged` is [slice, (N, Fc, D50, σ'v, L at 1 g)], and `layers` has each slice's layer.
        """
        widest_vectors()
        conditions = Conditions(
            _single(magnitude), inland_motion, _single(strain_constant), _single(hammer_energy_pct)
        )
        for i in range(len(logged)):
            n_value = logged[i, 0]
            fines_pct = logged[i, 1]
            d50_mm = logged[i, 2]
            effective_kpa = logged[i, 3]
            gal_per_resistance = _single(GRAVITY_GAL / logged[i, 4])
            log_d50 = math.log10(d50_mm)
            layer = layers[i]
            for j in range(critical_gal.shape[1]):
                soil = Soil(
                    n_value * factors[layer, 0, j],
                    min(fines_pct * factors[layer, 1, j], _single(100)),
                    d50_mm * factors[layer, 2, j],
                    log_d50 + factors[layer, 3, j],
                    effective_kpa,
                )
                level = gal_per_resistance * resistance(soil, conditions)
                critical_gal[i, j] = min(max(level, _single(0)), _single(NEVER_GAL))

    code_name = resistance.__module__.rpartition(".")[2]
    return _compile(fill_critical_levels, f"critical_levels_{code_name}")


def _fill_clean_sand_n(n60: Floats, fines_pct: Floats, tested_kpa: Floats, parts: Singles) -> None:
    """Fill `parts` [slice, 2] with (N1)60, which follows a draw of N, and what the fines add."""
    for i in range(len(n60)):
        increment = bi2014.fines_increment(fines_pct[i])
        parts[i, 0] = max(bi2014.clean_sand_n(n60[i], fines_pct[i], tested_kpa[i]) - increment, 0)
        parts[i, 1] = increment


# This is done on import, so that it is done once however many threads sample.
for _module in _CODE_MODULES:
    _allow_in_loops(_module)
CRITICAL_LEVEL_LOOPS = {resistance: _critical_level_loop(resistance) for resistance in _RESISTANCES}
fill_clean_sand_n = _compile(_fill_clean_sand_n, "clean_sand_n")
