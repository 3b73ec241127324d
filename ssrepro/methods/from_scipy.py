"""scipy's global optimisers, stopped when the budget is spent, and recorded like our own methods."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

from ssrepro.kernels.arrays import Floats
from ssrepro.methods.callbacks import Cost, run_each
from ssrepro.methods.record import Record
from ssrepro.methods.task import Task
from ssrepro.model.settings import Settings

NO_FINITE_START = "Stopping algorithm because function create NaN"


def dual_annealing(task: Task, settings: Settings) -> Record:
    optimiser = partial(optimize.dual_annealing, maxiter=task.budget, maxfun=task.budget)
    return run_each(task, partial(_solve, optimiser, task))


def differential_evolution(task: Task, settings: Settings) -> Record:
    return run_each(task, partial(_solve, partial(_evolve, maxiter=task.budget, tol=0), task))


def _evolve(cost: Cost, box: Floats, x0: Floats | None, **options: Any) -> None:
    """scipy rescales x0, and refuses one on a bound if rounding puts it outside. It is then moved inside."""
    try:
        optimize.differential_evolution(cost, box, x0=x0, **options)
    except ValueError as error:
        if x0 is None or "x0" not in str(error):
            raise
        low, high = box.T
        margin = np.minimum(8 * np.spacing(abs(box).max(axis=1)), (high - low) / 2)
        optimize.differential_evolution(cost, box, x0=np.clip(x0, low + margin, high - margin), **options)


def _solve(optimiser: Callable[..., object], task: Task, cost: Cost, rng: np.random.Generator) -> None:
    """scipy refuses a variable whose bounds are equal, so it sees only the others."""
    free = task.box[:, 0] < task.box[:, 1]
    point = task.box[:, 0].copy()
    low = point[free]

    def cost_of_free(values: Floats) -> float:
        point[free] = np.fmax(values, low)  # Its local search gives NaN after infinite costs.
        return cost(point)

    if not free.any():
        cost(point)
        return
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=RuntimeWarning, module="scipy|numpy")  # inf - inf
        try:
            optimiser(cost_of_free, task.box[free], x0=None if task.x0 is None else task.x0[free], rng=rng)
        except ValueError as error:
            if NO_FINITE_START not in str(error):
                raise
