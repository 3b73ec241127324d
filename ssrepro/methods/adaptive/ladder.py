"""Exploration: Sample-Sort with exchanges, and with steps and temperatures that tune themselves."""

import numpy as np

from ssrepro.kernels.arrays import Floats, Objective
from ssrepro.kernels.jit import helper
from ssrepro.kernels.maths import exp, log
from ssrepro.kernels.streams import draw
from ssrepro.methods import steps
from ssrepro.methods.adaptive.cube import Cube, chance, evaluate, left, mirrored, normal, pick, ranking

FIRST_STEP = 0.2
LONGEST_STEP = 0.5
# A step is steady when about a third of its moves are taken.
GROW = 1.3
SHRINK = 0.88
COLDEST = 0.05  # T_L / T_H


@helper
def explore(objective: Objective, cube: Cube, x: Floats, iterations: int) -> Floats:
    """Move the samplers `x[dimension, sampler]` in place, and return their costs."""
    m = x.shape[1]
    f = evaluate(objective, cube, x)
    step = np.full(m, FIRST_STEP)
    beta = np.empty(m)
    take = np.empty(m)
    u = np.empty((3, m))
    for _ in range(iterations):
        if not left(cube):
            break
        _set_temperatures(f, beta)
        draw(cube.stream, u.reshape(-1, 1))
        steps.sort(x, f, beta, u[:2], take[:1], steps.SWAP, True)
        trial = _propose(cube, x, step)
        steps.accept(x, f, beta, u[2], trial, evaluate(objective, cube, trial), take)
        for i in range(m):
            step[i] = min(step[i] * (GROW if take[i] else SHRINK), LONGEST_STEP)
    return f


@helper
def _set_temperatures(f: Floats, beta: Floats) -> None:
    """T_H is the gap from the lowest cost to the median, so the ladder cools as its samplers agree."""
    order = ranking(f)
    middle = len(f) // 2
    while middle and f[order[middle]] == np.inf:
        middle -= 1
    gap = f[order[middle]] - f[order[0]]
    for i in range(len(f)):
        beta[i] = exp(log(COLDEST) * (i / (len(f) - 1) - 1)) / (gap if gap > 1e-300 else 1e-300)


@helper
def _propose(cube: Cube, x: Floats, step: Floats) -> Floats:
    """Half of the moves follow the line between two samplers, and so the lie of the land."""
    dimension, m = x.shape
    trial = np.empty_like(x)
    for i in range(m):
        a = pick(cube, m)
        b = (a + 1 + pick(cube, m - 1)) % m
        along = chance(cube) < 0.5
        for d in range(dimension):
            move = 2 * (x[d, a] - x[d, b]) if along else normal(cube)
            trial[d, i] = mirrored(x[d, i] + step[i] * move / np.sqrt(dimension))
    return trial
