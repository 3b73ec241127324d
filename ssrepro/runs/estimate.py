"""A dry run: how much work an experiment is, and how long it should take."""

import time
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ssrepro.model.cells import Cell, Entry
from ssrepro.problems.code import Code
from ssrepro.runs.batch import Batch, compute, engine_id, objective_for, runs_abreast
from ssrepro.runs.pacing import evaluations, is_vectorised
from ssrepro.runs.resume import require_compatible
from ssrepro.runs.runner import engine_ids, missing_work
from ssrepro.spec.experiment import Experiment
from ssrepro.store.read import Folder, holds_results, scan
from ssrepro.workers.processes import in_a_worker

# Beyond this, an evaluation costs far more than the search around it.
SLOW_SECONDS = 1e-4


class Forecast(NamedTuple):
    """What is left of one cell."""

    cell: str
    runs: int
    evaluations: int
    core_seconds: float


def forecast(experiment: Experiment, out: Path | None) -> list[Forecast]:
    """The runs that `out` lacks."""
    folder = Folder(Path(), None)
    if out is not None and holds_results(out):
        folder = scan(out)
        require_compatible(experiment, folder, engine_ids(experiment))
    left: Counter[Entry] = Counter()
    for entry, runs in missing_work(experiment, folder):
        left[entry] += len(runs)
    if experiment.code:
        return in_a_worker(_timed, left, experiment.code)
    return _timed(left, {})


def _timed(left: Counter[Entry], code: dict[str, Code]) -> list[Forecast]:
    """Time a little of each function with each method, and scale up."""
    rates: dict[tuple[str, str], float] = {}
    forecasts = []
    for entry, runs in left.items():
        cell = entry.cell
        pairing = cell.problem.name, cell.method.name
        if pairing not in rates:
            rates[pairing] = _seconds_per_evaluation(entry, code.get(cell.problem.name))
        seconds = rates[pairing] * runs * evaluations(cell)
        forecasts.append(Forecast(str(cell), runs, runs * cell.budget, seconds))
    return forecasts


def _seconds_per_evaluation(entry: Entry, code: Code | None) -> float:
    if code and (seconds := _one_evaluation(entry.cell, code)) > SLOW_SECONDS:
        return seconds
    engine_id(entry.cell)  # Compile before timing.
    settings = replace(entry.cell.settings, budget="total")
    short = replace(entry.cell, iterations_per_dimension=max(3000, settings.m), settings=settings)
    runs = runs_abreast(short) if is_vectorised(short) else 1
    outcome = compute(Batch(entry._replace(cell=short), 0, range(runs), code))
    return outcome.seconds / runs / evaluations(short)


def _one_evaluation(cell: Cell, code: Code) -> float:
    centre = np.array(cell.problem.bounds).mean(axis=1, keepdims=True)
    with objective_for(cell, code, np.zeros(1, np.int64)) as objective:
        objective(centre, np.empty(1))  # The first call may load or compile something.
        started = time.perf_counter()
        objective(centre, np.empty(1))
    return time.perf_counter() - started
