"""Run a search that is plain Python: one run at a time, and one point a call."""

import contextlib
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from ssrepro.kernels.arrays import Floats
from ssrepro.kernels.turns import evaluation, new_trials
from ssrepro.methods.record import Record, end_at_the_best, note, rows_of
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
        cost = _Counting(task, rows_of(record, slice(index, index + 1)))
        tracer = sys.gettrace()
        with contextlib.suppress(_Spent):
            if task.x0 is not None:
                cost(task.x0)
            solve(cost, np.random.default_rng([*task.key.tolist(), int(run)]))
        if cost.refusals > PATIENCE:
            sys.settrace(tracer)
        if cost.failure:
            raise cost.failure
    return end_at_the_best(record)


class _Counting:
    def __init__(self, task: Task, record: Record) -> None:
        self.task = task
        self.record = record
        self.low, self.high = task.box.T.copy()
        self.trials = new_trials(len(task.box), 1)
        self.evaluate = evaluation(task.objective, self.trials, 1)
        self.note = note.bind(record, self.trials, 1, float(task.target)).run
        self.refusals = 0
        self.failure: BaseException | None = None  # The objective's. The solver gets no chance to hide it.

    def __call__(self, point: Floats) -> float:
        """A point outside the box is moved to the nearest one inside."""
        if self.failure or self.task.halt[0] or self.record.evaluations[0] >= self.task.budget:
            self.refusals += 1
            if self.refusals > PATIENCE:
                _raise_at_the_next_line()
            raise _Spent
        if np.size(point) != len(self.low):
            raise ValueError(f"fun takes one point of {len(self.low)} numbers, not shape {np.shape(point)}")
        self.trials.x[:, 0] = np.fmin(np.fmax(np.ravel(point), self.low), self.high)
        try:
            self.evaluate()
        except BaseException as error:
            self.failure = error
            raise _Spent from None
        self.note()
        return self.trials.f[0]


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
