"""Check by one evaluation that the costs in a checkpoint, or in `known`, are those of the function in hand.

Only the best point is evaluated again, because no other earlier cost can become the result.
"""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from ssrepro.box.calling import Evaluate
from ssrepro.box.checkpoint import Checkpoint
from ssrepro.box.known import Known
from ssrepro.box.returned import true_cost
from ssrepro.kernels.arrays import Floats
from ssrepro.model.errors import InputError
from ssrepro.search.verify import is_same_cost, require_same_cost

SKIPS = "verify=False. noisy=True skips this check too, but it makes another search, which needs another path"
KNOWN_ROUNDING = 1e-5  # A known cost may have been typed or printed with six digits.


def verify_checkpoint(file: Checkpoint, evaluate: Evaluate) -> None:
    if not (costs := file.costs()):
        return
    best = min(costs, key=costs.__getitem__)

    def verify(point: Floats) -> None:
        for what, old, new, scale in _old_and_new(point, costs[best], costs.values(), evaluate):
            require_same_cost(old, new, file.path, SKIPS, scale, what)

    file.call_with_point(best, verify)


def verify_known(known: Known, evaluate: Evaluate) -> None:
    if not (known := [(point, cost) for point, cost in known if cost < math.inf]):
        return
    point, best = min(known, key=lambda pair: pair[1])
    for what, old, new, scale in _old_and_new(point, best, [cost for _, cost in known], evaluate):
        if not is_same_cost(old, new, scale, KNOWN_ROUNDING):
            raise InputError(
                f"known: its best point, {point.tolist()}, has {what} {old!r}, but fun gives {new!r}, so the "
                "function or its data has changed. Leave out known, and perhaps give that point as x0. If "
                "the costs are only rounded or random, give verify=False."
            )


def _old_and_new(
    point: Floats, old: float, costs: Iterable[float], evaluate: Evaluate
) -> Iterator[tuple[str, float, float, float]]:
    """Evaluate the point. Yield a name, both values and a scale for its cost, and for each value in `g`."""
    told: dict[int, float] = {}
    evaluate(point[np.newaxis], [0], told.__setitem__)
    yield "the cost", true_cost(old), true_cost(told[0]), max(abs(true_cost(cost)) for cost in costs)
    pairs = itertools.zip_longest(getattr(old, "g", []), getattr(told[0], "g", []), fillvalue=math.nan)
    for index, (before, now) in enumerate(pairs):
        yield f"among its constraints g[{index}] =", before, now, 1.0
