"""Move a method's points onto the equality constraints, which a random point never meets.

The method then searches the whole box for the point whose projection is cheapest. Each step of the
projection is the shortest one that meets the linearised constraints and the bounds, as in SQP. Lengths are
shares of each variable's range, and integers stay as they are.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import nnls

from ssrepro.box.constraints import ConstraintHandler
from ssrepro.box.scaling import Scaling
from ssrepro.kernels.arrays import Floats
from ssrepro.problems.costs import LARGE, Penalty, below_penalties

MOST_STEPS = 60
MOST_HALVINGS = 4
# A projection ends this near to the constraints. That is far within their tolerance, because a method takes
# finite differences of the costs.
PRECISION = 1e-14
INSIDE = 1e-13  # A step aims this far inside an inequality, so that rounding does not leave it outside.
# The step of a finite difference, as a share of the variable's size. A long one only slows the convergence,
# whereas the rounding errors of a short one would be noise in the costs.
DIFFERENCE = 1e-5
PULL = 10  # Times the spread of the lowest costs in the first batch.
DEPENDENT = 1e-7  # Equalities whose unit normals have a singular value below this repeat each other.


class Projection:
    def __init__(self, constraints: ConstraintHandler, scaling: Scaling) -> None:
        self.constraints, self.scaling = constraints, scaling
        self.real = np.flatnonzero(~scaling.space.integer[scaling.space.free])
        self.low, self.high = scaling.box[self.real].T
        self.width = self.high - self.low
        self.is_equality = constraints.is_equality
        self._cost_scale = 0.0

    def __call__(self, x: Floats) -> Floats:
        """Return `x[point, free variable]` with each point projected, or as near as it came."""
        with np.errstate(all="ignore"):
            return np.array([self._projected(each) for each in x]).reshape(x.shape)

    def pull(self, x: Floats, points: Floats, costs: Floats) -> Floats:
        """Return a cost for the distance from each `x` to its projection. `costs` are those of the points.

        Whole regions can have nearly the same projection, and a method would take them for a minimum.
        """
        finite = np.sort(costs[costs < np.inf])
        if not self._cost_scale and len(finite):
            self._cost_scale = min(float(finite[len(finite) // 4]) - float(finite[0]), LARGE)
        shares = (x - self.scaling.to_box(points))[:, self.real] / self.width
        return PULL * self._cost_scale * (shares * shares).mean(axis=1)

    def _residuals(self, x: Floats) -> Floats:
        return np.array([self.constraints.residuals(point) for point in self.scaling.to_points(x)])

    def _projected(self, x: Floats) -> Floats:
        """Take Newton steps. Broyden's update stands in for new gradients while it halves the distance."""
        x0 = self.scaling.x0
        if x0 is not None and (x == self.scaling.start).all() and not self.constraints.penalty(x0):
            return x
        [residuals], gradients = self._residuals(x[np.newaxis]), None
        for _ in range(MOST_STEPS):
            if is_fresh := gradients is None:
                gradients = self._gradients(x, residuals)
                slopes = np.linalg.norm(gradients, axis=1)
                distance = self._measure(slopes)
            before = distance(residuals)
            if not PRECISION < before < np.inf:
                break
            step = self._step(x, residuals / slopes, gradients / slopes[:, np.newaxis])
            for _ in range(1 + is_fresh * MOST_HALVINGS):
                moved = x.copy()
                moved[self.real] = np.clip(x[self.real] + step * self.width, self.low, self.high)
                [after] = self._residuals(moved[np.newaxis])
                if distance(after) < (0.95 if is_fresh else 0.5) * before:
                    gradients += np.outer(after - residuals - gradients @ step, step / (step @ step))
                    x, residuals = moved, after
                    break
                step /= 2
            else:
                if is_fresh:
                    break
                gradients = None
        return x

    def _measure(self, slopes: Floats) -> Callable[[Floats], float]:
        """Return a function that estimates the distance to the constraints that the real variables affect."""
        weights = np.where(slopes > 0, 1 / slopes, 0)

        def distance(residuals: Floats) -> float:
            gaps = residuals * weights
            gaps = np.where(self.is_equality, gaps, np.maximum(gaps + INSIDE / 2 * (weights > 0), 0))
            return float(np.sqrt(gaps @ gaps))

        return distance

    def _gradients(self, x: Floats, residuals: Floats) -> Floats:
        real = x[self.real]
        h = np.minimum(DIFFERENCE * np.maximum(abs(real), self.width / 100), self.width / 1000)
        h = np.where(real + h > self.high, -h, h)
        moved = np.tile(x, (len(h), 1))
        moved[np.arange(len(h)), self.real] += h
        gradients = (self._residuals(moved) - residuals).T * (self.width / h)
        return np.where(np.isfinite(gradients), gradients, 0)

    def _step(self, x: Floats, gaps: Floats, normals: Floats) -> Floats:
        """Return the shortest step that takes `gaps + normals @ step` to 0, or for an inequality below."""
        is_usable = np.isfinite(gaps + normals.sum(axis=1))
        equal, other = is_usable & self.is_equality, is_usable & ~self.is_equality
        left, sizes, right = np.linalg.svd(normals[equal])
        rank = int((sizes > DEPENDENT).sum())
        step = -(gaps[equal] @ left[:, :rank] / sizes[:rank]) @ right[:rank]
        share, unit = (x[self.real] - self.low) / self.width, np.eye(len(step))
        rows = np.vstack([normals[other], unit, -unit])
        room = np.concatenate([-gaps[other] - INSIDE, 1 - share, share]) - rows @ step
        if room.min() < 0:
            step += _shortest(rows @ right[rank:].T, room) @ right[rank:]
        return step


def projection_for(constraints: ConstraintHandler, scaling: Scaling) -> Projection | None:
    """Return None unless there is an equality, and a real variable to move."""
    can_move = (scaling.space.free & ~scaling.space.integer).any()
    return Projection(constraints, scaling) if constraints.has_an_equality and can_move else None


def guiding_costs(
    x: Floats, points: Floats, costs: Sequence[float], project: Projection | None
) -> Sequence[float]:
    """Return the costs as a method is told them, with every feasible point below the infeasible ones."""
    if not project and max(map(float, costs), default=0) <= LARGE:
        return costs
    is_feasible = np.array(
        [not isinstance(each, Penalty) and not getattr(each, "violation", None) for each in costs]
    )
    told = np.array(costs, float)
    told[is_feasible] = list(map(below_penalties, told[is_feasible]))
    if project:
        told[is_feasible] += project.pull(x[is_feasible], points[is_feasible], told[is_feasible])
    return told.tolist()


def _shortest(rows: Floats, limits: Floats) -> Floats:
    """Return the shortest z with `rows @ z <= limits`, or 0 if there is none (Lawson and Hanson's LDP)."""
    size = -limits.min()
    matrix = -np.vstack([rows.T, limits / size])
    target = np.eye(len(matrix))[-1]
    try:
        residual = matrix @ nnls(matrix, target)[0] - target
    except RuntimeError:  # It reached its limit of iterations.
        residual = 0 * target
    return -size * residual[:-1] / residual[-1] if residual[-1] < -1e-9 else np.zeros(rows.shape[1])
