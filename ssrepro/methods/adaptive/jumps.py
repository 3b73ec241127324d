"""Jumps of one variable at a time from the best point: the way out of a grid of local minima."""

import numpy as np

from ssrepro.kernels.arrays import Objective
from ssrepro.kernels.jit import helper
from ssrepro.methods.adaptive.cube import Cube, chance, evaluate, left, log_uniform, mirrored, pick

# As shares of the range.
SHORTEST = 0.02
LONGEST = 0.6


@helper
def jump(objective: Objective, cube: Cube, m: int, patience: int) -> None:
    """Go on until `patience` evaluations in a row have gained nothing."""
    dimension = len(cube.best)
    idle = 0
    trial = np.empty((dimension, m))
    while idle < patience and left(cube):
        for i in range(m):
            for d in range(dimension):
                trial[d, i] = cube.best[d]
            d = pick(cube, dimension)
            size = log_uniform(cube, SHORTEST, LONGEST)
            trial[d, i] = mirrored(trial[d, i] + (size if chance(cube) < 0.5 else -size))
        before = cube.record.best_f[0]
        evaluate(objective, cube, trial)
        idle = 0 if cube.record.best_f[0] < before else idle + m
