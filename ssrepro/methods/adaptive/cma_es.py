"""One run of CMA-ES: sampling, boundary handling and stopping criteria. cma_update.py has the update."""

import math
from typing import NamedTuple

import numpy as np

from ssrepro.kernels.arrays import AskTell, Floats
from ssrepro.kernels.distributions import normal
from ssrepro.kernels.flow import loop, when
from ssrepro.kernels.maths import maximum, minimum
from ssrepro.kernels.memory import Array1D, Variable
from ssrepro.kernels.sorting import argsort
from ssrepro.kernels.values import Integer, Number, Value, sqrt, where
from ssrepro.methods.adaptive.cma_update import (
    CMAState,
    Population,
    StrategyParameters,
    compute_steps,
    new_population,
    new_state,
    strategy_parameters,
    update,
)
from ssrepro.methods.adaptive.unit_cube import AdaptiveRun, CubeBatch, ask_batch, reflect, tell_batch

BOUNDARY_MARGIN = 0.02  # The boundary transformation is quadratic within this distance of a bound.

# The stopping criteria use `std`, the largest standard deviation of a variable, and `f_range`, which is
# the highest median cost of the recent generations minus the lowest cost of this run of CMA-ES.
TOL_X = 1e-14  # It has converged when `std` is this small.
TOL_FUN = 1e-14  # It has converged when `f_range` is this small, relative to the lowest cost.
TOL_X_UP = 1e3  # It has diverged when `std` is this large.
# The incumbent is the lowest cost of the earlier runs. A run that has found no lower cost stops early in
# either of two cases.
MAX_GAP_TO_INCUMBENT = 2.0  # Its lowest cost is above the incumbent by more than this many times `f_range`.
TOL_X_ABOVE_INCUMBENT = 1e-5  # `std` is this small.


class CMARun(NamedTuple):
    batch: CubeBatch
    state: CMAState
    parameters: StrategyParameters
    population: Population
    incumbent: Number  # The lowest cost of the earlier runs of CMA-ES.
    recent_medians: Array1D  # A ring buffer of the generations' median costs.
    # Each of the rest has one element.
    best_f: Array1D
    best_median: Array1D
    generation: Array1D
    last_generation: Array1D  # The limit on `generation`, extended whenever the median cost improves.


def cma_es(search: AdaptiveRun, mean: Floats, sigma: float, popsize: int, incumbent: float) -> AskTell[float]:
    """Run CMA-ES until it converges, stagnates or is unlikely to beat `incumbent`. Return its lowest cost."""
    n = len(mean)
    best_f = np.full(1, np.inf)
    run = CMARun(
        batch=search.new_batch(popsize),
        state=new_state([_inverse_boundary_transform(each) for each in mean.tolist()], sigma),
        parameters=strategy_parameters(n, popsize),
        population=new_population(n, popsize),
        incumbent=incumbent,
        recent_medians=np.full(3 + 5 * n // popsize, np.inf),
        best_f=best_f,
        best_median=np.full(1, np.inf),
        generation=np.zeros(1, np.int64),
        last_generation=np.full(1, _stagnation_limit(n, popsize)),
    )
    yield from search.phase(_ask, _tell, run, run.batch)
    return float(best_f[0])


def _stagnation_limit(n: Integer, popsize: Integer) -> Integer:
    """The number of generations that may pass without a new lowest median cost."""
    return 20 + 60 * n // popsize


def _ask(run: CMARun) -> Value:
    """Sample x = mean + sigma * y, where y is distributed as N(0, C)."""
    state = run.state
    z, y = run.population.z, run.population.y
    n, popsize = z.shape
    is_running = run.generation[0] <= run.last_generation[0]
    with when(is_running):
        for i in loop(n):
            for k in loop(popsize):
                z[i, k] = normal(run.batch.run.stream)
        compute_steps(state, run.population)
        for i in loop(n):
            for k in loop(popsize):
                run.batch.points[i, k] = _boundary_transform(state.mean[i] + state.sigma[0] * y[i, k])
    return ask_batch(run.batch, where(is_running, popsize, 0))


def _tell(run: CMARun, evaluated: Value) -> None:
    f, order = run.batch.f, run.population.order
    n, popsize = run.population.z.shape
    tell_batch(run.batch, evaluated)
    argsort(f, order)
    update(run.state, run.parameters, run.population)
    run.generation[0] += 1
    median = f[order[popsize // 2]]
    run.recent_medians[run.generation[0] % run.recent_medians.shape[0]] = median
    run.best_f[0] = minimum(run.best_f[0], f[order[0]])
    with when(median < run.best_median[0]):
        run.best_median[0] = median
        run.last_generation[0] = run.generation[0] + _stagnation_limit(n, popsize)
    with when(_should_stop(run)):
        run.last_generation[0] = 0  # The next `_ask` then ends the run.


def _should_stop(run: CMARun) -> Value:
    best_f = run.best_f[0]
    std = run.state.sigma[0] * sqrt(_largest(run.state.C[:, 0]))  # Column 0 holds the diagonal.
    f_range = _largest(run.recent_medians) - best_f
    has_converged_or_diverged = ~((std > TOL_X) & (std < TOL_X_UP)) | (f_range <= TOL_FUN * abs(best_f))
    is_far_above_incumbent = best_f - run.incumbent > MAX_GAP_TO_INCUMBENT * f_range
    is_converging_above_incumbent = (best_f >= run.incumbent) & (std < TOL_X_ABOVE_INCUMBENT)
    return has_converged_or_diverged | is_far_above_incumbent | is_converging_above_incumbent


def _largest(numbers: Array1D) -> Value:
    largest = Variable(-math.inf)
    for i in loop(numbers.shape[0]):
        largest.value = maximum(largest.value, numbers[i])
    return largest.value


def _boundary_transform(x: Value) -> Value:
    """Map the real line onto [0, 1]: periodically, linearly inside and quadratically near the bounds.

    CMA-ES itself is then unconstrained, and a minimum on a bound looks to it like any smooth minimum.
    """
    margin = BOUNDARY_MARGIN
    x = reflect((x + margin) / (1 + 2 * margin)) * (1 + 2 * margin)
    near_lower_bound = x * x / (4 * margin)
    near_upper_bound = 1 - (1 + 2 * margin - x) ** 2 / (4 * margin)
    return where(x < 2 * margin, near_lower_bound, where(x < 1, x - margin, near_upper_bound))


def _inverse_boundary_transform(x: float) -> float:
    margin = BOUNDARY_MARGIN
    if x < margin:
        return math.sqrt(4 * margin * x) - margin
    return x if x < 1 - margin else 1 + margin - math.sqrt(4 * margin * (1 - x))
