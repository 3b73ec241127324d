"""Parallel tempering and population annealing, against exactly solved models.

A mean over independent seeds must lie within five of its standard errors of the exact value. With 20 seeds,
a sound method fails one such check for 1 seed in 12,000, and any of this file's for about 1 in 800.
"""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from numba import njit
from scipy.stats import sem

import ssrepro
from ssrepro.annealing.exchanges import resample

pytestmark = pytest.mark.filterwarnings("error")

SEEDS = range(20)
# Two wells of unequal depth and width, with a barrier that a cold chain hardly ever crosses.
COSTS = np.array([0.0, 3.0, 6.0, 9.0, 6.0, 3.0, 0.5, 0.5, 0.5, 0.6])
LADDER = [0.4, 0.8, 1.6, 3.2, 6.4]


def boltzmann(temperature, costs=COSTS):
    weights = np.exp(-costs / temperature)
    return weights / weights.sum()


def errors(samples, exact):
    """In standard errors."""
    return abs(np.mean(samples, axis=0) - exact) / sem(samples)


@njit
def cost(cell):
    return COSTS[cell[0]]


@njit
def step(cell, rng):
    new = min(max(cell[0] + (1 if rng.random() < 0.5 else -1), 0), len(COSTS) - 1)
    return new, COSTS[new] - COSTS[cell[0]]


@njit
def go(cell, new):
    cell[0] = new


def in_the_wells(**options):
    return ssrepro.anneal(cost, np.array([9]), step, apply=go, **options)


def mean_costs(result, first_stage=10):
    stages = pd.DataFrame(result.stages)
    return stages[stages.stage >= first_stage].groupby("temperature").mean_cost.mean()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "is_a_sampler"),
    [
        ({"method": "parallel_tempering", "temperatures": LADDER[::-1]}, True),
        ({"method": "SS", "sort": "copy", "m": 5, "t_low": 0.4, "t_high": 6.4}, False),
        ({"method": "SS", "sort": "none", "m": 5, "t_low": 0.4, "t_high": 6.4}, False),
    ],
    ids=["swaps", "the copying sort", "independent chains"],
)
def test_only_swaps_give_boltzmanns_mean_cost_at_every_temperature(options, is_a_sampler):
    found = [mean_costs(in_the_wells(seed=seed, **options)) for seed in SEEDS]
    assert found[0].index.tolist() == pytest.approx(LADDER)
    worst = errors(found, [boltzmann(each) @ COSTS for each in LADDER]).max()
    assert worst < 5 if is_a_sampler else worst > 15
    assert not is_a_sampler or sem(found)[0] < 0.01  # Rare swaps would be correct too, but of little use.


@pytest.mark.slow
def test_the_last_states_have_boltzmanns_distribution_from_cold_to_hot():
    """The number in the deep well is binomial, so this fails for 1 seed in 100,000. All start outside it."""
    options = {"method": "parallel_tempering", "temperatures": LADDER, "maxfev": 5000}
    states = np.array([in_the_wells(seed=seed, **options).population for seed in range(80)])[..., 0]
    exact = np.array([boltzmann(each)[:3].sum() for each in LADDER])
    margins = 5 * np.sqrt(exact * (1 - exact) / len(states))
    assert (abs((states < 3).mean(axis=0) - exact) < margins).all()
    assert margins[0] < exact[0]


SPINS = 12
BONDS = np.triu(np.random.default_rng(0).normal(size=(SPINS, SPINS)), 1)
BONDS += BONDS.T


def spin_glass(bonds):
    n = len(bonds)

    @njit
    def energy(spins):
        total = 0.0
        for i in range(n):
            for j in range(i):
                total += bonds[i, j] * spins[i] * spins[j]
        return total

    @njit
    def one_spin(spins, rng):
        i, field = int(rng.random() * n), 0.0
        for j in range(n):
            field += bonds[i, j] * spins[j]
        return i, -2 * spins[i] * field

    @njit
    def flip(spins, i):
        spins[i] = -spins[i]

    return lambda **options: ssrepro.anneal(energy, np.ones(n), one_spin, apply=flip, **options)


@pytest.mark.slow
def test_a_self_set_ladder_swaps_evenly_holds_still_and_then_samples():
    search = spin_glass(BONDS)
    states = np.array(list(itertools.product([-1, 1], repeat=SPINS)))
    energies = ((states @ BONDS) * states).sum(axis=1) / 2
    excesses, spreads = [], []
    for seed in SEEDS:
        result = search(method="parallel_tempering", m=4, seed=seed)
        table = result.stages.reshape(-1, 4)
        assert (table["temperature"][-30:] == table["temperature"][-1]).all()
        found = mean_costs(result, len(table) - 30)
        excesses.append(
            found - [boltzmann(each, energies - energies.min()) @ energies for each in found.index]
        )
        spreads.append(np.ptp(table["exchange"][-30:].mean(axis=0)))
    assert errors([each.to_numpy() for each in excesses], 0).max() < 5
    ends = {"t_low": found.index[0], "t_high": found.index[-1]}
    geometric = search(method="parallel_tempering", m=4, seed=0, **ends).stages.reshape(-1, 4)
    assert np.mean(spreads) < 0.1 < np.ptp(geometric["exchange"].mean(axis=0))


def share_in_the_deep_well(method, seed, **options):
    """No move joins the wells. The deep one has 1 state of cost 0, and the wide one 4 of cost 1 or 2."""
    costs = {0: 0.0, 10: 1.0, 11: 1.0, 12: 2.0, 13: 2.0}

    def move(cell, rng):
        new = cell[0] and 10 + int(rng.random() * 4)
        return new, costs[new] - costs[cell[0]]

    def start(rng):
        return [list(costs)[int(rng.random() * 5)]]

    options |= {"method": method, "m": 100, "t_high": 1000, "t_low": 0.8, "maxfev": 4000, "seed": seed}
    result = ssrepro.anneal(lambda cell: costs[cell[0]], start, move, apply=go.py_func, **options)
    return np.mean([cell == [0] for cell in result.population])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "options", "is_right"),
    [("population_annealing", {}, True), ("independent", {}, False), ("interacting", {"period": 5}, False)],
)
def test_only_resampling_weighs_two_wells_that_no_move_joins(method, options, is_right):
    shares = [share_in_the_deep_well(method, seed, **options) for seed in SEEDS]
    exact = 1 / (1 + 2 * math.exp(-1 / 0.8) + 2 * math.exp(-2 / 0.8))
    assert abs(np.mean(shares) - exact) < 5 * sem(shares) if is_right else abs(np.mean(shares) - exact) > 0.25


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*from one start")
@pytest.mark.parametrize("given", [{}, {"t_high": 3, "t_low": 0.4}], ids=["self-set", "given"])
def test_self_set_temperatures_weigh_by_mean_costs_and_given_ones_by_the_last(given, monkeypatch):
    weighed = []

    def spy(exchange, rng):
        weighed.append(list(exchange.costs))
        resample(exchange, rng)

    monkeypatch.setattr("ssrepro.annealing.methods.resample", spy)
    result = in_the_wells(method="population_annealing", seed=0, **given)
    are_means = [np.isclose(np.mean(each), result.stages["mean_cost"], 1e-12, 0).any() for each in weighed]
    assert len(weighed) > 50
    assert all(are_means) == (not given)
    assert np.isclose(np.array(weighed)[..., None], COSTS).any(-1).all() == bool(given)


def walk(**options):
    options = {"maxfev": 4000, "seed": 0} | options
    start = options.pop("start", lambda rng: int(rng.integers(1000)))
    return ssrepro.anneal(abs, start, lambda n, rng: n + int(rng.random() * 3) - 1, **options)


def test_a_population_that_falls_to_one_family_early_says_what_to_change():
    with pytest.warns(UserWarning, match="descended from one start .* a higher t_high"):
        walk(method="population_annealing", t_high=1, t_low=0.1)
    assert walk(method="population_annealing", t_high=1e6, t_low=1e4).stages["families"][-1] > 1
    walk(method="population_annealing", t_high=1, t_low=0.1, callback=lambda x: True)  # Too short to judge.


@pytest.mark.slow
def test_a_pair_that_hardly_ever_swaps_is_named():
    options = {"method": "parallel_tempering", "start": 0, "maxfev": 20_000}
    with pytest.warns(UserWarning, match="temperatures 0.02 and 1e.06 swapped in only .* m=8"):
        walk(temperatures=[0.01, 0.02, 1e6, 2e6], **options | {"start": 0, "maxfev": 100_000})
    walk(temperatures=[0.5, 1, 2], **options)


def test_the_swaps_that_sort_the_starts_do_not_hide_a_dead_ladder():
    starts = iter(range(7000, -1, -1000))
    with pytest.warns(UserWarning, match="swapped in only 0.0%"):
        result = ssrepro.anneal(
            lambda n: n, lambda rng: next(starts), lambda n, rng: (0, 0), apply=lambda n, change: None,
            method="parallel_tempering", temperatures=range(1, 9), maxfev=2000, seed=0,
        )  # fmt: skip
    assert result.population == list(range(0, 8000, 1000))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"temperatures": [1]}, "two or more"),
        ({"temperatures": 3}, "two or more"),
        ({"temperatures": [0, 1]}, "above 0"),
        ({"temperatures": [1, math.nan]}, "finite"),
        ({"temperatures": ["1", "2"]}, "numbers"),
        ({"temperatures": [1, 2], "m": 3}, "Omit m"),
        ({"temperatures": [1, 2], "t_low": 1}, "not both"),
        ({"method": "PT"}, "from: SS, SA, Hajek, .*, population_annealing.$"),
        ({"method": "SA", "iterations_per_temperature": 5}, "needs t_high, t_low"),
        ({"method": "SA", "iterations_per_temperature": 4000, "t_high": 2, "t_low": 1}, "never cool"),
    ],
)
def test_options_that_cannot_be_used_are_refused(options, words):
    with pytest.raises(ssrepro.InputError, match=words):
        walk(**{"method": "parallel_tempering"} | options)


@pytest.mark.parametrize("method", ["population_annealing", "SS"])
def test_a_budget_that_leaves_the_chains_no_move_is_no_success(method):
    result = walk(method=method, m=50, maxfev=99)
    assert (result.nit, result.success) == (0, False) and "used up maxfev" in result.message
    assert walk(method=method, m=50, maxfev=100).nit == 1


def test_a_checkpoint_knows_its_temperatures():
    options = {"method": "parallel_tempering", "start": 0, "checkpoint": "run.log"}
    walk(temperatures=np.array([1, 2, 4]), **options)
    with pytest.raises(ssrepro.InputError, match="differs in temperatures"):
        walk(temperatures=[1, 3, 4], **options)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"t_low": 1}, [8, 4, 2, 1]),
        ({"t_low": 1, "method": "population_annealing", "m": 2, "maxfev": 8002, "start": 0}, [8, 4, 2, 1]),
        ({"schedule": "inverse"}, [8, 4, 8 / 3, 2]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*from one start")
def test_each_temperature_is_held_for_its_iterations(options, expected):
    stages = walk(t_high=8, iterations_per_temperature=1000, **options).stages
    temperatures, counts = np.unique(stages["temperature"], return_counts=True)
    assert temperatures[::-1] == pytest.approx(expected)
    assert counts == pytest.approx([25] * 4, abs=1)
