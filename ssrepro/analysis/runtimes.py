"""Running times to reach targets, as the COCO platform defines them.

Every evaluation counts here, including an annealer's calibration and starting points.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ssrepro.analysis.stats import Estimate
from ssrepro.analysis.study import CellTally

POINTS = 60
TARGETS = 10 ** np.linspace(2, -8, 51)  # Distances above the optimum.
RESAMPLES = 2000


class Runtime(NamedTuple):
    evaluations: np.ndarray  # From 1 to the end of the longest run, evenly spaced on a log scale.
    reached: np.ndarray  # The share of runs that had reached the target by then.
    expected: float


class Attempts(NamedTuple):
    """For each run, the evaluations up to its first success or its end, and whether it succeeded."""

    spent: np.ndarray
    succeeded: np.ndarray

    @property
    def expected(self) -> float:
        """The expected running time (ERT): the evaluations for one success, restarting after each failure."""
        return float(self.spent.sum() / self.succeeded.sum()) if self.succeeded.any() else math.inf


def attempts(tallies: Sequence[CellTally]) -> Attempts | None:
    """The runs of these cells, pooled as COCO pools instances. None if any cell's hits are unknown."""
    known = [
        hits + tally.entry.cell.setup_evaluations
        for tally in tallies
        if (hits := tally.first_hits()) is not None
    ]
    if not known or len(known) < len(tallies):
        return None
    hits = np.concatenate(known)
    evaluations = np.concatenate([tally.total_evaluations() for tally in tallies])
    return Attempts(np.where(np.isnan(hits), evaluations, hits), ~np.isnan(hits))


def most_evaluations(tally: CellTally) -> float:
    """Where a curve of this cell ends. A run exceeds its budget by its setup, and by `discarded: free`."""
    return float(tally.total_evaluations().max(initial=tally.entry.cell.budget))


def runtime(tally: CellTally) -> Runtime | None:
    if (runs := attempts([tally])) is None:
        return None
    grid = np.geomspace(1, most_evaluations(tally), POINTS)
    reached = np.searchsorted(np.sort(runs.spent[runs.succeeded]), grid, side="right") / len(runs.spent)
    return Runtime(grid, reached, runs.expected)


def ratio(first: Attempts, second: Attempts) -> Estimate | None:
    """The ratio of the expected running times, with a 95% bootstrap interval. Both need a success."""
    if not (first.succeeded.any() and second.succeeded.any()):
        return None
    rng = np.random.default_rng(0)
    with np.errstate(invalid="ignore"):
        ratios = _resampled(first, rng) / _resampled(second, rng)
    # Where neither succeeds the ratio could be anything, so that counts towards both ends.
    low = np.quantile(np.nan_to_num(ratios, nan=0, posinf=np.inf), 0.025, method="lower")
    high = np.quantile(np.nan_to_num(ratios, nan=np.inf, posinf=np.inf), 0.975, method="higher")
    return Estimate(first.expected / second.expected, float(low), float(high))


def _resampled(runs: Attempts, rng: np.random.Generator) -> np.ndarray:
    """The expected running time of each bootstrap sample. They are drawn in blocks, to limit memory."""
    count = len(runs.spent)
    block = max(1, 1_000_000 // count)
    expected = []
    for done in range(0, RESAMPLES, block):
        picks = rng.integers(count, size=(min(block, RESAMPLES - done), count))
        successes = runs.succeeded[picks].sum(axis=1)
        expected.append(np.where(successes, runs.spent[picks].sum(axis=1) / np.maximum(successes, 1), np.inf))
    return np.concatenate(expected)


def share_of_targets(tally: CellTally) -> np.ndarray:
    """The share of `TARGETS` that each run reached by its end. The problem must have an optimum."""
    gaps = tally.costs() - tally.entry.cell.problem.optimum
    return np.mean(gaps[:, np.newaxis] <= TARGETS, axis=1)


def targets_reached(tallies: Sequence[CellTally], per_dimension: np.ndarray) -> np.ndarray:
    """The share of all runs' targets that were reached by each number of evaluations per dimension."""
    hits = []
    for tally in tallies:
        problem = tally.entry.cell.problem
        for history in tally.histories():
            hits.append(history.reaching(TARGETS + (problem.optimum or 0.0)) / problem.dimension)
    ordered = np.sort(np.concatenate(hits))  # NaN goes last.
    return np.searchsorted(ordered, per_dimension, side="right") / len(ordered)


def convergence(tallies: Sequence[CellTally], evaluations: np.ndarray) -> np.ndarray:
    """The quartiles `[3, evaluation]` of the best cost so far, less the optimum if that is known."""
    best = []
    for tally in tallies:
        optimum = tally.entry.cell.problem.optimum or 0.0
        best += [history.best_by(evaluations) - optimum for history in tally.histories()]
    return np.quantile(best, [0.25, 0.5, 0.75], axis=0, method="nearest")
