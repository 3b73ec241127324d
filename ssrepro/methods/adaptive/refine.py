"""Refinement: a cloud of samples closes in on one minimum, and takes the shape of its valley."""

import numpy as np

from ssrepro.kernels.arrays import Floats, Objective
from ssrepro.kernels.jit import helper, inline
from ssrepro.methods.adaptive.cube import Cube, evaluate, left, mirrored, normal, ranking
from ssrepro.methods.adaptive.shape import Shape, learn, learning_rates, new_shape, stretch

MARGIN = 0.02  # The share of the range, at each wall, that `_fold` bends.
CONVERGED = 1e-14
LOST = 1e3
# Give up when the rival is this many times lower than the recent costs are apart,
HOPELESS = 2.0
# or when the cloud is this small and has still not beaten it.
FOUND_BEFORE = 1e-5


@helper
def refine(
    objective: Objective, cube: Cube, start: Floats, sigma: float, samples: int, rival: float
) -> float:
    """Stop at a minimum, or once there is little hope of a cost below `rival`. Gives the lowest cost."""
    d = len(start)
    shape = new_shape(d)
    for i in range(d):
        shape.mean[i] = _unfold(start[i])
    rates = learning_rates(shape, samples)
    z = np.empty((d, samples))
    y = np.empty((d, samples))
    medians = np.full(3 + 5 * d // samples, np.inf)
    patience = 20 + 60 * d // samples
    lowest = np.inf
    lowest_median = np.inf
    generation = 0
    last_progress = 0
    while left(cube) and generation - last_progress <= patience:
        f = evaluate(objective, cube, _sample(cube, shape, sigma, z, y))
        order = ranking(f)
        sigma = learn(shape, rates, z, y, order, sigma)
        generation += 1
        medians[generation % len(medians)] = median = f[order[samples // 2]]
        lowest = min(lowest, f[order[0]])
        if median < lowest_median:
            lowest_median = median
            last_progress = generation
        if _is_over(sigma * np.sqrt(shape.covariance[:, 0].max()), lowest, medians.max() - lowest, rival):
            break
    return lowest


@inline
def _is_over(width: float, lowest: float, scatter: float, rival: float) -> bool:
    settled = not CONVERGED < width < LOST or scatter <= CONVERGED * abs(lowest)
    return settled or lowest - rival > HOPELESS * scatter or (lowest >= rival and width < FOUND_BEFORE)


@helper
def _sample(cube: Cube, shape: Shape, sigma: float, z: Floats, y: Floats) -> Floats:
    points = np.empty_like(z)
    for i in range(len(z)):
        for sample in range(z.shape[1]):
            z[i, sample] = normal(cube)
    stretch(shape, z, y)
    for i in range(len(z)):
        for sample in range(z.shape[1]):
            points[i, sample] = _fold(shape.mean[i] + sigma * y[i, sample])
    return points


@inline
def _fold(x: float) -> float:
    """The whole line onto [0, 1], smoothly, so that a minimum on a wall is like any other."""
    x = mirrored((x + MARGIN) / (1 + 2 * MARGIN)) * (1 + 2 * MARGIN)
    if x < 2 * MARGIN:
        return x * x / (4 * MARGIN)
    return x - MARGIN if x < 1 else 1 - (1 + 2 * MARGIN - x) ** 2 / (4 * MARGIN)


@inline
def _unfold(x: float) -> float:
    if x < MARGIN:
        return np.sqrt(4 * MARGIN * x) - MARGIN
    return x if x < 1 - MARGIN else 1 + MARGIN - np.sqrt(4 * MARGIN * (1 - x))
