"""The local search. It minimises a model within an ellipsoid, whose shape follows the model's Hessian.

An offset `z` from the centre is in coordinates in which the ellipsoid is a ball. Choices stay as they are.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space
from scipy.spatial.distance import cdist

from ssrepro.kernels.arrays import Floats, Ints
from ssrepro.methods.surrogate import subproblem, transforms
from ssrepro.methods.surrogate.domain import Archive, Domain
from ssrepro.methods.surrogate.local_model import LocalModel
from ssrepro.methods.surrogate.subproblem import Smooth

# The model takes the nearest points: this many for each coefficient of a quadratic, and some more.
POINTS_PER_COEFFICIENT = 1.3
EXTRA_POINTS = 8
MOST_POINTS = 150  # Or 2n, if that is more.

FIRST_RADIUS = 0.18  # This and the next are multiplied by √n.
MOST_RADIUS = 0.25
REACH = 1.5  # A point within this many radii counts as the region's own.
GROWTH = 2  # After a success, the radius is at least this many times the step.
KEPT = 0.35  # It shrinks only if the model predicted the gain to within ACCURACY, and at most to this share.
ACCURACY = 0.2
SHRINK_RATE = 0.55  # After a failure, the radius shrinks by exp(-SHRINK_RATE / n^0.7).
SHRINK_IF_SHORT = 0.85  # And by this too, if the step was shorter than SHORT radii.
SHORT = 0.3
PARALLEL_DAMPING = 0.8  # Of points in flight together most must fail, so each failure says less.

SHAPE_RATE = 0.5  # Each step moves the shape toward the Hessian's by this share, over √n.
CURVATURE_FLOOR = 0.04  # As a share of the mean curvature.
MOST_ELONGATION = 1e5

LEAST_GAP = 0.12  # In radii. A point this near to another is proposed only if the model was accurate,
CONFIDENCE = 3  # or predicts a gain of this many standard deviations.
PENDING_GAP = 0.3  # In radii. Candidates this near to a pending point come last.
NEWTON_STEPS = 300  # SLSQP cannot resolve a very short step, so its ball is at most this many of them wide.
CANDIDATES = 100
CANDIDATE_LENGTHS = (0.2, 1)  # In radii.
CANDIDATE_SHIFT = 0.1  # Candidates lie around this share of the model's step.
OPTIMISM = 2  # Candidates are ranked by the mean less this many standard deviations.
CAUTION = 0.5  # A step keeps this many standard deviations from a returned constraint.


class Fit(NamedTuple):
    model: LocalModel
    alpha: Floats  # [point, column]
    deviation: Floats  # This and the next have one number for each column.
    at_centre: Floats

    def predict(self, z: Floats) -> tuple[Floats, Floats]:
        mean, deviation = self.model.predict(z, self.alpha)
        return self.at_centre + mean, np.outer(deviation, self.deviation)

    def in_the_ball(self, radius: float, margin: Floats | float = 0, scale: float = 1) -> Smooth:
        def smooth(s: Floats) -> tuple[Floats, Floats]:
            mean, gradient = self.model.mean_and_gradient(s * radius, self.alpha)
            return (mean + self.at_centre + margin) / scale, gradient * (radius / scale)

        return smooth


def _fitted(model: LocalModel, y: Floats) -> Fit:
    """The last row of `y` is the centre's."""
    changes = y[:-1] - y[-1]
    model.fit_weights(changes)
    return Fit(model, model.coefficients(changes), np.sqrt(model.variance(changes)), y[-1])


class TrustRegion:
    def __init__(self, domain: Domain, archive: Archive, centre: int, moves: np.ndarray) -> None:
        """The region changes only the variables that `moves` marks, which are never choices."""
        self.domain = domain
        self.archive = archive
        self.centre = centre  # Its index in the archive.
        self.trail = [centre]  # The centre after each of the region's own evaluations.
        self.moves = moves
        self.n = int(self.moves.sum())
        self.radius = FIRST_RADIUS * self.n**0.5
        self.to_cube = self.from_cube = np.eye(self.n)
        self.failures = 0  # Steps in a row that brought no improvement.
        self.was_accurate = False
        self.cost: Fit | None = None
        self.constraints: Fit | None = None
        self._refit()

    def take_shape(self, other: "TrustRegion", radius: float) -> None:
        """Take the section of another region's ellipsoid through our variables. `radius` is times √n."""
        _, inverses, axes = np.linalg.svd(other.from_cube[:, self.moves[other.moves]], full_matrices=False)
        lengths = np.exp(np.log(inverses).mean()) / inverses
        self.to_cube, self.from_cube = axes.T * lengths, (axes.T / lengths).T
        self.radius = radius * self.n**0.5
        self.cost = self.constraints = None
        self._refit()

    def gain(self, steps: int) -> float:
        """By how much the centre's cost fell in the last steps. Infinite if it came nearer to feasible."""
        if len(self.trail) <= steps:
            return np.inf
        f, violation = self.archive.f, self.archive.violation()
        then = self.trail[-steps - 1]
        return np.inf if violation[self.centre] < 0.9 * violation[then] else f[then] - f[self.centre]

    def offsets(self, x: Floats) -> Floats:
        return (x - self.archive.x[self.centre])[:, self.moves] @ self.from_cube.T

    def distances(self, x: Floats) -> Floats:
        has_same_choices = (x == self.archive.x[self.centre])[:, ~self.moves].all(axis=1)
        return np.where(has_same_choices, np.linalg.norm(self.offsets(x), axis=1), np.inf)

    def _points(self, z: Floats) -> Floats:
        x = np.tile(self.archive.x[self.centre], (len(z), 1))
        x[:, self.moves] += z @ self.to_cube.T
        return self.domain.snap(np.clip(x, 0, 1))

    def tell(self, in_flight: int) -> None:
        """Take in the archive's last point. A distant one counts only if it is the best of all."""
        archive = self.archive
        new = len(archive.f) - 1
        step = self.distances(archive.x[new:])[0]
        if step > REACH * self.radius and archive.order()[0] != new:
            return
        if archive.is_better(new, self.centre):
            self.was_accurate = step < np.inf and self._predicted(new)
            kept = KEPT if self.was_accurate else 1
            self.radius = min(max(kept * self.radius, GROWTH * step), MOST_RADIUS * self.n**0.5)
            self.centre, self.failures = new, 0
        else:
            self.was_accurate = False
            self.failures += 1
            factor = np.exp(-SHRINK_RATE / self.n**0.7)
            factor *= SHRINK_IF_SHORT if step < SHORT * self.radius else 1
            self.radius *= factor ** (1 / in_flight**PARALLEL_DAMPING)
        self.trail.append(self.centre)
        self._reshape()
        self._refit()

    def _predicted(self, new: int) -> bool:
        if self.cost is None:
            return False
        change = self.cost.predict(self.offsets(self.archive.x[[new]]))[0].item()
        return abs(self._transform(self.archive.f[[new]]).item() - change) < ACCURACY * -change

    def _reshape(self) -> None:
        if self.cost is None:
            return
        curvatures, axes = np.linalg.eigh(self.cost.model.hessian(self.cost.alpha[:, 0]))
        if not curvatures.any():
            return
        logs = np.log(abs(curvatures) / abs(curvatures).mean() + CURVATURE_FLOOR)
        axes, lengths, _ = np.linalg.svd(self.to_cube @ (axes * np.exp(-logs / 2 * SHAPE_RATE / self.n**0.5)))
        lengths = np.maximum(lengths, lengths[0] / MOST_ELONGATION)
        lengths /= np.exp(np.log(lengths).mean())  # The radius alone sets the volume.
        self.to_cube, self.from_cube = axes * lengths, (axes / lengths).T

    def _refit(self) -> None:
        archive, n = self.archive, self.n
        distances = self.distances(archive.x)
        usable = np.flatnonzero((distances > 1e-20) & (distances < np.inf) & (archive.f < np.inf))
        wanted = int(POINTS_PER_COEFFICIENT * (n + 1) * (n + 2) / 2) + EXTRA_POINTS
        count = min(wanted, max(MOST_POINTS, 2 * n))
        near = usable[np.argsort(distances[usable], kind="stable")[:count]]
        if len(near) <= n:
            self.cost = self.constraints = None
            return
        z, rows = self.offsets(archive.x[near]), [*near, self.centre]
        for _ in range(1 if self.cost else 3):
            model = LocalModel(z, self.to_cube, self.cost.model.weights if self.cost else None)
            self._transform = transforms.of_costs(archive.f[rows], model)
            self.cost = _fitted(model, self._transform(archive.f[rows])[:, np.newaxis])
        if archive.g.size:
            model = LocalModel(z, self.to_cube, self.constraints.model.weights if self.constraints else None)
            columns = [transforms.of_constraint(g, model) for g in archive.g[rows].T]
            self.constraints = _fitted(model, np.transpose(columns))

    def propose(self, pending: Floats, rng: np.random.Generator) -> Floats | None:
        """The model's minimum, or else a point that is promising and would improve the model."""
        taken = np.vstack([self.archive.x, pending])
        directions = rng.normal(size=(CANDIDATES, self.n))
        directions *= self.radius / np.linalg.norm(directions, axis=1, keepdims=True)
        if self.cost is None:
            return self.domain.first_usable(self._within_reach(directions), taken)
        step = self._step(self.cost)
        x = self._within_reach(step[np.newaxis])
        is_due = self.failures % 2 == 0 or len(pending) > 0  # A failed step is followed by a candidate.
        if is_due and len(x) and self._is_worth_trying(self.cost, self.offsets(x), pending):
            found = self.domain.first_usable(x, taken)
            if found is not None:
                return found
        lengths = rng.uniform(*CANDIDATE_LENGTHS, (CANDIDATES, 1))
        x = self._within_reach(CANDIDATE_SHIFT * step + directions * lengths)
        order = self._ranked(self.cost, self.offsets(x), self.offsets(pending))
        return self.domain.first_usable(x[order], taken)

    def _within_reach(self, z: Floats) -> Floats:
        """In a long ellipsoid, clipping to the cube or rounding an integer can take a point far outside."""
        z = self.offsets(self._points(z))
        x = self._points(z / np.maximum(np.linalg.norm(z, axis=1, keepdims=True) / self.radius, 1))
        return x[self.distances(x) <= REACH * self.radius]

    def _is_worth_trying(self, cost: Fit, z: Floats, pending: Floats) -> bool:
        def is_apart_from(x: Floats) -> bool:
            return bool((np.linalg.norm(self.offsets(x) - z, axis=1) > LEAST_GAP * self.radius).all())

        change, deviation = cost.predict(z)
        is_sure = self.was_accurate or -change.item() > CONFIDENCE * deviation.item()
        return is_apart_from(pending) and (is_sure or is_apart_from(self.archive.x))

    def _ranked(self, cost: Fit, z: Floats, pending: Floats) -> Ints:
        """The last key counts most: likely to be feasible, then away from pending points, then promising."""
        mean, deviation = cost.predict(z)
        is_crowded = cdist(z, pending).min(axis=1, initial=np.inf) < PENDING_GAP * self.radius
        keys = [(mean - OPTIMISM * deviation)[:, 0], is_crowded]
        if self.constraints:
            mean, deviation = self.constraints.predict(z)
            keys.append(np.maximum(mean - deviation, 0).sum(axis=1))
        return np.lexsort(keys)

    def _step(self, cost: Fit) -> Floats:
        """The first solution ignores that integers are whole, and that the constraints are uncertain."""
        n, radius = self.n, self.radius
        slope = float(np.linalg.norm(cost.in_the_ball(1)(np.zeros(n))[1]))
        curvature = abs(np.trace(cost.model.hessian(cost.alpha[:, 0]))) / n
        if 0 < NEWTON_STEPS * slope < curvature * radius and not self.constraints:
            radius = NEWTON_STEPS * slope / curvature
        objective = cost.in_the_ball(radius, scale=max(slope * radius + curvature * radius**2, 1e-100))
        hard = [self._bounds_and_failures(radius)]
        s = subproblem.solve(objective, hard, self._soft_constraints(radius, 0), np.zeros(n), np.eye(n))
        integer = self.domain.integer[self.moves]
        if integer.all() or not (integer.any() or self.constraints):
            return s * radius
        margin = CAUTION * self.constraints.predict(s[np.newaxis] * radius)[1][0] if self.constraints else 0
        basis = null_space(self.to_cube[integer]) if integer.any() else np.eye(n)
        rounded = self.offsets(self._points(s[np.newaxis] * radius))[0] / radius
        start = rounded - basis @ (rounded @ basis)
        s = subproblem.solve(objective, hard, self._soft_constraints(radius, margin), start, basis)
        return s * radius

    def _bounds_and_failures(self, radius: float) -> Smooth:
        """A step stays nearer to the centre than to any point where the function failed."""
        archive = self.archive
        centre = archive.x[self.centre, self.moves]
        failed = archive.x[archive.f == np.inf]
        failed = self.offsets(failed[np.isfinite(self.distances(failed))])
        rows = np.vstack([self.to_cube, -self.to_cube, failed]) * radius
        return subproblem.linear(rows, np.concatenate([1 - centre, centre, (failed**2).sum(axis=1) / 2]))

    def _soft_constraints(self, radius: float, margin: Floats | float) -> list[Smooth]:
        def cheap(s: Floats) -> tuple[Floats, Floats]:
            values, gradients = self.domain.excess_and_gradients(self._points(s[np.newaxis] * radius)[0])
            return values, gradients[:, self.moves] @ self.to_cube * radius

        if self.constraints:
            return [subproblem.scaled(self.constraints.in_the_ball(radius, margin), self.n)]
        return [subproblem.scaled(cheap, self.n)] if self.domain.excess else []
