"""Under noise the lowest cost seen is mostly luck. Pick a point that is good on average instead."""

import math
from collections.abc import Callable

import numpy as np

from ssrepro.kernels.arrays import Floats

RESERVE = 0.2  # Of the budget, for this.
CROWDS = (8, 30, 100, 300, 1000)
MOST_CANDIDATES = 16


def candidates(x: Floats, costs: Floats, evaluations: int) -> Floats:
    """From all that was evaluated, `x[point, variable]`: the middles of crowds of low points, and the lowest.

    The errors of a crowd's members cancel in its middle, unless they lie in several basins.
    """
    order = np.argsort(costs, kind="stable")[: np.isfinite(costs).sum()]
    middles = [x[order[:size]].mean(axis=0) for size in CROWDS if 2 * size <= len(order)]
    count = min(MOST_CANDIDATES, max(1, evaluations // 12))
    return np.array([*middles[::-1][: count // 2 + 1], *x[order[:count]]][:count])


def contest(x: Floats, evaluations: int, costs_of: Callable[[Floats], Floats]) -> tuple[Floats, float]:
    """Evaluate them all afresh, drop the worse half, and so on. Gives the winner, and its mean cost."""
    stages = math.ceil(math.log2(len(x))) + 1
    samples = np.empty((len(x), 0))
    for left in range(stages, 0, -1):
        repeats = max(1, evaluations // left // len(x))
        evaluations -= repeats * len(x)
        costs = costs_of(np.repeat(x, repeats, axis=0)).reshape(len(x), repeats)
        samples = np.hstack([samples, costs])
        kept = np.argsort(_means(samples), kind="stable")[: math.ceil(len(x) / 2)]
        x = x[kept]
        samples = samples[kept]
    return x[0], float(_means(samples)[0])


def _means(samples: Floats) -> Floats:
    """Of those that have a value."""
    return np.ma.masked_invalid(samples).mean(axis=1).filled(np.inf)
