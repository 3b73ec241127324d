"""Run a solver that calls the objective itself, as scipy's do: one run at a time, and one point a call."""

import math
import sys
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from ssrepro.kernels.arrays import Floats
from ssrepro.kernels.ask_tell import evaluation, new_trials
from ssrepro.methods.record import Record, record_round, rows_of, with_best_as_final
from ssrepro.methods.task import Task

Cost = Callable[[Floats], float]
Solve = Callable[[Cost, np.random.Generator], object]
MAX_REFUSALS = 100  # A solver that makes this many calls beyond its budget must be catching `_BudgetSpent`.
MAX_REFUSALS_IN_THREADS = 100_000


class _BudgetSpent(BaseException):
    """Ends a solver at the budget, which solvers often overrun. `except Exception` does not catch it."""


class _BudgetSpentInThread(Exception):
    """The same for a solver's other threads. Some pools hang if a task raises a mere `BaseException`."""


def run_each(task: Task, solve: Solve) -> Record:
    """Call `solve` for each run, with the run's generator and a cost function that fills its record."""
    record = task.new_record()
    for index, run in enumerate(task.runs):
        cost = RecordingCost(task, rows_of(record, slice(index, index + 1)))
        tracer = sys.gettrace()
        try:
            if task.x0 is not None:
                cost(task.x0)
            solve(cost, np.random.default_rng([*task.key.tolist(), int(run)]))
        except BaseException as error:
            # After a refusal the record is complete. A solver in C++ turns the refusal into its own error.
            if not cost.refusals or isinstance(error, KeyboardInterrupt):
                raise
        finally:
            cost.close()
        if cost.refusals > MAX_REFUSALS:
            sys.settrace(tracer)
        if cost.failure:
            raise cost.failure
    return with_best_as_final(record)


class RecordingCost:
    """The cost function that a solver calls. A lock serialises calls, which share one buffer and record."""

    def __init__(self, task: Task, record: Record) -> None:
        self.task = task
        self.record = record
        self.low, self.high = task.box.T.copy()
        self.trials = new_trials(len(task.box), 1)
        self.evaluate = evaluation(task.objective, self.trials, 1)
        self.record_round = record_round.bind(record, self.trials, 1, float(task.target)).run
        self.budget = task.budget
        self.lock = threading.Lock()
        self.thread = threading.get_ident()
        self.refusals = 0
        self.failure: BaseException | None = None  # The objective's exception, which a solver might hide.

    def __call__(self, point: Floats) -> float:
        """A point outside the box is clipped. A point with a NaN is not evaluated, and costs infinity."""
        with self.lock:
            if self.failure or self.task.halt[0] or self.record.evaluations[0] >= self.budget:
                raise self._refusal()
            if np.size(point) != len(self.low):
                raise ValueError(
                    f"fun takes one point of {len(self.low)} numbers, not shape {np.shape(point)}"
                )
            x = np.minimum(np.maximum(np.ravel(point).astype(float), self.low), self.high)
            self.trials.x[:, 0] = x
            self.trials.f[0] = math.inf
            try:
                if self.task.takes_nan or not math.isnan(x.min()):
                    self.evaluate()
            except BaseException as error:
                self.failure = error
                raise self._refusal() from None
            self.record_round()
            return self.trials.f[0]

    def close(self) -> None:
        """Wait for a call in progress, and refuse the calls of any thread that outlives the solver."""
        with self.lock:
            self.budget = 0

    def _refusal(self) -> BaseException:
        self.refusals += 1
        if threading.get_ident() != self.thread:
            return (
                _BudgetSpentInThread("the run is over")
                if self.refusals < MAX_REFUSALS_IN_THREADS
                else _BudgetSpent()
            )
        if self.refusals > MAX_REFUSALS:
            _raise_at_the_next_line()
        return _BudgetSpent()


def _raise_at_the_next_line() -> None:
    """Stop a solver that catches every exception in a loop, by raising at a line outside its `try`."""

    def trace(frame: Any, event: str, argument: object) -> Any:
        if event == "line":
            raise _BudgetSpent
        return trace

    frame: Any = sys._getframe(3)
    while frame and frame.f_code is not run_each.__code__:
        frame.f_trace = trace
        frame = frame.f_back
    sys.settrace(lambda *_: None)
