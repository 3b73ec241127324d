"""The local search, which is the most effective phase when the budget is small.

It first fits separable quadratic models, that is, a parabola along each variable, and takes a Newton step
on each model. A model's points are far apart, so it follows the global trend and not the nearest local
minimum. The search then runs L-BFGS on finite-difference gradients, with the last model's diagonal as the
initial Hessian.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ssrepro.kernels.arrays import AskTell, Floats
from ssrepro.kernels.maths import elementwise, exp, log
from ssrepro.methods.adaptive import lbfgs
from ssrepro.methods.adaptive.unit_cube import AdaptiveRun

# The finite-difference step h starts at its maximum, which is well above most objectives' rounding errors.
# In an ill-conditioned valley the truncation error would then exceed the gradient, so h shrinks in
# proportion to the last step of L-BFGS.
MAX_DIFFERENCE_STEP = 1e-7
MIN_DIFFERENCE_STEP = 1e-11
DIFFERENCE_STEP_RATIO = 1e-6

# The line search evaluates several step lengths at once, in a geometric series.
MIN_LINE_SEARCH_POINTS = 4
MIN_STEP = 1e-9  # L-BFGS stops when backtracking has made the step this short.
MAX_STEP = 0.5  # A longer direction is scaled down to this length before the line search.
BACKTRACKING_FACTOR = 30.0  # If no step length lowers the cost, all of them are divided by this.


class LocalSearch(NamedTuple):
    search: AdaptiveRun
    x: Floats  # The current iterate.
    f: Floats  # One element: its cost.
    hessian: Floats  # The diagonal of the latest quadratic model's Hessian.
    line_search_points: int  # How many step lengths a line search evaluates.


def local_search(
    search: AdaptiveRun, x: Floats, f: float, radius: float, models: int, budget: int
) -> AskTell[None]:
    """Start from `x`, which costs `f`, and use about `budget` evaluations at most.

    It fits `models` quadratic models. The first is fitted to points at a distance of `radius` from `x`
    along each variable. That distance is halved for each further model.
    """
    stop_at_remaining = max(0, search.remaining - budget)
    points = _round_up_to_m(search, MIN_LINE_SEARCH_POINTS)
    state = LocalSearch(search, x.copy(), np.array([f]), np.ones_like(x), points)
    for _ in range(models):
        yield from _quadratic_model_step(state, radius)
        radius /= 2
    yield from _run_lbfgs(state, stop_at_remaining)


def _round_up_to_m(search: AdaptiveRun, points: int) -> int:
    return points + -points % search.m


def _quadratic_model_step(state: LocalSearch, radius: float) -> AskTell[None]:
    """Fit a parabola through x and x ± radius along each variable, and move to the best point seen."""
    n = len(state.x)
    shifted = np.concatenate([np.minimum(state.x + radius, 1.0), np.maximum(state.x - radius, 0.0)])
    costs = yield from _evaluate_along_axes(state, shifted)
    with np.errstate(all="ignore"):
        h_up = np.maximum(shifted[:n] - state.x, MAX_DIFFERENCE_STEP)
        h_down = np.maximum(state.x - shifted[n:], MAX_DIFFERENCE_STEP)
        forward = _zero_if_not_finite((costs[:n] - state.f) / h_up)
        backward = _zero_if_not_finite((state.f - costs[n:]) / h_down)
        gradient = (forward * h_down + backward * h_up) / (h_up + h_down)
        # Where the parabola is nearly flat or concave, this lower bound limits the step to twice the radius.
        min_curvature = np.maximum(abs(gradient) / (2 * radius), 1e-300)
        state.hessian[:] = np.maximum(2 * (forward - backward) / (h_up + h_down), min_curvature)
        newton_step = _zero_if_not_finite(-gradient / state.hessian)
    centre = state.x.copy()
    yield from _line_search(state, newton_step, shortest=1 / 8, ratio=8.0)
    best = costs.argmin()
    if costs[best] < state.f[0]:  # One of the model's own points is better than any along the line.
        centre[best % n] = shifted[best]
        state.x[:] = centre
        state.f[0] = costs[best]


def _run_lbfgs(state: LocalSearch, stop_at_remaining: int) -> AskTell[None]:
    """Iterate until no step lowers the cost, or only `stop_at_remaining` evaluations are left."""
    previous_x = state.x.copy()
    shifted_x, shifted_f, direction = np.zeros((3, len(state.x)))
    norm = np.zeros(1)
    differences = lbfgs.FiniteDifferences(state.x, state.f, shifted_x, shifted_f)
    memory = lbfgs.new_memory(state.x)
    find_direction = lbfgs.find_direction.bind(memory, differences, state.hessian, direction, norm).run
    h = MAX_DIFFERENCE_STEP
    while state.search.remaining > stop_at_remaining:
        previous_x[:] = state.x
        shifted_x[:] = state.x + np.where(state.x < 0.5, h, -h)  # Away from the nearer bound.
        shifted_f[:] = yield from _evaluate_along_axes(state, shifted_x)
        find_direction()
        length = float(norm[0])
        if not MIN_DIFFERENCE_STEP < length < math.inf:
            return
        scale = min(1.0, MAX_STEP / length)
        while not (yield from _line_search(state, direction, shortest=scale / 4, ratio=16.0)):
            scale /= BACKTRACKING_FACTOR
            if scale * length < MIN_STEP:
                return
        step_length = math.sqrt(np.square(state.x - previous_x).sum())
        h = min(max(DIFFERENCE_STEP_RATIO * step_length, MIN_DIFFERENCE_STEP), MAX_DIFFERENCE_STEP)


def _evaluate_along_axes(state: LocalSearch, shifted: Floats) -> AskTell[Floats]:
    """For each j, the cost of x with variable j % n set to `shifted[j]`.

    The batch is padded to a multiple of m with points in which a random variable has a random value.
    """
    n = len(state.x)
    count = _round_up_to_m(state.search, len(shifted))
    u = state.search.uniforms(2 * (count - len(shifted)))
    values = np.concatenate([shifted, u[::2]])
    variables = np.concatenate([np.arange(len(shifted)) % n, (u[1::2] * n).astype(int)])
    costs = np.empty(count)
    max_batch = 8 * state.line_search_points  # A batch of all the points would take memory quadratic in n.
    for first in range(0, count, max_batch):
        part = slice(first, first + max_batch)
        size = len(values[part])
        points = state.x[:, np.newaxis].repeat(size, axis=1)
        points[variables[part], np.arange(size)] = values[part]
        costs[part] = yield from state.search.evaluate(points)
    return costs[: len(shifted)]


def _line_search(state: LocalSearch, direction: Floats, shortest: float, ratio: float) -> AskTell[bool]:
    """Evaluate multiples of `direction`, from `shortest` to `ratio` times that, clipped to the cube.

    If the best of them lowers the cost, move there and return True.
    """
    alphas = shortest * _geometric_series(ratio, state.line_search_points)
    points = np.minimum(np.maximum(state.x[:, np.newaxis] + alphas * direction[:, np.newaxis], 0.0), 1.0)
    costs = yield from state.search.evaluate(points)
    best = costs.argmin()
    if not costs[best] < state.f[0]:
        return False
    state.x[:] = points[:, best]
    state.f[0] = costs[best]
    return True


@functools.lru_cache(maxsize=16)
def _geometric_series(last: float, count: int) -> Floats:
    """`np.geomspace(1, last, count)`, but bit-identical on every platform."""
    return elementwise(exp, elementwise(log, np.full(1, last)) * np.arange(count) / (count - 1))


def _zero_if_not_finite(numbers: Floats) -> Floats:
    return np.where(np.isfinite(numbers), numbers, 0.0)
