"""Running times to reach targets: in evaluations, as the COCO platform defines them, and in seconds.

Every evaluation counts here, including an annealer's calibration and starting points.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ssrepro.analysis import stats
from ssrepro.analysis.stats import Estimate
from ssrepro.analysis.study import CellTally
from ssrepro.model.cells import Allowance

POINTS = 60
TARGETS = 10 ** np.linspace(2, -8, 51)  # Distances above the optimum.
RESAMPLES = 2000
CERTAINTY = 0.99


class Runtime(NamedTuple):
    evaluations: np.ndarray  # From 1 to the end of the longest run, evenly spaced on a log scale.
    reached: np.ndarray  # The share of runs that had reached the target by then.


class Attempts(NamedTuple):
    """For each run, the evaluations up to its first success or its end, and whether it succeeded."""

    spent: np.ndarray
    succeeded: np.ndarray

    @property
    def expected(self) -> float:
        """The expected running time (ERT): the evaluations for one success, restarting after each failure."""
        return float(self.spent.sum() / self.succeeded.sum()) if self.succeeded.any() else math.inf


def time_to_solution(tally: CellTally) -> Estimate | None:
    """Return the seconds after which repeated runs have succeeded with a chance of 99%.

    The interval comes from Wilson's for the rate. A late run is charged its budget, at which it could end.
    """
    if not (seconds := tally.entry.cell.seconds) or tally.count is None:
        return None
    one_run = float(np.where(tally.costs() < np.inf, tally.column("elapsed"), seconds).mean())
    value, longest, shortest = (
        one_run * math.log(1 - CERTAINTY) / math.log(1 - min(rate, CERTAINTY)) if rate else math.inf
        for rate in stats.rate(tally.count)
    )
    return Estimate(value, shortest, longest)


def attempts(tallies: Sequence[CellTally]) -> Attempts | None:
    """The runs of these cells, pooled as COCO pools instances. None if any cell's hits are unknown."""
    known = list(filter(None, map(_attempts, tallies)))
    if not known or len(known) < len(tallies):
        return None
    return Attempts(*map(np.concatenate, zip(*known, strict=True)))


def _attempts(tally: CellTally) -> Attempts | None:
    evaluations = tally.total_evaluations()
    if tally.count and tally.entry.scoring.score != "best" and not tally.entry.cell.seconds:
        # Such a run is judged when it ends, so it spends all of its evaluations.
        return Attempts(evaluations, tally.costs() <= tally.entry.target)
    if (hits := tally.first_hits()) is None:
        return None
    failed = np.isnan(hits)
    return Attempts(np.where(failed, evaluations, hits + tally.entry.cell.setup_evaluations), ~failed)


def best_budget(by_budget: dict[Allowance, list[CellTally]]) -> tuple[Allowance, Attempts] | None:
    """The budget with the lowest expected running time, and its runs. With no success, the largest budget.

    Restarts of short runs often succeed sooner than a long run, so no one budget is fair to all methods.
    """
    known = [(budget, runs) for budget, tallies in by_budget.items() if (runs := attempts(tallies))]
    return min(known, key=lambda each: (each[1].expected, -each[0]), default=None)


def why_unknown(tallies: Sequence[CellTally]) -> Iterator[str]:
    """Why some of these cells have runs but no running time."""
    if any(tally.entry.target is None for tally in tallies):
        yield "A function with no known optimum has no running time, because it has no successes."
    if any(tally.count and not (tally.entry.cell.seconds or _attempts(tally)) for tally in tallies):
        yield (
            "Some running times are n/a, because the runs have no histories and were stored under another "
            "tolerance or optimum. To get them, set 'history: true' and run with --update."
        )


def most_evaluations(tally: CellTally) -> float:
    """Where a curve of this cell ends. A run exceeds its budget by its setup, and by `discarded: free`."""
    return float(tally.total_evaluations().max(initial=tally.entry.cell.budget))


def runtime(tally: CellTally) -> Runtime | None:
    """None also if the runs are judged when they end, since they then have no time of first success."""
    if tally.entry.scoring.score != "best" or (runs := attempts([tally])) is None:
        return None
    grid = np.geomspace(1, most_evaluations(tally), POINTS)
    reached = np.searchsorted(np.sort(runs.spent[runs.succeeded]), grid, side="right") / len(runs.spent)
    return Runtime(grid, reached)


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
