"""A user's own solver, as a method."""

import random

import numpy as np

from ssrepro.methods.pointwise import Cost, run_each
from ssrepro.methods.record import Record
from ssrepro.methods.task import Task
from ssrepro.model.settings import Settings


def search(task: Task, settings: Settings) -> Record:
    def solve(cost: Cost, rng: np.random.Generator) -> None:
        # Many libraries draw from the global generators, so those belong to the run too.
        [other] = rng.spawn(1)
        np.random.seed(other.integers(2**32, size=4))
        random.seed(int(other.integers(2**63)))
        assert task.solver is not None
        task.solver(cost, task.box.copy(), task.budget, rng)

    return run_each(task, solve)
