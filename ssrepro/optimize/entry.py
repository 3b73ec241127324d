"""The public function."""

import contextlib
import functools
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ssrepro.model.errors import InputError
from ssrepro.model.files import AnyPath, typed_path
from ssrepro.optimize import arguments, calls, conduct, noise, progress
from ssrepro.optimize.checkpoint import Checkpoint, describe_function
from ssrepro.optimize.ending import carry_result
from ssrepro.optimize.evaluator import Evaluator
from ssrepro.optimize.screen import Screen, read_constraints
from ssrepro.optimize.space import Space
from ssrepro.optimize.workers import batch_function


def minimize(
    fun: Callable[..., Any],
    bounds: Any,
    args: Any = (),
    method: str = "adaptive",
    maxfev: int | None = None,
    m: int | None = None,
    N: int = 1,
    seed: Any = None,
    x0: Any = None,
    workers: int | Callable[..., Any] = 1,
    vectorized: bool = False,
    callback: Callable[..., Any] | None = None,
    *,
    target: float | None = None,
    history: bool = False,
    rng: Any = None,
    integrality: Any = None,
    log: Any = None,
    constraints: Any = (),
    noisy: bool = False,
    checkpoint: AnyPath | None = None,
    maxtime: float | None = None,
    on_error: str = "raise",
    disp: bool = False,
    **settings: Any,
) -> OptimizeResult:
    """Find the global minimum of `fun(x, *args)` within a box.


    Parameters
    ----------
    fun : callable
        Returns one number. NaN, a masked value and either infinity mean that it has no value there.
    bounds : sequence of (low, high), scipy.optimize.Bounds, a table of two columns, or a dict of pairs
        Finite. Equal ends hold a variable fixed. `fun` is never called outside them. With a dict,
        `fun` gets a dict with the same names, and the result has one as `params`.
    args : tuple
        Further arguments for `fun`.
    method : str
        "adaptive" is our own, "SS" the paper's Sample-Sort, and "SA" its simulated annealing.
        `ssrepro list methods` has the rest.
    maxfev : int
        The most points that `fun` is given, all phases included. Default: 2,000 a free variable.
    m : int
        Samplers, which are evaluated together. Default: 8 for "adaptive", else 10.
    N : int
        The reach of the sort, for "SS".
    seed, rng : int or numpy.random.Generator
        The same seed gives the same result, for any `workers`.
    x0 : array_like
        A point in the box. It is evaluated first, and the coldest sampler starts there.
    workers : int or map-like callable
        A number of processes (-1 for every core), or something called as `workers(f, points)`.
    vectorized : bool
        If true, `fun` takes an array of shape (variables, points) and returns a cost for each point.
    callback : callable
        Called after each batch with the best `x`, or with an `OptimizeResult` if its parameter is
        named `intermediate_result`. Those of scipy's global optimisers work too.
        To stop the search, return True or raise `StopIteration`.
    target : float
        Stop after the batch in which a cost is this low.
    history : bool
        If true, the result's `history.x` and `history.fun` hold every evaluation, in order.
    integrality, log : sequence of bool, or of names
        The variables that are whole numbers, and those to search on a logarithmic scale.
    constraints : NonlinearConstraint, LinearConstraint or Bounds, or a list of them
        `fun` is called only where they hold. They are evaluated in this process, so should be cheap.
    noisy : bool
        Keep a fifth of the budget to find the point that is best on average. `fun` is then its mean.
    checkpoint : path
        Each evaluation is written there. The same call again resumes, with the same result.
    maxtime : float
        Seconds. The search stops when the first evaluation ends after them.
    on_error : "raise" or "skip"
        With "skip", an exception in `fun`, or the crash of a worker, counts as no value.
    disp : bool
        Show progress on stderr.
    **settings
        The method's, as in an experiment file, such as `sort="swap"`.

    Returns
    -------
    OptimizeResult
        `x` and `fun` are the best evaluated, `nfev` counts points and `nit` batches. `success` is
        false if no cost was finite or feasible, the search was cut short or never began, or `target`
        was not reached; `message` says which. An exception has the best so far as `.result`.

    Examples
    --------
    >>> import ssrepro
    >>> result = ssrepro.minimize(lambda x: (x[0] - 1) ** 2 + abs(x[1] + 2), [(-5, 5), (-5, 5)], seed=1)
    >>> result.x.round(4).tolist()
    [1.0, -2.0]
    """
    deadline = time.monotonic() + arguments.read_maxtime(maxtime)
    chosen_method = arguments.read_method(method)
    is_annealer = chosen_method.is_annealer
    space = Space(bounds, x0, integrality, log, may_compress=not is_annealer)
    chosen_settings = arguments.read_settings(chosen_method, m, N, settings, len(space.low))
    limit = 2000 * max(1, int(space.free.sum())) if maxfev is None else arguments.read_count("maxfev", maxfev)
    target = arguments.read_target(target)
    told = arguments.read_callback(callback, limit)
    screen = _screen(space, constraints, noisy, is_annealer)
    workers = arguments.read_workers(workers)
    if vectorized and workers != 1:
        warnings.warn("workers overrides vectorized, as in scipy: fun gets one point a call.", stacklevel=2)
    if seed is not None and rng is not None:
        raise InputError("rng and seed are two names for one thing. Give one of them.")
    seed = rng if seed is None else seed
    key = arguments.read_seed(seed)
    call = _wrapped(fun, args, space, on_error)
    skips = on_error == "skip"

    with contextlib.ExitStack() as stack:
        if checkpoint is not None:
            problem = {
                **describe_function(fun, args),
                **space.description,
                **chosen_method.used(chosen_settings),
                "method": chosen_method.name,
                "maxfev": limit,
                "noisy": bool(noisy),
                "seed": None if seed is None else key.tolist(),
            }
            file = stack.enter_context(contextlib.closing(Checkpoint(typed_path(checkpoint), problem)))
            key = np.array(file.seed, np.uint64)
        fill = stack.enter_context(batch_function(call, workers, vectorized, outlive_crashes=skips))
        if checkpoint is not None:
            fill = file.around(fill)
        if disp:
            fill = stack.enter_context(progress.shown(fill, limit))
        evaluator = Evaluator(
            space,
            fill,
            limit - int(noise.RESERVE * limit) if noisy else limit,
            None if noisy else target,  # One lucky draw must not end a noisy search.
            told,
            screen,
            deadline,
            history=[] if history or noisy else None,
            counts_failures=skips,
        )
        is_bare = workers == 1 and not (vectorized or disp or checkpoint is not None)
        one_at_a_time = is_bare and "m" not in chosen_method.keys
        evaluate = evaluator.with_shortcut(call) if one_at_a_time else evaluator.evaluate
        try:
            doubt = conduct.explore(evaluator, evaluate, chosen_method, chosen_settings, key)
            if noisy:
                conduct.settle(evaluator, limit)
        except BaseException as error:
            carry_result(error, evaluator.so_far)
            raise

    result = conduct.conclude(evaluator, target, doubt)
    if history:
        result.history = evaluator.evaluated()
    if evaluator.failures:
        warnings.warn(conduct.failures(evaluator), stacklevel=2)
    return result


def _screen(space: Space, constraints: Any, noisy: bool, is_annealer: bool) -> Screen | None:
    listed = read_constraints(() if constraints is None else constraints, len(space.low))
    remembers = bool(space.integer.any()) and not noisy
    return Screen(space, listed, remembers, grades=not is_annealer) if listed or remembers else None


def _wrapped(fun: Callable[..., Any], args: Any, space: Space, on_error: str) -> Callable[..., Any]:
    if on_error not in ("raise", "skip"):
        raise InputError(f'on_error must be "raise" or "skip", not {on_error!r}.')
    call = calls.bind(fun, args)
    if space.names:
        call = functools.partial(calls.by_name, call, space.names, space.integer.tolist())
    return functools.partial(calls.forgiving, call) if on_error == "skip" else call
