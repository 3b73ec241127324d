"""Explore, refine, and start again, until the budget is spent."""

import numpy as np

from ssrepro.kernels.arrays import Floats, Objective
from ssrepro.kernels.jit import allocating, helper, launch
from ssrepro.kernels.maths import log
from ssrepro.kernels.streams import draw, new_streams
from ssrepro.methods.adaptive.cube import Cube, left, log_uniform, ranking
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


def search(task: Task, settings: Settings) -> Record:
    record = task.new_record()
    low, high = task.box.T
    x0 = low if task.x0 is None else task.x0
    anchor = np.array([(x0 - low) / np.where(high > low, high - low, 1), x0])
    for index in range(len(task.runs)):
        own = slice(index, index + 1)
        stream = new_streams(task.key, task.runs[own], range(1))
        entries = Record._make(column[own] for column in record)
        cube = Cube(task.box, anchor, anchor[0].copy(), entries, stream, task.budget, task.target, task.halt)
        launch(_episodes, task.objective, cube, settings.m, task.x0 is not None)
    record.rounds[:] = np.ceil(record.evaluations / settings.m)  # A batch is several rounds of m.
    return end_at_the_best(record)


@allocating
def _episodes(objective: Objective, cube: Cube, m: int, from_x0: bool) -> None:
    d = len(cube.best)
    # Every batch is a multiple of m, so that m workers are all kept busy.
    few = m * max(1, int((4 + 3 * log(float(d))) / m + 0.6))
    many = 2.0 * few
    wide_lead = 0
    while left(cube):
        before = left(cube)
        rival = cube.record.best_f[0]
        x = _starts(cube, few, from_x0 and before == cube.budget)
        f = explore(objective, cube, x, min(5 * d, before // few // 10))
        cheapest = ranking(f)[0]
        if f[cheapest] == np.inf:
            continue
        wide = wide_lead <= 0  # The two kinds share the budget equally.
        if wide:
            sigma = WIDE
            samples = max(few, int(min(many, left(cube) / (50 * np.sqrt(d))) / m) * m)
            many = min(many * GROWTH, MOST_SAMPLES)
        else:
            sigma = log_uniform(cube, *NARROW)
            samples = few
        refine(objective, cube, x[:, cheapest].copy(), sigma, samples, rival)
        wide_lead += (before - left(cube)) * (1 if wide else -1)
        if cube.record.best_f[0] < rival:
            _try_jumps(objective, cube, few)


@helper
def _starts(cube: Cube, count: int, with_x0: bool) -> Floats:
    x = np.empty((len(cube.best), count))
    draw(cube.stream, x.reshape(-1, 1))
    if with_x0:
        for d in range(len(x)):
            x[d, 0] = cube.anchor[0, d]
    return x


@helper
def _try_jumps(objective: Objective, cube: Cube, samples: int) -> None:
    """A short trial, and more patience only if it pays."""
    d = len(cube.best)
    before = cube.record.best_f[0]
    jump(objective, cube, samples, 50 * d)
    if cube.record.best_f[0] < before:
        jump(objective, cube, samples, 100 * d)
        refine(objective, cube, cube.best.copy(), AFTER_A_JUMP, samples, np.inf)
