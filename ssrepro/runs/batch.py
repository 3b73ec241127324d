"""A batch is some consecutive runs of one cell: the unit that a worker computes and a file holds."""

import functools
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ssrepro.annealing.functions import Functions
from ssrepro.instances.files import InstanceFile
from ssrepro.kernels.arrays import Floats, Ints, Objective, Words
from ssrepro.kernels.streams import key_from
from ssrepro.methods.record import MAX_IMPROVEMENTS, NEVER, Record, joined
from ssrepro.methods.task import Task, search
from ssrepro.model.cells import Cell, Entry
from ssrepro.model.method import numbers_held
from ssrepro.model.provenance import Provenance
from ssrepro.problems.code import Code
from ssrepro.problems.costs import as_cost
from ssrepro.problems.formulas import FORMULAS
from ssrepro.problems.jitted import with_numba
from ssrepro.problems.loading import load, loaded
from ssrepro.problems.seeding import seed_global_generators
from ssrepro.problems.sources import Sources
from ssrepro.problems.suites import suite_costs
from ssrepro.runs import own_states, rivals
from ssrepro.runs.machine import provenance
from ssrepro.runs.stopwatch import Outcome, Stopwatch
from ssrepro.runs.user_errors import user_error
from ssrepro.runs.variables import MappedObjective

# Runs that advance together: enough to fill the vector units, few enough to stay in the cache.
RUNS_ABREAST = 128
MOST_NUMBERS_ABREAST = 4_000_000


class Batch(NamedTuple):
    entry: Entry
    seed: int
    runs: range
    code: dict[str, Code] = {}  # noqa: RUF012  The user's, by its role. Never changed.
    history: bool = False
    instance: InstanceFile | None = None

    @property
    def key(self) -> Words:
        """With a run's number, this fixes all of its randomness."""
        return key_from(f"{self.seed} {self.entry.cell.identity}")

    @property
    def target(self) -> float:
        return -np.inf if self.entry.target is None else self.entry.target


class BatchResult(NamedTuple):
    record: Record
    elapsed: list[float]  # For each run. Those in a box get equal shares of their batch's time.
    sources: Sources  # What the runs read of the user's files, beside those read with the experiment.
    best_states: list[str | None] | None = None  # As JSON.
    provenance: Provenance = Provenance()
    warning: str = ""

    @property
    def seconds(self) -> float:
        return sum(self.elapsed)


def runs_abreast(cell: Cell, history: bool = False) -> int:
    numbers = numbers_held(cell.method, cell.settings, cell.problem.dimension)
    if history:
        numbers += 2 * min(cell.budget, MAX_IMPROVEMENTS)
    return max(1, min(RUNS_ABREAST, MOST_NUMBERS_ABREAST // numbers))


def compute(batch: Batch, halt: Ints | None = None) -> BatchResult:
    """Compute runs whose budget counts evaluations. `timed.py` has the others."""
    cell = batch.entry.cell
    with loaded(batch.code) as (functions, sources):
        if cell.problem.has_own_states:
            outcomes = [run_on_states(batch, functions, run, Stopwatch()) for run in batch.runs]
            result = from_outcomes(outcomes, sources)
        else:
            task = task_for(batch, halt, functions)
            started = time.perf_counter()
            record = _search_the_box(task, cell)
            shares = [(time.perf_counter() - started) / len(batch.runs)] * len(batch.runs)
            result = BatchResult(record, shares, sources)
    return result._replace(provenance=provenance(bool(batch.code or cell.problem.suite)))


def from_outcomes(outcomes: list[Outcome], sources: Sources) -> BatchResult:
    records, states, elapsed = map(list, zip(*outcomes, strict=True))
    return BatchResult(joined(records), elapsed, sources, states)


def run_on_states(batch: Batch, roles: dict[str, Any], run: int, watch: Stopwatch) -> Outcome:
    cell, seed = batch.entry.cell, [*batch.key.tolist(), run]
    instance = batch.instance and _read(batch.instance)
    if batch.code:  # A user's, and so in a worker process.
        seed_global_generators(np.random.default_rng([*seed, 1]))
    if instance and cell.method.solver:
        rival: Any = rivals.sample if cell.method.is_sampler else rivals.solve
        return rival(cell, roles["solver"], instance, np.random.default_rng(seed), watch)
    if instance:
        from ssrepro.instances.moves import moves_for  # It imports numba, which is slow.

        functions = Functions(*moves_for(instance))
    else:
        functions = Functions(*map(roles.get, ("objective", "start", "move", "apply", "bias")))  # type: ignore[arg-type]
    return own_states.anneal(cell, functions, seed, batch.target, batch.history, watch, instance)


_read = functools.lru_cache(maxsize=1)(InstanceFile.read)


def _search_the_box(task: Task, cell: Cell) -> Record:
    width = runs_abreast(cell, task.keeps_history)
    records = []
    for first in range(0, len(task.runs), width):
        some = task._replace(runs=task.runs[first : first + width])
        if isinstance(task.objective, MappedObjective):
            record = task.objective.search(some)
        else:
            record = search(some, cell.method, cell.settings)
        records.append(joined([record]))  # This lets go of its spare room for history.
    return joined(records)


def columns_of(batch: Batch, result: BatchResult) -> dict[str, Any]:
    """What is stored of each run."""
    record = result.record
    columns = record._asdict() | {"elapsed": result.elapsed}
    columns["first_hit"] = np.ma.masked_equal(record.first_hit, NEVER)
    if result.best_states is not None:
        columns["best_state"] = result.best_states
    if batch.history:
        filled = [history[:count] for history, count in zip(record.history, record.improvements, strict=True)]
        columns["improved_at"] = [history[:, 0].astype(np.int64) for history in filled]
        columns["improved_to"] = [history[:, 1] for history in filled]
    return columns


def check_loads(code: dict[str, Code]) -> None:
    """For a worker to call. To find this it imports the engine, so a helper that clashes with that shows."""
    load(code)


def task_for(batch: Batch, halt: Ints | None = None, functions: dict[str, Any] | None = None) -> Task:
    cell = batch.entry.cell
    functions = functions or load(batch.code)
    solver = functools.partial(_solve, functions["solver"], cell) if "solver" in functions else None
    if cell.problem.is_plain_box:
        objective = _objective_for(cell, functions.get("objective"))
        box = np.array(cell.problem.bounds, float)
    else:
        objective = MappedObjective(cell, functions)
        box = objective.scaling.box
    return Task(
        objective,
        box,
        cell.budget,
        batch.target,
        batch.key,
        np.array(batch.runs, np.int64),
        np.zeros(1, np.int64) if halt is None else halt,
        keeps_history=batch.history,
        solver=solver,
    )


def _objective_for(cell: Cell, function: Callable[..., Any] | None) -> Objective:
    if cell.problem.is_built_in:
        return FORMULAS[cell.problem.name]
    if function is None:
        return functools.partial(_all_at_once, suite_costs(cell.problem))
    return with_numba(function, functools.partial(_point_by_point, function, cell))


def _all_at_once(costs_of: Callable[[Floats], Any], x: Floats, cost: Floats) -> None:
    cost[:] = costs_of(x.T)
    cost[~np.isfinite(cost)] = np.inf


def _point_by_point(function: Callable[..., Any], cell: Cell, x: Floats, cost: Floats) -> None:
    for lane, point in enumerate(x.T.copy()):
        try:
            cost[lane] = as_cost(function(point))
        except (Exception, SystemExit) as error:
            raise user_error(cell.problem.objective, error, cell, x[:, lane].tolist()) from error


def _solve(solver: Callable[..., object], cell: Cell, *arguments: Any) -> None:
    try:
        solver(*arguments, **cell.method.option_values)
    except (Exception, SystemExit) as error:
        raise user_error(cell.method.solver, error, cell) from error
