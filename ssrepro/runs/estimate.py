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
from ssrepro.model.cells import SINGLE_CHAIN_METHODS, Cell, Entry
from ssrepro.model.settings import Scoring, Settings
from ssrepro.problems.catalogue import PROBLEMS
from ssrepro.runs.batch import Batch, compute, runs_abreast, task_for
from ssrepro.runs.batching import batch_of, is_vectorised
from ssrepro.runs.resume import Planner
from ssrepro.runs.runner import Listener, update_summary
from ssrepro.spec.experiment import Experiment
from ssrepro.store.read import holds_results, scan
from ssrepro.workers.processes import in_a_worker

# If one evaluation takes longer than this, the method's own time is negligible.
SLOW_SECONDS = 1e-4


class Forecast(NamedTuple):
    """The work that remains for one cell."""

    cell: str
    runs: int
    evaluations: int
    core_seconds: float


def forecast(experiment: Experiment, out: Path | None, update: bool, listener: Listener) -> list[Forecast]:
    """The runs that `out` lacks, or with `update` would redo. It refuses what a real run would refuse."""
    for warning in experiment.warnings:
        listener.warn(warning)
    work = [(entry, range(experiment.runs)) for entry in experiment.cells()]
    if out is not None and holds_results(out):
        planner = Planner(experiment)
        folder = scan(out)
        backlog = planner.backlog(folder, update)
        work = backlog.work
        for notice in backlog.notices:
            listener.warn(notice)
        if backlog.outdated:
            listener.info(update_summary(planner, folder, backlog))
    left: Counter[Entry] = Counter()
    for entry, missing in work:
        left[entry] += len(missing)
    if experiment.is_timed:
        return [Forecast(str(cell), runs, 0, runs * cell.seconds) for (cell, _), runs in left.items()]
    samples = {_timing_key(entry): batch_of(experiment, entry, range(1)) for entry in left}
    has_code = any(batch.code for batch in samples.values())
    rates = in_a_worker(_rates, samples) if has_code else _rates(samples)
    forecasts = []
    for entry, runs in left.items():
        seconds = rates[_timing_key(entry)] * runs * entry.cell.total_budget
        forecasts.append(Forecast(str(entry.cell), runs, runs * entry.cell.budget, seconds))
    return forecasts


def _timing_key(entry: Entry) -> tuple[str, str]:
    """Cells with the same key take about the same time for an evaluation."""
    problem = entry.cell.problem
    return f"{problem.suite} {problem.dimension}" if problem.suite else problem.name, entry.cell.method.name


def _rates(samples: dict[tuple[str, str], Batch]) -> dict[tuple[str, str], float]:
    return {key: _seconds_per_evaluation(batch) for key, batch in samples.items()}


def _seconds_per_evaluation(batch: Batch) -> float:
    """Measured on a short run of the cell."""
    cell = batch.entry.cell
    if cell.problem.objective and (seconds := _one_evaluation(batch)) > SLOW_SECONDS:
        return seconds
    settings = replace(cell.settings, budget="total", clock="evaluations")
    size = min(3000, cell.budget) if cell.method.solver else max(3000, settings.m)
    if cell.problem.format and cell.method.name not in SINGLE_CHAIN_METHODS:
        size = min(cell.budget, 2_000_000)  # Fewer compiled moves would be mostly overhead.
    if is_vectorised(cell) and cell.budget >= LONG_RUN:  # Long runs get a faster kernel.
        size = max(size, LONG_RUN)
    short = replace(cell, allowance=size, settings=settings)
    runs = runs_abreast(short) if is_vectorised(short) else 1
    sample = batch._replace(entry=batch.entry._replace(cell=short), runs=range(runs))
    if cell.problem.format:
        compute(sample)  # The first run compiles the moves.
    elif not cell.method.solver and not cell.problem.has_own_states:
        _compile(short)
    return compute(sample).seconds / runs / short.total_budget


def _compile(cell: Cell) -> None:
    """Compile the cell's kernels before they are timed, without calling a user's function."""
    problem = cell.problem if cell.problem.is_built_in else PROBLEMS["Branin"]
    task = task_for(Batch(Entry(replace(cell, problem=problem), Scoring()), 0, range(1)))
    if not cell.problem.is_built_in:  # The wrapper selects the kernels that call a Python function.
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
