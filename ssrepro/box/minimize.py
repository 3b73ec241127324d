"""`ssrepro.minimize`."""

import contextlib
import warnings
from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult

from ssrepro.box.box_run import BoxRun
from ssrepro.box.calling import Call, Function, bind
from ssrepro.box.checkpoint import Checkpoint
from ssrepro.box.evaluation import evaluator
from ssrepro.box.options import BoxOptions
from ssrepro.box.returned import as_returned
from ssrepro.box.verify import verify_checkpoint, verify_known
from ssrepro.model.errors import InputError
from ssrepro.model.files import AnyPath
from ssrepro.problems.costs import as_cost
from ssrepro.search import arguments, progress
from ssrepro.search.counts import read_seconds
from ssrepro.search.results import attached_to_exceptions

BATCH_FOR_A_MAP = 8  # How many workers stand behind a map-like callable cannot be told.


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
    asynchronous: bool = False,
    timeout: float | None = None,
    known: Any = None,
    verify: bool = True,
    **settings: Any,
) -> OptimizeResult:
    """Search for the global minimum of `fun(x, *args)` within a box.

    Parameters
    ----------
    fun : callable
        Returns one number. A point where it is NaN, masked or infinite loses to every other.
    bounds : sequence of (low, high), scipy.optimize.Bounds, a table of two columns, or a dict of pairs
        Finite. Equal ends hold a variable fixed. `fun` is never called outside them. With a dict,
        `fun` gets a dict with the same names, and the result has one as `params`. A dict may also
        hold a `Choice` in place of a pair.
    args : tuple
        Further arguments for `fun`.
    method : str
        "adaptive" is our own mix of L-BFGS, annealing and CMA-ES. "surrogate" is for a slow
        function, with up to about 200 evaluations for each variable. "SS" is the paper's Sample-Sort,
        and "SA" its simulated annealing. `ssrepro list methods` has the rest.
    maxfev : int
        The most evaluations, calibration and starts included. Default: 2,000 for each variable that
        is not fixed (50 for "surrogate"), or the checkpoint's own budget.
    m : int
        The number of points that can be evaluated at once. For "SS" it is the number of samplers.
        Default: 8 for "adaptive", the number of `workers` for "surrogate" (8 for a map), else 10.
    N : int
        For "SS": how many neighbours on each side a sampler compares itself with in the sort.
    seed, rng : int or numpy.random.Generator
        The same seed and `m` give the same result, for any `workers`, unless it is `asynchronous`.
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
        The variables that are integers, and those to search on a logarithmic scale.
    constraints : NonlinearConstraint, LinearConstraint or Bounds, a list of them, or "returned"
        `fun` is called only where they hold. They are evaluated in this process, so should be cheap.
        With "returned", `fun` returns `(cost, g)`, and a point is feasible where every `g` is at most 0.
    noisy : bool
        Keep a fifth of the budget to find the point that is best on average. `fun` is then its mean.
    checkpoint : path
        Each point and its cost are written there. The same call again resumes, with the same result,
        and a larger `maxfev` goes on. `ssrepro.load` reads the file as a table.
    maxtime : float
        A time limit in seconds. It is checked after each evaluation, and does not interrupt one.
    on_error : "raise" or "skip"
        With "skip", an exception in `fun`, or the crash of a worker, counts as an infinite cost.
    disp : bool
        Show progress on stderr.
    asynchronous : bool
        For "surrogate": give each worker a new point as soon as it is free. The result depends on timing.
    timeout : float
        An evaluation that takes more seconds than this is killed, with the processes that it started, and
        counts as a failure. `fun` then runs in a worker process, even if `workers` is 1.
    known : (points, costs), or a table from `ssrepro.load`
        Earlier evaluations, with each point in a form that `x0` takes. They count toward the best, but
        not toward `maxfev` or `nfev`, and only `verify` evaluates one again. A table is read by name, also
        after a trip through CSV, and its rows beyond the bounds are left out with a warning.
    verify : bool
        Evaluate the best point of the checkpoint, and that of `known`, once more, outside `nfev`, and refuse
        if its cost has changed. A search with `noisy=True` is never checked.
    **settings
        The method's, as in an experiment file, such as `sort="swap"`.

    Returns
    -------
    OptimizeResult
        `x` and `fun` are the best evaluated, `nfev` counts points and `nit` batches. `success` is
        false if no cost was finite or feasible, the search was cut short or never began, or `target`
        was not reached; `message` says which. An exception has the best so far as `.result`.
        Named variables add `params`, `on_error="skip"` and `timeout` add `nfail`, and returned
        constraints add `g`.

    Examples
    --------
    >>> import ssrepro
    >>> result = ssrepro.minimize(lambda x: (x[0] - 1) ** 2 + abs(x[1] + 2), [(-5, 5), (-5, 5)], seed=1)
    >>> result.x.round(4).tolist()
    [1.0, -2.0]
    """
    workers = arguments.read_workers(workers)
    options = BoxOptions(
        "minimize", bounds, method=method, maxfev=maxfev, m=m, N=N, seed=seed, rng=rng, x0=x0,
        callback=callback, target=target, history=history, integrality=integrality, log=log,
        constraints=constraints, noisy=noisy, checkpoint=checkpoint, maxtime=maxtime,
        asynchronous=asynchronous, known=known, settings=settings,
        usual_batch=BATCH_FOR_A_MAP if callable(workers) else workers,
    )  # fmt: skip
    timeout = read_seconds("timeout", timeout)
    _refuse_what_cannot_be_called_so(options, workers, vectorized, timeout)
    if vectorized and workers != 1:
        warnings.warn("workers overrides vectorized, as in scipy: fun gets one point a call.", stacklevel=2)
    call = _wrapped(fun, args, options, on_error)
    skips = on_error == "skip"

    with contextlib.ExitStack() as stack:
        file = None
        if options.checkpoint is not None:
            file = stack.enter_context(Checkpoint(options, (fun, args)).held())
        evaluate = stack.enter_context(evaluator(call, workers, vectorized, skips, timeout))
        if file and verify and not noisy:
            verify_checkpoint(file, evaluate)
        display = (lambda maxfev: stack.enter_context(progress.display(maxfev))) if disp else None
        run = BoxRun(options, file, display, evaluate, counts_failures=skips or bool(timeout))
        if verify and not noisy:
            verify_known(run.box.known, evaluate)
        with attached_to_exceptions(run.best_so_far):
            run.policy.run(evaluate)
            result = run.result()

    if run.ledger.failures:
        warnings.warn(run.failures(), stacklevel=2)
    return result


def _refuse_what_cannot_be_called_so(
    options: BoxOptions, workers: Any, vectorized: bool, timeout: float | None
) -> None:
    uses = {
        "asynchronous=True": options.asynchronous,
        "timeout": timeout,
        'constraints="returned"': options.returns_constraints,
    }
    for name in filter(uses.get, uses):
        if vectorized and workers == 1:
            raise InputError(f"{name} needs fun to take one point a call, so it cannot be vectorized.")
        if callable(workers) and name != 'constraints="returned"':
            raise InputError(
                f"{name} needs workers to be a number of processes, since a map gives no control over a "
                "single evaluation. With a pool of your own, use ssrepro.Optimizer."
            )


def _wrapped(fun: Function, args: Any, options: BoxOptions, on_error: str) -> Function:
    if on_error not in ("raise", "skip"):
        raise InputError(f'on_error must be "raise" or "skip", not {on_error!r}.')
    call = bind(fun, args)
    naming = options.space.naming
    if not (naming or options.returns_constraints or on_error == "skip"):
        return call
    read = as_returned if options.returns_constraints else as_cost
    return Call(call, naming, read, on_error == "skip")
