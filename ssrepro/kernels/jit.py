"""How kernels are compiled. Under NUMBA_DISABLE_JIT=1 they run as Python, slowly, for a debugger."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from ssrepro.kernels import cache
from ssrepro.kernels.arrays import Objective

COMPILING = not numba.config.DISABLE_JIT

# Kernels take the objective as a function pointer, so that they are compiled once for all functions.
OBJECTIVE = numba.void(numba.float64[:, ::1], numba.float64[::1])


def _compile_with(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    def decorate(function: Callable[..., Any]) -> Any:
        if not COMPILING:
            return np.errstate(all="ignore")(function)  # Kernels overflow and divide by zero on purpose.
        # No fastmath: it would let the bits of a result depend on the CPU.
        dispatcher = numba.njit(error_model="numpy", **options)(function)
        cache.enable(dispatcher)
        return dispatcher

    return decorate


# Most kernels allocate nothing, and reference counts would cost them more than their short loops.
kernel = _compile_with(nogil=True, _nrt=False)
inline = numba.njit(error_model="numpy", _nrt=False, forceinline=True, no_cpython_wrapper=True)
allocating = _compile_with(nogil=True, _nrt=True)
# Called only from other kernels. Without wrappers for Python, it compiles sooner.
helper = numba.njit(error_model="numpy", _nrt=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
calling_python = _compile_with(_nrt=True)

_entry_points: dict[Any, Callable[..., Any]] = {}


def launch(search: Any, objective: Objective, *arguments: Any) -> Any:
    """Call a kernel whose first argument is an objective. The other arguments keep their types."""
    if not COMPILING:
        return search(objective, *arguments)
    if search not in _entry_points:
        types = (numba.types.FunctionType(OBJECTIVE), *map(numba.typeof, arguments))
        _entry_points[search] = search.compile(types)
    return _entry_points[search](objective, *arguments)
