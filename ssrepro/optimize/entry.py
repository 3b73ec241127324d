"""The public function."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ssrepro.kernels.bridge import Bridge
from ssrepro.methods.task import Task, search
from ssrepro.optimize import arguments
from ssrepro.optimize.evaluator import Evaluator
from ssrepro.optimize.workers import batch_function, bind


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
    **settings: Any,
) -> OptimizeResult:
    """Find the global minimum of `fun(x, *args)` within a box.

    The first call on a machine compiles the method, which takes some 20 seconds. That is then cached.

    Parameters
    ----------
    fun : callable
        Returns one number. NaN, a masked value and either infinity mean that it has no value there.
    bounds : sequence of (low, high), or scipy.optimize.Bounds
        Finite. Equal ends hold a variable fixed. `fun` is never called outside them.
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
    seed : int or numpy.random.Generator
        The same seed gives the same result, for any `workers`.
    x0 : array_like
        A point in the box. It is evaluated first, and the coldest sampler starts there.
    workers : int or map-like callable
        A number of processes (-1 for every core), or something called as `workers(f, points)`.
    vectorized : bool
        If true, `fun` takes an array of shape (variables, points) and returns a cost for each point.
    callback : callable
        Called after each batch with the best `x`, or with an `OptimizeResult` if its parameter is
        named `intermediate_result`. To stop the search, return True or raise `StopIteration`.
    target : float
        Stop after the batch in which a cost is this low.
    history : bool
        If true, the result's `history.x` and `history.fun` hold every evaluation, in order.
    **settings
        The method's, as in an experiment file, such as `sort="swap"`.

    Returns
    -------
    OptimizeResult
        `x` and `fun` are the best evaluated, `nfev` counts points and `nit` batches. `success` is
        false if no cost was finite, the callback stopped the search, or `target` was not reached;
        `message` says which.

    Examples
    --------
    >>> import ssrepro
    >>> result = ssrepro.minimize(lambda x: (x[0] - 1) ** 2 + abs(x[1] + 2), [(-5, 5), (-5, 5)], seed=1)
    >>> result.x.round(4).tolist()
    [1.0, -2.0]
    """
    box = arguments.read_bounds(bounds, x0)
    free = box[:, 0] < box[:, 1]
    start = arguments.read_x0(x0, box)
    chosen_method = arguments.read_method(method)
    chosen_settings = arguments.read_settings(chosen_method, m, N, settings, len(box))
    limit = 2000 * max(1, int(free.sum())) if maxfev is None else arguments.read_count("maxfev", maxfev)
    target = arguments.read_target(target)
    evaluator = Evaluator(box, limit, target, arguments.read_callback(callback), history)
    workers = arguments.read_workers(workers)
    if vectorized and workers != 1:
        warnings.warn("workers overrides vectorized, as in scipy: fun gets one point a call.", stacklevel=2)
    key = arguments.read_seed(seed)
    call = bind(fun, args)
    one_at_a_time = "m" not in chosen_method.keys and workers == 1 and not vectorized
    evaluate = evaluator.with_shortcut(call) if one_at_a_time else evaluator.evaluate
    with (
        batch_function(call, workers, vectorized) as evaluator.costs_of,
        Bridge(evaluate, evaluator.halt) as objective,
    ):
        task = Task(
            objective,
            box[free],
            budget=limit,
            target=-np.inf,
            key=key,
            runs=np.zeros(1, np.int64),
            halt=evaluator.halt,
            x0=None if start is None else start[free],
            counts_everything=True,
        )
        if free.any():
            search(task, chosen_method, chosen_settings)
        else:
            objective(np.empty((0, 1)), np.empty(1))
    return evaluator.result()
