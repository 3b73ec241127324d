"""Summaries of a cell's errors, and tests on them. Unlike histograms, they show a change of any scale.

The tests assume only that the runs of both sides are exchangeable, so they hold for errors of any shape.
"""

import math
from decimal import Decimal

import numpy as np
import scipy  # It loads `scipy.stats` only on first use.

from ssrepro.analysis.histograms import LOWEST_BIN
from ssrepro.analysis.shifts import Shift
from ssrepro.model.published import Figure

CPU_ROUNDING = 1e-6  # The same run on another machine may have an error that differs by this fraction.
FEWEST_DIGITS = 3  # A figure with fewer significant digits, such as 100 or 1e-05, has only dropped its zeros.


def read_figure(text: str, fewest_digits: int = FEWEST_DIGITS) -> Figure:
    """The slack is half a unit of the last digit, so that 3.95E+02 agrees with 394.52."""
    value = float(text := text.replace(",", "."))
    if not math.isfinite(value):
        return Figure(value, 0.0)
    digits = max(len(Decimal(text).as_tuple().digits), fewest_digits)
    printed = 5 * 10.0 ** (Decimal(text).adjusted() - digits) if value else 0.0
    return with_noise(Figure(value, printed))


def with_noise(figure: Figure, tolerance: float = 0.0) -> Figure:
    """Widen the slack to cover another machine's arithmetic, and errors that count as 0."""
    return Figure(
        figure.value, max(figure.slack, CPU_ROUNDING * abs(figure.value), 2.0**LOWEST_BIN, tolerance)
    )


def mean_and_std(errors: np.ndarray) -> tuple[float, float]:
    with np.errstate(over="ignore", invalid="ignore"):
        return float(errors.mean()), float(errors.std(ddof=1)) if len(errors) > 1 else 0.0


def summarised(errors: np.ndarray) -> dict[str, float]:
    mean, std = mean_and_std(errors)
    best, worst, median = (float(measure(errors)) for measure in (np.min, np.max, np.median))
    return {"best": best, "worst": worst, "median": median, "mean": mean, "std": std}


class MeanShift(Shift):
    """A shift in the mean. Its `variance` is an upper bound, so its p is a bound too."""

    @property
    def z(self) -> float:
        return self.excess / math.sqrt(self.variance) if self.excess else 0.0

    @property
    def p(self) -> float:
        return min(1.0, 2 * math.exp(-(self.z**2) / 2))


def mean_shift(errors: np.ndarray, runs: int, mean: Figure, std: Figure) -> MeanShift:
    """Compare our errors with the `runs`, `mean` and `std` of others, which is all that a paper prints.

    This is Hoeffding's bound on the permutation test of the mean, which needs only the pooled sum of squares.
    A t test would often fail a cell whose runs all agree, if the other side had a few outliers.
    """
    own_mean, own_std = mean_and_std(errors)
    total = len(errors) + runs
    weight = len(errors) * runs / total
    gap = own_mean - mean.value
    spread = math.hypot(
        math.sqrt(len(errors) - 1) * own_std,
        math.sqrt(runs - 1) * (std.value + std.slack),
        math.sqrt(weight) * gap,
    )
    if not math.isfinite(spread) or not (spread or gap):
        return MeanShift(0.0, 0.0)
    excess = math.copysign(weight * max(abs(gap) - mean.slack, 0), gap)
    without_replacement = (total - 1) / (total - np.sum(1 / np.arange(1, total + 1)))
    return MeanShift(excess / spread, float(without_replacement) / 4)


def decile_ranks(runs: int) -> list[int]:
    """The places, from 0 in sorted order, of the lowest error, the nine deciles and the highest error."""
    return [(runs - 1) * tenth // 10 for tenth in range(11)]


def exceedance_test(errors: np.ndarray, runs: int, by_rank: dict[int, Figure]) -> float:
    """An exact test of how many of our errors lie above, or below, each known error among `runs` others.

    An outlier hides a shift from the mean, but not from this test. It applies Bonferroni's correction.
    """
    ranks = np.array(list(by_rank))
    values, slack = np.transpose(list(by_rank.values()))
    column = errors[:, np.newaxis]
    ours = np.append((column > values + slack).sum(axis=0), (column < values - slack).sum(axis=0))
    theirs = np.append(runs - 1 - ranks, ranks)
    tails = scipy.stats.hypergeom.sf(ours - 1, len(errors) + runs, len(errors), ours + theirs)
    return min(1.0, len(tails) * float(tails.min()))
