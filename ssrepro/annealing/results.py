"""What `anneal` returns, and what it shows as it goes."""

import math

import numpy as np
from scipy.optimize import OptimizeResult

from ssrepro.annealing import mistakes, stages
from ssrepro.annealing.explorer import Explorer
from ssrepro.annealing.inner_loop import Best
from ssrepro.annealing.state import Search
from ssrepro.model.errors import InputError
from ssrepro.problems.fingerprint import fingerprint
from ssrepro.search.results import verdict
from ssrepro.search.tally import OUT_OF_TIME, Tally

REPEATS = 4  # A cost that gives one value so many more times is not random.


def best_so_far(search: Search, interrupted: Best | None = None) -> OptimizeResult:
    tally = search.tally
    f, _, _, state = interrupted if interrupted and interrupted.f < tally.best_f else Best(tally.best_f)
    x = (tally.best_x if state is None else state).copy()
    return OptimizeResult(x=x, fun=float(f), nfev=tally.nfev, nit=search.rounds)


def require_its_cost(search: Search, explorer: Explorer) -> None:
    """Evaluate the best state once more, since plain moves may have changed it through what copies share."""
    tally = search.tally
    [now] = explorer.costs([tally.best_x])
    if math.isclose(now, tally.best_f, rel_tol=1e-9):
        return
    if all(explorer.costs([tally.best_x]) == [now] for _ in range(REPEATS)):
        raise InputError(mistakes.not_its_cost(tally.best_f, now))


def final_result(search: Search, maxfev: int, has_checkpoint: bool) -> OptimizeResult:
    tally, target = search.tally, search.target if search.target > -math.inf else None
    table = stages.table(search)
    counted = min(tally.nfev + search.spare, maxfev)  # The last evaluation was the check of the result.
    if search.is_finished or tally.best_f <= search.target:
        table["nfev"][table["nfev"] == tally.nfev] = counted
    tally.nfev = counted
    result = OptimizeResult(**best_so_far(search), stages=table)
    result.population = list(map(search.copy_of, search.chains))
    result.population_energies = np.array([each.f for each in search.chains], float)
    is_on_time = search.is_by_the_clock and tally.stop_reason in ("", OUT_OF_TIME)
    if is_on_time:  # That is how it is meant to end.
        tally.stop_reason = ""
    result.update(verdict(tally, 0 if is_on_time else maxfev, target, mistake_of(search)))
    if is_on_time and result.success and target is None:
        result.message = f"Cooled for {search.seconds:g} seconds, in {result.nfev:,} evaluations."
    if result.message == OUT_OF_TIME and not has_checkpoint and result.nfev < maxfev / 2:
        result.message += (
            f" It had not cooled, after {result.nfev:,} of {maxfev:,} moves. To cool within maxtime, give "
            "maxfev=None."
        )
    return result


def mistake_of(search: Search) -> str:
    """Say why the search as a whole was worth nothing, if it was."""
    moves = sum(each.steps for each in search.chains)
    if not moves:
        limit = "maxtime" if search.is_by_the_clock else "maxfev"
        return f"No move was made, because the starts used up {limit}. Raise it, or lower m."
    if moves < mistakes.FEWEST_USELESS_MOVES:
        return ""
    if not search.has_legal_move:
        return mistakes.NEVER_LEGAL
    return mistakes.NEVER_MOVED if search.functions.is_plain and not _moves_at_all(search) else ""


def _moves_at_all(search: Search) -> bool:
    """Try a few more moves if none has changed the cost, which may simply be flat."""
    if search.has_changed:
        return True
    rng, move = np.random.default_rng(0), search.functions.guarded().move
    before = fingerprint(search.tally.best_x.copy())
    states = (search.tally.best_x.copy() for _ in range(mistakes.FEWEST_USELESS_MOVES))
    return any(fingerprint(mistakes.checked_state(move(each, rng), each)) != before for each in states)


def status(search: Search, maxfev: int, tally: Tally) -> tuple[float, str]:
    """Return the share of the search that is done, and a line about it, for `disp`."""
    if search.is_by_the_clock:
        share = min(search.elapsed / search.seconds, 1.0)
        text = f"{share * search.seconds:.1f} of {search.seconds:g} s, {tally.nfev:,} evaluations"
    else:
        share, text = tally.nfev / maxfev, f"{tally.nfev:,} of {maxfev:,} evaluations"
    text += f", best {tally.best_f:.6g}"
    if len(rows := stages.latest_rows(search)):
        ends = rows[[0, -1]] if len(rows) > 1 else rows
        text += f", temperature {' to '.join(f'{each:.3g}' for each in ends['temperature'])}"
        text += f", acceptance {' to '.join(f'{100 * each:.3g}%' for each in ends['acceptance'])}"
    return share, text
