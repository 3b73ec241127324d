"""The outer loop of `adaptive`: an initial sample, a local search, and restarts until the budget is spent.

Each restart belongs to one of three regimes. Each regime has a share of the evaluations, and the one that is
furthest below its share goes next. The first two are like those of BIPOP-CMA-ES, and get equal shares.

1. CMA-ES with a large initial step size, and a population that grows with each restart. This smooths over
   local minima, and suits functions with a global trend.
2. CMA-ES with a small, random initial step size and the default population. This stays in the basin in
   which it starts, and suits functions with no global trend.
3. A local search, which gets a smaller share.

CMA-ES starts from the result of a short run of parallel tempering, and a local search from the best of a
few random points. A restart that improves on the earlier ones is followed by a coordinate search.
"""

import math
from enum import Enum

import numpy as np

from ssrepro.kernels.arrays import AskTell, Floats
from ssrepro.kernels.distributions import log_uniform
from ssrepro.kernels.maths import elementwise
from ssrepro.kernels.values import Value
from ssrepro.methods.adaptive.cma_es import cma_es
from ssrepro.methods.adaptive.coordinate_search import coordinate_search
from ssrepro.methods.adaptive.local_search import local_search
from ssrepro.methods.adaptive.tempering import parallel_tempering
from ssrepro.methods.adaptive.unit_cube import AdaptiveRun
from ssrepro.methods.record import Record, rows_of, with_best_as_final
from ssrepro.methods.task import Task
from ssrepro.model.settings import Settings

# The initial step size sigma of CMA-ES, in regime 1, in regime 2, and after a coordinate search.
LARGE_SIGMA = 0.12
SMALL_SIGMA_RANGE = (0.01, 0.1)  # It is drawn log-uniformly. So is the radius of a later local search.
SIGMA_AFTER_COORDINATE_SEARCH = 0.003
# In regime 1, each restart multiplies the population size by this factor, up to the maximum.
POPSIZE_GROWTH = 1.5
MAX_POPSIZE = 1000

# A local search begins by fitting quadratic models to points at this radius from its starting point.
# FIRST is the local search that follows the initial sample, and LATER is any local search of regime 3.
FIRST_MODEL_RADIUS = 0.25
FIRST_MODEL_COUNT = 4
LATER_MODEL_COUNT = 1
# Evaluations per variable that a local search may use. It ends sooner if it stops improving. The first
# gets more, because with a total budget of up to FIRST_LOCAL_BUDGET evaluations per variable, CMA-ES would
# not converge, and the local search does better.
FIRST_LOCAL_BUDGET = 300
LATER_LOCAL_BUDGET = 40
# The evaluations of all local searches, as a fraction of those of either CMA-ES regime.
LOCAL_SHARE = 0.06
LOCAL_SHARE_WHILE_BEST = 0.3  # It replaces LOCAL_SHARE while the best point is from a local search.


class Regime(Enum):
    CMA_LARGE_SIGMA = 1
    CMA_SMALL_SIGMA = 2
    LOCAL_SEARCH = 3


def adaptive(task: Task, settings: Settings) -> AskTell[Record]:
    """Make the task's independent runs one after another. `minimize` has one, and an experiment many."""
    record = task.new_record()
    for index in range(len(task.runs)):
        row = slice(index, index + 1)
        search = AdaptiveRun(task._replace(runs=task.runs[row]), rows_of(record, row), settings.m)
        yield from _minimize(search, includes_x0=task.x0 is not None)
    record.rounds[:] = np.ceil(record.evaluations / settings.m)  # In a round, m workers evaluate m points.
    return with_best_as_final(record)


def _minimize(search: AdaptiveRun, includes_x0: bool) -> AskTell[None]:
    n, m = search.dimension, search.m
    # Hansen's default population size, 4 + 3 ln n, rounded to a multiple of m with a slight bias upwards.
    popsize = m * max(1, int((4 + 3 * math.log(n)) / m + 0.6))
    # A local search may use a fixed number of evaluations per variable, or 4% of the budget if that is more.
    local_budget = max(LATER_LOCAL_BUDGET * n, search.budget // 25)
    yield from _initial_sample(search, popsize, includes_x0)
    if search.best_f < math.inf:
        budget = max(FIRST_LOCAL_BUDGET * n, local_budget)
        yield from local_search(
            search, search.best_x, search.best_f, FIRST_MODEL_RADIUS, FIRST_MODEL_COUNT, budget
        )
    yield from _restarts(search, popsize, local_budget)


def _initial_sample(search: AdaptiveRun, popsize: int, includes_x0: bool) -> AskTell[None]:
    """Evaluate 2 * popsize random points, and then the centroids of the best 2, the best 4, and so on."""
    x = _random_points(search, 2 * popsize)
    if includes_x0:
        x[:, 0] = search.x0_in_cube
    costs = yield from search.evaluate(x)
    ranked = x[:, costs.argsort(kind="stable")]
    totals = np.cumsum(ranked[:, ::2] + ranked[:, 1::2], axis=1)
    yield from search.evaluate(totals / (2 * np.arange(1, popsize + 1)))


def _restarts(search: AdaptiveRun, popsize: int, local_budget: int) -> AskTell[None]:
    """Restart until the budget is spent. `spent` holds the evaluations that each regime has used."""
    large_popsize = 2.0 * popsize
    spent = dict.fromkeys(Regime, 0) | {Regime.LOCAL_SEARCH: search.budget - search.remaining}
    best_regime = Regime.LOCAL_SEARCH  # The regime that found the best point.
    # The lowest cost that CMA-ES has found. A local search may stop far from a minimum, so it does not count.
    incumbent = math.inf
    while remaining_before := search.remaining:
        best_before = search.best_f
        regime = _next_regime(spent, best_regime)
        start, f = search.best_x, best_before  # The first run of CMA-ES starts where the local search ended.
        if spent[Regime.CMA_LARGE_SIGMA] or best_before == math.inf:
            start, f = yield from _starting_point(search, regime, popsize)
        if f == math.inf:  # No starting point had a finite cost, so draw new ones.
            continue
        cma_best = math.inf
        if regime is Regime.LOCAL_SEARCH:
            yield from local_search(
                search, start, f, _random_small_sigma(search), LATER_MODEL_COUNT, local_budget
            )
        elif regime is Regime.CMA_LARGE_SIGMA:
            size = max(popsize, _affordable_popsize(search, large_popsize))
            large_popsize = min(large_popsize * POPSIZE_GROWTH, MAX_POPSIZE)
            cma_best = yield from cma_es(search, start, LARGE_SIGMA, size, incumbent)
        else:
            cma_best = yield from cma_es(search, start, _random_small_sigma(search), popsize, incumbent)
        spent[regime] += remaining_before - search.remaining
        if search.best_f < best_before:
            best_regime = regime
        if cma_best < incumbent or search.best_f < best_before:
            incumbent = min(incumbent, cma_best, (yield from _coordinate_search_then_cma_es(search, popsize)))


def _next_regime(spent: dict[Regime, int], best_regime: Regime) -> Regime:
    """The regime that has used the fewest evaluations relative to its share. A tie goes to the first."""
    local_share = LOCAL_SHARE_WHILE_BEST if best_regime is Regime.LOCAL_SEARCH else LOCAL_SHARE
    return min(Regime, key=lambda each: spent[each] / (local_share if each is Regime.LOCAL_SEARCH else 1))


def _starting_point(search: AdaptiveRun, regime: Regime, popsize: int) -> AskTell[tuple[Floats, float]]:
    """The best of `popsize` random points and its cost. For CMA-ES, parallel tempering first moves them."""
    # The tempering gets at most a tenth of what is left.
    iterations = min(5 * search.dimension, search.remaining // popsize // 10)
    x = _random_points(search, popsize)
    costs = yield from parallel_tempering(search, x, 0 if regime is Regime.LOCAL_SEARCH else iterations)
    return x[:, costs.argmin()], costs.min()


def _affordable_popsize(search: AdaptiveRun, wanted: float) -> int:
    """A multiple of m, small enough for the remaining budget to last 50 sqrt(n) generations."""
    return int(min(wanted, search.remaining / (50 * math.sqrt(search.dimension))) / search.m) * search.m


def _random_points(search: AdaptiveRun, count: int) -> Floats:
    return search.uniforms(search.dimension * count).reshape(search.dimension, count)


def _random_small_sigma(search: AdaptiveRun) -> float:
    return float(elementwise(_small_sigma, search.uniforms(1))[0])


def _small_sigma(u: Value) -> Value:
    return log_uniform(u, *SMALL_SIGMA_RANGE)


def _coordinate_search_then_cma_es(search: AdaptiveRun, popsize: int) -> AskTell[float]:
    """Try a short coordinate search. If it improves, go on with a longer one, and finish with CMA-ES.

    Return the lowest cost that CMA-ES found, or infinity if it did not run.
    """
    best_before = search.best_f
    yield from coordinate_search(search, popsize, patience=50 * search.dimension)
    if search.best_f == best_before:
        return math.inf
    yield from coordinate_search(search, popsize, patience=100 * search.dimension)
    return (
        yield from cma_es(search, search.best_x, SIGMA_AFTER_COORDINATE_SEARCH, popsize, incumbent=math.inf)
    )
