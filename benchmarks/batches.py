"""What an experiment adds to the time of minionpy's jSO, with `fun.batch` and with single calls."""

import time
from collections.abc import Callable

import minionpy
import numpy as np

from benchmarks.support import figures
from ssrepro.methods.task import search
from ssrepro.render.tables.table import Table
from ssrepro.runs.batch import Batch, compute, task_for
from ssrepro.spec.experiment import read_experiment

RUNS = 2


def _seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def _times(batch: Batch) -> list[float]:
    """Time the same searches in three ways. A solver gets the same seed in each, and so the same points."""
    cell = batch.entry.cell

    def with_costs(costs_from: Callable) -> object:
        def solve(fun: Callable, bounds: np.ndarray, budget: int, rng: np.random.Generator) -> None:
            box, seed = list(map(tuple, bounds.tolist())), int(rng.integers(2**31))
            minionpy.jSO(costs_from(fun), box, maxevals=budget, seed=seed).optimize()

        return search(task_for(batch, functions={"solver": solve}), cell.method, cell.settings)

    own = minionpy.CEC2017Functions(cell.problem.number, cell.problem.dimension)
    return [
        _seconds(lambda: with_costs(lambda fun: own)),  # minionpy's own function, so `fun` is never called.
        _seconds(lambda: compute(batch)),
        _seconds(lambda: with_costs(lambda fun: lambda points: list(map(fun, points)))),
    ]


def measure() -> list[Table]:
    plan = read_experiment("jso")
    batches = {
        entry.cell.problem.name: Batch(entry, plan.seed, range(RUNS), plan.code_for(entry.cell), plan.history)
        for entry in plan.entries
    }
    _times(next(iter(batches.values()))._replace(runs=range(1)))  # This imports and compiles.
    times = {name: np.array(_times(batch)) for name, batch in batches.items()}
    times["All"] = sum(times.values())
    rows = [
        [name, f"{alone / RUNS:.2f}", f"{batched / alone:.2f}×", f"{single / alone:.1f}×"]
        for name, (alone, batched, single) in times.items()
    ]
    return [figures("", ["Function", "minionpy alone, CPU seconds a run", "Batches", "Single calls"], rows)]


if __name__ == "__main__":
    from ssrepro.render.tables import plain

    print(plain.write(measure()))
