"""The unit cube that is searched, and the evaluations that have been made in it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ssrepro.kernels.arrays import Floats, Ints
from ssrepro.problems.costs import INFEASIBLE

SAME_POINT = 1e-13
MOST_REPAIRS = 5  # For each set of candidates.
MOST_NEWTON_STEPS = 12
INSIDE = 1e-11  # A repair aims this far inside a constraint, so that rounding does not undo it.
DIFFERENCE = 1e-7
LARGEST_UNSCALED = 1e50


class Domain(NamedTuple):
    integer: np.ndarray  # Whether each variable is an integer or a choice.
    choices: Ints  # The number of values of each variable whose values have no order, and 0 for the others.
    snap: Callable[[Floats], Floats] = lambda x: x  # It rounds the integers of `x[point, variable]`.
    # Cheap constraints. It takes one point, and its values are at most 0 where they hold.
    excess: Callable[[Floats], Floats] | None = None
    # The points that differ from one in the value of a choice, or by 1 in an integer.
    neighbours: Callable[[Floats], Floats] = lambda x: np.empty((0, len(x)))

    def features(self, x: Floats) -> Floats:
        """Coordinates in which any two values of a choice are equally far apart."""
        columns = [x[:, self.choices == 0]]
        for index in np.flatnonzero(self.choices):
            count = self.choices[index]
            columns.append(0.5 * np.eye(count)[np.minimum(x[:, index] * count, count - 1).astype(int)])
        return np.hstack(columns)

    def first_usable(self, candidates: Floats, taken: Floats) -> Floats | None:
        """The first that is new and feasible. If the first few are not feasible, they are repaired."""
        candidates = candidates[is_new(candidates, taken)]
        for number, x in enumerate(candidates):
            if self.allows(x):
                return x
            if number < MOST_REPAIRS:
                x = self._repaired(x)
                if self.allows(x) and is_new(x[np.newaxis], taken)[0]:
                    return x
        return None

    def allows(self, x: Floats) -> bool:
        return self.excess is None or bool((self.excess(x) <= 0).all())

    def excess_and_gradients(self, x: Floats) -> tuple[Floats, Floats]:
        """By finite differences. Those along an integer are 0."""
        assert self.excess is not None
        values = self.excess(x)
        gradients = np.zeros((len(values), len(x)))
        for index in np.flatnonzero(~self.integer):
            moved = x.copy()
            moved[index] += DIFFERENCE if x[index] < 0.5 else -DIFFERENCE
            gradients[:, index] = (self.excess(moved) - values) / (moved[index] - x[index])
        return values, gradients

    def _repaired(self, x: Floats) -> Floats:
        """Newton's method on the constraints that do not hold. The integers stay as they are."""
        is_active: Any = False
        is_free = ~self.integer
        for _ in range(MOST_NEWTON_STEPS):
            values, gradients = self.excess_and_gradients(x)
            slopes = np.linalg.norm(gradients, axis=1)
            if (values <= 0).all() or not slopes[values > 0].all():
                break
            # The two sides of an equality cannot both be aimed at, so only those that are near stay active.
            is_active = (values > 0) | (is_active & (values > -10 * INSIDE * slopes) & (slopes > 0))
            rows = gradients[is_active] * is_free / slopes[is_active, np.newaxis]
            x = x - np.linalg.lstsq(rows, values[is_active] / slopes[is_active] + INSIDE, rcond=1e-6)[0]
            is_free = is_free & (x >= 0) & (x <= 1)
            x = np.clip(x, 0, 1)
        return self.snap(x[np.newaxis])[0]


def is_new(candidates: Floats, taken: Floats) -> np.ndarray:
    return cdist(candidates, taken, "chebyshev").min(axis=1, initial=np.inf) > SAME_POINT


class Archive:
    """Every evaluation. `g` holds the constraints that were returned.

    `f` holds the costs, in a unit that keeps the best one small enough to be squared. It is infinite for a
    failure, and for a cost so far above the best that it can only be a penalty.
    """

    def __init__(self, dimension: int) -> None:
        self.x = np.empty((0, dimension))
        self.costs = self.f = np.empty(0)
        self.g = np.empty((0, 0))

    def add(self, x: Floats, f: float, g: Floats) -> None:
        if len(g) > self.g.shape[1]:  # Until now there were only failures.
            self.g = np.zeros((len(self.f), len(g)))
        self.x = np.vstack([self.x, x])
        self.g = np.vstack([self.g, g if f < np.inf else np.zeros(self.g.shape[1])])
        self.costs = costs = np.append(self.costs, f)
        is_feasible = (self.g <= 0).all(axis=1) & (costs < np.inf)
        size = max(abs(costs[is_feasible].min() if is_feasible.any() else costs.min()), -costs.min())
        self.f = costs / 2.0 ** (np.frexp(size)[1] - 1) if LARGEST_UNSCALED < size < np.inf else costs.copy()
        self.f[self.f >= INFEASIBLE] = np.inf

    def is_better(self, one: int, other: int) -> bool:
        violation = self.violation()
        return bool((violation[one], self.f[one]) < (violation[other], self.f[other]))

    def order(self) -> Ints:
        """The indices from best to worst: feasible points by cost, the others by violation, and failures."""
        return np.lexsort([self.f, self.violation()])

    def violation(self) -> Floats:
        """Each constraint is measured in its own typical size."""
        works = self.f < np.inf
        if not self.g.size or not works.any():
            return np.where(works, 0.0, np.inf)
        size = np.median(abs(self.g[works]), axis=0)
        return np.where(works, (np.maximum(self.g, 0) / np.where(size > 0, size, 1)).sum(axis=1), np.inf)
