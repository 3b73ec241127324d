"""The tests of published figures keep their false-alarm rate, allow for rounding, and see real changes."""

import itertools

import numpy as np
import pytest
from scipy import stats

from benchmarks.halves import raw, smallest_p, summary
from ssrepro.analysis import agreement
from ssrepro.analysis.error_summaries import mean_shift
from ssrepro.analysis.stats import Count
from ssrepro.model.published import Figure, Published
from ssrepro.spec.figures import Printed

SHAPES = {
    "two values": lambda rng, size: 389.006 + 0.512 * (rng.random(size) < 0.7),
    "zeros and outliers": lambda rng, size: 120.0 * (rng.random(size) < 0.04),
    "all equal": lambda rng, size: 100 + 1e-10 * rng.random(size),
    "heavy tail": lambda rng, size: abs(rng.standard_cauchy(size)) ** 1.5,
    "narrower than its rounding": lambda rng, size: rng.normal(394.52, 0.045, size),
}
LEVEL = 0.01 / 29


def printed(*texts, others=()):
    rows = [dict(zip(("runs", "mean", "std"), ("51", *each), strict=True)) for each in (texts, *others)]
    return Printed(rows, ("runs", "mean", "std")).read(rows[0])


@pytest.mark.parametrize("form", [raw, summary])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_rate_is_kept_and_a_shift_is_seen(shape, form):
    """At a true rate of 10%, under 1 seed in 10,000 gives over 20 alarms in 80."""
    rng, draw = np.random.default_rng(3), SHAPES[shape]
    sizes = [(6, 51), (25, 26), (51, 51), (300, 15)] * 20
    assert sum(smallest_p([[draw(rng, n), draw(rng, m)]], form) < 0.1 for n, m in sizes) <= 20
    theirs = draw(rng, 51)
    assert smallest_p([[draw(rng, 51) + 2 * theirs.std() + 2, theirs]], form) < LEVEL


@pytest.mark.parametrize("form", [raw, summary])
@pytest.mark.parametrize(("runs", "others"), [(4, 30), (30, 30), (150, 12)])
def test_with_two_values_no_level_is_exceeded(runs, others, form):
    """This sums over all outcomes, so it has no false alarms."""
    for ones in range(1, (runs + others) // 2, 1 + runs // 6):
        counts = np.arange(max(0, ones - others), min(ones, runs) + 1)
        halves = [[np.arange(runs) < own, np.arange(others) < ones - own] for own in counts]
        found = np.array([smallest_p([[2.5 * a, 2.5 * b]], form) for a, b in halves])
        chances = stats.hypergeom.pmf(counts, runs + others, ones, runs)
        assert all(chances @ (found <= level) <= level for level in (0.01, 1e-3, 1e-4, 1e-6))


def test_a_printed_number_stands_for_all_that_round_to_it():
    def agrees(error, *texts, **others):
        return agreement.error_test(np.full(51, error), printed(*texts, **others)) > LEVEL

    assert stats.ttest_ind_from_stats(100 + 7e-11, 1e-11, 51, 100, 0, 51).pvalue < 1e-20  # The control.
    assert agrees(100 + 7e-11, "100", "0") and agrees(1e-12, "0", "0")
    for mean in "3.95E+02", "395", "395.0":
        assert agrees(394.52, mean, "4.49E-02") and not agrees(394.3, mean, "4.49E-02")
    assert not agrees(394.52, "395.000", "0.0449")
    assert agrees(123_400, "123000", "0") and not agrees(123_400, "123000", "0", others=[("123456", "0")])
    assert agrees(0.004, "0.00", "0.00") and agrees(0.064, "0.06", "0.00")
    assert agrees(0.004, "0", "0", others=[("1.25", "0.75")])  # A spreadsheet has dropped the zeros of 0.00.
    assert not agrees(1e-6, "0.00E+00", "0.00E+00", others=[("1.25", "0.75")]) and not agrees(1e-6, "0", "0")


@pytest.mark.parametrize("outlier", [1e9, np.inf])
def test_an_outlier_of_ours_does_not_hide_a_shift(outlier):
    errors = np.append(np.full(50, 9.0), outlier)
    paper = printed("1.00", "1.00")
    assert mean_shift(errors, 51, *paper.mean_and_std).p > 0.5 and agreement.error_test(errors, paper) < 1e-12


def test_more_runs_detect_a_smaller_change():
    def limit(runs):
        errors = stats.norm.ppf((np.arange(runs) + 0.5) / runs, 10)
        return agreement.worst_passing_mean(errors, printed("10.000", "1.000"), 0, LEVEL)

    assert 10.4 < limit(1000) < limit(51) < limit(10) < 13 and limit(1) == np.inf


def test_what_is_said_to_pass_does_and_a_little_more_does_not():
    errors, paper = np.linspace(0, 4, 51), printed("2.00", "1.19")
    shift = agreement.worst_passing_mean(errors, paper, 0, LEVEL) - 2
    passes, fails = (agreement.error_test(errors + share * shift, paper) for share in (0.99, 1.001))
    assert fails < LEVEL < passes
    counts = Published(100, (80, 80))
    worst = round(100 * agreement.worst_passing_rate(Count(78, 100), counts, LEVEL))
    passes, fails = (agreement.count_test(Count(each, 100), counts) for each in (worst, worst - 1))
    assert fails < LEVEL < passes
    zeros = Published(51, mean_and_std=(Figure(0, 0),) * 2)
    unseen = agreement.unseen_runs(51, zeros, LEVEL)
    passes, fails = (agreement.error_test(7.0 * (np.arange(51) < n), zeros) for n in (unseen, unseen + 1))
    assert fails < LEVEL < passes


@pytest.mark.parametrize("shape", SHAPES)
def test_the_bound_is_above_the_exact_p_of_every_split(shape):
    pooled = SHAPES[shape](np.random.default_rng(5), 14) + np.arange(14) % 3
    splits = np.array([np.isin(range(14), each) for each in itertools.combinations(range(14), 4)])
    sums = splits @ pooled
    for split in splits[np.argsort(-sums)[:20]]:
        figures = Figure(pooled[~split].mean(), 0), Figure(pooled[~split].std(), 0)
        exact = np.mean(sums >= split @ pooled + 1e-9) + 1 / len(sums)
        assert agreement._chernoff_bound(pooled[split], 10, *figures) >= min(2 * exact, 1) - 1e-9
