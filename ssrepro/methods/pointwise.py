"""Run a search that is plain Python: one run at a time, and one point a call."""

import contextlib
from collections.abc import Callable

import numpy as np

from ssrepro.kernels.jit import Floats
from ssrepro.methods.record import NEVER, Record, end_at_the_best, new_record
from ssrepro.methods.task import Task

Cost = Callable[[Floats], float]
Solve = Callable[[Cost, np.random.Generator], object]


class _Spent(Exception):
    """Solvers treat their limits as advice, so the objective ends the search."""


def run_each(task: Task, solve: Solve) -> Record:
    """`solve` gets a cost that counts, keeps the best and ends the search, and the run's own generator."""
    record = new_record(len(task.runs), len(task.box))
    for index, run in enumerate(task.runs):
        cost = _counting(task, record, index)
        with contextlib.suppress(_Spent):
            if task.x0 is not None:
                cost(task.x0)
            solve(cost, np.random.default_rng([*task.key.tolist(), int(run)]))
    return end_at_the_best(record)


def _counting(task: Task, record: Record, index: int) -> Cost:
    low, high = task.box.T
    x = np.empty((len(task.box), 1))
    f = np.empty(1)

    def cost(point: Floats) -> float:
        if task.halt[0] or record.evaluations[index] >= task.budget:
            raise _Spent
        x[:, 0] = np.fmin(np.fmax(point, low), high)
        task.objective(x, f)
        record.evaluations[index] += 1
        if f[0] < record.best_f[index]:
            record.best_f[index] = f[0]
            record.best_x[index] = x[:, 0]
            if f[0] <= task.target and record.first_hit[index] == NEVER:
                record.first_hit[index] = record.evaluations[index]
        return f[0]

    return cost
