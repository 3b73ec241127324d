"""What papers report of an instance: the best and the mean value, and the gap to the best known."""

from typing import NamedTuple

import numpy as np

from ssrepro.analysis.study import CellTally


class Values(NamedTuple):
    """The first three are of the runs that have a solution, and are None without any."""

    best_value: float | None
    mean_value: float | None
    gap: float | None  # The mean, in per cent. It is negative for a value better than the best known.
    no_solution: int


def values_of(tally: CellTally) -> Values:
    costs, problem = tally.costs(), tally.entry.cell.problem
    solved = costs[costs < np.inf]
    if not len(solved):
        return Values(None, None, None, len(costs))
    best, mean = float(solved.min()), float(solved.mean())
    gap = 100 * float(np.mean(solved - problem.optimum)) / abs(problem.optimum) if problem.optimum else None
    return Values(problem.value_of(best), problem.value_of(mean), gap, len(costs) - len(solved))
