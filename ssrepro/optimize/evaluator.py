"""The one place where `minimize` counts evaluations, keeps the best, and decides to stop."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ssrepro.kernels.arrays import Floats, Ints, Objective
from ssrepro.optimize.calls import Failure, named
from ssrepro.optimize.ending import CALLED_OFF, OUT_OF_TIME, wants_to_stop
from ssrepro.optimize.screen import Screen
from ssrepro.optimize.space import Space
from ssrepro.optimize.workers import Fill, Keep
from ssrepro.problems.costs import as_cost


class _TimeIsUp(BaseException):
    pass


@dataclass
class Evaluator:
    space: Space
    fill: Fill
    limit: int  # Of calls of `fun`.
    target: float | None = None
    callback: Callable[[OptimizeResult], Any] | None = None
    screen: Screen | None = None
    deadline: float = math.inf
    history: list[tuple[Floats, list[float]]] | None = None
    counts_failures: bool = False

    halt: Ints = field(default_factory=lambda: np.zeros(1, np.int64))
    nfev: int = 0
    nit: int = 0
    best_f: float = math.inf
    best_x: Floats | None = None
    failures: int = 0
    first_failure: str = ""
    stopped_by: str = ""

    def evaluate(self, x: Floats, cost: Floats) -> None:
        """The engine's objective. `x` is in the searched box, and is never shown to the user."""
        points = self.space.points(x)
        if self.screen is None:
            costs = self._pay(points)
        else:
            costs = self.screen.costs(points, self._pay)
            if self.screen.has_seen_all:
                self.halt[0] = 1
        cost[:] = costs if len(costs) == len(cost) else costs + [math.inf] * (len(cost) - len(costs))

    def with_shortcut(self, fun: Callable[[Floats], Any]) -> Objective:
        """`evaluate`, made quicker for SA: its single points have no batch to share the bookkeeping."""

        def evaluate(x: Floats, cost: Floats) -> None:
            if len(cost) > 1 or self.nfev >= self.limit:
                return self.evaluate(x, cost)
            cost[0] = value = as_cost(fun(x.flatten()))
            if value <= self.best_f:
                return self._note(x.T.copy(), [value])
            self.nfev += 1
            self.nit += 1

        extras = self.history is not None or self.callback or self.screen or self.deadline < math.inf
        return evaluate if self.space.is_plain and not extras and not self.counts_failures else self.evaluate

    def _pay(self, points: Floats) -> list[float]:
        """The costs of as many of the points as the budget and the time allow."""
        points = points[: self.limit - self.nfev]
        if not len(points):
            return []
        costs: list[Any] = [None] * len(points)
        try:
            self.fill(points.copy(), self._in_time(costs.__setitem__))
        except BaseException as error:
            if done := [index for index, cost in enumerate(costs) if cost is not None]:
                self._count(points[done], [costs[index] for index in done])
            if not isinstance(error, _TimeIsUp):
                raise
            self._stop(OUT_OF_TIME)
            return []
        self._note(points, costs)
        return costs

    def _in_time(self, keep: Keep) -> Keep:
        if self.deadline == math.inf:
            return keep

        def keep_and_look(index: int, cost: float) -> None:
            keep(index, cost)
            if time.monotonic() > self.deadline:
                raise _TimeIsUp

        return keep_and_look

    def _note(self, points: Floats, costs: list[float]) -> None:
        self._count(points, costs)
        if self.callback is not None and wants_to_stop(self.callback, self.so_far()):
            self._stop(CALLED_OFF)
        elif self.nfev >= self.limit or (self.target is not None and self.best_f <= self.target):
            self._stop("")

    def _count(self, points: Floats, costs: list[float]) -> None:
        lowest = min(costs)
        if lowest < self.best_f or not self.nfev:
            self.best_f = lowest
            self.best_x = points[costs.index(lowest)]
        self.nfev += len(costs)
        self.nit += 1
        if self.history is not None:
            self.history.append((points, costs))
        if self.counts_failures:
            for point, cost in zip(points, costs, strict=True):
                if isinstance(cost, Failure):
                    self.failures += 1
                    self.first_failure = self.first_failure or f"at {point.tolist()}: {cost.reason}"

    def _stop(self, reason: str) -> None:
        self.stopped_by = reason
        self.limit = self.nfev
        self.halt[0] = 1

    def evaluated(self) -> OptimizeResult:
        """Every point and its cost, in order."""
        batches = [(np.empty((0, len(self.space.low))), []), *(self.history or [])]
        points, costs = zip(*batches, strict=True)
        return OptimizeResult(x=np.concatenate(points), fun=np.concatenate(costs))

    def so_far(self) -> OptimizeResult:
        x = self.best_x
        if x is None:  # Nothing has been evaluated.
            nearest = self.screen.nearest if self.screen else None
            x = self.space.low if nearest is None else nearest
        result = OptimizeResult(x=x.copy(), fun=float(self.best_f), nfev=self.nfev, nit=self.nit)
        if self.space.names:
            result.params = named(self.space.names, self.space.integer.tolist(), x)
        return result
