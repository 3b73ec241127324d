"""Temperatures from 100 random points (eq. 27)."""

import numpy as np

from ssrepro.kernels.jit import Floats, Ints, kernel
from ssrepro.kernels.maths import log
from ssrepro.kernels.streams import draw, new_streams
from ssrepro.methods.task import Task
from ssrepro.model.settings import Settings

POINTS = 100
# T_H / T_L when the costs cannot tell us.
FALLBACK_RATIO = 1000.0


def random_points(streams: np.ndarray, box: Floats, count: int = 1) -> Floats:
    """`count` uniform points from each stream, as `[dimension, point * streams + stream]`."""
    u = np.empty((len(box) * count, streams.shape[1]))
    draw(streams, u)
    low, high = box[:, :1], box[:, 1:]
    return np.minimum(low + u.reshape(len(box), -1) * (high - low), high)


def is_needed(settings: Settings) -> bool:
    return settings.t_high is None or settings.t_low is None or settings.start == "best"


def calibrate(task: Task, settings: Settings) -> tuple[Floats, Floats, Floats]:
    """T_H, T_L and the best of the points `[dimension, run]`, for each run."""
    runs: Ints = task.runs if settings.calibration == "run" else np.array([-1])
    x = random_points(new_streams(task.key, runs, range(-1, 0)), task.box, POINTS)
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
    ordered = np.ascontiguousarray(np.sort(costs, axis=0).T)
    _equation_27(ordered, settings.p_high, settings.p_low, settings.gap == "smallest", high, low)
    high = np.where(high > 0, np.clip(high, 1e-150, 1e150), 1.0)
    if settings.t_high is not None:
        high[:] = settings.t_high
    if settings.t_low is None:
        return high, np.where((low > 0) & (low < high), np.maximum(low, high * 1e-150), high / FALLBACK_RATIO)
    low[:] = settings.t_low
    if settings.t_high is None:
        high = np.where(high > low, high, low * FALLBACK_RATIO)
    return high, low


@kernel
def _equation_27(
    ordered: Floats, p_high: float, p_low: float, any_gap: bool, high: Floats, low: Floats
) -> None:
    for run in range(len(ordered)):
        count = 0
        total = np.float64(0)
        while count < ordered.shape[1] and ordered[run, count] < np.inf:
            total += ordered[run, count]
            count += 1
        mean = total / count
        squares = np.float64(0)
        gap = np.inf
        for point in range(count):
            squares += (ordered[run, point] - mean) ** 2
        for point in range(1, count):
            rise = ordered[run, point] - ordered[run, point - 1]
            if 0 < rise < gap and (any_gap or gap == np.inf):
                gap = rise
        high[run] = (abs(mean) + np.sqrt(squares / (count - 1))) / -log(p_high)
        low[run] = gap / -log(p_low)
