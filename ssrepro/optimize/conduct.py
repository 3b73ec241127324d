"""Take one call of `minimize` through its phases, and say honestly how it ended."""

import math

import numpy as np
from scipy.optimize import OptimizeResult

from ssrepro.kernels.arrays import Floats, Objective, Words
from ssrepro.methods.task import Task, search
from ssrepro.model.method import Method
from ssrepro.model.settings import Settings
from ssrepro.optimize import noise
from ssrepro.optimize.ending import ending
from ssrepro.optimize.evaluator import Evaluator
from ssrepro.optimize.screen import INFEASIBLE

# Screened points cost nothing, so a method may ask for this many for each call of `fun` that it is allowed.
MOST_ASKED = 20

ONLY_CALIBRATED = "The budget was spent on calibration and starts, before any search. Raise maxfev."


def explore(evaluator: Evaluator, evaluate: Objective, method: Method, settings: Settings, key: Words) -> str:
    """Run the method. Gives any doubt about its result."""
    space = evaluator.space
    if not space.free.any():
        evaluator.evaluate(np.empty((0, 1)), np.empty(1))
        return ""
    budget = evaluator.limit
    if evaluator.screen is not None and not method.is_annealer:
        budget = min(budget * MOST_ASKED, 2**62)
    runs = np.zeros(1, np.int64)
    task = Task(evaluate, space.box, budget, -np.inf, key, runs, evaluator.halt, space.start)
    record = search(task._replace(counts_everything=True), method, settings)
    for index in np.flatnonzero(space.boundless & ~space.compressed).tolist():
        return f"The bounds of {space.label(index)} are too wide for {method.name}. Narrow them."
    has_seen_all = evaluator.screen is not None and evaluator.screen.has_seen_all
    return "" if record.evaluations[0] or has_seen_all else ONLY_CALIBRATED


def settle(evaluator: Evaluator, maxfev: int) -> None:
    """Spend the rest of the budget on finding out which point is really best."""
    left = maxfev - evaluator.nfev
    if evaluator.stopped_by or evaluator.best_f == math.inf or not left:
        return
    evaluator.limit = maxfev
    space = evaluator.space
    seen = evaluator.evaluated()

    def costs_of(x: Floats) -> Floats:
        costs = np.empty(len(x))
        evaluator.evaluate(x.T, costs)
        return np.where(costs < INFEASIBLE, costs, np.inf)

    winner, mean = noise.contest(noise.candidates(space.searched(seen.x), seen.fun, left), left, costs_of)
    if mean < math.inf:
        evaluator.best_x = space.points(winner[:, np.newaxis])[0]
        evaluator.best_f = mean


def conclude(evaluator: Evaluator, target: float | None, doubt: str) -> OptimizeResult:
    result = evaluator.so_far()
    screen = evaluator.screen
    result.success, result.message = ending(result, target, evaluator.stopped_by or doubt)
    if result.success and target is None:
        if not evaluator.space.free.any():
            result.message = "Every variable is fixed."
        elif screen is not None and screen.has_seen_all:
            result.message = "Evaluated every point of the grid."
    if screen is not None and screen.constraints:
        result.constr_violation = screen.least_violation
        if screen.least_violation:
            result.message = "No point that was tried meets the constraints. x is the nearest."
    if evaluator.counts_failures:
        result.nfail = evaluator.failures
    if evaluator.failures:
        result.message += f" {failures(evaluator)}"
    return result


def failures(evaluator: Evaluator) -> str:
    return f"{evaluator.failures:,} of {evaluator.nfev:,} evaluations failed, first {evaluator.first_failure}"
