"""What the compiled loops share."""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic, register_jitable

from georisk.core.arrays import Singles

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_LINE_BYTES = 64


def compiled(**options: Any) -> Callable[[_Function], _Function]:
    """For a loop that makes no array, and so need count no references.

    Callers make the arrays, as numba takes longer to compile that than the loop.
    """
    return cast(
        "Callable[[_Function], _Function]", numba.njit(cache=True, nogil=True, **_OPTIONS | options)
    )


def inner(**options: Any) -> Callable[[_Function], _Function]:
    """For a part of such a loop, which Python itself never calls."""
    return cast(
        "Callable[[_Function], _Function]", register_jitable(forceinline=True, **_OPTIONS | options)
    )


def _widest_vectors(typing_context: Any) -> Any:
    """Called in a compiled function, it lets that use AVX-512, which LLVM avoids unless told."""

    def mark(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # llvmlite's own `add` knows only the attributes that have no value.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return types.none(), mark


widest_vectors = cast(Callable[[], None], intrinsic(_widest_vectors))


def aligned(*shape: int) -> Singles:
    """An empty array that starts on a cache line, so that no wide load spans two."""
    size = math.prod(shape)
    room = np.empty(size + _LINE_BYTES // 4, dtype=np.float32)
    first = -room.ctypes.data % _LINE_BYTES // 4
    return room[first : first + size].reshape(shape)
