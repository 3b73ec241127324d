"""What `anneal` returns, and what it shows as it goes."""

import numpy as np
from scipy.optimize import OptimizeResult

from ssrepro.annealing import stages
from ssrepro.annealing.run import AnnealRun
from ssrepro.annealing.state import AnnealState
from ssrepro.search.results import verdict
from ssrepro.search.tally import OUT_OF_TIME, Tally


def best_so_far(run: AnnealRun) -> OptimizeResult:
    tally = run.ledger.so_far()
    x = run.state.moves.copier.copy(tally.best_x)
    return OptimizeResult(x=x, fun=float(tally.best_f), nfev=tally.nfev, nit=run.state.rounds)


def with_stages(run: AnnealRun) -> OptimizeResult:
    return OptimizeResult(**best_so_far(run), stages=stages.table(run.state))


def final_result(run: AnnealRun, maxfev: int, target: float | None) -> OptimizeResult:
    state, tally, result = run.state, run.ledger.so_far(), with_stages(run)
    result.population = [state.moves.release(each.state) for each in state.chains]
    result.population_energies = np.array([each.f for each in state.chains], float)
    is_on_time = state.is_by_the_clock and tally.stop_reason in ("", OUT_OF_TIME)
    if is_on_time:  # That is how it is meant to end.
        tally.stop("")
    result.update(verdict(tally, 0 if is_on_time else maxfev, target, mistake_of(state)))
    if is_on_time and result.success and target is None:
        result.message = f"Cooled for {state.seconds:g} seconds, in {result.nfev:,} evaluations."
    if result.message == OUT_OF_TIME and not run.file and result.nfev < maxfev / 2:
        result.message += (
            f" It had not cooled, after {result.nfev:,} of {maxfev:,} moves. To cool within maxtime, give "
            "maxfev=None."
        )
    return result


def mistake_of(state: AnnealState) -> str:
    if state.stage:
        state.moves.observe(stages.statistics_of(state.chains, 0.0))
    return state.moves.mistake


def status(state: AnnealState, maxfev: int, tally: Tally) -> tuple[float, str]:
    """For `disp`: the share of the search that is done, and a line about it."""
    if state.is_by_the_clock:
        share = min(state.elapsed / state.seconds, 1.0)
        text = f"{share * state.seconds:.1f} of {state.seconds:g} s, {tally.nfev:,} evaluations"
    else:
        share, text = tally.nfev / maxfev, f"{tally.nfev:,} of {maxfev:,} evaluations"
    text += f", best {tally.best_f:.6g}"
    if len(rows := stages.latest_rows(state)):
        ends = rows[[0, -1]] if len(rows) > 1 else rows
        text += f", temperature {' to '.join(f'{each:.3g}' for each in ends['temperature'])}"
        text += f", acceptance {' to '.join(f'{100 * each:.3g}%' for each in ends['acceptance'])}"
    return share, text
