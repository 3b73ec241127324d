"""Temperatures from 100 random points (eq. 27)."""

import itertools

import numpy as np

from ssrepro.kernels.arrays import Floats, Ints
from ssrepro.kernels.jit import inline, kernel
from ssrepro.kernels.maths import log
from ssrepro.kernels.streams import draw, new_streams
from ssrepro.methods import steps
from ssrepro.methods.task import Task
from ssrepro.model.settings import Settings

POINTS = 100
# T_H / T_L when the costs cannot tell us.
FALLBACK_RATIO = 1000.0

# What T_L is made from.
LOWEST_GAP, SMALLEST_GAP, SMALLEST_RISE = range(3)
GAPS = {"lowest": LOWEST_GAP, "smallest": SMALLEST_GAP}


def random_points(streams: np.ndarray, box: Floats, count: int = 1) -> Floats:
    """`count` uniform points from each stream, as `[dimension, point * streams + stream]`."""
    u = np.empty((len(box) * count, streams.shape[1]))
    draw(streams, u)
    low, high = box[:, :1], box[:, 1:]
    return np.minimum(low + u.reshape(len(box), -1) * (high - low), high)


def _walk(streams: np.ndarray, box: Floats, settings: Settings) -> Floats:
    """From the centre, taking every move. The layout is that of `random_points`."""
    lanes = streams.shape[1]
    path = np.empty((POINTS, len(box), lanes))
    path[0] = box.mean(axis=1, keepdims=True)
    u = np.empty((len(box) if settings.move == "all" else 1, lanes))
    boundary = steps.BOUNDARIES[settings.boundary]
    for here, there in itertools.pairwise(path):
        draw(streams, u)
        steps.propose(here, np.zeros(lanes), u, there, box, float(settings.step), boundary)
    return np.ascontiguousarray(np.hstack(list(path)))


def is_needed(settings: Settings) -> bool:
    return settings.t_high is None or settings.t_low is None or settings.start == "best"


def calibrate(task: Task, settings: Settings) -> tuple[Floats, Floats, Floats]:
    """T_H, T_L and the best of the points `[dimension, run]`, for each run."""
    runs: Ints = task.runs if settings.calibration == "run" else np.array([-1])
    streams = new_streams(task.key, runs, range(-1, 0))
    x = (
        _walk(streams, task.box, settings)
        if settings.points == "walk"
        else random_points(streams, task.box, POINTS)
    )
    f = np.full(x.shape[1], np.inf)
    if is_needed(settings):
        task.objective(x, f)
    costs = f.reshape(POINTS, len(runs))
    best = x[:, costs.argmin(axis=0) * len(runs) + np.arange(len(runs))]
    t_high, t_low = temperatures(costs, settings)
    repeats = len(task.runs) // len(runs)
    return np.tile(t_high, repeats), np.tile(t_low, repeats), np.tile(best, repeats)


def temperatures(costs: Floats, settings: Settings) -> tuple[Floats, Floats]:
    """Eq. 27 on `costs[point, run]`. A pair that comes out zero, equal or reversed is repaired."""
    high, low = np.empty((2, costs.shape[1]))
    values = _changes(costs) if settings.delta == "moves" else costs
    ordered = np.ascontiguousarray(np.sort(values, axis=0).T)
    gap = SMALLEST_RISE if settings.delta == "moves" else GAPS[settings.gap]
    _equation_27(ordered, settings.p_high, settings.p_low, gap, high, low)
    high = np.where(high > 0, np.clip(high, 1e-150, 1e150), 1.0)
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


@kernel
def _equation_27(ordered: Floats, p_high: float, p_low: float, gap: int, high: Floats, low: Floats) -> None:
    """T = -ΔE / ln p. The sums are plain loops, so that their bits are the same on every CPU."""
    for run in range(len(ordered)):
        count = 0
        total = np.float64(0)
        while count < ordered.shape[1] and ordered[run, count] < np.inf:
            total += ordered[run, count]
            count += 1
        mean = total / count
        squares = np.float64(0)
        for point in range(count):
            squares += (ordered[run, point] - mean) ** 2
        high[run] = (abs(mean) + np.sqrt(squares / (count - 1))) / -log(p_high)
        low[run] = _gap(ordered[run, :count], gap) / -log(p_low)


@inline
def _gap(ordered: Floats, kind: int) -> float:
    if kind == SMALLEST_RISE:
        for change in ordered:
            if change > 0:
                return change
        return np.inf
    gap = np.inf
    for point in range(1, len(ordered)):
        rise = ordered[point] - ordered[point - 1]
        if 0 < rise < gap and (kind == SMALLEST_GAP or gap == np.inf):
            gap = rise
    return gap
