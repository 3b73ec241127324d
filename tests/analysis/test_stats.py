import numpy as np
import pytest
from scipy.stats import binom, binomtest

from ssrepro.analysis import stats
from ssrepro.analysis.stats import Count


def test_wilson_interval_solves_its_own_equation():
    _, *limits = stats.rate(Count(30, 100))
    assert [abs(0.3 - p) / np.sqrt(p * (1 - p) / 100) for p in limits] == pytest.approx([1.96] * 2, abs=1e-3)


@pytest.mark.parametrize("interval", [stats.difference, lambda *pair: stats.mean_difference([pair])])
@pytest.mark.parametrize(("p", "q"), [(0.5, 0.5), (0.9, 0.3), (0.1, 0.2)])
def test_intervals_of_a_difference_cover_about_95_percent(interval, p, q):
    """Summed over every outcome, so nothing here is random."""
    covered = 0
    for a in range(51):
        for b in range(51):
            _, low, high = interval(Count(a, 50), Count(b, 50))
            covered += (low <= p - q <= high) * np.prod(binom.pmf([a, b], 50, [p, q]))
    assert 0.93 < covered < 0.975


@pytest.mark.parametrize("n", [6, 7, 20, 100])
def test_the_medians_interval_is_the_narrowest_that_covers_95_percent(n):
    middle, low, high = stats.median(np.arange(n, 0, -1.0))
    assert (middle, high) == ((n + 1) / 2, n + 1 - low)
    assert 2 * binom.cdf(low - 1, n, 0.5) <= 0.05 < 2 * binom.cdf(low, n, 0.5)


def test_five_values_cannot_bound_a_median():
    assert stats.median(np.arange(5.0)) == (2, -np.inf, np.inf)


@pytest.mark.parametrize("runs", [1, 7, 100, 10**6])
def test_wilsons_interval_is_scipys(runs):
    for successes in {0, 1, runs // 3, runs - 1, runs}:
        expected = binomtest(successes, runs).proportion_ci(method="wilson")
        assert stats.rate(Count(successes, runs))[1:] == pytest.approx(expected, rel=1e-12, abs=0)
