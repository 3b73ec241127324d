"""A user's function that numba has compiled is evaluated a whole batch at a time."""

import functools
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from ssrepro.kernels.arrays import Floats, Objective


def with_numba(function: Callable[..., Any], from_python: Objective) -> Objective:
    """`from_python` calls the same function for each point, and serves for any other kind of function."""
    numba = sys.modules.get("numba")  # Only those who use it wait for its import.
    fast = _over_lanes(function) if numba and numba.extending.is_jitted(function) else None
    if fast is None:
        return from_python

    def objective(x: Floats, cost: Floats) -> None:
        try:
            fast(x, cost)
        except Exception:  # Compiled code cannot say where it was raised. Python can.
            from_python(x, cost)

    return objective


@functools.lru_cache(maxsize=64)
def _over_lanes(function: Callable[..., Any]) -> Objective | None:
    import numba

    def over_lanes(x: Floats, cost: Floats) -> None:
        point = np.empty(len(x))
        for lane in range(len(cost)):
            for d in range(len(x)):
                point[d] = x[d, lane]
            value = function(point)
            cost[lane] = value if np.isfinite(value) else np.inf

    try:
        return numba.njit("void(float64[:, :], float64[:])")(over_lanes)
    except numba.core.errors.NumbaError:
        return None  # Called from Python, it will either work or say what is wrong.
