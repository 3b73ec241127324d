"""`ssrepro.anneal`: annealing for states that are any Python object."""

import contextlib
import math
import pkgutil
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import OptimizeResult

from ssrepro.annealing.anneal_run import AnnealRun
from ssrepro.annealing.anneal_workers import arranged
from ssrepro.annealing.mistakes import explaining_numba
from ssrepro.annealing.moves import Functions
from ssrepro.annealing.starts import new_state
from ssrepro.methods.table import METHODS
from ssrepro.model.errors import InputError
from ssrepro.model.files import AnyPath
from ssrepro.model.method import states_problem
from ssrepro.problems.fingerprint import fingerprint
from ssrepro.search import arguments, progress
from ssrepro.search.evaluation import stays_in_this_process
from ssrepro.search.ledger import Ledger
from ssrepro.search.results import attached_to_exceptions
from ssrepro.search.tally import Tally

if TYPE_CHECKING:
    from ssrepro.annealing.checkpoint import StateCheckpoint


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
    checkpoint: AnyPath | None = None,
    maxtime: float | None = None,
    disp: bool = False,
    **settings: Any,
) -> OptimizeResult:
    """Find a state of low `cost(state, *args)`. The temperatures come from the sizes of the moves.

    If `cost`, `move`, `apply` and `bias` are `numba.njit` functions, and the state is an array or a tuple of
    arrays, the whole inner loop runs compiled.

    Parameters
    ----------
    cost : callable
        Returns one number. For a state that is not allowed, return infinity, NaN or a large penalty.
    start : object, or callable
        A state, or `start(rng)`, which gives one for each sampler. `rng` is a NumPy Generator.
    move : callable
        `move(state, rng)` returns the new state. It gets a copy, so it may change that instead.
        With `apply` it returns `(change, delta)`, where delta is new cost − old, and alters nothing.
    apply : callable
        `apply(state, change)` makes the change in place. Then no state is copied for a move, and
        `cost` is called only now and then, to check the deltas.
    bias : callable
        For moves that are not symmetric. `bias(state, proposal)` returns the log of the Hastings
        ratio, ln(P(reverse move) / P(this move)). `proposal` is the new state, or the change.
    args : tuple
        Further arguments for `cost` alone. Give data to `move` in a closure or a global variable.
    method : str
        "SA", "SS", "Hajek", "Azencott", "independent", "interacting", "parallel_moves" or "speculative".
    maxfev : int
        The most calls of `cost`, or with `apply` the most moves, by all samplers together.
    m : int
        The number of samplers (chains), or of moves that are evaluated at once. Default: 10. "SA" and "Hajek"
        have one chain, and ignore it.
    seed : int or numpy.random.Generator
        The same seed gives the same result, for any `workers`, if the moves draw only from `rng`.
    workers : int or map-like callable
        The samplers run side by side, in threads if compiled and otherwise in processes. With plain moves,
        samplers that exchange states often share out only their calls of `cost`, as in `minimize`.
    callback : callable
        Called after each stage of temperature: about 100 times. `callback(x)` gets the best state, and
        `callback(intermediate_result)`, so named, the result so far. Return True to stop.
    target : float
        Stop once a cost is this low.
    checkpoint : path
        The search is stored there as it goes. The same call again resumes, with the same result, and a
        larger `maxfev` goes on from the best state. With `apply`, a state must be plain data or arrays.
    maxtime : float
        A time limit in seconds. The schedule still follows `maxfev`, so a search that is cut short has not
        cooled.
    disp : bool
        Show progress on stderr.
    **settings
        The method's, such as `sort="swap"` or `sort_period`. `t_high` and `t_low` fix the temperatures.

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
    given = Functions(cost, start, move, apply, bias)
    for name in "cost", "move", "apply", "bias":
        function = getattr(given, name)
        if not callable(function) and (function is not None or name in ("cost", "move")):
            raise InputError(f"{name} must be callable, not {function!r:.80}.")
    chosen = arguments.read_method(method)
    if unable := states_problem(chosen, METHODS.values()):
        raise InputError(unable)
    chosen_settings = arguments.read_settings("anneal", chosen, m, settings.pop("N", 1), settings, None)
    maxfev = arguments.read_count("maxfev", maxfev)
    target = arguments.read_target(target)
    tally = Tally(target=-math.inf if target is None else target, maxtime=arguments.read_maxtime(maxtime))
    call_back = arguments.read_callback(callback)
    workers = arguments.read_workers(workers)
    key = arguments.read_seed(seed).tolist()
    functions = given._replace(args=args if isinstance(args, tuple) else (args,))
    annealer = pkgutil.resolve_name(chosen.on_states)

    with contextlib.ExitStack() as stack:
        stack.enter_context(explaining_numba())
        file = None
        budget = maxfev
        if path := arguments.read_path(checkpoint):
            problem = {**chosen.used(chosen_settings), "method": chosen.name}
            file = stack.enter_context(
                _checkpoint(path, problem, given, args, key, seed is not None, maxfev).held()
            )
            key, budget = file.seed, file.first_budget
        state = new_state(
            functions,
            annealer,
            chosen_settings,
            budget,
            np.random.SeedSequence(key),
            tally,
            counts_starts=apply is None,
            in_one_process=apply is not None or stays_in_this_process(workers),
        )
        evaluate, slices = stack.enter_context(arranged(state, annealer, workers, file is not None))
        show = stack.enter_context(progress.display(maxfev)) if disp else None
        run = AnnealRun(state, Ledger(tally, file, show), file)
        if call_back:
            tally.callback = lambda: call_back(run.best_so_far(), tally.nfev / maxfev)
        with attached_to_exceptions(run.best_so_far):
            run.run(annealer, evaluate, slices)
    return run.result(maxfev, target)


def _checkpoint(
    path: Path,
    problem: dict[str, Any],
    given: Functions,
    args: Any,
    key: list[int],
    is_seeded: bool,
    maxfev: int,
) -> "StateCheckpoint":
    from ssrepro.annealing.checkpoint import StateCheckpoint  # Only those who use it wait for its imports.
    from ssrepro.search.identity import Identity

    functions = {role: each for role, each in given._asdict().items() if callable(each)}
    absent = {"start": fingerprint(given.start), "apply": None, "bias": None}
    problem |= {role: value for role, value in absent.items() if role not in functions}
    return StateCheckpoint(path, Identity(problem, functions, args, key, is_seeded), maxfev)
