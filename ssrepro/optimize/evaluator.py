"""The one place where `minimize` counts evaluations, keeps the best, and decides to stop."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ssrepro.kernels.arrays import Floats, Objective
from ssrepro.problems.costs import as_cost


class Evaluator:
    costs_of: Callable[[Floats], list[float]]  # From `points[point, variable]`, which it may change.

    def __init__(
        self,
        box: Floats,
        maxfev: int,
        target: float | None,
        callback: Callable[[OptimizeResult], Any] | None,
        history: bool,
    ) -> None:
        self.maxfev = maxfev
        self.target = target
        self.callback = callback
        self.low = box[:, 0]
        self.free = box[:, 0] < box[:, 1]
        self.all_free = bool(self.free.all())
        self.history: list[tuple[Floats, list[float]]] | None = [] if history else None
        self.halt = np.zeros(1, np.int64)
        self.nfev = self.nit = 0
        self.best_f = math.inf
        self.best_x = self.low
        self.called_off = False

    def evaluate(self, x: Floats, cost: Floats) -> None:
        """The engine's objective. `x` holds the free variables, and is never shown to the user."""
        left = self.maxfev - self.nfev
        if len(cost) > left:
            cost[:] = math.inf
            if not left:
                return
            x = x[:, :left]
            cost = cost[:left]
        cost[:] = costs = self.costs_of(self._points(x))
        self._note(x, costs)

    def with_shortcut(self, fun: Callable[[Floats], Any]) -> Objective:
        """`evaluate`, made quicker for SA: its single points have no batch to share the bookkeeping."""

        def evaluate(x: Floats, cost: Floats) -> None:
            if len(cost) > 1 or self.nfev == self.maxfev:
                return self.evaluate(x, cost)
            cost[0] = value = as_cost(fun(x.flatten()))
            if value <= self.best_f:
                return self._note(x, [value])
            self.nfev += 1
            self.nit += 1

        return evaluate if self.all_free and self.history is None and self.callback is None else self.evaluate

    def _note(self, x: Floats, costs: list[float]) -> None:
        lowest = min(costs)
        if lowest < self.best_f or not self.nfev:
            self.best_f = lowest
            self.best_x = self._points(x[:, costs.index(lowest), np.newaxis])[0]
        self.nfev += len(costs)
        self.nit += 1
        if self.history is not None:
            self.history.append((self._points(x), costs))
        if self.callback is not None:
            self.called_off = wants_to_stop(self.callback, self._so_far())
        if self.called_off or (self.target is not None and lowest <= self.target):
            self.maxfev = self.nfev
            self.halt[0] = 1

    def _points(self, x: Floats) -> Floats:
        if self.all_free:
            return x.T.copy()
        points = np.tile(self.low, (x.shape[1], 1))
        points[:, self.free] = x.T
        return points

    def _so_far(self) -> OptimizeResult:
        return OptimizeResult(x=self.best_x.copy(), fun=float(self.best_f), nfev=self.nfev, nit=self.nit)

    def result(self) -> OptimizeResult:
        result = self._so_far()
        result.success, result.message = ending(result, self.target, self.called_off)
        if result.success and self.target is None and not self.free.any():
            result.message = "Every variable is fixed."
        if self.history is not None:
            points, costs = zip(*self.history, strict=True)
            result.history = OptimizeResult(x=np.concatenate(points), fun=np.concatenate(costs))
        return result


def wants_to_stop(callback: Callable[[OptimizeResult], Any], so_far: OptimizeResult) -> bool:
    try:
        answer = callback(so_far)
    except StopIteration:
        return True
    # What a callback that only logs happens to return, such as a count of bytes, stops nothing.
    return answer is True or answer is np.True_


def ending(so_far: OptimizeResult, target: float | None, called_off: bool) -> tuple[bool, str]:
    """`success` and `message`."""
    if so_far.fun == math.inf:
        return False, f"No finite cost: fun gave NaN or infinity at all {so_far.nfev:,} points."
    if target is not None and so_far.fun <= target:
        return True, "Reached the target."
    if called_off:
        return False, "The callback stopped the search."
    if target is not None:
        return False, "The search ended without reaching the target."
    return True, "Spent the budget of evaluations."
