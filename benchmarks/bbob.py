"""COCO's 24 BBOB functions. `adaptive` was tuned on instances 1 to 5, and is judged on others."""

import contextlib
import itertools
import warnings
from collections.abc import Callable

import cma
import cocoex
import numpy as np
from scipy import optimize

import ssrepro
from benchmarks.support import figures
from ssrepro.render.tables.table import Table
from ssrepro.workers.processes import process_pool, usable_cores

DIMENSIONS, INSTANCES, FUNCTIONS = (2, 5, 10), range(71, 76), range(1, 25)
PER_DIMENSION = 2000
TARGETS = 10 ** np.linspace(2, -8, 51)

Cost = Callable[[np.ndarray], float]
Box = list[tuple[int, int]]


class Over(Exception):
    """The budget is spent, or every target is reached."""


def _cma_es(cost: Cost, box: Box, budget: int, rng: np.random.Generator) -> None:
    """With restarts that double the population."""
    options = {"verbose": -9, "bounds": [-5, 5], "seed": int(rng.integers(1, 2**31))}
    cma.fmin2(cost, lambda: rng.uniform(-4, 4, len(box)), 2, options, restarts=20)


SOLVERS: dict[str, Callable[[Cost, Box, int, np.random.Generator], object]] = {
    "adaptive (ours)": lambda cost, box, budget, rng: ssrepro.minimize(cost, box, maxfev=budget, seed=rng),
    "CMA-ES with restarts": _cma_es,
    "dual_annealing": lambda cost, box, budget, rng: optimize.dual_annealing(
        cost, box, maxiter=budget, rng=rng
    ),
    "differential_evolution": lambda cost, box, budget, rng: optimize.differential_evolution(
        cost, box, maxiter=budget, tol=0, rng=rng
    ),
}


def _share_of_targets(trial: tuple[str, int, int, int]) -> float:
    solver, dimension, instance, function = trial
    problem = cocoex.BareProblem("bbob", function, dimension, instance)
    budget, optimum, spent, gap = PER_DIMENSION * dimension, problem.best_value(), 0, np.inf

    def cost(x: np.ndarray) -> float:
        nonlocal spent, gap
        if spent == budget or gap <= TARGETS[-1]:
            raise Over
        value = problem(x)
        spent, gap = spent + 1, min(gap, value - optimum)
        return value

    with contextlib.suppress(Over), warnings.catch_warnings(action="ignore"):
        SOLVERS[solver](cost, [(-5, 5)] * dimension, budget, np.random.default_rng(trial[1:]))
    return float(np.mean(gap <= TARGETS))


def measure() -> list[Table]:
    trials = list(itertools.product(SOLVERS, DIMENSIONS, INSTANCES, FUNCTIONS))
    _share_of_targets(trials[0])  # Compile once, not in every worker.
    with process_pool(usable_cores()) as pool:
        shares = np.array(list(pool.map(_share_of_targets, trials, chunksize=6)))
    by_instance = shares.reshape(len(SOLVERS), len(DIMENSIONS), len(INSTANCES), -1).mean(axis=3)
    means, errors = by_instance.mean(axis=2), by_instance.std(axis=2, ddof=1) / np.sqrt(len(INSTANCES))
    rows = [
        [name, *(f"{mean:.3f} ± {error:.3f}" for mean, error in zip(*row, strict=True))]
        for name, *row in zip(SOLVERS, means, errors, strict=True)
    ]
    title = f"BBOB instances {INSTANCES[0]} to {INSTANCES[-1]}: share of 51 targets, ± its standard error"
    return [figures(title, ["Method", *(f"{each}-D" for each in DIMENSIONS)], rows)]
