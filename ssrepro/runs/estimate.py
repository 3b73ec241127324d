"""A dry run: how much work an experiment is, and how long it should take."""

import functools
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ssrepro.methods.chains import LONG_RUN
from ssrepro.methods.table import SA
from ssrepro.methods.task import search
from ssrepro.model.cells import Cell, Entry
from ssrepro.model.settings import Scoring, Settings
from ssrepro.problems.catalogue import PROBLEMS
from ssrepro.runs.batch import Batch, compute, runs_abreast, task_for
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
    for entry, missing in missing_work(experiment, folder):
        left[entry] += len(missing)
    samples = {_pairing(entry): Batch(entry, 0, range(1), experiment.code_for(entry.cell)) for entry in left}
    has_code = any(batch.code for batch in samples.values())
    rates = in_a_worker(_rates, samples) if has_code else _rates(samples)
    forecasts = []
    for entry, runs in left.items():
        seconds = rates[_pairing(entry)] * runs * evaluations(entry.cell)
        forecasts.append(Forecast(str(entry.cell), runs, runs * entry.cell.budget, seconds))
    return forecasts


def _pairing(entry: Entry) -> tuple[str, str]:
    """Cells that share this take about the same time for an evaluation."""
    problem = entry.cell.problem
    return f"{problem.suite} {problem.dimension}" if problem.suite else problem.name, entry.cell.method.name


def _rates(samples: dict[tuple[str, str], Batch]) -> dict[tuple[str, str], float]:
    return {pairing: _seconds_per_evaluation(batch) for pairing, batch in samples.items()}


def _seconds_per_evaluation(batch: Batch) -> float:
    """Time a little, to be scaled up."""
    cell = batch.entry.cell
    if cell.problem.objective and (seconds := _one_evaluation(batch)) > SLOW_SECONDS:
        return seconds
    settings = replace(cell.settings, budget="total", clock="evaluations")
    size = min(3000, cell.budget) if cell.method.solver else max(3000, settings.m)
    if is_vectorised(cell) and cell.budget >= LONG_RUN:  # It will get faster code.
        size = max(size, LONG_RUN)
    short = replace(cell, iterations_per_dimension=size, settings=settings)
    runs = runs_abreast(short) if is_vectorised(short) else 1
    sample = batch._replace(entry=batch.entry._replace(cell=short), runs=range(runs))
    if not cell.method.solver and not cell.problem.has_own_states:
        _compile(short)
    return compute(sample).seconds / runs / evaluations(short)


def _compile(cell: Cell) -> None:
    """Before the timing, and without calling a user's function."""
    problem = cell.problem if cell.problem.is_built_in else PROBLEMS["Branin"]
    task = task_for(Batch(Entry(replace(cell, problem=problem), Scoring()), 0, range(1)))
    if not cell.problem.is_built_in:  # Wrapped, it is called as any Python function is.
        task = task._replace(objective=functools.partial(task.objective))
    search(task, cell.method, cell.settings)


def _one_evaluation(batch: Batch) -> float:
    if batch.entry.cell.problem.has_own_states:
        few = Cell(batch.entry.cell.problem, SA, 2, Settings(budget="total"))
        return (
            0.0 if "apply" in batch.code else compute(batch._replace(entry=Entry(few, Scoring()))).seconds / 3
        )
    task = task_for(batch)
    centre = task.box.mean(axis=1, keepdims=True)
    task.objective(centre, np.empty(1))  # The first call may load or compile something.
    started = time.perf_counter()
    task.objective(centre, np.empty(1))
    return time.perf_counter() - started
