"""Calibration: the highest and lowest temperatures, from the costs of 100 random points (eq. 27)."""

import math

import numpy as np

from ssrepro.kernels.arrays import AskTell, Floats, Ints, Words
from ssrepro.kernels.compiler import Kernel
from ssrepro.kernels.flow import loop, loop_sum
from ssrepro.kernels.maths import log
from ssrepro.kernels.memory import Array1D, Array2D, Variable
from ssrepro.kernels.streams import fill_uniform, new_streams
from ssrepro.kernels.values import Number, Value, sqrt, where
from ssrepro.methods import steps
from ssrepro.methods.task import Task
from ssrepro.model.cells import CALIBRATION_POINTS
from ssrepro.model.settings import Settings

# T_H / T_L when the costs give no usable pair of temperatures.
FALLBACK_RATIO = 1000.0
HUGE = 1e140  # If every cost is larger, they are taken in a larger unit, since their squares would overflow.


def random_points(streams: Words, box: Floats, count: int = 1) -> Floats:
    """`count` uniform points from each stream, as `[dimension, point * streams + stream]`."""
    x = np.empty((len(box), count * streams.shape[1]))
    fill_uniform(streams, x.reshape(-1, streams.shape[1]))
    low, high = box[:, :1], box[:, 1:]
    x *= high - low
    x += low
    return np.minimum(x, high, out=x)


def _random_walk(streams: Words, box: Floats, settings: Settings) -> Floats:
    """A walk from the centre of the box that accepts every move, in the layout of `random_points`."""
    lanes = streams.shape[1]
    path = np.empty((CALIBRATION_POINTS, len(box), lanes))
    path[0] = box.mean(axis=1, keepdims=True)
    moved_at_once = len(box) if settings.move == "all" else 1
    u = np.empty((CALIBRATION_POINTS - 1, moved_at_once, lanes))
    fill_uniform(streams, u.reshape(-1, lanes))
    _accept_every_move(path, u, box, steps.moves_of(settings))
    return np.ascontiguousarray(np.hstack(list(path)))


@Kernel
def _accept_every_move(path: Floats, u: Floats, box: Array2D, moves: steps.MoveRule) -> None:
    for k in loop(u.shape[0]):
        for lane in loop(path.shape[2]):
            steps.propose(
                path[k][:, lane], 0.0, u[k][:, lane], path[k + 1][:, lane], box[:, 0], box[:, 1], moves
            )


def calibrate(task: Task, settings: Settings) -> AskTell[tuple[Floats, Floats, Floats]]:
    """T_H, T_L and the best of the points `[dimension, run]`, for each run."""
    runs: Ints = task.runs if settings.calibration == "run" else np.array([-1])
    streams = new_streams(task.key, runs, range(-1, 0))
    x = (
        _random_walk(streams, task.box, settings)
        if settings.points == "walk"
        else random_points(streams, task.box, CALIBRATION_POINTS)
    )
    f = np.full(x.shape[1], np.inf)
    if settings.needs_calibration:
        f[:] = yield x.T
    costs = f.reshape(CALIBRATION_POINTS, len(runs))
    best = x[:, costs.argmin(axis=0) * len(runs) + np.arange(len(runs))]
    t_high, t_low = temperatures(costs, settings)
    repeats = len(task.runs) // len(runs)
    return np.tile(t_high, repeats), np.tile(t_low, repeats), np.tile(best, repeats)


def temperatures(costs: Floats, settings: Settings) -> tuple[Floats, Floats]:
    """Eq. 27 on `costs[point, run]`, or under `delta: moves` on the changes from each point to the next.

    For T_H, ΔE is |mean| plus the sample standard deviation. For T_L, see `_gap`. An unusable T_H becomes 1.
    A T_L that is zero or not below T_H becomes T_H / 1,000, but if T_L is fixed, T_H becomes 1,000 T_L.
    """
    high, low = np.empty((2, costs.shape[1]))
    smallest = abs(costs).min(axis=0)
    unit = np.where((smallest > HUGE) & (smallest < np.inf), np.ldexp(0.5, np.frexp(smallest)[1]), 1.0)
    costs = costs / unit
    values = _changes(costs) if settings.delta == "moves" else costs
    ordered = np.ascontiguousarray(np.sort(values, axis=0).T)
    gap = "rise" if settings.delta == "moves" else settings.gap
    _equation_27(ordered, float(settings.p_high), float(settings.p_low), gap, high, low)
    most = np.minimum(1e150, 1e305 / unit)
    high, low = (
        np.where(high > 0, np.clip(high, 1e-150, most), 1.0).clip(max=most) * unit,
        low.clip(max=most * 10) * unit,
    )
    if settings.t_high is not None:
        high[:] = settings.t_high
    if settings.t_low is None:
        return high, np.where((low > 0) & (low < high), np.maximum(low, high * 1e-150), high / FALLBACK_RATIO)
    low[:] = settings.t_low
    if settings.t_high is None:
        high = np.where(high > low, high, low * FALLBACK_RATIO)
    return high, low


def _changes(costs: Floats) -> Floats:
    with np.errstate(invalid="ignore", over="ignore"):
        changes = np.diff(costs, axis=0)
    return np.where(np.isfinite(changes), changes, np.inf)


@Kernel
def _equation_27(
    ordered: Array2D, p_high: Number, p_low: Number, gap: str, high: Array1D, low: Array1D
) -> None:
    """T = -ΔE / ln p. The sums are made in order, so that they are bit-identical on every CPU."""
    for run in loop(ordered.shape[0]):
        values = ordered[run]
        count = loop_sum((values[i] < math.inf for i in loop(values.shape[0])), start=0)
        mean = loop_sum(values[i] for i in loop(count)) / count
        squares = loop_sum((values[i] - mean) ** 2 for i in loop(count))
        high[run] = (abs(mean) + sqrt(squares / (count - 1))) / -log(p_high)
        low[run] = _gap(values, count, gap) / -log(p_low)


def _gap(ordered: Array1D, count: Value, kind: str) -> Value:
    """ΔE for T_L: the gap between the two lowest costs, the smallest gap, or the smallest uphill change."""
    gap = Variable(math.inf)
    for i in loop(count, start=0 if kind == "rise" else 1):
        rise = ordered[i] if kind == "rise" else ordered[i] - ordered[i - 1]
        is_better = gap.value == math.inf if kind == "lowest" else rise < gap.value
        gap.value = where((rise > 0) & is_better, rise, gap.value)
    return gap.value
