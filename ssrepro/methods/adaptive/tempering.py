"""Parallel tempering: the paper's Sample-Sort, with swaps of states (replica exchange) in place of copies.

Each sampler, or replica, is a Metropolis chain at one temperature of a geometric ladder, coldest first.
An iteration first tries to swap the states of neighbouring samplers, and then makes one move in each chain.
The temperatures adapt to the spread of the samplers' costs, and each step size to its acceptance rate.
"""

import math
from typing import NamedTuple

import numpy as np

from ssrepro.kernels.arrays import AskTell, Floats
from ssrepro.kernels.distributions import normal, random_index, uniform
from ssrepro.kernels.flow import loop, loop_sum, when
from ssrepro.kernels.maths import exp, log, maximum, minimum
from ssrepro.kernels.memory import Array1D, Array2D, Variable
from ssrepro.kernels.sorting import argsort
from ssrepro.kernels.values import Value, sqrt, where
from ssrepro.methods import steps
from ssrepro.methods.adaptive.unit_cube import AdaptiveRun, CubeBatch, ask_batch, reflect, tell_batch

INITIAL_STEP_SIZE = 0.2
MAX_STEP_SIZE = 0.5
# The step size is multiplied by one of these after each move. On average it stays constant when about
# a third of the moves are accepted.
FACTOR_IF_ACCEPTED = 1.3
FACTOR_IF_REJECTED = 0.88
TEMPERATURE_RATIO = 0.05  # The lowest temperature over the highest: T_L / T_H.


class Tempering(NamedTuple):
    batch: CubeBatch
    samplers: steps.Samplers
    step_size: Array1D  # One for each temperature.
    order: Array1D  # The samplers' indices, from the lowest cost to the highest.
    u: Array2D  # [row, sampler]: uniform numbers. Two rows are for swaps, and one is for acceptance.
    iterations_left: Array1D  # One element.


def parallel_tempering(search: AdaptiveRun, x: Floats, iterations: int) -> AskTell[Floats]:
    """Evaluate the states `x[variable, sampler]`, move them in place, and return their final costs."""
    count = x.shape[1]
    f = yield from search.evaluate(x)
    if not iterations:
        return f
    state = Tempering(
        batch=search.new_batch(count),
        samplers=steps.Samplers(x, f, beta=np.empty(count)),
        step_size=np.full(count, INITIAL_STEP_SIZE),
        order=np.empty(count, np.int64),
        u=np.empty((3, count)),
        iterations_left=np.full(1, iterations),
    )
    yield from search.phase(_swap_and_propose, _accept, state, state.batch)
    return f


def _swap_and_propose(state: Tempering) -> Value:
    count = state.step_size.shape[0]
    is_running = state.iterations_left[0] > 0
    with when(is_running):
        _set_temperatures(state.samplers, state.order)
        for row in loop(state.u.shape[0]):
            for k in loop(count):
                state.u[row, k] = uniform(state.batch.run.stream)
        # Replica exchange between adjacent temperatures, which the paper calls the sort step.
        steps.sort(state.samplers, runs=1, u=state.u, sorting=steps.Sorting("swap", hops=1), width=1)
        _propose(state)
    return ask_batch(state.batch, where(is_running, count, 0))


def _accept(state: Tempering, evaluated: Value) -> None:
    batch = state.batch
    tell_batch(batch, evaluated)
    for k in loop(state.step_size.shape[0]):
        is_accepted = steps.accept(state.samplers, k, batch.points[:, k], batch.f[k], state.u[2, k])
        factor = where(is_accepted, FACTOR_IF_ACCEPTED, FACTOR_IF_REJECTED)
        state.step_size[k] = minimum(state.step_size[k] * factor, MAX_STEP_SIZE)
    state.iterations_left[0] -= 1


def _set_temperatures(samplers: steps.Samplers, order: Array1D) -> None:
    """T_H is the median cost minus the lowest, so the temperatures fall as the costs converge."""
    f = samplers.f
    count = f.shape[0]
    argsort(f, order)
    finite = loop_sum((f[k] < math.inf for k in loop(count)), start=0)
    median_rank = maximum(minimum(count // 2, finite - 1), 0)
    t_high = maximum(f[order[median_rank]] - f[order[0]], 1e-300)
    for k in loop(count):
        samplers.beta[k] = exp(log(TEMPERATURE_RATIO) * (k / (count - 1) - 1)) / t_high


def _propose(state: Tempering) -> None:
    """A move is either Gaussian or, as in differential evolution, along the difference of two states."""
    x = state.samplers.x
    stream = state.batch.run.stream
    n, count = x.shape
    for k in loop(count):
        a = random_index(stream, count)
        b = (a + 1 + random_index(stream, count - 1)) % count
        is_differential = uniform(stream) < 0.5
        for i in loop(n):
            direction = Variable(2 * (x[i, a] - x[i, b]))
            with when(~is_differential):
                direction.value = normal(stream)
            state.batch.points[i, k] = reflect(x[i, k] + state.step_size[k] * direction.value / sqrt(n))
