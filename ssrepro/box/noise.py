"""Under noise, the lowest cost seen is mostly a lucky draw. Choose a point that is good on average."""

import math
from collections.abc import Callable

import numpy as np

from ssrepro.kernels.arrays import AskTell, Floats

RESERVE = 0.2  # The share of the budget that is kept for this.
CENTROID_SIZES = (8, 30, 100, 300, 1000)
MOST_CANDIDATES = 16


def candidates(x: Floats, costs: Floats, evaluations: int) -> Floats:
    """From all that was evaluated, `x[point, variable]`: centroids of the best points, and the best points.

    The errors of the points cancel in their centroid, unless they lie in several basins.
    """
    order = np.argsort(costs, kind="stable")[: np.isfinite(costs).sum()]
    centroids = [x[order[:size]].mean(axis=0) for size in CENTROID_SIZES if 2 * size <= len(order)]
    count = min(MOST_CANDIDATES, max(1, evaluations // 12))
    return np.array([*centroids[::-1][: count // 2 + 1], *x[order[:count]]][:count])


def successive_halving(
    x: Floats, evaluations: int, costs_of: Callable[[Floats], AskTell[Floats]]
) -> AskTell[tuple[Floats, float]]:
    """Evaluate all the points again, drop the worse half, and repeat. Returns the last, and its mean cost."""
    stages = math.ceil(math.log2(len(x))) + 1
    samples = np.empty((len(x), 0))
    for left in range(stages, 0, -1):
        repeats = max(1, evaluations // left // len(x))
        evaluations -= repeats * len(x)
        costs = yield from costs_of(np.repeat(x, repeats, axis=0))
        samples = np.hstack([samples, costs.reshape(len(x), repeats)])
        kept = np.argsort(_means(samples), kind="stable")[: math.ceil(len(x) / 2)]
        x = x[kept]
        samples = samples[kept]
    return x[0], float(_means(samples)[0])


def _means(samples: Floats) -> Floats:
    """Return the mean of the finite costs in each row. A power of two keeps a sum of huge ones finite."""
    finite = np.ma.masked_invalid(samples)
    unit = 2.0**64 if (abs(finite.filled(0)) > 1e200).any() else 1.0
    return np.ma.masked_invalid(samples / unit).mean(axis=1).filled(np.inf) * unit
