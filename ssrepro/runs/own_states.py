"""Runs of a problem with states of its own."""

import pkgutil
import warnings
from typing import Any

import numpy as np

from ssrepro.annealing.mistakes import explaining_numba
from ssrepro.annealing.moves import Functions
from ssrepro.annealing.results import mistake_of
from ssrepro.annealing.run import AnnealRun
from ssrepro.annealing.starts import new_state
from ssrepro.annealing.state import AnnealState
from ssrepro.annealing.text import as_json
from ssrepro.kernels.arrays import Words
from ssrepro.methods.record import NEVER, Record, joined, new_record
from ssrepro.model.cells import Cell
from ssrepro.model.errors import InputError
from ssrepro.problems.seeding import seed_global_generators
from ssrepro.runs.user_errors import user_error
from ssrepro.search.tally import Tally


def compute(
    cell: Cell, roles: dict[str, Any], key: Words, runs: range, target: float, history: bool
) -> tuple[Record, list[str]]:
    """The record, and each run's best state as JSON."""
    functions = Functions(
        roles["objective"], roles["start"], roles["move"], roles.get("apply"), roles.get("bias")
    )
    records = []
    states = []
    for run in runs:
        seed = [*key.tolist(), run]
        if cell.problem.objective:  # A user's, and so in a worker process.
            seed_global_generators(np.random.default_rng([*seed, 1]))
        try:
            with explaining_numba():
                state = _search(cell, functions, np.random.SeedSequence(seed))
        except InputError as error:
            raise InputError(f"{cell.problem.name}: {error}") from None
        except (Exception, SystemExit) as error:
            raise user_error(f"the code of {cell.problem.name}", error, cell) from error
        records.append(_record(state, target, history))
        states.append(as_json(state.tally.best_x))
    return joined(records), states


def _search(cell: Cell, functions: Functions, seed: np.random.SeedSequence) -> AnnealState:
    method = pkgutil.resolve_name(cell.method.on_states)
    tally = Tally(improvements=[])
    state = new_state(functions, method, cell.settings, cell.budget, seed, tally, counts_starts=False)
    run = AnnealRun(
        state, method, False, warn=lambda text: warnings.warn(f"{cell.problem.name}: {text}", stacklevel=1)
    )
    run.run(is_timed=False)
    if mistake := mistake_of(state):
        raise InputError(mistake)
    return state


def _record(state: AnnealState, target: float, keeps_history: bool) -> Record:
    tally = state.tally
    history = list(dict(tally.improvements or []).items())  # One entry for each evaluation.
    record = new_record(1, 0, len(history))
    record.best_f[0] = tally.best_f
    record.first_hit[0] = next((evaluation for evaluation, f in history if f <= target), NEVER)
    record.evaluations[0] = tally.nfev
    record.rounds[0] = state.rounds
    record.final_f[0] = min(chain.f for chain in state.chains)
    record.cold_f[0] = state.chains[0].f
    record.last_f[0] = state.last_f
    record.t_high[0] = state.schedule.t_high or np.nan
    record.t_low[0] = state.schedule.t_low or np.nan
    if keeps_history and history:
        record.history[0] = history
        record.improvements[0] = len(history)
    return record
