"""Random coordinate search: each trial is the best point so far with one variable moved by a long step.

It suits separable functions, where a better local minimum differs from the present one in a single variable.
"""

from typing import NamedTuple

import numpy as np

from ssrepro.kernels.arrays import AskTell
from ssrepro.kernels.distributions import log_uniform, random_index, uniform
from ssrepro.kernels.flow import copy, loop
from ssrepro.kernels.memory import Array1D
from ssrepro.kernels.values import Integer, Value, where
from ssrepro.methods.adaptive.unit_cube import AdaptiveRun, CubeBatch, ask_batch, reflect, tell_batch

STEP_RANGE = (0.02, 0.6)  # The length of a step is drawn log-uniformly.


class CoordinateSearch(NamedTuple):
    batch: CubeBatch
    patience: Integer
    stagnation: Array1D  # One element: the evaluations since the last improvement.


def coordinate_search(search: AdaptiveRun, batch_size: int, patience: int) -> AskTell[None]:
    """Continue until `patience` evaluations in a row have not improved on the best point."""
    batch = search.new_batch(batch_size)
    yield from search.phase(_ask, _tell, CoordinateSearch(batch, patience, np.zeros(1, np.int64)), batch)


def _ask(state: CoordinateSearch) -> Value:
    run, points = state.batch.run, state.batch.points
    count = where(state.stagnation[0] < state.patience, points.shape[1], 0)
    for k in loop(count):
        copy(run.best_x, points[:, k])
        i = random_index(run.stream, points.shape[0])
        step = log_uniform(uniform(run.stream), *STEP_RANGE)
        points[i, k] = reflect(points[i, k] + where(uniform(run.stream) < 0.5, step, -step))
    return ask_batch(state.batch, count)


def _tell(state: CoordinateSearch, count: Value) -> None:
    best_f = state.batch.run.record.best_f
    best_before = best_f[0]
    tell_batch(state.batch, count)
    state.stagnation[0] = where(best_f[0] < best_before, 0, state.stagnation[0] + count)
