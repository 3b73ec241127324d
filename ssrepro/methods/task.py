"""What every method is given."""

from typing import NamedTuple

from ssrepro.kernels.jit import Floats, Ints, Objective, Words


class Task(NamedTuple):
    objective: Objective  # Gives +inf where the function has no finite value.
    box: Floats  # [dimension, (low, high)]
    budget: int  # Evaluations for each run.
    target: float  # The cost whose first attainment is recorded.
    key: Words  # With a run's number, this fixes all of its randomness.
    runs: Ints
    halt: Ints  # One flag. Kernels cannot see Ctrl-C, so they watch this and return when it is set.
    x0: Floats | None = None
