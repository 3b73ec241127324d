"""What every method is given, and the one door to them all."""

import pkgutil
from collections.abc import Callable
from typing import NamedTuple

from ssrepro.kernels.arrays import Floats, Ints, Objective, Words
from ssrepro.methods.record import MOST_IMPROVEMENTS, Record, new_record
from ssrepro.model.method import Method
from ssrepro.model.settings import Settings


class Task(NamedTuple):
    objective: Objective  # Gives +inf where the function has no finite value.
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

    def new_record(self) -> Record:
        room = min(self.budget + 1, MOST_IMPROVEMENTS) if self.keeps_history else 0
        return new_record(len(self.runs), len(self.box), room)


def search(task: Task, method: Method, settings: Settings) -> Record:
    return pkgutil.resolve_name(method.search)(task, settings)
