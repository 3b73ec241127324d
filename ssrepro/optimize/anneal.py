"""`ssrepro.anneal`: annealing for states that are any Python object."""

import math
import pkgutil
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ssrepro.methods.table import METHODS
from ssrepro.model.errors import InputError
from ssrepro.model.method import states_problem
from ssrepro.optimize import arguments
from ssrepro.optimize.calls import bind
from ssrepro.optimize.ending import CALLED_OFF, carry_result, ending, wants_to_stop
from ssrepro.optimize.workers import state_function
from ssrepro.states.copies import copy_of
from ssrepro.states.course import Course
from ssrepro.states.moves import Functions, moves_for


def anneal(
    cost: Callable[..., Any],
    start: Any,
    move: Callable[..., Any],
    *,
    apply: Callable[..., Any] | None = None,
    bias: Callable[..., Any] | None = None,
    args: Any = (),
    method: str = "SA",
    maxfev: int = 100_000,
    m: int | None = None,
    seed: Any = None,
    workers: int | Callable[..., Any] = 1,
    callback: Callable[..., Any] | None = None,
    target: float | None = None,
    **settings: Any,
) -> OptimizeResult:
    """Find a state of low `cost(state, *args)`. The temperatures come from the sizes of the moves.

    Parameters
    ----------
    cost : callable
        Returns one number. NaN and either infinity mean that the state is not allowed.
    start : object, or callable
        A state, or `start(rng)`, which gives one for each sampler. `rng` is a NumPy Generator.
    move : callable
        `move(state, rng)` returns the new state. It gets a copy, so it may change that instead.
        With `apply` it returns `(change, delta)`, where delta is new cost − old, and alters nothing.
    apply : callable
        `apply(state, change)` makes the change in place. Then no state is copied for a move, and
        `cost` is called only now and then, to check the deltas.
    bias : callable
        For moves that are not symmetric. `bias(state, proposal)` is ln of the chance of proposing the
        way back, less ln of that of this move. `proposal` is the new state, or the change.
    args : tuple
        Further arguments for `cost`.
    method : str
        "SA", "SS", "Hajek", "Azencott", "independent", "interacting", "parallel_moves" or "speculative".
    maxfev : int
        The most calls of `cost`, or with `apply` the most moves.
    m : int
        Samplers, or moves evaluated at once. Default: 10.
    seed : int or numpy.random.Generator
        The same seed gives the same result, for any `workers`, if the moves draw only from `rng`.
    workers : int or map-like callable
        Where a round's m calls of `cost` are made, as in `minimize`.
    callback : callable
        As in `minimize`, but called after each stage of temperature: about 100 times.
    target : float
        Stop once a cost is this low.
    **settings
        The method's, such as `sort="swap"`. Give `t_high` and `t_low` to fix the temperatures.

    Returns
    -------
    OptimizeResult
        `x` is the best state and `fun` its cost. `nit` counts rounds. The rest is as in `minimize`.
        An exception that leaves the search has the best so far as `.result`.

    Examples
    --------
    >>> import ssrepro
    >>> ssrepro.anneal(lambda n: abs(n * n - 1764), 0, lambda n, rng: abs(n + int(rng.integers(-3, 4)))).x
    42
    """
    for name, function in ("cost", cost), ("move", move), ("apply", apply), ("bias", bias):
        if not callable(function) and not (function is None and name in ("apply", "bias")):
            raise InputError(f"{name} must be callable, not {function!r:.80}.")
    chosen_method = arguments.read_method(method)
    if unable := states_problem(chosen_method, METHODS.values()):
        raise InputError(unable)
    chosen_settings = arguments.read_settings(chosen_method, m, settings.pop("N", 1), settings, None)
    budget = arguments.read_count("maxfev", maxfev)
    target = arguments.read_target(target)
    told = arguments.read_callback(callback, budget)
    workers = arguments.read_workers(workers)
    if workers != 1 and apply is not None:
        warnings.warn("workers is ignored: moves by difference leave no cost to share out.", stacklevel=2)
        workers = 1
    key = np.random.SeedSequence(arguments.read_seed(seed).tolist())
    functions = Functions(bind(cost, args), start, move, apply, bias)
    with state_function(functions.cost, workers) as costs_of:
        moves = moves_for(functions, costs_of, -math.inf if target is None else target)
        course = Course(moves, chosen_settings, budget, key, counts_starts=apply is None)
        if told is not None:
            course.wants_to_stop = lambda: wants_to_stop(told, _so_far(course))
        try:
            pkgutil.resolve_name(chosen_method.on_states)(course)
        except BaseException as error:
            carry_result(error, lambda: _so_far(course))
            raise
    result = _so_far(course)
    result.success, result.message = ending(result, target, CALLED_OFF if course.called_off else "")
    return result


def _so_far(course: Course) -> OptimizeResult:
    moves = course.moves
    return OptimizeResult(
        x=copy_of(moves.best_state), fun=float(moves.best_f), nfev=moves.count, nit=course.rounds
    )
