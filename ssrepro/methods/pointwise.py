"""Run a search that is plain Python: one run at a time, and one point a call."""

import contextlib
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from ssrepro.kernels.arrays import Floats
from ssrepro.methods.record import Record, end_at_the_best, note
from ssrepro.methods.task import Task

Cost = Callable[[Floats], float]
Solve = Callable[[Cost, np.random.Generator], object]
PATIENCE = 100  # Calls after the end, beyond which a solver is taken to be ignoring it.


class _Spent(BaseException):
    """Solvers treat their limits as advice, so the cost ends the search. `except Exception` lets this by."""


def run_each(task: Task, solve: Solve) -> Record:
    """`solve` gets a cost that counts, keeps the best and ends the search, and the run's own generator."""
    record = task.new_record()
    for index, run in enumerate(task.runs):
        cost = _Counting(task, Record._make(column[index : index + 1] for column in record))
        tracer = sys.gettrace()
        with contextlib.suppress(_Spent):
            if task.x0 is not None:
                cost(task.x0)
            solve(cost, np.random.default_rng([*task.key.tolist(), int(run)]))
        if cost.refusals > PATIENCE:
            sys.settrace(tracer)
    return end_at_the_best(record)


class _Counting:
    def __init__(self, task: Task, record: Record) -> None:
        self.task = task
        self.record = record
        self.low, self.high = task.box.T.copy()
        self.x = np.empty((len(task.box), 1))
        self.f = np.empty(1)
        self.refusals = 0

    def __call__(self, point: Floats) -> float:
        """A point outside the box is moved to the nearest one inside."""
        record = self.record
        if self.task.halt[0] or record.evaluations[0] >= self.task.budget:
            self.refusals += 1
            if self.refusals > PATIENCE:
                _raise_at_the_next_line()
            raise _Spent
        if np.size(point) != len(self.x):
            raise ValueError(f"fun takes one point of {len(self.x)} numbers, not shape {np.shape(point)}")
        self.x[:, 0] = np.fmin(np.fmax(np.ravel(point), self.low), self.high)
        self.task.objective(self.x, self.f)
        if self.f[0] < record.best_f[0]:
            note(record, self.x, self.f, self.task.target, True)
        else:  # All that `note` would do, without the cost of calling it.
            record.evaluations[0] += 1
            record.rounds[0] += 1
        return self.f[0]


def _raise_at_the_next_line() -> None:
    """For a solver that catches everything in a loop: its next line is outside its `try`."""

    def trace(frame: Any, event: str, argument: object) -> Any:
        if event == "line":
            raise _Spent
        return trace

    frame: Any = sys._getframe(2)
    while frame and frame.f_code is not run_each.__code__:
        frame.f_trace = trace
        frame = frame.f_back
    sys.settrace(lambda *_: None)
