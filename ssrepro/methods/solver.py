"""Run a user's own solver as a method."""

import mmap
import os
from typing import Any, NoReturn

import numpy as np

from ssrepro.kernels.arrays import Floats
from ssrepro.methods.callbacks import Cost, RecordingCost, run_each
from ssrepro.methods.record import Record, new_record
from ssrepro.methods.solver_batches import Batches
from ssrepro.methods.task import Task
from ssrepro.model.errors import InputError
from ssrepro.model.settings import Settings
from ssrepro.problems.seeding import seed_global_generators

IN_ANOTHER_PROCESS = (
    "a solver used fun in another process, where its evaluations cannot be counted. Call fun in the "
    "solver's own process (for scipy, workers=1). The runs themselves are already spread over the cores."
)


def search(task: Task, settings: Settings) -> Record:
    escaped = mmap.mmap(-1, 1)  # One byte, which a forked child shares.
    spent = RecordingCost(task._replace(budget=0), new_record(1, len(task.box)))  # It refuses every call.

    def solve(cost: Cost, rng: np.random.Generator) -> None:
        seed_global_generators(rng.spawn(1)[0])
        assert task.solver is not None
        fun = _InThisProcess(cost, escaped)
        try:
            task.solver(fun, task.box.copy(), task.budget, rng)
        finally:  # A solver in C++ may never free `fun`, which must not keep the run's memory then.
            fun._cost, fun._batches = spent, None

    try:
        return run_each(task, solve)
    finally:
        if escaped[0]:  # The solver may have hidden the error.
            raise InputError(IN_ANOTHER_PROCESS)


class _InThisProcess:
    """The solver's `fun`. It notices if it is pickled, or is called in a forked child."""

    __name__ = "fun"  # Some libraries log it.

    def __init__(self, cost: Cost, escaped: mmap.mmap) -> None:
        self._cost = cost
        self._batches: Batches | None = None
        self._process = os.getpid()
        self._escaped = escaped

    def __call__(self, point: Floats) -> float:
        if os.getpid() != self._process:
            self._refuse()
        return self._cost(point)

    def batch(self, points: Any) -> Floats:
        """Return the cost of each row, as single calls would. Rows past the budget cost infinity."""
        if os.getpid() != self._process:
            self._refuse()
        self._batches = self._batches or Batches(self._cost)
        return self._batches.costs(points)

    def __deepcopy__(self, memo: object) -> "_InThisProcess":
        """Libraries such as pygmo copy their problem, and every copy must count in the one record."""
        return self

    def __copy__(self) -> "_InThisProcess":
        return self

    def __reduce__(self) -> NoReturn:
        self._refuse()

    def _refuse(self) -> NoReturn:
        self._escaped[0] = 1
        raise InputError(IN_ANOTHER_PROCESS)
