"""A batch is some consecutive runs of one cell: the unit that a worker computes and a file holds."""

import contextlib
import functools
import hashlib
import time
import traceback
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ssrepro.kernels import bridge
from ssrepro.kernels.jit import Floats, Ints, Objective
from ssrepro.kernels.streams import key_from
from ssrepro.methods.record import Record
from ssrepro.methods.task import Task, search
from ssrepro.model.cells import Cell, Entry
from ssrepro.model.errors import RunError
from ssrepro.model.method import Method, numbers_held
from ssrepro.model.problem import Problem
from ssrepro.model.settings import Scoring, Settings
from ssrepro.problems.catalogue import PROBLEMS
from ssrepro.problems.code import Code
from ssrepro.problems.costs import as_cost
from ssrepro.problems.formulas import FORMULAS
from ssrepro.problems.loading import load_function

# Raise this when a change moves results in a way that the short probe of `engine_id` cannot see.
ENGINE_REVISION = 1
# Stored runs carry a digest of these, so a new column must not join them.
PROBED = ("best_f", "best_x", "first_hit", "evaluations", "final_f", "cold_f", "t_high", "t_low")
# Runs that advance together: enough to fill the vector units, few enough to stay in the cache.
RUNS_ABREAST = 128
MOST_NUMBERS_ABREAST = 4_000_000


class Batch(NamedTuple):
    entry: Entry
    seed: int
    runs: range
    code: Code | None = None


class Outcome(NamedTuple):
    record: Record
    seconds: float


def runs_abreast(cell: Cell) -> int:
    numbers = numbers_held(cell.method, cell.settings, cell.problem.dimension)
    return max(1, min(RUNS_ABREAST, MOST_NUMBERS_ABREAST // numbers))


def compute(batch: Batch, halt: Ints | None = None) -> Outcome:
    cell = batch.entry.cell
    with task_for(batch, np.zeros(1, np.int64) if halt is None else halt) as task:
        width = runs_abreast(cell)
        started = time.perf_counter()
        records = [
            search(task._replace(runs=task.runs[first : first + width]), cell.method, cell.settings)
            for first in range(0, len(task.runs), width)
        ]
    columns = [np.concatenate(pieces) for pieces in zip(*records, strict=True)]
    return Outcome(Record(*columns), time.perf_counter() - started)


def check_loads(code: Code) -> None:
    """For a worker to call. To find this it imports the engine, so a helper that clashes with that shows."""
    load_function(code)


@contextlib.contextmanager
def task_for(batch: Batch, halt: Ints) -> Iterator[Task]:
    cell = batch.entry.cell
    target = -np.inf if batch.entry.target is None else batch.entry.target
    key = key_from(f"{batch.seed} {cell.identity}")
    runs = np.array(batch.runs, np.int64)
    with objective_for(cell, batch.code, halt) as objective:
        yield Task(objective, np.array(cell.problem.bounds), cell.budget, target, key, runs, halt)


@contextlib.contextmanager
def objective_for(cell: Cell, code: Code | None, halt: Ints) -> Iterator[Objective]:
    if code is None:
        yield FORMULAS[cell.problem.name]
        return
    function = load_function(code)
    with bridge.Bridge(functools.partial(_point_by_point, function, cell), halt) as through_python:
        yield bridge.compiled(function) or through_python


def _point_by_point(function: Callable[..., Any], cell: Cell, x: Floats, cost: Floats) -> None:
    for lane, point in enumerate(x.T.copy()):
        try:
            cost[lane] = as_cost(function(point))
        except (Exception, SystemExit) as error:
            inside = traceback.extract_tb(error.__traceback__)[1:2]
            place = "".join(f" ({f.filename}, line {f.lineno})" for f in inside if f.name != "as_cost")
            raise RunError(
                f"{cell.problem.objective} raised {type(error).__name__}: {error}{place}\n"
                f"  cell:  {cell}\n  point: {x[:, lane].tolist()}"
            ) from error


def engine_id(cell: Cell) -> str:
    """A digest of a short run like this cell's. It changes when the engine's numbers do, and only then."""
    problem = PROBLEMS["Branin"] if cell.problem.objective else cell.problem
    small = replace(
        cell.settings, m=min(cell.settings.m, 10), budget="total", period=min(cell.settings.period, 10)
    )
    return _probe(problem, cell.method, small)


@functools.cache
def _probe(problem: Problem, method: Method, settings: Settings) -> str:
    batch = Batch(Entry(Cell(problem, method, 1500, settings), Scoring()), 0, range(1))
    record = compute(batch).record
    numbers = np.concatenate([getattr(record, name).ravel() for name in PROBED])
    return hashlib.sha256(f"{ENGINE_REVISION} {numbers.tolist()}".encode()).hexdigest()[:12]
