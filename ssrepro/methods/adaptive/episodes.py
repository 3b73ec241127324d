"""Descend, then explore, refine and start again, until the budget is spent."""

import numpy as np

from ssrepro.kernels.arrays import Floats, Objective
from ssrepro.kernels.jit import allocating, helper, launch
from ssrepro.kernels.maths import log
from ssrepro.kernels.streams import draw, new_streams
from ssrepro.methods.adaptive.cube import Cube, evaluate, left, log_uniform, ranking
from ssrepro.methods.adaptive.descent import descend
from ssrepro.methods.adaptive.jumps import jump
from ssrepro.methods.adaptive.ladder import explore
from ssrepro.methods.adaptive.refine import refine
from ssrepro.methods.record import Record, end_at_the_best
from ssrepro.methods.task import Task
from ssrepro.model.settings import Settings

# The first width of a refinement, as a share of the range. A wide one, with ever more samples, sees
# through ripples to the trend. A narrow one stays in its basin, for functions that have no trend.
WIDE = 0.12
NARROW = (0.01, 0.1)
AFTER_A_JUMP = 0.003
GROWTH = 1.5
MOST_SAMPLES = 1000
FIRST_REACH = 0.25
# numba compiles a function anew for each plain constant that it is given, but not for these.
FIRST_FITS = np.int64(4)
LATER_FITS = np.int64(1)

# The two kinds of cloud share the budget equally. Descents get a share of what each does.
KINDS = 3
WIDE_CLOUD, NARROW_CLOUD, DESCENT = range(KINDS)
SHARE_WHEN_LEADING = 0.3
SHARE_OTHERWISE = 0.06


def search(task: Task, settings: Settings) -> Record:
    record = task.new_record()
    low, high = task.box.T
    x0 = low if task.x0 is None else task.x0
    anchor = np.array([(x0 - low) / np.where(high > low, high - low, 1), x0])
    for index in range(len(task.runs)):
        own = slice(index, index + 1)
        stream = new_streams(task.key, task.runs[own], range(1))
        entries = Record._make(column[own] for column in record)
        cube = Cube(
            task.box,
            anchor,
            anchor[0].copy(),
            entries,
            stream,
            task.budget,
            settings.m,
            task.target,
            task.halt,
        )
        launch(_episodes, task.objective, cube, task.x0 is not None)
    record.rounds[:] = np.ceil(record.evaluations / settings.m)  # A batch is several rounds of m.
    return end_at_the_best(record)


@allocating
def _episodes(objective: Objective, cube: Cube, from_x0: bool) -> None:
    d = len(cube.best)
    m = cube.m
    few = m * max(1, int((4 + 3 * log(float(d))) / m + 0.6))
    many = 2.0 * few
    _survey(objective, cube, few, from_x0)
    record = cube.record.best_f[0]
    if record < np.inf:
        descend(objective, cube, cube.best.copy(), record, FIRST_REACH, FIRST_FITS, _allowance(cube))
    spent = np.zeros(KINDS)
    spent[DESCENT] = cube.budget - left(cube)
    leader = DESCENT
    rival = np.inf  # The best of the clouds. A descent may stop far from any minimum, so it does not count.
    while left(cube):
        before = left(cube)
        record = cube.record.best_f[0]
        kind = _furthest_behind(spent, leader)
        start = cube.best.copy()
        f = record
        if spent[WIDE_CLOUD] or record == np.inf:  # The first cloud forms where the descent ended.
            x = _starts(cube, few)
            costs = explore(objective, cube, x, 0 if kind == DESCENT else min(5 * d, before // few // 10))
            cheapest = ranking(costs)[0]
            start = x[:, cheapest].copy()
            f = costs[cheapest]
        if f == np.inf:
            continue
        lowest = np.inf
        if kind == DESCENT:
            descend(objective, cube, start, f, log_uniform(cube, *NARROW), LATER_FITS, _allowance(cube))
        elif kind == WIDE_CLOUD:
            samples = max(few, int(min(many, left(cube) / (50 * np.sqrt(d))) / m) * m)
            many = min(many * GROWTH, MOST_SAMPLES)
            lowest = refine(objective, cube, start, WIDE, samples, rival)
        else:
            lowest = refine(objective, cube, start, log_uniform(cube, *NARROW), few, rival)
        spent[kind] += before - left(cube)
        if cube.record.best_f[0] < record:
            leader = kind
        if lowest < rival or cube.record.best_f[0] < record:
            rival = min(rival, lowest, _try_jumps(objective, cube, few))


@helper
def _furthest_behind(spent: Floats, leader: int) -> int:
    behind = spent.copy()
    behind[DESCENT] /= SHARE_WHEN_LEADING if leader == DESCENT else SHARE_OTHERWISE
    return ranking(behind)[0]


@helper
def _allowance(cube: Cube) -> int:
    """For one descent. It leaves the clouds enough to converge, if the budget allows that at all."""
    return max(40 * len(cube.best), cube.budget // 25)


@helper
def _survey(objective: Objective, cube: Cube, few: int, from_x0: bool) -> None:
    """Evaluate some random points, and the middles of the better ones."""
    x = _starts(cube, 2 * few)
    if from_x0:
        for i in range(len(x)):
            x[i, 0] = cube.anchor[0, i]
    order = ranking(evaluate(objective, cube, x))
    middles = np.empty((len(x), few))
    for i in range(len(x)):
        total = 0.0
        for pair in range(few):
            total += x[i, order[2 * pair]] + x[i, order[2 * pair + 1]]
            middles[i, pair] = total / (2 * pair + 2)
    evaluate(objective, cube, middles)


@helper
def _starts(cube: Cube, count: int) -> Floats:
    x = np.empty((len(cube.best), count))
    draw(cube.stream, x.reshape(-1, 1))
    return x


@helper
def _try_jumps(objective: Objective, cube: Cube, samples: int) -> float:
    """A short trial, and more patience only if it pays. Gives the cost that it then refined to."""
    d = len(cube.best)
    before = cube.record.best_f[0]
    jump(objective, cube, samples, 50 * d)
    if cube.record.best_f[0] == before:
        return np.inf
    jump(objective, cube, samples, 100 * d)
    return refine(objective, cube, cube.best.copy(), AFTER_A_JUMP, samples, np.inf)
