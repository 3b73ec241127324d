"""What the phases share. They work in the unit cube, and all their evaluations pass through here."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ssrepro.kernels.arrays import AskTell, Floats
from ssrepro.kernels.ask_tell import Phase, State, Trials, new_trials
from ssrepro.kernels.flow import copy, loop, when
from ssrepro.kernels.maths import clamp, minimum
from ssrepro.kernels.memory import Array1D, Array2D, Variable
from ssrepro.kernels.streams import fill_uniform, new_streams
from ssrepro.kernels.values import Integer, Number, Value, floor, where
from ssrepro.methods.record import Record, record_round
from ssrepro.methods.task import Task


class RunState(NamedTuple):
    """The data of one run that kernels read and write."""

    box: Array2D  # The user's bounds, as [variable, (low, high)].
    # x0 is the user's starting point, or the box's lower corner if none was given. A point is mapped from
    # the cube to the box as an offset from x0, so that x0 itself is mapped without rounding error.
    x0_in_cube: Array1D
    x0_in_box: Array1D
    best_x: Array1D  # In the unit cube.
    record: Record  # The lowest cost, the number of evaluations, and all else that the result reports.
    stream: Array2D  # The state of the random number generator.
    budget: Integer
    target: Number  # `record.first_hit` is the number of the first evaluation with at most this cost.


class CubeBatch(NamedTuple):
    """Points that are evaluated together."""

    run: RunState
    points: Array2D  # [variable, point], in the unit cube.
    f: Array1D  # Their costs.
    trials: Trials  # As many of the points as the budget allows, mapped to the box.


def ask_batch(batch: CubeBatch, count: Integer) -> Value:
    """Ask for the costs of the first `count` points. Return how many of them the budget allows."""
    run = batch.run
    count = minimum(count, run.budget - run.record.evaluations[0])
    for i in loop(run.box.shape[0]):
        low, high = run.box[i, 0], run.box[i, 1]
        for k in loop(count):
            offset = (batch.points[i, k] - run.x0_in_cube[i]) * (high - low)
            batch.trials.x[i, k] = clamp(run.x0_in_box[i] + offset, low, high)
    return count


def tell_batch(batch: CubeBatch, count: Integer) -> None:
    """Copy the costs into `batch.f` and update the best point. Unevaluated points get an infinite cost."""
    run = batch.run
    best = Variable(0)
    for k in loop(batch.f.shape[0]):
        batch.f[k] = where(k < count, batch.trials.f[k], math.inf)
        best.value = where(batch.f[k] < batch.f[best.value], k, best.value)
    with when(batch.f[best.value] < run.record.best_f[0]):
        copy(batch.points[:, best.value], run.best_x)
    record_round(run.record, batch.trials, count, run.target)


def reflect(x: Value) -> Value:
    """Reflect x at 0 and 1, as often as it takes to bring it into [0, 1]."""
    return abs(x - 2 * floor(x / 2 + 0.5))


class AdaptiveRun:
    """One whole run of `adaptive`, as seen by the Python code that chooses the phases."""

    def __init__(self, task: Task, record: Record, m: int) -> None:
        """`task` and `record` are those of this one run."""
        low, high = task.box.T
        x0 = low if task.x0 is None else task.x0
        self.x0_in_cube = (x0 - low) / np.where(high > low, high - low, 1)
        self.dimension = len(x0)
        self.budget = task.budget
        self.m = m  # The size of every batch is a multiple of m, so that m workers are all kept busy.
        self._task = task
        self._best_x = self.x0_in_cube.copy()
        stream = new_streams(task.key, task.runs, range(1))
        self._state = RunState(
            task.box,
            self.x0_in_cube,
            np.array(x0, float),
            self._best_x,
            record,
            stream,
            task.budget,
            task.target,
        )
        # `Kernel.bind` fixes a compiled function's arguments for later calls. That takes far longer than
        # a call, so the results are cached, by the count of random numbers or of points.
        self._uniform_fillers: dict[int, tuple[Floats, Callable[[], object]]] = {}
        self._evaluators: dict[int, _BatchEvaluator] = {}

    @property
    def remaining(self) -> int:
        """The number of evaluations that are left, or 0 if the caller has asked the search to stop."""
        return 0 if self._task.halt[0] else self.budget - int(self._state.record.evaluations[0])

    @property
    def best_x(self) -> Floats:
        return self._best_x.copy()

    @property
    def best_f(self) -> float:
        return float(self._state.record.best_f[0])

    def new_batch(self, size: int) -> CubeBatch:
        points = np.empty((self.dimension, size))
        return CubeBatch(self._state, points, np.empty(size), new_trials(self.dimension, size))

    def phase(
        self,
        ask: Callable[[State], Integer],
        tell: Callable[[State, Value], None],
        state: State,
        batch: CubeBatch,
    ) -> Phase:
        """Repeat `ask` and `tell` on `state`, which holds `batch`, until `ask` returns 0."""
        return Phase(self._task.objective, ask, tell, state, batch.trials, self._task.halt)

    def evaluate(self, points: Floats) -> AskTell[Floats]:
        """Evaluate `points[variable, point]` as one batch, and return their costs."""
        size = points.shape[1]
        if size not in self._evaluators:
            self._evaluators[size] = _BatchEvaluator(self, size)
        evaluator = self._evaluators[size]
        evaluator.points[:] = points
        evaluator.f.fill(np.inf)
        evaluator.pending[0] = size
        yield from evaluator.phase
        return evaluator.f.copy()

    def uniforms(self, count: int) -> Floats:
        """Draw `count` uniform numbers in [0, 1) from the run's stream."""
        if count not in self._uniform_fillers:
            u = np.empty(count)
            self._uniform_fillers[count] = u, fill_uniform.bind(self._state.stream, u.reshape(-1, 1)).run
        u, fill = self._uniform_fillers[count]
        fill()
        return u.copy()


class _BatchEvaluator:
    """A phase that evaluates one batch and ends, with the NumPy arrays through which Python uses it."""

    def __init__(self, search: AdaptiveRun, size: int) -> None:
        batch = search.new_batch(size)
        self.points, self.f = np.asarray(batch.points), np.asarray(batch.f)
        self.pending = np.zeros(1, np.int64)
        self.phase = search.phase(_ask_pending, _tell_pending, _PendingBatch(batch, self.pending), batch)


class _PendingBatch(NamedTuple):
    batch: CubeBatch
    size: Array1D  # One element: the number of points that await evaluation.


def _ask_pending(pending: _PendingBatch) -> Value:
    return ask_batch(pending.batch, pending.size[0])


def _tell_pending(pending: _PendingBatch, count: Value) -> None:
    tell_batch(pending.batch, count)
    pending.size[0] = 0
