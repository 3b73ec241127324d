"""Check what `minimize` is given, before `fun` is ever called."""

import contextlib
import inspect
import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError
from scipy.optimize import Bounds, OptimizeResult

from ssrepro.kernels.arrays import Floats, Words
from ssrepro.methods.table import METHODS
from ssrepro.model.errors import InputError
from ssrepro.model.method import Method, size_problem
from ssrepro.model.problem import bounds_problem
from ssrepro.model.settings import BOX_KEYS, Settings
from ssrepro.model.text import fold, suggestion
from ssrepro.workers.processes import usable_cores

FOR_EXPERIMENTS = ("budget", "clock", "calibration", "discarded")
_SETTINGS = TypeAdapter(Settings)


def read_bounds(bounds: Any, x0: Any) -> Floats:
    if isinstance(bounds, Bounds):
        low, high = np.broadcast_arrays(bounds.lb, bounds.ub)
        bounds = list(zip(low, high, strict=True)) * (np.size(x0) if len(low) == 1 else 1)
    pairs = list(bounds) if np.iterable(bounds) else []
    if not pairs:
        raise InputError("bounds needs a (low, high) pair for each variable, starting with x[0].")
    return np.array([_read_pair(index, pair) for index, pair in enumerate(pairs)])


def _read_pair(index: int, pair: Any) -> tuple[float, float]:
    try:
        low, high = map(float, pair)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"x[{index}] has bounds {pair!r}, but needs two finite numbers, (low, high)."
        ) from None
    if problem := bounds_problem(index, low, high):
        raise InputError(problem)
    return low, high


def read_x0(x0: Any, box: Floats) -> Floats | None:
    if x0 is None:
        return None
    if np.ma.is_masked(x0):
        raise InputError("x0 has masked entries. Give a number for each variable.")
    try:
        start = np.array(x0, float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"x0 must be a sequence of numbers, not {x0!r:.80}.") from None
    if start.shape != (len(box),):
        raise InputError(f"x0 has shape {start.shape}, but bounds has {len(box)} variables.")
    for index, (value, (low, high)) in enumerate(zip(start, box, strict=True)):
        if not low <= value <= high:
            raise InputError(f"x0 puts x[{index}] at {value}, outside its bounds ({low:g}, {high:g}).")
    return start


def read_count(name: str, value: Any) -> int:
    """`1e4` is welcome."""
    if not (isinstance(value, numbers.Real) and 1 <= float(value) < 2**62 and float(value).is_integer()):
        raise InputError(f"{name} must be a whole number of at least 1, not {value!r}.")
    return int(float(value))


def read_method(typed: Any) -> Method:
    for name, method in METHODS.items():
        if fold(name) == fold(str(typed)):
            return method
    raise InputError(f"method {typed!r} is unknown. {suggestion(str(typed), METHODS)}")


def read_settings(
    method: Method, m: Any, N: Any, settings: dict[str, Any], dimension: int | None
) -> Settings:
    """There is no `dimension` for a user's own states."""
    caller = "anneal" if dimension is None else "minimize"
    barred = (*FOR_EXPERIMENTS, *BOX_KEYS) if dimension is None else FOR_EXPERIMENTS
    allowed = [key for key in method.keys if key not in barred]
    for key in settings.keys() - set(allowed):
        hint = suggestion(key, [*allowed, "maxfev", "seed", "target", "history" if dimension else "apply"])
        raise TypeError(f"{caller}() with method {method.name!r} takes no argument {key!r}. {hint}")
    size = {
        "m": read_count("m", m) if m is not None and "m" in method.keys else method.usual_m,
        "N": read_count("N", N),
    }
    try:
        chosen: Settings = _SETTINGS.validate_python(size | settings)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{first['loc'][0]}={first['input']!r}: {first['msg']}.") from None
    if chosen.boundary == "none":
        raise InputError("boundary='none' would call fun outside the bounds. It is for experiments only.")
    if chosen.t_high is not None and chosen.t_low is not None and chosen.t_low > chosen.t_high:
        raise InputError(f"t_low, {chosen.t_low:g}, is above t_high, {chosen.t_high:g}. Swap them.")
    if too_large := size_problem(method, chosen, dimension or 0):
        raise InputError(too_large)
    return chosen


def read_seed(seed: Any) -> Words:
    """The key of the search's random numbers. A Generator advances, as it would in scipy."""
    try:
        return np.random.default_rng(seed).integers(2**64, size=4, dtype=np.uint64)
    except (TypeError, ValueError):
        raise InputError(
            f"seed must be a whole number of at least 0, or a Generator, not {seed!r}."
        ) from None


def read_target(target: Any) -> float | None:
    if target is not None and not (isinstance(target, numbers.Real) and float(target) < math.inf):
        raise InputError(f"target must be a number below infinity, not {target!r}.")
    return None if target is None else float(target)


def read_workers(workers: Any) -> int | Callable[..., Any]:
    if callable(workers):
        return workers
    return usable_cores() if workers == -1 else read_count("workers, unless it is -1 or map-like,", workers)


def read_callback(callback: Callable[..., Any] | None) -> Callable[[OptimizeResult], Any] | None:
    """As in scipy, the name of its parameter says what it wants."""
    if callback is None:
        return None
    if not callable(callback):
        raise InputError(f"callback must be callable, not {callback!r}.")
    with contextlib.suppress(ValueError):  # Some built-in functions have no signature.
        if set(inspect.signature(callback).parameters) == {"intermediate_result"}:
            return lambda result: callback(intermediate_result=result)
    return lambda result: callback(result.x)
