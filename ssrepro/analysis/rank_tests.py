"""Nonparametric tests of several methods over several problems, after Demšar (2006).

The functions take `errors[problem, method]`, in which lower is better. Only the order within a problem is
used, so the problems may have any scales.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
import scipy  # It loads `scipy.stats` only on first use.

ALPHA = 0.05
MOST_EXACT_RUNS = 30  # With more runs of each method, the rank-sum test uses the normal approximation.
MOST_PERMUTED_PROBLEMS = 10  # With more problems, Friedman's test uses the chi-squared approximation.
PERMUTATIONS = 9_999


class Friedman(NamedTuple):
    statistic: float  # Chi-squared, corrected for ties.
    p: float
    uncorrected: float  # The statistic without the correction for ties, which is how Demšar defines it.


class SignTest(NamedTuple):
    """One method against the control. A win is a problem on which the method has the lower error."""

    wins: int
    ties: int
    losses: int
    p: float  # Adjusted by Holm's procedure, over all comparisons with the control.
    unadjusted_p: float


class RankSumTest(NamedTuple):
    """One method's runs against the control's, on one problem."""

    p: float  # Adjusted by Holm's procedure, over all problems and methods.
    unadjusted_p: float
    verdict: str  # "+" if the method is significantly better, "-" if it is worse, and otherwise "=".


def ranks(errors: np.ndarray) -> np.ndarray:
    """1 is best, and tied methods share the mean of their ranks."""
    return scipy.stats.rankdata(errors, axis=1)


def friedman(errors: np.ndarray) -> Friedman | None:
    """None for two methods, where the sign test answers the same question exactly."""
    n, k = errors.shape
    if k < 3:
        return None
    excess = ranks(errors) - (k + 1) / 2
    excess = excess[excess.any(axis=1)]  # A problem on which all methods are tied says nothing.
    squares = float(np.sum(excess.sum(axis=0) ** 2))
    statistic = (k - 1) * squares / float(np.sum(excess**2)) if squares else 0.0
    p = scipy.stats.chi2.sf(statistic, k - 1)
    if squares and len(excess) <= MOST_PERMUTED_PROBLEMS:
        rng = np.random.default_rng(0)
        sums = sum(rng.permuted(np.tile(row, (PERMUTATIONS, 1)), axis=1) for row in excess)
        p = (1 + np.sum(np.square(sums).sum(axis=1) >= squares)) / (1 + PERMUTATIONS)
    return Friedman(statistic, float(p), 12 * squares / (n * k * (k + 1)))


def sign_tests(errors: np.ndarray, control: int) -> dict[int, SignTest]:
    """An exact two-sided sign test of each other method against the control. Ties are left out.

    Unlike a test on mean ranks, it does not depend on which other methods are present (Benavoli and others,
    2016). Unlike Wilcoxon's signed-rank test, it does not compare differences from different problems.
    """
    others = [method for method in range(errors.shape[1]) if method != control]
    wins = (errors[:, others] < errors[:, [control]]).sum(axis=0).tolist()
    losses = (errors[:, others] > errors[:, [control]]).sum(axis=0).tolist()
    raw = [
        float(scipy.stats.binomtest(won, won + lost).pvalue) if won + lost else 1.0
        for won, lost in zip(wins, losses, strict=True)
    ]
    return {
        method: SignTest(won, len(errors) - won - lost, lost, adjusted, p)
        for method, won, lost, adjusted, p in zip(others, wins, losses, holm(raw), raw, strict=True)
    }


def rank_sum_tests(errors: list[list[np.ndarray]], control: int) -> dict[tuple[int, int], RankSumTest]:
    """Wilcoxon's two-sided rank-sum test, by problem and method. `errors[problem][method]` holds the runs."""
    raw = {
        (problem, method): _rank_sum(runs, row[control])
        for problem, row in enumerate(errors)
        for method, runs in enumerate(row)
        if method != control
    }
    adjusted = holm([p for p, _ in raw.values()])
    return {
        place: RankSumTest(p, unadjusted, sign if p <= ALPHA else "=")
        for (place, (unadjusted, sign)), p in zip(raw.items(), adjusted, strict=True)
    }


def _rank_sum(runs: np.ndarray, control: np.ndarray) -> tuple[float, str]:
    """Both have the same number of runs, so the rank sum is symmetric about its mean, even with ties."""
    doubled = np.rint(2 * scipy.stats.rankdata(np.append(runs, control))).astype(
        int
    )  # A tie can give halves.
    own, other = doubled[: len(runs)].sum(), doubled[len(runs) :].sum()
    if own == other:
        return 1.0, "="
    if len(runs) <= MOST_EXACT_RUNS:
        tail = _rank_sum_cdf(tuple(np.sort(doubled)))[min(own, other)]
    else:
        # Ties make the sum move in long steps, so the continuity correction is half of the longest.
        excess = (abs(own - other) - np.diff(np.sort(doubled)).max()) / 2
        tail = scipy.stats.norm.sf(excess / math.sqrt(len(runs) * doubled.var(ddof=1) / 2))
    return min(1.0, 2 * float(tail)), "+" if own < other else "-"


@functools.lru_cache(maxsize=256)
def _rank_sum_cdf(pooled: tuple[int, ...]) -> np.ndarray:
    """The exact distribution function, up to its mean, of the sum of a random half of these ranks.

    scipy's exact method ignores ties, and its permutation test cannot enumerate the halves of 60 runs.
    """
    half = len(pooled) // 2
    ways = np.zeros((half + 1, sum(pooled) // 2 + 1))  # By the number of ranks taken, and by their sum.
    ways[0, 0] = 1
    for rank in pooled:
        ways[1:, rank:] += ways[:-1, :-rank]
    return np.cumsum(ways[half]) / math.comb(len(pooled), half)


def can_be_significant(runs: int, tests: int) -> bool:
    """Whether a method would be marked if all its runs beat all the control's, with no ties."""
    return tests * _rank_sum(np.arange(runs), np.arange(runs, 2 * runs))[0] <= ALPHA


def holm(p_values: list[float]) -> list[float]:
    """Holm's step-down adjustment, which bounds the chance of any false rejection."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0).tolist()


def fewest_problems(methods: int) -> int:
    """With fewer problems, not even a win on every one is significant after Holm's adjustment."""
    return math.ceil(math.log2(2 * (methods - 1) / ALPHA))
