"""scipy's global optimisers, held to a budget and recorded like our own methods."""

import contextlib
import warnings

import numpy as np
from scipy import optimize

from ssrepro.kernels.jit import Floats
from ssrepro.methods.record import NEVER, Record, new_record
from ssrepro.methods.task import Task


class _Spent(Exception):
    """scipy treats its limits as advice, so the objective ends the search."""


def search(task: Task, method: str) -> Record:
    record = new_record(len(task.runs), len(task.box))
    for index in range(len(task.runs)):
        with contextlib.suppress(_Spent), warnings.catch_warnings():
            warnings.filterwarnings("ignore", category=RuntimeWarning, module="scipy|numpy")  # inf - inf
            _search_once(task, method, record, index)
    record.final_f[:] = record.best_f
    return record


def _search_once(task: Task, method: str, record: Record, index: int) -> None:
    free = task.box[:, 0] < task.box[:, 1]
    low, high = task.box[free].T
    x, f = task.box[:, :1].copy(), np.empty(1)

    def cost(point: Floats) -> float:
        if task.halt[0] or record.evaluations[index] >= task.budget:
            raise _Spent
        x[free, 0] = np.fmin(np.fmax(point, low), high)
        task.objective(x, f)
        record.evaluations[index] += 1
        if f[0] < record.best_f[index]:
            record.best_f[index], record.best_x[index] = f[0], x[:, 0]
            if f[0] <= task.target and record.first_hit[index] == NEVER:
                record.first_hit[index] = record.evaluations[index]
        return f[0]

    rng = np.random.default_rng([*task.key.tolist(), int(task.runs[index])])
    if not free.any():
        cost(low)
    elif method == "differential_evolution":
        optimize.differential_evolution(cost, task.box[free], maxiter=task.budget, tol=0, rng=rng)
    else:
        try:
            optimize.dual_annealing(cost, task.box[free], maxiter=task.budget, maxfun=task.budget, rng=rng)
        except ValueError:  # It gives up when it cannot find a finite start.
            if record.best_f[index] < np.inf:
                raise
