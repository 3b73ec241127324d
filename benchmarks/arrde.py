"""ARRDE, from the package minionpy, as a solver for an experiment."""

from collections.abc import Callable

import minionpy
import numpy as np


def search(
    fun: Callable[[np.ndarray], float], bounds: np.ndarray, budget: int, rng: np.random.Generator
) -> None:
    def costs(points: list[list[float]]) -> list[float]:
        return [fun(np.array(point)) for point in points]

    box = list(map(tuple, bounds.tolist()))
    minionpy.Minimizer(costs, box, algo="ARRDE", maxevals=budget, seed=int(rng.integers(2**31))).optimize()
