"""The temperatures that `anneal` sets for itself."""

import math
import sys

import pytest
from scipy.stats import mannwhitneyu

import ssrepro
from benchmarks.penalties import knapsack, timetable
from ssrepro.annealing import descent


def costs(problem, penalty, seeds, **options):
    return [ssrepro.anneal(**problem(penalty), maxfev=2000, seed=seed, **options).fun for seed in seeds]


@pytest.mark.parametrize("problem", [knapsack, timetable])
def test_a_penalty_does_as_well_as_infinity(problem):
    """Each of the three comparisons has a false-alarm rate of 1 in 5,000."""
    forbidden = costs(problem, math.inf, range(10))

    def p(penalty, **options):
        penalised = costs(problem, penalty, range(10, 20), **options)
        return mannwhitneyu(penalised, forbidden, alternative="greater").pvalue

    assert min(map(p, [1e6, 1e15, sys.float_info.max])) > 2e-4
    assert p(1e6, t_high=1e6, t_low=1e3) < 2e-4  # The control: temperatures that follow the penalty.


def stages(numbers, means):
    return [
        descent.Falls(n / 2**k / 1000, n, mean)
        for k, (n, mean) in enumerate(zip(numbers, means, strict=True))
    ]


def test_the_scale_is_that_of_the_last_downhill_moves():
    finished = stages([40, 40, 40, 20, 0], [9, 5, 2, 0.5, 0])
    assert descent.scale(finished) == pytest.approx((40 * 2 + 20 * 0.5) / 60)
    assert descent.last_rate(finished) == 20 / 8000
    assert descent.scale(stages([3, 1, 0], [1, 1, 0])) == 0


def test_a_descent_that_is_cut_short_expects_smaller_moves():
    assert descent.scale(stages([40] * 4, [8, 4, 2, 1])) < 1
    assert descent.scale(stages([40] * 4, [2] * 4)) == 2


def test_continuous_variables_give_no_scale():
    shrinking = stages([20] * 6, [4.0**-k for k in range(6)])
    assert descent.is_over(shrinking, spent=640, budget=10**6)
    assert descent.scale(shrinking) == 0
    assert descent.scale(stages([20] * 6, [900, 800, 500, 3, 2, 1])) > 0  # A weighted term has gone.
    assert descent.scale([descent.Falls(0.5, 40, 1.0), descent.Falls(0.01, 2, 1.0)]) == 0


def test_a_chance_drop_does_not_end_the_descent():
    early = stages([12, 5], [1, 1])
    assert not descent.is_over(early, spent=40, budget=10**6)
    assert descent.is_over(early, spent=40, budget=1000)


def test_a_start_at_a_local_minimum_is_still_left():
    def cost(n):
        return [0, 1, 2, 3, 2, 0, -3, -1][n]

    assert ssrepro.anneal(cost, 0, lambda n, rng: min(abs(n + rng.choice([-1, 1])), 7), maxfev=9000).fun == -3
