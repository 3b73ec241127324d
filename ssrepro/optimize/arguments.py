"""Check what `minimize` is given, before `fun` is ever called."""

import contextlib
import inspect
import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError
from scipy.optimize import OptimizeResult

from ssrepro.kernels.arrays import Words
from ssrepro.methods.table import METHODS
from ssrepro.model.errors import InputError
from ssrepro.model.method import Method, size_problem
from ssrepro.model.settings import BOX_KEYS, Settings
from ssrepro.model.text import fold, suggestion
from ssrepro.workers.processes import usable_cores

FOR_EXPERIMENTS = ("budget", "clock", "calibration", "discarded")
_SETTINGS = TypeAdapter(Settings)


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


def read_maxtime(maxtime: Any) -> float:
    if maxtime is not None and not (isinstance(maxtime, numbers.Real) and float(maxtime) > 0):
        raise InputError(f"maxtime must be a number of seconds above 0, not {maxtime!r}.")
    return math.inf if maxtime is None else float(maxtime)


def read_callback(callback: Callable[..., Any] | None, maxfev: int) -> Callable[[OptimizeResult], Any] | None:
    """As in scipy, its parameters say what it wants."""
    if callback is None:
        return None
    if not callable(callback):
        raise InputError(f"callback must be callable, not {callback!r}.")
    parameters: list[inspect.Parameter] = []
    with contextlib.suppress(ValueError):  # Some built-in functions have no signature.
        parameters = list(inspect.signature(callback).parameters.values())
    if [each.name for each in parameters] == ["intermediate_result"]:
        return lambda result: callback(intermediate_result=result)
    needed = [
        each for each in parameters if each.default is each.empty and each.kind <= each.POSITIONAL_OR_KEYWORD
    ]
    if len(needed) == 2:  # differential_evolution's, whose convergence reaches 1 at the end.
        return lambda result: callback(result.x, result.nfev / maxfev)
    if len(needed) == 3:  # dual_annealing's.
        return lambda result: callback(result.x, result.fun, 0)
    return lambda result: callback(result.x)
