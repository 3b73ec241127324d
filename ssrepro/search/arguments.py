"""Check what `minimize`, `Optimizer` and `anneal` are given, before anything is evaluated."""

import contextlib
import inspect
import math
import numbers
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError
from scipy.optimize import OptimizeResult

from ssrepro.methods.table import METHODS
from ssrepro.model.errors import InputError
from ssrepro.model.files import typed_path
from ssrepro.model.method import Method, size_problem, states_problem
from ssrepro.model.settings import BOX_KEYS, Settings, temperature_problem
from ssrepro.model.text import fold, suggestion
from ssrepro.search.counts import read_cores, read_count, read_seconds

FOR_EXPERIMENTS = ("budget", "clock", "calibration", "discarded")
# The keywords, beside the settings, that are suggested in place of a misspelt one.
KEYWORDS = ("maxfev", "maxtime", "seed", "target", "callback", "checkpoint", "workers", "verify")
BOX_KEYWORDS = ("x0", "history", "integrality", "log", "constraints", "noisy", "known", "asynchronous")
ABOUT_CALLING = ("args", "workers", "vectorized", "on_error", "timeout", "verify")
_SETTINGS = TypeAdapter(Settings)

# A callback takes the best so far, and the share of the budget that is spent.
Callback = Callable[[OptimizeResult, float], Any]


def read_path(checkpoint: Any) -> Path | None:
    if checkpoint is not None and not isinstance(checkpoint, str | os.PathLike):
        raise InputError(f"checkpoint must be a file's path, not {checkpoint!r:.80}.")
    return None if checkpoint is None else typed_path(checkpoint)


def read_method(typed: Any, on_states: bool = False) -> Method:
    """With `on_states`, it must be one that works on a user's own states."""
    for name, method in METHODS.items():
        if fold(name) == fold(str(typed)):
            if on_states and (unable := states_problem(method, METHODS.values())):
                raise InputError(unable)
            return method
    able = [name for name, method in METHODS.items() if method.on_states or not on_states]
    raise InputError(f"method {typed!r} is unknown. {suggestion(str(typed), able)}")


def read_settings(
    caller: str, method: Method, m: Any, N: Any, settings: dict[str, Any], dimension: int | None
) -> Settings:
    """There is no `dimension` for a user's own states."""
    barred = (*FOR_EXPERIMENTS, *BOX_KEYS) if dimension is None else FOR_EXPERIMENTS
    allowed = [key for key in method.keys if key not in barred]
    for key in settings.keys() - set(allowed):
        hint = _hint_for(key, caller, method, allowed, in_a_box=bool(dimension))
        raise TypeError(f"{caller}() with method {method.name!r} takes no argument {key!r}. {hint}")
    size = {
        "m": read_count("m", m) if m is not None and "m" in method.keys else method.usual_m,
        "N": read_count("N", N),
    }
    try:
        chosen: Settings = _SETTINGS.validate_python(size | settings)
    except ValidationError as error:
        first = error.errors()[0]
        why = re.sub(r"\d[\d.]{30,}", lambda long: f"{float(long[0]):g}", first["msg"])
        key, value = str(first["loc"][0]), first["input"]
        raise InputError(f"{key}={value!r}: {temperature_problem(key, value) or why + '.'}") from None
    if chosen.boundary == "none":
        raise InputError("boundary='none' would call fun outside the bounds. It is for experiments only.")
    if chosen.t_high is not None and chosen.t_low is not None and chosen.t_low > chosen.t_high:
        raise InputError(f"t_low, {chosen.t_low:g}, is above t_high, {chosen.t_high:g}. Swap them.")
    if too_large := size_problem(method, chosen, dimension or 0):
        raise InputError(too_large)
    return chosen


def _hint_for(key: str, caller: str, method: Method, settings: list[str], in_a_box: bool) -> str:
    """What the caller may have meant by an argument that is refused."""
    if caller == "Optimizer" and key in ABOUT_CALLING:
        return "An Optimizer never calls a function: you evaluate its trials, in any way that you like."
    if key == "n_jobs" and caller != "Optimizer":
        return "Did you mean workers?"
    if key in ("temperature", "temperatures", "beta", "betas") and method.is_annealer:
        if caller == "anneal" and method.name == "parallel_tempering":
            return "Did you mean temperatures=[...]?"
        return "Give t_high and t_low. In anneal, parallel_tempering also takes temperatures=[...]."
    if key in ("maxiter", "maxfun", "steps", "n_trials"):
        return "The budget is maxfev, a number of evaluations."
    if key in FOR_EXPERIMENTS:
        return "That setting is for experiments only."
    own = (*BOX_KEYWORDS, "timeout", "on_error") if in_a_box else ("apply", "bias")
    refused = ABOUT_CALLING if caller == "Optimizer" else ()
    return suggestion(key, [each for each in (*settings, *KEYWORDS, *own) if each not in refused])


def read_target(target: Any) -> float | None:
    if target is not None and not (isinstance(target, numbers.Real) and float(target) < math.inf):
        raise InputError(f"target must be a number below infinity, not {target!r}.")
    return None if target is None else float(target)


def read_workers(workers: Any) -> int | Callable[..., Any]:
    return workers if callable(workers) else read_cores(workers, "workers, unless it is -1 or map-like,")


def read_maxtime(maxtime: Any) -> float:
    return read_seconds("maxtime", maxtime) or math.inf


def read_callback(callback: Callable[..., Any] | None) -> Callback | None:
    """As in scipy, its parameters say what it wants."""
    if callback is None:
        return None
    if not callable(callback):
        raise InputError(f"callback must be callable, not {callback!r}.")
    parameters: list[inspect.Parameter] = []
    with contextlib.suppress(ValueError):  # Some built-in functions have no signature.
        parameters = list(inspect.signature(callback).parameters.values())
    if [each.name for each in parameters] == ["intermediate_result"]:
        return lambda result, _: callback(intermediate_result=result)
    positional = [each for each in parameters if each.kind <= each.POSITIONAL_OR_KEYWORD]
    needed = sum(each.default is each.empty for each in positional)
    if needed == 3:  # dual_annealing's form.
        return lambda result, _: callback(result.x, result.fun, 0)
    # differential_evolution's form. Its convergence reaches 1 at the end.
    if needed == 2 or [each.name for each in positional[1:2]] == ["convergence"]:
        return lambda result, spent: callback(result.x, spent)
    if "convergence" in [each.name for each in parameters[1:] if each.kind != each.POSITIONAL_ONLY]:
        return lambda result, spent: callback(result.x, convergence=spent)
    return lambda result, _: callback(result.x)
