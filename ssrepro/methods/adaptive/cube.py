"""The adaptive search sees every box as the unit cube. All of its evaluations pass through here."""

from typing import NamedTuple

import numpy as np

from ssrepro.kernels.arrays import Floats, Ints, Objective, Words
from ssrepro.kernels.jit import helper, inline
from ssrepro.kernels.maths import clamp, cos, exp, log
from ssrepro.kernels.streams import uniform
from ssrepro.methods.record import Record, note


class Cube(NamedTuple):
    """One run."""

    box: Floats
    anchor: Floats  # One point in the cube and in the box, so that x0 is evaluated without rounding.
    best: Floats  # In the cube.
    record: Record
    stream: Words
    budget: int
    m: int  # Every batch is a multiple of it, so that m workers are all kept busy.
    target: float
    halt: Ints


@inline
def left(cube: Cube) -> int:
    return 0 if cube.halt[0] else cube.budget - cube.record.evaluations[0]


@helper
def evaluate(objective: Objective, cube: Cube, points: Floats) -> Floats:
    """The costs of `points[dimension, lane]`, in one call. Those beyond the budget cost infinity."""
    f = np.full(points.shape[1], np.inf)
    lanes = min(len(f), left(cube))
    if lanes == 0:
        return f
    x = np.empty((len(points), lanes))
    for d in range(len(x)):
        low, high = cube.box[d, 0], cube.box[d, 1]
        for lane in range(lanes):
            x[d, lane] = clamp(
                cube.anchor[1, d] + (points[d, lane] - cube.anchor[0, d]) * (high - low), low, high
            )
    objective(x, f[:lanes])
    cheapest = ranking(f)[0]
    if f[cheapest] < cube.record.best_f[0]:
        for d in range(len(x)):
            cube.best[d] = points[d, cheapest]
    note(cube.record, x, f[:lanes], cube.target, True)
    return f


@helper
def ranking(f: Floats) -> Ints:
    return np.argsort(f, kind="mergesort")


@inline
def chance(cube: Cube) -> float:
    return uniform(cube.stream, 0)


@inline
def pick(cube: Cube, count: int) -> int:
    return int(chance(cube) * count)


@inline
def normal(cube: Cube) -> float:
    return np.sqrt(-2 * log(1 - chance(cube))) * cos(2 * np.pi * chance(cube))


@inline
def log_uniform(cube: Cube, low: float, high: float) -> float:
    return low * exp(chance(cube) * log(high / low))


@inline
def mirrored(x: float) -> float:
    """Reflect into [0, 1], as often as it takes."""
    return abs(x - 2 * np.floor(x / 2 + 0.5))
