"""One run of an annealer on a user's own states, or on an instance."""

import pkgutil
import warnings
from typing import Any

import numpy as np

from ssrepro.annealing import loop
from ssrepro.annealing.chain import LAST_COST
from ssrepro.annealing.exchanges import ENDLESS
from ssrepro.annealing.explorer import exploring
from ssrepro.annealing.functions import Functions
from ssrepro.annealing.mistakes import explaining_numba
from ssrepro.annealing.results import mistake_of, require_its_cost
from ssrepro.annealing.starts import new_search
from ssrepro.annealing.state import Search
from ssrepro.annealing.text import as_json
from ssrepro.instances.kinds import Instance
from ssrepro.methods.record import NEVER, Record, new_record
from ssrepro.model.cells import Cell
from ssrepro.model.errors import InputError
from ssrepro.problems.costs import as_cost
from ssrepro.runs.stopwatch import Outcome, Stopwatch, no_solution
from ssrepro.runs.user_errors import user_error
from ssrepro.search.tally import Tally


def anneal(
    cell: Cell,
    functions: Functions,
    seed: list[int],
    target: float,
    history: bool,
    watch: Stopwatch,
    instance: Instance | None = None,
) -> Outcome:
    try:
        with explaining_numba():
            search, elapsed = _search(cell, functions, np.random.SeedSequence(seed), watch)
    except InputError as error:
        raise InputError(f"{cell.problem.name}: {error}") from None
    except (Exception, SystemExit) as error:
        raise user_error(f"the code of {cell.problem.name}", error, cell) from error
    if search is None:
        return no_solution(elapsed)
    tally = search.tally
    state = tally.best_x.copy()
    if instance:  # Its cost is computed as for any other method, and not from the moves' running sums.
        state = instance.checked(state[0])
        tally.best_f = instance.cost(state)
        if tally.improvements:
            tally.improvements[-1] = tally.improvements[-1][0], tally.best_f
    return Outcome(_record(search, target, history), as_json(state), elapsed)


def _search(
    cell: Cell, functions: Functions, seed: np.random.SeedSequence, watch: Stopwatch
) -> tuple[Search | None, float]:
    """Return the search, unless it had no state in time, and its seconds."""
    method, is_timed = pkgutil.resolve_name(cell.method.on_states), bool(cell.seconds)
    tally = Tally(maxtime=watch.seconds, improvements=None if is_timed else [])
    budget = ENDLESS if is_timed else cell.budget
    search = new_search(functions, method, cell.settings, budget, seed, tally, counts_every_call=False)
    search.seconds = watch.seconds
    in_time: list[Any] = []  # The last best that came in time. Slow moves may end the search too late.

    def note_the_best() -> None:
        if watch.is_in_time(watch.elapsed()):
            in_time[:] = tally.best_f, tally.best_x

    def warn(text: str) -> None:
        if not cell.problem.format:  # The user can change nothing about our own moves.
            warnings.warn(f"{cell.problem.name}: {text}", stacklevel=1)

    with exploring(search, 1, warn, is_timed) as explorer:
        watch.start()
        tally.start_clock()
        loop.run(search, explorer, save=note_the_best)
        elapsed = watch.elapsed()
        if not in_time:
            return None, elapsed
        if is_timed:
            tally.best_f, tally.best_x = in_time
            loop.audit(search)
        if functions.is_plain:
            require_its_cost(search, explorer)
    if (search.rounds or not is_timed) and (mistake := mistake_of(search)):
        raise InputError(mistake)
    return search, elapsed


def _record(search: Search, target: float, keeps_history: bool) -> Record:
    tally = search.tally
    history = list(dict(tally.improvements or []).items())  # One entry for each evaluation.
    record = new_record(1, 0, len(history))
    record.best_f[0] = tally.best_f
    record.first_hit[0] = next((evaluation for evaluation, f in history if f <= target), NEVER)
    record.evaluations[0] = tally.nfev
    record.rounds[0] = search.rounds
    record.final_f[0] = min(chain.f for chain in search.chains)
    record.cold_f[0] = search.chains[0].f
    record.last_f[0] = as_cost(search.chains[0].sums[LAST_COST])
    record.t_high[0] = search.schedule.t_high or np.nan
    record.t_low[0] = search.schedule.t_low or np.nan
    if keeps_history and history:
        record.history[0] = history
        record.improvements[0] = len(history)
    return record
