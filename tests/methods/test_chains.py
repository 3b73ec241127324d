"""The compiled methods against the plain transcription, and each setting's effect."""

import functools
from dataclasses import replace

import numpy as np
import plain
import pytest
from helpers import batch, evaluate, generator, outcomes

import ssrepro
from ssrepro.methods import chains
from ssrepro.methods.calibration import temperatures
from ssrepro.methods.table import METHODS
from ssrepro.methods.task import run_to_the_end, search
from ssrepro.model.settings import SETTING_KEYS, Settings
from ssrepro.runs.batch import task_for

RUNS = 5
CASES = [
    ("SA", {}),
    ("SS", {}),
    ("SS", {"m": 2}),
    ("SS", {"m": 7, "N": 3}),
    ("SS", {"m": 3, "N": 9}),
    ("SS", {"direction": "cold_to_hot", "N": 2}),
    ("SS", {"sort": "swap", "N": 2}),
    ("SS", {"sort": "greedy", "N": 2}),
    ("SS", {"sort": "none"}),
    ("SS", {"sort_period": 7}),
    ("SS", {"move": "all", "step": 0.4, "boundary": "reject"}),
    *(("SA", {"step": 0.4, "boundary": each}) for each in ("reflect", "clip", "reject", "wrap", "none")),
    *(("SA", {"schedule": each}) for each in ("logarithmic", "inverse")),
    ("independent", {"m": 4}),
    ("interacting", {"m": 4, "period": 7}),
    *(("SA", {"schedule": each, "iterations_per_temperature": 70}) for each in ("geometric", "logarithmic")),
    *(("parallel_tempering", {"m": m}) for m in (2, 7, 10)),
    ("population_annealing", {}),
    ("population_annealing", {"m": 3, "t_low": 1e-4}),
    ("population_annealing", {"iterations_per_temperature": 7}),
]


def search_with(method, **settings):
    """The random numbers are the same whatever the method and settings."""
    task = task_for(batch("Hartman3", iterations=200, runs=RUNS))._replace(target=-3.0)
    return task, search(task, METHODS[method], Settings(**settings))


def transcribed(task, method, s, run):
    c = run_to_the_end(
        chains.begin(task, chains.common_schedule(s, 1 if method == "SA" else s.m), s), task.objective
    )
    state, begun = c.samplers, c.record
    starts, generators = state.x.T[run::RUNS].tolist(), list(map(generator, c.streams.T[run::RUNS]))

    def f(x):
        return evaluate(task.objective, [x])[0]

    hot, cold = begun.t_high[run], begun.t_low[run]
    states, seen = plain.run(f, task.box, starts, generators, hot, cold, task.budget, method, s)
    best, where = min([(f(x), x) for x in starts] + seen)
    hits = [0] * any(f(x) <= task.target for x in starts)
    hits += [count for count, (cost, _) in enumerate(seen, 1) if cost <= task.target]
    return [best, *where, [*hits, -1][0], len(seen), min(states)[0], states[0][0], seen[-len(states)][0]]


def fast(record, run):
    return np.hstack([column[run] for column in (*record[:6], record.last_f)]).tolist()


@pytest.mark.slow
@pytest.mark.parametrize(("method", "settings"), CASES, ids=str)
def test_kernels_follow_the_transcription(method, settings):
    task, record = search_with(method, **settings)
    for run in range(RUNS):
        assert fast(record, run) == pytest.approx(
            transcribed(task, method, Settings(**settings), run), rel=1e-9
        )


def test_the_transcription_tells_a_wrong_kernel():
    task, swapped = search_with("SS", sort="swap")
    assert fast(swapped, 0) != pytest.approx(transcribed(task, "SS", Settings(), 0), rel=1e-3)
    assert fast(swapped, 0) != pytest.approx(transcribed(task, "parallel_tempering", Settings(), 0), rel=1e-3)
    resampled = transcribed(task, "population_annealing", Settings(), 0)
    assert fast(search_with("independent")[1], 0) != pytest.approx(resampled, rel=1e-3)


@pytest.mark.parametrize(
    ("method", "same", "settings"),
    [("Hajek", "SA", {"schedule": "logarithmic"}), ("Azencott", "SS", {"sort": "greedy"})],
)
def test_named_methods_are_what_they_say(method, same, settings):
    assert fast(search_with(method)[1], 0) == fast(search_with(same, **settings)[1], 0)


OTHER_VALUES = {
    "m": 5,
    "N": 3,
    "sort": "swap",
    "direction": "cold_to_hot",
    "sort_period": 4,
    "schedule": "inverse",
    "iterations_per_temperature": 9,
    "period": 3,
    "start": "centre",
    "boundary": "clip",
    "step": 0.3,
    "move": "all",
    "t_high": 50.0,
    "t_low": 1e-4,
    "p_high": 0.1,
    "p_low": 1e-9,
    "gap": "smallest",
    "calibration": "cell",
    "points": "walk",
    "delta": "moves",
    "switch": "bevilacqua",
    "discarded": "free",
}


@functools.cache
def record_with(method, **change):
    return search_with(method, **{"step": 0.5, "period": 10, "m": 3} | change)[1]


@pytest.mark.slow
@pytest.mark.parametrize("method", [name for name, method in METHODS.items() if method.origin == "paper"])
@pytest.mark.parametrize("key", [key for key in SETTING_KEYS if key not in ("budget", "clock")])
def test_a_setting_changes_just_the_methods_that_list_it(method, key):
    before, after = record_with(method), record_with(method, **{key: OTHER_VALUES[key]})
    changed = any(fast(before, run) != fast(after, run) for run in range(RUNS))
    assert changed == (key in METHODS[method].keys)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_every_method_spends_the_budget_and_no_more(method):
    count = 15 if METHODS[method].is_anytime else 50
    assert set(outcomes("Shekel5", method, count, runs=2).evaluations) == {4 * count}
    assert set(outcomes("Shekel5", method, count, runs=2, budget="total").evaluations) == {count}


def test_a_budget_that_m_does_not_divide_is_rounded_down():
    assert set(outcomes(iterations=50, m=7).evaluations) == {98}


def test_starts():
    task, _ = search_with("SS")

    def starts(start):
        s = Settings(start=start, m=4)
        state = run_to_the_end(
            chains.begin(task, chains.temperature_ladder(s, s.sort), s), task.objective
        ).samplers
        return state.x.reshape(3, 4, RUNS), state.f

    assert len(np.unique(starts("independent")[0][0])) == 4 * RUNS
    assert len(np.unique(starts("shared")[0][0])) == RUNS
    assert (starts("centre")[0] == 0.5).all()
    # A third of the box costs under -1, so the best of 100 points all but surely does.
    assert len(np.unique(starts("best")[1])) == RUNS
    assert starts("best")[1].max() < -1


def test_equation_27():
    costs = np.random.default_rng(0).normal(-5, 2, (100, 3))
    gaps, s = np.diff(np.sort(costs, axis=0), axis=0), Settings()
    high, low = temperatures(costs, s)
    assert high == pytest.approx((abs(costs.mean(axis=0)) + costs.std(axis=0, ddof=1)) / -np.log(0.75))
    assert low == pytest.approx(gaps[0] / -np.log(0.01))
    assert temperatures(costs, replace(s, gap="smallest"))[1] == pytest.approx(
        gaps.min(axis=0) / -np.log(0.01)
    )


def test_equation_27_on_the_changes_from_point_to_point():
    costs = np.random.default_rng(0).normal(-5, 2, (100, 1))
    changes = np.diff(costs[:, 0])
    [high], [low] = temperatures(costs, Settings(delta="moves"))
    assert high == pytest.approx((abs(changes.mean()) + changes.std(ddof=1)) / -np.log(0.75))
    assert low == pytest.approx(changes[changes > 0].min() / -np.log(0.01))


def test_the_calibrations_walk_is_made_of_moves_from_the_centre():
    result = ssrepro.minimize(
        sum, [(0, 10)] * 3, method="SA", points="walk", maxfev=100, history=True, seed=0
    )
    moves = np.diff(result.history.x, axis=0)
    assert result.history.x[0].tolist() == [5, 5, 5]
    assert set(np.count_nonzero(moves, axis=1)) == {1}
    assert 0.05 < abs(moves).max() <= 0.1


@pytest.mark.parametrize(
    "costs",
    [[0.0] * 100, [3.0] * 100, [np.inf] * 100, [1.0] + [np.inf] * 99, [-99.0] + [1.0] * 99, [1e308] * 100],
)
@pytest.mark.parametrize(
    "fixed", [{}, {"t_high": 1e-9}, {"t_low": 1e9}, {"p_high": 1e-9}, {"delta": "moves"}]
)
def test_degenerate_costs_still_give_a_ladder(costs, fixed):
    [high], [low] = temperatures(np.array(costs)[:, np.newaxis], Settings(**fixed))
    assert 0 < low < high < np.inf


def test_calibration_once_for_the_cell():
    assert len(set(outcomes(calibration="cell").t_high)) == 1
    assert len(set(outcomes().t_high)) == 8


@pytest.mark.slow
@pytest.mark.parametrize(("method", "settings"), CASES, ids=str)
@pytest.mark.parametrize("function", ["Branin", "Hartman3"])  # Only the second has a cube for its box.
def test_the_code_for_long_runs_gives_the_same_bits(function, method, settings, monkeypatch):
    usual = outcomes(function, method, 100, runs=RUNS, **settings)
    monkeypatch.setattr(chains, "LONG_RUN", 0)
    np.testing.assert_equal(outcomes(function, method, 100, runs=RUNS, **settings), usual)
