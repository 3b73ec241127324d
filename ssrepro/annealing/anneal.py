"""`ssrepro.anneal`: annealing for states that are any Python object."""

import contextlib
import math
import numbers
import pkgutil
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ssrepro.annealing import mistakes, results
from ssrepro.annealing.call import Call, global_generators
from ssrepro.annealing.exchanges import ENDLESS
from ssrepro.annealing.explorer import exploring
from ssrepro.annealing.functions import ROLES, Functions
from ssrepro.annealing.starts import new_search
from ssrepro.model.errors import InputError, warn
from ssrepro.model.files import AnyPath
from ssrepro.model.settings import BOX_KEYS
from ssrepro.search import arguments, counts, progress
from ssrepro.search.tally import Tally


class _Default(int):
    """A number that the caller did not give."""


USUAL_MAXFEV = _Default(100_000)


def anneal(
    cost: Callable[..., Any],
    start: Any,
    move: Callable[..., Any],
    *,
    apply: Callable[..., Any] | None = None,
    bias: Callable[..., Any] | None = None,
    args: Any = (),
    method: str = "SA",
    maxfev: int | None = USUAL_MAXFEV,
    m: int | None = None,
    seed: Any = None,
    workers: int | Callable[..., Any] = 1,
    callback: Callable[..., Any] | None = None,
    target: float | None = None,
    checkpoint: AnyPath | None = None,
    verify: bool = True,
    maxtime: float | None = None,
    disp: bool = False,
    **settings: Any,
) -> OptimizeResult:
    """Find a state of low `cost(state, *args)`. It sets its own temperatures, unless you give them.

    If `cost`, `move`, `apply` and `bias` are `numba.njit` functions, and the state is an array or a tuple of
    arrays, the whole inner loop runs compiled.

    Parameters
    ----------
    cost : callable
        Returns one number. For a state that is not allowed, return infinity, NaN or a large penalty.
    start : object, or callable
        A state, or `start(rng)`, which gives one for each chain. `rng` is a NumPy Generator.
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
        "SA" is one chain, and is the best on a short budget. "population_annealing" is better on a long one,
        and uses several cores. "parallel_tempering" also samples each of its temperatures. The paper's other
        methods are "SS", "Hajek", "Azencott", "independent", "interacting", "parallel_moves", "speculative".
    maxfev : int or None
        The most calls of `cost`, or with `apply` the most moves, by all chains together. With None, the
        search cools by the clock, over `maxtime`. No seed can repeat such a search exactly.
    m : int
        The number of chains, or of moves that are evaluated at once. Default: 10. "SA" and "Hajek"
        have one chain, and ignore it.
    seed : int or numpy.random.Generator
        The same seed gives the same result, for any `workers`, if the moves draw only from `rng`.
    workers : int or map-like callable
        Up to `m` chains run side by side, in threads if compiled and otherwise in processes. The search keeps
        to one core while the moves between two exchanges of states take under 2 ms.
    callback : callable
        Called after each stage of temperature: about 100 times. `callback(x)` gets the best state, and
        `callback(intermediate_result)`, so named, the result so far. Return True to stop.
    target : float
        Stop once a cost is this low. Several chains may first make up to 1% more moves.
    checkpoint : path
        Snapshots of the search are stored there. The same call again resumes, with the same result, and a
        larger `maxfev` goes on from the best state.
    verify : bool
        On resuming, evaluate the stored best state once more, and refuse if its cost has changed.
    maxtime : float
        Seconds, not counting compilation or the start of the workers. Unless `maxfev=None`, it is only a
        limit: the schedule still follows `maxfev`, so a search that is cut short has not cooled.
    disp : bool
        Show the progress, the temperature and the acceptance rate on stderr.
    **settings
        The method's, such as `sort="swap"` or `sort_period`. `t_high` and `t_low` fix the temperatures.
        For "parallel_tempering", so does a list, `temperatures=[...]`, which sets `m`.

    Returns
    -------
    OptimizeResult
        `x` is the best state and `fun` its cost. `nit` counts rounds. The rest is as in `minimize`.
        `population` and `population_energies` hold each chain's last state and cost. `stages` is a table
        for `pandas.DataFrame`, with the `stage`, `nfev`, `temperature`, `mean_cost`, `acceptance`,
        `exchange`, `families` and `best` of each stage, and for a ladder of each temperature in it.
        An exception that leaves the search has the best so far as `.result`.

    Examples
    --------
    >>> import ssrepro
    >>> ssrepro.anneal(lambda n: abs(n * n - 1764), 0, lambda n, rng: abs(n + int(rng.integers(-3, 4)))).x
    42
    """
    functions = _read_functions(
        Functions(cost, start, move, apply, bias, args if isinstance(args, tuple) else (args,))
    )
    chosen = arguments.read_method(method, on_states=True)
    ladder = None
    if chosen.name == "parallel_tempering" and (given := settings.pop("temperatures", None)) is not None:
        ladder = _read_ladder(given, m, settings)
        m, settings = len(ladder), settings | {"t_low": ladder[0], "t_high": ladder[-1]}
    chosen_settings = arguments.read_settings("anneal", chosen, m, settings.pop("N", 1), settings, None)
    seconds, target = arguments.read_maxtime(maxtime), arguments.read_target(target)
    budget = _read_budget(maxfev, seconds)
    call_back, workers = arguments.read_callback(callback), arguments.read_workers(workers)
    path, key = arguments.read_path(checkpoint), counts.read_seed(seed).tolist()

    with contextlib.ExitStack() as stack:
        stack.enter_context(mistakes.explaining_numba())
        if path:
            from ssrepro.annealing import checkpoint_file  # Only its users wait for its imports.
            from ssrepro.annealing.checkpoint import Checkpoint

            problem = {
                name: each for name, each in chosen.used(chosen_settings).items() if name not in BOX_KEYS
            }
            problem |= {"method": chosen.name, "maxfev=None": maxfev is None or None, "temperatures": ladder}
            file = stack.enter_context(
                checkpoint_file.opened(path, problem, functions, key, seed is not None, budget)
            )
        # The display comes first, since its imports draw from `random`, which the search watches.
        display = progress.display(budget, lambda tally: results.status(search, budget, tally))
        show = stack.enter_context(display) if disp else None
        generators = global_generators() if maxfev is not None and (seed is not None or path) else None
        search = new_search(
            functions,
            pkgutil.resolve_name(chosen.on_states),  # An `Annealer` of methods.py, such as `serial` for SA.
            chosen_settings,
            file.header["maxfev"] if path else budget,
            np.random.SeedSequence(file.header["seed"] if path else key),
            Tally(maxtime=seconds),
            counts_every_call=apply is None,
            target=-math.inf if target is None else target,
            ladder=ladder,
        )
        search.seconds = seconds if maxfev is None else math.inf
        saving = Checkpoint(search, file) if path else None
        explorer = stack.enter_context(exploring(search, workers, warn))
        result = Call(explorer, budget, saving, call_back, show, generators).run(verify)
    for warning in filter(None, [search.method.diagnose(search), explorer.why_workers_were_idle()]):
        warn(warning)
    if (
        maxfev is USUAL_MAXFEV
        and not search.tally.stop_reason
        and seconds / 2 < search.tally.seconds_left() < math.inf
    ):
        warn(
            f"The search ended after the default of {budget:,} moves, with most of maxtime unused. To cool "
            "for all of that time, give maxfev=None."
        )
    return result


def _read_functions(given: Functions) -> Functions:
    for role in ROLES:
        function = getattr(given, role)
        if not callable(function) and (function is not None or role in ("cost", "move")):
            raise InputError(f"{role} must be callable, not {function!r:.80}.")
    return given


def _read_ladder(given: Any, m: Any, settings: dict[str, Any]) -> list[float]:
    """Return the temperatures, coldest first."""
    ladder = []
    with contextlib.suppress(TypeError, OverflowError):
        ladder = sorted(float(each) if isinstance(each, numbers.Real) else math.nan for each in given)
    if len(ladder) < 2 or not all(1e-100 <= each <= 1e100 for each in ladder):
        raise InputError(f"temperatures must be two or more finite numbers above 0, not {given!r:.80}.")
    if m not in (None, len(ladder)):
        raise InputError(f"m={m!r}, but there are {len(ladder)} temperatures, one for each chain. Omit m.")
    if settings.get("t_high") is not None or settings.get("t_low") is not None:
        raise InputError(
            "Give either temperatures, or t_high and t_low for a geometric ladder, but not both."
        )
    return ladder


def _read_budget(maxfev: Any, seconds: float) -> int:
    if maxfev is None and seconds == math.inf:
        raise InputError("maxfev=None cools by the clock, so it needs maxtime, a finite number of seconds.")
    return ENDLESS if maxfev is None else counts.read_count("maxfev", maxfev)
