"""`fun.batch`: evaluate a solver's points together, and record them as single calls."""

import contextlib
import itertools
import struct
from typing import Any

import numpy as np

from ssrepro.kernels.arrays import Floats
from ssrepro.kernels.ask_tell import Trials, evaluation, new_trials
from ssrepro.kernels.compiler import Kernel
from ssrepro.kernels.flow import loop
from ssrepro.kernels.memory import Array1D, Array2D
from ssrepro.kernels.values import where
from ssrepro.methods.record import record_calls

MOST_NUMBERS = 2**16  # A batch with more coordinates than this is evaluated in pieces.


class Batches:
    """`cost` is the function that `run_each` gives a solver. It has the run's record, budget and lock."""

    def __init__(self, cost: Any) -> None:
        self.cost = cost
        self.dimension = len(cost.low)
        self.pack = struct.Struct(f"{self.dimension}d").pack
        self.rows = np.empty((max(1, MOST_NUMBERS // self.dimension), self.dimension))
        self.trials = new_trials(self.dimension, len(self.rows))
        self.has_nan = np.zeros(1, np.int64)
        self.clip = _clip.bind(self.rows, cost.low, cost.high, self.trials, self.has_nan).run
        self.record = record_calls.bind(cost.record, self.trials, float(cost.task.target)).run

    def costs(self, points: Any) -> Floats:
        cost, rows = self.cost, self._as_rows(points)
        costs = np.empty(len(rows))
        with cost.lock:
            left = 0 if cost.failure or cost.task.halt[0] else cost.budget - int(cost.record.evaluations[0])
            count = max(0, min(left, len(rows)))
            try:
                for first in range(0, count, len(self.rows)):
                    piece = slice(first, min(count, first + len(self.rows)))
                    costs[piece] = self._evaluate(rows[piece])
            except BaseException as error:
                cost.failure = error
        if left <= 0 or cost.failure:
            cost(cost.low)  # This call is refused, which ends the run.
        costs[count:] = np.inf
        return costs

    def _as_rows(self, points: Any) -> Floats:
        """Solvers in C++ pass lists of lists, which `struct` converts in half the time that NumPy takes."""
        if isinstance(points, list) and all(type(each) is list for each in points[:1]):
            with contextlib.suppress(struct.error, TypeError):
                packed = b"".join(itertools.starmap(self.pack, points))
                return np.ndarray((len(points), self.dimension), float, packed)
        rows = np.asarray(points, float)
        if rows.shape[1:] != (self.dimension,):
            raise ValueError(f"fun.batch takes rows of {self.dimension} numbers, not shape {rows.shape}")
        return rows

    def _evaluate(self, rows: Floats) -> Floats:
        task, trials, count = self.cost.task, self.trials, len(rows)
        self.rows[:count] = rows
        trials.size[0] = count
        self.clip()
        # A point with a NaN is not evaluated, and under constraints a cost may depend on the earlier ones.
        if task.takes_nan or self.has_nan[0]:
            trials.f[:count] = np.inf
            for lane in np.flatnonzero(task.takes_nan | ~np.isnan(rows).any(axis=1)):
                task.objective(trials.x[:, lane : lane + 1], trials.f[lane : lane + 1])
        else:
            evaluation(task.objective, trials, count)()
        self.record()
        return trials.f[:count]


@Kernel
def _clip(rows: Array2D, low: Array1D, high: Array1D, trials: Trials, has_nan: Array1D) -> None:
    """Copy the rows into the trials, within the box. A NaN stays, and sets the flag."""
    has_nan[0] = 0
    for lane in loop(trials.size[0]):
        for d in loop(rows.shape[1]):
            x = rows[lane, d]
            x = where(x < low[d], low[d], where(x > high[d], high[d], x))
            trials.x[d, lane] = x
            has_nan[0] = where(x >= low[d], has_nan[0], 1)
