"""Two-sample tests of whether our runs and a baseline's runs come from the same distribution.

If the engine is unchanged, the two sets of runs of a cell are exchangeable: given all their values,
any of them might have been ours. Every test here rests on that alone.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import scipy  # It loads `scipy.stats` only on first use.
from scipy.special import ndtr, ndtri

from ssrepro.analysis.histograms import Histogram
from ssrepro.analysis.stats import Count


class Shift(NamedTuple):
    """How far our runs lie above the baseline's. Shifts of independent cells add up."""

    excess: float  # The sum of our runs' ranks, less what chance expects. Ranks span at most 1.
    variance: float

    @property
    def z(self) -> float:
        """Shrunk as in Bernstein's inequality, since a few rare events are far from normal."""
        size = max(abs(self.excess) - 0.5, 0)
        return math.copysign(size / math.sqrt(self.variance + size / 3), self.excess) if size else 0.0

    @property
    def p(self) -> float:
        return 2 * float(ndtr(-abs(self.z)))


def rank_shift(ours: Histogram, theirs: Histogram) -> Shift:
    """Wilcoxon's rank sum, with its exact variance under ties."""
    bins = sorted(ours.keys() | theirs.keys())
    own = np.array([ours[each] for each in bins], float)
    both = own + [theirs[each] for each in bins]
    runs = own.sum()
    total = both.sum()
    if runs in (0, total):
        return Shift(0.0, 0.0)
    ranks = (np.cumsum(both) - both / 2) / total - 0.5
    if len(bins) == 2:
        ranks *= 2  # Two bins differ by 0.5 in rank. Scale so that one success counts as 1.
    variance = runs * (total - runs) / (total - 1) * (both @ ranks**2) / total
    return Shift(float(own @ ranks), float(variance))


def threshold_test(ours: Histogram, theirs: Histogram) -> float:
    """Fisher's exact test of the runs below each edge between bins, with Bonferroni's correction.

    For one cell, `Shift.p` is too cautious: it gives 2e-4 if 30 runs all lie above 30 others.
    """
    bins = sorted(ours + theirs)
    own = np.cumsum([ours[each] for each in bins])
    both = own + np.cumsum([theirs[each] for each in bins])
    if len(bins) < 2:
        return 1.0
    chance = both[-1], both[:-1], own[-1]
    hypergeom = scipy.stats.hypergeom
    tails = np.minimum(hypergeom.cdf(own[:-1], *chance), hypergeom.sf(own[:-1] - 1, *chance))
    return min(1.0, 2 * len(tails) * float(tails.min()))


def rate_shift(ours: Count, theirs: Count) -> Shift:
    return rank_shift(_success_histogram(ours), _success_histogram(theirs))


def _success_histogram(count: Count) -> Histogram:
    return Counter({0: count.runs - count.successes, 1: count.successes})


def added(shifts: Iterable[Shift]) -> Shift:
    """The sum is of the same class as its terms."""
    first, *others = shifts
    return type(first)(*map(math.fsum, zip(first, *others, strict=True)))


def detectable_change(pairs: Sequence[tuple[Count, Count]], alpha: float) -> float:
    """The change in every rate that the summed shifts detect with 50% power, at the noisiest rate of 0.5."""
    weight = sum(ours.runs * theirs.runs / (ours.runs + theirs.runs) for ours, theirs in pairs)
    z = float(ndtri(alpha / 2))
    size = z**2 / 6 + math.sqrt(z**4 / 36 + z**2 * weight / 4)  # Solves Shift.z for the excess.
    return (size + 0.5) / weight


class PermutationTest(NamedTuple):
    """The outcome of a permutation test on a sum over cells."""

    p: float
    by_cell: list[float]


def permutation_tests(
    cells: Sequence[tuple[Count, Count, Count | None]], alpha: float
) -> tuple[PermutationTest, PermutationTest]:
    """Test the sum of squared shifts, and the growth in the distance to the paper.

    Each cell has our count, the baseline's and the paper's. Cells are permuted one at a time,
    so that memory does not grow with their number.
    """
    rng = np.random.default_rng(0)
    permutations = int(10 / alpha)
    sums = np.zeros((2, permutations + 1))
    observed = np.zeros((2, len(cells)))
    for index, (ours, theirs, paper) in enumerate(cells):
        pooled_successes = ours.successes + theirs.successes
        total = ours.runs + theirs.runs
        # The first value is the observed one. The others come from random permutations of the runs.
        successes = np.append(
            ours.successes,
            rng.hypergeometric(pooled_successes, total - pooled_successes, ours.runs, permutations),
        )
        share = pooled_successes / total
        spread = ours.runs * share * (1 - share) * theirs.runs / total
        terms = np.zeros_like(sums)
        terms[0] = (successes - ours.runs * share) ** 2 / max(spread, 1)
        if paper:
            terms[1] = abs(successes / ours.runs - paper.rate) - abs(
                (pooled_successes - successes) / theirs.runs - paper.rate
            )
        sums += terms
        observed[:, index] = terms[:, 0]
    p_squares, p_growth = np.mean(sums >= sums[:, :1] - 1e-9, axis=1)
    return PermutationTest(p_squares, observed[0].tolist()), PermutationTest(p_growth, observed[1].tolist())
