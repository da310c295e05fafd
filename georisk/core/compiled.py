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
_LINE_BYTES = 64  # of the processor's cache
_SINGLE_BYTES = 4


def compiled(**options: Any) -> Callable[[_Function], _Function]:
    """Return a decorator that compiles a loop, caches it on disk, and runs it without the GIL.

    The loop may make no array, so it need count no references. Its callers make the arrays, which
    numba would take longer to compile than the loop.
    """
    return cast(
        "Callable[[_Function], _Function]", numba.njit(cache=True, nogil=True, **_OPTIONS | options)
    )


def inner(**options: Any) -> Callable[[_Function], _Function]:
    """Return a decorator for a part of a compiled loop, which is inlined there."""
    return cast(
        "Callable[[_Function], _Function]", register_jitable(forceinline=True, **_OPTIONS | options)
    )


def _widest_vectors(typing_context: Any) -> Any:
    """Let the compiled function that calls this use AVX-512, which LLVM avoids unless told.

    Without it, liquefaction took 30 to 40 % longer on a processor that has AVX-512.
    """

    def mark(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # llvmlite's own `add` knows only the attributes that have no value.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return types.none(), mark


widest_vectors = cast(Callable[[], None], intrinsic(_widest_vectors))


def aligned(*shape: int) -> Singles:
    """Return an empty array that starts on a cache line, so that no wide load spans two.

    With arrays 16 bytes off a line, as NumPy's may be, liquefaction took 5 to 25 % longer.
    """
    size = math.prod(shape)
    room = np.empty(size + _LINE_BYTES // _SINGLE_BYTES, dtype=np.float32)
    bytes_to_next_line = -room.ctypes.data % _LINE_BYTES
    first = bytes_to_next_line // _SINGLE_BYTES
    return room[first : first + size].reshape(shape)
