"""CEC 2017, from the package minionpy. It is for reporting: nothing of ours was tuned on it."""

import contextlib
import functools
import itertools
import json
import warnings
from collections.abc import Callable

import minionpy
import numpy as np
from scipy.optimize import dual_annealing

import ssrepro
from benchmarks import arrde, cma_es
from benchmarks.support import KEPT, figures
from ssrepro.render.tables.table import Table
from ssrepro.workers.processes import process_pool, usable_cores

FUNCTIONS = [1, *range(3, 31)]  # Its authors withdrew the second.
DIMENSIONS = (10, 30)
BUDGETS = (30, 300, 2000)
RUNS = 2
# Above the optimum. With few evaluations errors are far above 100, so the targets start higher than COCO's.
TARGETS = 10 ** np.linspace(8, -8, 81)

SOLVERS: dict[str, Callable[..., object]] = {
    "adaptive": lambda fun, box, budget, rng: ssrepro.minimize(fun, box, maxfev=budget, rng=rng),
    "dual_annealing": lambda fun, box, budget, rng: dual_annealing(fun, box, maxiter=budget, rng=rng),
    "CMA-ES": functools.partial(cma_es.search, sigma=40),
    "ARRDE": arrde.search,
}
OURS, *RIVALS = SOLVERS
IGNORE_THE_BUDGET = ("dual_annealing", "CMA-ES")  # So one long run serves for all three.


class _Spent(Exception):
    pass


def _errors(solver: str, dimension: int, function: int, run: int, budget: int) -> np.ndarray:
    """The lowest error by each evaluation."""
    problem = minionpy.CEC2017Functions(function, dimension)
    errors: list[float] = []

    def fun(x: np.ndarray) -> float:
        if len(errors) == budget * dimension:
            if solver in IGNORE_THE_BUDGET:
                raise _Spent
            return np.inf  # ARRDE finishes its generation.
        [cost] = problem([x.tolist()])
        errors.append(cost - 100 * function)
        return cost

    rng = np.random.default_rng([dimension, function, run])
    with contextlib.suppress(_Spent), warnings.catch_warnings(action="ignore"):
        SOLVERS[solver](fun, np.tile([-100.0, 100.0], (dimension, 1)), budget * dimension, rng)
    return np.fmin.accumulate(errors)


def trial(place: tuple[str, int, int, int]) -> list[float]:
    """The error at each budget."""
    solver, dimension, *_ = place
    path = KEPT / "cec" / f"{'-'.join(map(str, place))}.json"
    if path.exists():
        return json.loads(path.read_text())
    if solver in IGNORE_THE_BUDGET:
        errors = _errors(*place, BUDGETS[-1])
        found = [errors[: budget * dimension][-1] for budget in BUDGETS]
    else:
        found = [_errors(*place, budget)[-1] for budget in BUDGETS]
    if solver != OURS:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(found))
    return found


def measure() -> list[Table]:
    with process_pool(usable_cores()) as pool:
        errors = list(pool.map(trial, itertools.product(SOLVERS, DIMENSIONS, FUNCTIONS, range(RUNS))))
    shares = np.mean(np.array(errors)[..., np.newaxis] <= TARGETS, axis=-1)
    shares = shares.reshape(len(SOLVERS), len(DIMENSIONS), len(FUNCTIONS), RUNS, len(BUDGETS))
    rows = []
    for (row, dimension), (column, budget) in itertools.product(enumerate(DIMENSIONS), enumerate(BUDGETS)):
        rows.append(
            [f"{dimension}-D", f"{budget:,}", *(_mean(each) for each in shares[:, row, :, :, column])]
        )
    title = f"CEC 2017: share of {len(TARGETS)} targets, ± its standard error"
    return [figures(title, ["", "Evaluations per dimension", *SOLVERS], rows)]


def _mean(shares: np.ndarray) -> str:
    """Of `[function, run]`. The functions are fixed, so only the runs add error."""
    error = np.sqrt(shares.var(axis=1, ddof=1).sum() / RUNS) / len(shares)
    return f"{shares.mean():.3f} ± {error:.3f}"
