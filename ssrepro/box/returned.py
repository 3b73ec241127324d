"""With `constraints="returned"`, the function gives `(cost, g)`. Worker processes import this module."""

import math
from typing import Any

import numpy as np

from ssrepro.model.errors import InputError
from ssrepro.problems.costs import INFEASIBLE, Failure, Outcome, as_cost


class Returned(Outcome):
    """As a number it is the cost of a feasible point, or else a penalty that grows with the violation.

    In a comparison, a feasible point beats an infeasible one even if its cost is above that penalty.
    """

    cost: float
    g: list[float]
    violation: float

    def __new__(cls, cost: float, g: list[float]) -> "Returned":
        violation = min(sum(max(each, 0.0) for each in g), INFEASIBLE)
        returned = super().__new__(cls, INFEASIBLE * (1 + violation) if violation else cost)
        returned.cost, returned.g, returned.violation = cost, g, violation
        return returned

    def __reduce__(self) -> tuple[Any, ...]:
        return Returned, (self.cost, self.g)

    def __lt__(self, other: float) -> bool:
        return _rank(self) < _rank(other)

    def __gt__(self, other: float) -> bool:
        return _rank(self) > _rank(other)

    def __le__(self, other: float) -> bool:
        return _rank(self) <= _rank(other)


def _rank(cost: float) -> tuple[bool, float]:
    return cost == math.inf or (isinstance(cost, Returned) and cost.violation > 0), float(cost)


def as_returned(value: Any) -> float:
    """NaN in the cost or in `g` is a failure, and so is NaN alone."""
    try:
        if not isinstance(value, tuple | list) and as_cost(value) == math.inf:
            return math.inf
        cost, g = value
        cost = as_cost(cost)
        if cost == math.inf:
            return cost
        g = np.ma.ravel(g)
        if g.dtype.kind not in "iuf":
            raise TypeError
    except (TypeError, ValueError):
        raise InputError(
            'with constraints="returned", an evaluation must give (cost, g), where g is numbers that are at '
            f"most 0 at a feasible point, not {value!r:.80}. For a failure, give NaN."
        ) from None
    g = np.clip(np.ma.filled(g.astype(float), np.nan), -INFEASIBLE, INFEASIBLE)
    return Failure("a value in g is NaN.") if np.isnan(g).any() else Returned(float(cost), g.tolist())


def true_cost(cost: float) -> float:
    return cost.cost if isinstance(cost, Returned) else float(cost)
