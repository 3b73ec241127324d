"""The temperatures that `anneal` sets for itself."""

import math
import sys

import numpy as np
import pytest
from scipy.stats import mannwhitneyu

import ssrepro
from benchmarks import constrained, instances
from benchmarks.penalties import knapsack, timetable


def costs(problem, penalty, seeds, **options):
    return [ssrepro.anneal(**problem(penalty), maxfev=2000, seed=seed, **options).fun for seed in seeds]


@pytest.mark.slow
@pytest.mark.parametrize("problem", [knapsack, timetable])
def test_a_penalty_does_as_well_as_infinity(problem):
    """Each of the three comparisons has a false-alarm rate of 1 in 5,000."""
    forbidden = costs(problem, math.inf, range(10))

    def p(penalty, **options):
        penalised = costs(problem, penalty, range(10, 20), **options)
        return mannwhitneyu(penalised, forbidden, alternative="greater").pvalue

    assert min(map(p, [1e6, 1e15, sys.float_info.max])) > 2e-4
    assert p(1e6, t_high=1e6, t_low=1e3) < 2e-4  # The control: temperatures that follow the penalty.


STEPS = [0, 1, 2, 3, 2, 0, -3, -1]


def step(n, rng):
    return min(abs(n + (1 if rng.random() < 0.5 else -1)), 7)


@pytest.mark.slow
def test_a_barrier_of_a_few_steps_is_crossed_for_every_seed():
    """No seed in 2,000 failed. The control, as cold as one step is high, stays behind for most."""

    def crossed(**given):
        options = {"maxfev": 9000, "target": -3, **given}
        return sum(
            ssrepro.anneal(STEPS.__getitem__, 0, step, seed=seed, **options).success for seed in range(30)
        )

    assert crossed() == 30
    assert crossed(t_high=0.3, t_low=0.03) < 15


def test_twenty_such_barriers_are_all_crossed():
    def move(cells, rng):
        place = int(rng.random() * 20)
        new = step(cells[place], rng)
        return (place, new), STEPS[new] - STEPS[cells[place]]

    def total(cells):
        return sum(map(STEPS.__getitem__, cells))

    assert (
        ssrepro.anneal(total, [0] * 20, move, apply=lambda cells, c: cells.__setitem__(*c), seed=0).fun == -60
    )


def tour_lengths(seeds, **options):
    return np.array(
        [instances.generated("Tour of 200", 1).anneal(seed=seed, **options).fun for seed in seeds]
    )


@pytest.mark.slow
def test_the_default_is_near_a_tuned_schedule_and_far_ahead_of_a_descent():
    """A length varies by 1%, so a margin of 1.2% is five standard errors: false alarms of 1 in a million."""
    unit = instances.generated("Tour of 200", 1).unit
    default, tuned, descent = (
        tour_lengths(range(36), maxfev=800_000, **given).mean()
        for given in ({}, {"t_high": 1.4 * unit, "t_low": unit / 4}, {"t_high": 1e-9, "t_low": 1e-9})
    )
    assert default < 1.012 * tuned < descent


@pytest.mark.slow
def test_a_restart_from_a_good_tour_gains():
    """Of 200 seeds, 69% gained 0.5%. So under 5 such gains in 20 has a chance of about 1 in 100,000."""
    tour = instances.generated("Tour of 200", 1)
    good = tour.anneal(
        start=tour.anneal(maxfev=300_000, seed=0).x, t_high=1e-9, t_low=1e-9, maxfev=10**6, seed=0
    )
    options = {"maxfev": 1_000_000, "start": good.x}
    assert (tour_lengths(range(20), **options) < 0.995 * good.fun).sum() >= 5
    assert (tour_lengths(range(20), t_high=1e-9, t_low=1e-9, **options) < 0.995 * good.fun).sum() == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "maxfev", "by_hand", "too_hot"),
    [
        (lambda fixed: constrained.knapsack(fixed, 120, 20.0, 0.7), 300_000, (30, 5), (300, 60)),
        (lambda fixed: constrained.roster(fixed, 15, 14, 300.0), 150_000, (5, 0.7), (300, 10)),
    ],
    ids=["knapsack", "roster"],
)
def test_with_penalties_the_default_wins_most_of_what_a_schedule_by_hand_wins(
    problem, maxfev, by_hand, too_hot
):
    """It was not tuned on these. The margin is over four standard errors: false alarms of 1 in 10,000."""
    instance = problem(np.random.RandomState(2))

    def mean(t_high=None, t_low=None):
        options = {"maxfev": maxfev, "t_high": t_high, "t_low": t_low}
        return np.mean([instance.anneal(seed=seed, **options).fun for seed in range(12)])

    assert mean() < (mean(*by_hand) + mean(1e-9, 1e-9)) / 2 < mean(*too_hot)


@pytest.mark.parametrize("method", ["SA", "SS"])
def test_t_high_alone_is_a_ceiling_and_t_low_a_floor(method):
    def temperatures(**given):
        stages = ssrepro.anneal(**timetable(1e6), method=method, maxfev=5000, seed=0, **given).stages
        return stages["temperature"][len(stages) // 2 :], stages["temperature"]

    late, free = temperatures()
    assert temperatures(t_high=0.3)[1].max() == 0.3 < free.max()
    assert temperatures(t_low=2)[0].min() == 2 > late.min()


def test_a_penalty_sets_no_temperature_even_if_it_is_the_only_rise():
    """The cost is flat along a corridor, with a penalty on either side."""

    def move(place, rng):
        return place[0] + int(rng.integers(-1, 2)), place[1] + int(rng.integers(-1, 2))

    result = ssrepro.anneal(lambda place: 1e9 if place[1] else 5.0, (0, 0), move, maxfev=2000, seed=0)
    assert result.stages["mean_cost"].max() == 5


@pytest.mark.slow
def test_light_terms_are_frozen_after_heavy_ones():
    """Each cell can be mended alone, so a search that cools enough ends near 0. The control cools evenly.

    None of 200 seeds ended above 6, and two of 30 must reach 10 for a false alarm.
    """
    weights = [1000, 1000, 1000, 3, 2, 2, 1, 1, 1, 0]

    def move(cells, rng):
        i, value = int(rng.random() * 200), int(rng.random() * 10)
        return (i, value), weights[value] - weights[cells[i]]

    def cost(seed, **given):
        options = {"apply": lambda cells, change: cells.__setitem__(*change), "maxfev": 15_000, "seed": seed}
        return ssrepro.anneal(lambda x: sum(weights[v] for v in x), [0] * 200, move, **options, **given).fun

    assert sorted(map(cost, range(30)))[-2] < 10 < cost(0, t_high=500, t_low=0.3)
