"""What every method is given, and how an experiment runs one."""

import pkgutil
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ssrepro.kernels.arrays import AskTell, Floats, Ints, Objective, Result, Words
from ssrepro.methods.record import MAX_IMPROVEMENTS, Record, new_record
from ssrepro.model.method import Method
from ssrepro.model.settings import Settings


class Task(NamedTuple):
    # It gives +inf where the function has no finite value. A method that is a generator never calls it,
    # but for running a built-in formula in the fused loop.
    objective: Objective
    box: Floats  # [dimension, (low, high)]
    budget: int  # Evaluations for each run.
    target: float  # The cost whose first attainment is recorded.
    key: Words  # With a run's number, this fixes all of its randomness.
    runs: Ints
    halt: Ints  # One flag. Kernels cannot see Ctrl-C, so a search ends when this is set.
    x0: Floats | None = None
    # The paper's budget leaves out the starts and the calibration. `minimize`'s does not.
    counts_everything: bool = False
    keeps_history: bool = False
    solver: Callable[..., object] | None = None  # A user's own, loaded.
    takes_nan: bool = False  # The objective counts its calls, so it gets a solver's points with a NaN too.

    def new_record(self) -> Record:
        history_capacity = min(self.budget + 1, MAX_IMPROVEMENTS) if self.keeps_history else 0
        return new_record(len(self.runs), len(self.box), history_capacity)


def begin_search(task: Task, method: Method, settings: Settings) -> Any:
    """The method's generator. One that needs a callback runs to its end here, and returns its Record."""
    return pkgutil.resolve_name(method.search)(task, settings)


def search(task: Task, method: Method, settings: Settings) -> Record:
    begun = begin_search(task, method, settings)
    return begun if method.needs_callback else run_to_the_end(begun, task.objective)


def run_to_the_end(generator: AskTell[Result], objective: Objective) -> Result:
    """Evaluate all that the generator asks for, and return its result."""
    costs: Any = None
    while True:
        try:
            points = generator.send(costs)
        except StopIteration as end:
            return end.value
        costs = np.empty(len(points))
        objective(points.T, costs)
        costs = costs.tolist()
