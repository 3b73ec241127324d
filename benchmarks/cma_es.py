"""CMA-ES with restarts that double the population, as a solver for an experiment."""

from collections.abc import Callable

import cma
import numpy as np


def search(
    fun: Callable[[np.ndarray], float],
    bounds: np.ndarray,
    budget: int,
    rng: np.random.Generator,
    sigma: float = 2,
) -> None:
    options = {"verbose": -9, "bounds": bounds.T.tolist(), "seed": int(rng.integers(1, 2**31))}
    cma.fmin2(fun, lambda: rng.uniform(*(0.8 * bounds.T)), sigma, options, restarts=20)
