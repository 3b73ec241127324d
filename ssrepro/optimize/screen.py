"""Spare `fun` the points that need no evaluation: those that break a constraint, and those seen before."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ssrepro.kernels.arrays import Floats
from ssrepro.model.errors import InputError
from ssrepro.optimize.space import Space

# Above any real cost, so that a feasible point beats an infeasible one, and those rank by violation.
INFEASIBLE = 1e100
EQUALITY_TOLERANCE = 1e-6


class _NamedPoint(np.ndarray):
    """An array, as scipy's constraints expect, that also answers to the variables' names."""

    names: list[Any]

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[self.names.index(key) if isinstance(key, str) else key]


def read_constraints(constraints: Any, variables: int) -> list[Any]:
    from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint  # Slow to import.

    listed = list(constraints) if isinstance(constraints, list | tuple) else [constraints]
    for each in listed:
        if not isinstance(each, Bounds | LinearConstraint | NonlinearConstraint):
            kinds = "NonlinearConstraint, LinearConstraint or Bounds"
            raise InputError(f"constraints must be scipy's {kinds}, not {each!r:.80}.")
        if isinstance(each, LinearConstraint) and each.A.shape[1] != variables:
            raise InputError(f"constraints: A has {each.A.shape[1]} columns, for {variables} variables.")
    return listed


class Screen:
    def __init__(self, space: Space, constraints: list[Any], remembers: bool, grades: bool) -> None:
        """Unless it `grades` them by violation, infeasible points have no value."""
        self.space = space
        self.constraints = constraints
        self.seen: dict[bytes, float] | None = {} if remembers else None
        self.grades = grades
        self.least_violation = math.inf
        self.nearest: Floats | None = None  # The point that has it.

    @property
    def has_seen_all(self) -> bool:
        return self.seen is not None and len(self.seen) >= self.space.grid_size

    def costs(self, points: Floats, pay: Callable[[Floats], list[float]]) -> list[float]:
        keys = [
            point.tobytes() if self.seen is not None else index.to_bytes(8)
            for index, point in enumerate(points)
        ]
        known = {} if self.seen is None else self.seen
        wanted = {}
        for key, point in zip(keys, points, strict=True):
            if key in known or key in wanted:
                continue
            if violation := self.violation(point):
                known[key] = self.penalty(violation)
            else:
                wanted[key] = point
        if wanted:
            known |= zip(wanted, pay(np.array(list(wanted.values()))), strict=False)
        return [known.get(key, math.inf) for key in keys]

    def penalty(self, violation: float) -> float:
        return INFEASIBLE * (1 + violation) if self.grades else math.inf

    def violation(self, point: Floats) -> float:
        """The sum of the amounts by which it breaks the constraints."""
        total = sum(self._excess(constraint, point.copy()) for constraint in self.constraints)
        total = total if total < INFEASIBLE else INFEASIBLE  # NaN too.
        if total < self.least_violation:
            self.least_violation = total
            self.nearest = point.copy()
        return total

    def _excess(self, constraint: Any, point: Floats) -> float:
        if hasattr(constraint, "fun"):
            values = np.ravel(constraint.fun(self._with_names(point))).astype(float)
        else:
            values = np.ravel(constraint.A @ point) if hasattr(constraint, "A") else point
        slack = np.where(np.equal(constraint.lb, constraint.ub), EQUALITY_TOLERANCE, 0.0)
        with np.errstate(invalid="ignore"):
            excess = np.fmax(constraint.lb - values, values - constraint.ub) - slack
        return float(np.maximum(excess, 0).sum())

    def _with_names(self, point: Floats) -> Floats:
        if not self.space.names:
            return point
        view = point.view(_NamedPoint)
        view.names = self.space.names
        return view
