"""What every method is given, and the one door to them all."""

import pkgutil
from typing import NamedTuple

from ssrepro.kernels.jit import Floats, Ints, Objective, Words
from ssrepro.methods.record import Record
from ssrepro.model.method import Method
from ssrepro.model.settings import Settings


class Task(NamedTuple):
    objective: Objective  # Gives +inf where the function has no finite value.
    box: Floats  # [dimension, (low, high)]
    budget: int  # Evaluations for each run.
    target: float  # The cost whose first attainment is recorded.
    key: Words  # With a run's number, this fixes all of its randomness.
    runs: Ints
    halt: Ints  # One flag. Kernels cannot see Ctrl-C, so they watch this and return when it is set.
    x0: Floats | None = None
    # The paper's budget leaves out the starts and the calibration. `minimize`'s does not.
    counts_everything: bool = False


def search(task: Task, method: Method, settings: Settings) -> Record:
    return pkgutil.resolve_name(method.search)(task, settings)
