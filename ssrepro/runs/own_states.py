"""Runs of a problem with states of its own."""

import pkgutil
import warnings
from typing import Any

import numpy as np

from ssrepro.annealing import loop
from ssrepro.annealing.chain import LAST_COST
from ssrepro.annealing.explorer import exploring
from ssrepro.annealing.functions import Functions
from ssrepro.annealing.mistakes import explaining_numba
from ssrepro.annealing.results import mistake_of, require_its_cost
from ssrepro.annealing.starts import new_search
from ssrepro.annealing.state import Search
from ssrepro.annealing.text import as_json
from ssrepro.kernels.arrays import Words
from ssrepro.methods.record import NEVER, Record, joined, new_record
from ssrepro.model.cells import Cell
from ssrepro.model.errors import InputError
from ssrepro.problems.costs import as_cost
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
                search = _search(cell, functions, np.random.SeedSequence(seed))
        except InputError as error:
            raise InputError(f"{cell.problem.name}: {error}") from None
        except (Exception, SystemExit) as error:
            raise user_error(f"the code of {cell.problem.name}", error, cell) from error
        records.append(_record(search, target, history))
        states.append(as_json(search.tally.best_x.copy()))
    return joined(records), states


def _search(cell: Cell, functions: Functions, seed: np.random.SeedSequence) -> Search:
    method = pkgutil.resolve_name(cell.method.on_states)
    tally = Tally(improvements=[])
    search = new_search(functions, method, cell.settings, cell.budget, seed, tally, counts_every_call=False)

    def warn(text: str) -> None:
        warnings.warn(f"{cell.problem.name}: {text}", stacklevel=1)

    with exploring(search, 1, warn, is_timed=False) as explorer:
        loop.run(search, explorer)
        if functions.is_plain:
            require_its_cost(search, explorer)
    if mistake := mistake_of(search):
        raise InputError(mistake)
    return search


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
