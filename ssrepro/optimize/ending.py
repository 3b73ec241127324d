"""How a search ends, and what its result then says."""

import contextlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

CALLED_OFF = "The callback stopped the search."
OUT_OF_TIME = "Ran out of time."


def wants_to_stop(callback: Callable[[OptimizeResult], Any], so_far: OptimizeResult) -> bool:
    try:
        answer = callback(so_far)
    except StopIteration:
        return True
    # What a callback that only logs happens to return, such as a count of bytes, stops nothing.
    return answer is True or answer is np.True_


def ending(so_far: OptimizeResult, target: float | None, doubt: str) -> tuple[bool, str]:
    """`success` and `message`. `doubt` is any reason not to trust a search that reached no target."""
    if so_far.fun == math.inf:
        return False, f"No finite cost: fun gave NaN or infinity at all {so_far.nfev:,} points."
    if target is not None and so_far.fun <= target:
        return True, "Reached the target."
    if doubt:
        return False, doubt
    if target is not None:
        return False, "The search ended without reaching the target."
    return True, "Spent the budget of evaluations."


def carry_result(error: BaseException, so_far: Callable[[], OptimizeResult]) -> None:
    with contextlib.suppress(Exception):  # Nothing may hide the error itself.
        result = so_far()
        result.success = False
        result.message = f"Stopped by {type(error).__name__}."
        error.result = result  # type: ignore[attr-defined]
