"""Test whether our runs of a cell could have come from the program that gave a paper's figures.

As with a baseline, the tests assume only that the runs of both sides are exchangeable. Wherever rounding or a
summary leaves the paper's runs unknown, they take the case that agrees best with ours.
"""

import bisect
import math
from collections.abc import Callable

import numpy as np
import scipy  # It loads `scipy.optimize` only on first use.
from scipy.special import ndtr

from ssrepro.analysis.error_summaries import (
    decile_ranks,
    exceedance_test,
    mean_shift,
    with_noise,
)
from ssrepro.analysis.stats import Count, fisher
from ssrepro.model.published import Figure, Published

SHIFTS = np.geomspace(1e-10, 1e30, 2**14)  # The grid on which `worst_passing_mean` searches.


def nearest_count(ours: Count, paper: Published) -> Count:
    """Of the counts that round to the printed rate, return the one that is nearest to our rate."""
    least, most = paper.successes
    return Count(min(max(round(ours.rate * paper.runs), least), most), paper.runs)


def count_test(ours: Count, paper: Published) -> float:
    return fisher(ours, nearest_count(ours, paper))


def error_test(errors: np.ndarray, paper: Published, tolerance: float = 0.0) -> float:
    """Test the errors' location and their quantiles, with Bonferroni's correction for the two."""
    figures = [with_noise(each, tolerance) for each in paper.errors or paper.mean_and_std]
    ranks = decile_ranks(paper.runs)
    if paper.errors:
        location = _rank_sum_test(errors, figures)
        by_rank = {rank: figures[rank] for rank in ranks}
    else:
        mean, std = figures[0], paper.mean_and_std[1]
        # Both are bounds on the p of one test, so the smaller needs no correction.
        location = min(
            mean_shift(errors, paper.runs, mean, std).p, _chernoff_bound(errors, paper.runs, mean, std)
        )
        by_rank = {rank: _possible_error(rank, paper.runs, mean, std) for rank in ranks}
    return min(1.0, 2 * location, 2 * exceedance_test(errors, paper.runs, by_rank))


def _rank_sum_test(errors: np.ndarray, theirs: list[Figure]) -> float:
    """Wilcoxon's test, in which rounding makes a tie. The variance is that without ties, which is larger."""
    values, slack = np.transpose(theirs)
    ordered = np.sort(errors)
    above = len(errors) - np.searchsorted(ordered, values + slack, side="right")
    below = np.searchsorted(ordered, values - slack)
    variance = len(errors) * len(theirs) * (len(errors) + len(theirs) + 1) / 12
    return 2 * float(ndtr(-max(abs(above.sum() - below.sum()) / 2 - 0.5, 0) / math.sqrt(variance)))


def _possible_error(rank: int, runs: int, mean: Figure, std: Figure) -> Figure:
    """Return the range in which the error of this rank, from 0, must lie. This is Cantelli's inequality."""
    widest = std.value + std.slack
    down, up = widest * math.sqrt((runs - 1 - rank) / (rank + 1)), widest * math.sqrt(rank / (runs - rank))
    return Figure(mean.value + (up - down) / 2, mean.slack + (up + down) / 2)


def _chernoff_bound(errors: np.ndarray, runs: int, mean: Figure, std: Figure) -> float:
    """Bound the permutation test of the mean. This is sharper than `mean_shift` if one side has fewer runs.

    For any a and b > 0, the number of splits in which our side has at least its present sum is at most
    the product of 1 + exp(a + b x) over all errors x, divided by the product of exp(a + b x) over ours.
    With y = a + b x, log(1 + exp(y)) is y/2 plus a concave function of y². So by Jensen's inequality, the
    paper's mean and variance bound its part of the product.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        gap = float(errors.mean()) - mean.value
        ours = errors - mean.value - math.copysign(mean.slack, gap)
        scale = math.hypot(math.sqrt(np.mean(ours**2)), std.value + std.slack)
    if abs(gap) <= mean.slack or not 0 < scale < math.inf:
        return 1.0

    def log_splits(point: np.ndarray) -> float:
        a, b = point[0], point[1] / scale
        half = math.hypot(a, b * (std.value + std.slack)) / 2
        return np.logaddexp(0, -a - b * ours).sum() + runs * (a / 2 + np.logaddexp(half, -half))

    least = scipy.optimize.minimize(log_splits, [math.log(len(errors) / runs), 0], tol=1e-2).fun
    log_all = math.lgamma(len(errors) + runs + 1) - math.lgamma(len(errors) + 1) - math.lgamma(runs + 1)
    return 2 * math.exp(min(least - log_all, 0))


def _first(values: range | np.ndarray, fails: Callable[..., bool]) -> int:
    """Return the place of the first value that fails. Every later one must fail too."""
    return bisect.bisect_left(range(len(values)), True, key=lambda place: fails(values[place]))


def worst_passing_rate(ours: Count, paper: Published, level: float) -> float:
    fewer = range(ours.successes, -1, -1)
    place = _first(fewer, lambda successes: count_test(Count(successes, ours.runs), paper) < level)
    return fewer[max(place - 1, 0)] / ours.runs


def worst_passing_mean(errors: np.ndarray, paper: Published, tolerance: float, level: float) -> float:
    """Return the mean at which our errors would begin to fail, if they all rose by the same amount."""
    place = _first(SHIFTS, lambda shift: error_test(errors + shift, paper, tolerance) < level)
    return float(errors.mean()) + float(np.append(SHIFTS, np.inf)[place])


def unseen_runs(runs: int, paper: Published, level: float) -> int:
    """Return how many of our runs could be wrong by any amount and pass, if all the others were right."""
    exact = Published(paper.runs, mean_and_std=(Figure(0, 0), Figure(0, 0)))
    if paper.errors:
        exact = Published(paper.runs, errors=(Figure(0, 0),) * paper.runs)
    return _first(
        range(1, runs + 1), lambda wrong: error_test(1.0 * (np.arange(runs) < wrong), exact) < level
    )
