"""Descent on a model of the function: what gains most when evaluations are few.

It first fits a parabola along each variable, from points far apart. That sees through ripples to the
trend, and gives each variable's scale. Then it follows gradients by L-BFGS, from those scales.
"""

from typing import NamedTuple

import numpy as np

from ssrepro.kernels.arrays import Floats, Objective
from ssrepro.kernels.jit import helper, inline
from ssrepro.kernels.maths import clamp, exp, log
from ssrepro.methods.adaptive.cube import Cube, chance, evaluate, left, pick, ranking

# As shares of the range.
NUDGE = 1e-7  # For a gradient.
LONGEST_STEP = 0.5
MOST_REMEMBERED = 40  # Steps, so that the cost stays linear in the dimension.
FEWEST_ON_A_LINE = 4
RETREAT = 30.0  # After a line with no lower point, the next is this much shorter.


class Descent(NamedTuple):
    x: Floats
    f: Floats  # One number.
    slope: Floats
    curvature: Floats
    width: int  # Points to try along a line.


@helper
def descend(
    objective: Objective, cube: Cube, x: Floats, f: float, reach: float, fits: np.int64, allowance: int
) -> None:
    """From `x`, which costs `f`. The first of the `fits` reaches this far, and each next half as far."""
    end = max(0, left(cube) - allowance)
    at = Descent(
        x, np.full(1, f), np.zeros_like(x), np.ones_like(x), _in_whole_rounds(cube, FEWEST_ON_A_LINE)
    )
    for _ in range(fits):
        _fit_parabolas(objective, cube, at, reach)
        reach /= 2
    _follow_gradients(objective, cube, at, end)


@inline
def _in_whole_rounds(cube: Cube, points: int) -> int:
    return (points + cube.m - 1) // cube.m * cube.m


@helper
def _fit_parabolas(objective: Objective, cube: Cube, at: Descent, reach: float) -> None:
    d = len(at.x)
    ends = np.empty(2 * d)
    for i in range(d):
        ends[i] = min(at.x[i] + reach, 1.0)
        ends[d + i] = max(at.x[i] - reach, 0.0)
    costs = _along_the_axes(objective, cube, at, ends)
    step = np.empty(d)
    for i in range(d):
        up = max(ends[i] - at.x[i], NUDGE)
        down = max(at.x[i] - ends[d + i], NUDGE)
        above = _finite((costs[i] - at.f[0]) / up)
        below = _finite((at.f[0] - costs[d + i]) / down)
        slope = (above * down + below * up) / (up + down)
        # Where it is flat or bends down, go no further than twice the reach.
        at.curvature[i] = max(2 * (above - below) / (up + down), abs(slope) / (2 * reach), 1e-300)
        step[i] = -slope / at.curvature[i]
    origin = at.x.copy()
    _along_a_line(objective, cube, at, step, 1 / 8, 1.0)
    lowest = ranking(costs)[0]
    if costs[lowest] < at.f[0]:
        origin[lowest % d] = ends[lowest]
        _move_to(at, origin, costs[lowest])


@helper
def _follow_gradients(objective: Objective, cube: Cube, at: Descent, end: int) -> None:
    d = len(at.x)
    # The latest steps, and the change in the slope over each. The newest is last.
    steps = np.zeros((min(4 * d, MOST_REMEMBERED), d))
    bends = np.zeros_like(steps)
    before = at.x.copy()
    count = 0
    while left(cube) > end:
        old_slope = at.slope.copy()
        _measure_slope(objective, cube, at)
        for i in range(d):
            steps[count % len(steps), i] = at.x[i] - before[i]
            bends[count % len(steps), i] = at.slope[i] - old_slope[i]
            before[i] = at.x[i]
        count += 1
        step = _newtons_step(at, steps, bends, count)
        length = np.sqrt(_dot(step, step))
        if not NUDGE / 100 < length < np.inf:
            return
        scale = min(1.0, LONGEST_STEP / length)
        while not _along_a_line(objective, cube, at, step, scale / 4, scale * 4):
            scale /= RETREAT
            if scale * length < NUDGE:
                return


@helper
def _measure_slope(objective: Objective, cube: Cube, at: Descent) -> None:
    ends = np.empty_like(at.x)
    for i in range(len(ends)):
        ends[i] = at.x[i] + (NUDGE if at.x[i] < 0.5 else -NUDGE)
    costs = _along_the_axes(objective, cube, at, ends)
    for i in range(len(ends)):
        slope = _finite((costs[i] - at.f[0]) / (ends[i] - at.x[i]))
        is_held_by_a_wall = (at.x[i] == 0 and slope > 0) or (at.x[i] == 1 and slope < 0)
        at.slope[i] = 0.0 if is_held_by_a_wall else slope


@helper
def _newtons_step(at: Descent, steps: Floats, bends: Floats, count: int) -> Floats:
    """The two loops of L-BFGS. A step over which the slope did not rise teaches nothing."""
    step = np.zeros_like(at.x)
    _add(step, -1.0, at.slope)
    weights = np.zeros(len(steps))
    oldest = max(0, count - len(steps))
    for age in range(count - 1, oldest - 1, -1):
        k = age % len(steps)
        rise = _dot(steps[k], bends[k])
        if rise > 0:
            weights[k] = _dot(steps[k], step) / rise
            _add(step, -weights[k], bends[k])
    for i in range(len(step)):
        step[i] /= at.curvature[i]
    for age in range(oldest, count):
        k = age % len(steps)
        rise = _dot(steps[k], bends[k])
        if rise > 0:
            _add(step, weights[k] - _dot(bends[k], step) / rise, steps[k])
    return step


@helper
def _along_the_axes(objective: Objective, cube: Cube, at: Descent, ends: Floats) -> Floats:
    """The costs with each variable in turn moved to its end. Spare places in a round try random jumps."""
    d = len(at.x)
    costs = np.empty(_in_whole_rounds(cube, len(ends)))
    most = 8 * at.width  # At a time, so that the memory stays linear in the dimension.
    for first in range(0, len(costs), most):
        points = np.empty((d, min(most, len(costs) - first)))
        for i in range(d):
            points[i] = at.x[i]
        for lane in range(points.shape[1]):
            if first + lane < len(ends):
                points[(first + lane) % d, lane] = ends[first + lane]
            else:
                points[pick(cube, d), lane] = chance(cube)
        for lane, cost in enumerate(evaluate(objective, cube, points)):
            costs[first + lane] = cost
    return costs[: len(ends)]


@helper
def _along_a_line(
    objective: Objective, cube: Cube, at: Descent, step: Floats, least: float, most: float
) -> bool:
    """Try multiples of the step at once, and move to the lowest if that is a gain."""
    points = np.empty((len(step), at.width))
    for lane in range(at.width):
        times = least * exp(log(most / least) * lane / (at.width - 1))
        for i in range(len(step)):
            points[i, lane] = clamp(at.x[i] + times * step[i], 0.0, 1.0)
    costs = evaluate(objective, cube, points)
    lowest = ranking(costs)[0]
    if not costs[lowest] < at.f[0]:
        return False
    _move_to(at, points[:, lowest].copy(), costs[lowest])
    return True


@helper
def _move_to(at: Descent, x: Floats, f: float) -> None:
    at.f[0] = f
    for i in range(len(x)):
        at.x[i] = x[i]


@inline
def _finite(slope: float) -> float:
    return slope if abs(slope) < np.inf else 0.0


@helper
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@helper
def _add(target: Floats, times: float, source: Floats) -> None:
    for i in range(len(target)):
        target[i] += times * source[i]
