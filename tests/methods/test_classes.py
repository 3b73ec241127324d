"""The other classes of parallel annealing, and the clock of rounds."""

import itertools
import math

import numpy as np
import plain_classes
import pytest
from helpers import batch, evaluate, generator, outcomes

import ssrepro
from ssrepro.methods import chains, speculative
from ssrepro.methods.table import METHODS
from ssrepro.methods.task import run_to_the_end, search
from ssrepro.model.settings import Settings
from ssrepro.runs.batch import task_for

PARALLEL = [name for name, method in METHODS.items() if "m" in method.keys]
CASES = [
    ("parallel_moves", {"m": 4}),
    ("parallel_moves", {"m": 7, "switch": "bevilacqua", "step": 0.3}),
    ("data_parallel", {"m": 3}),
    ("data_parallel", {"m": 5}),
    ("data_parallel", {"m": 50, "step": 0.3}),
    ("PRSA", {"m": 6}),
    ("PRSA", {"m": 5, "step": 0.3}),
]


@pytest.fixture
def task():
    """The same random numbers, whatever method gets it."""
    return task_for(batch("Hartman6", iterations=70, runs=1))


def compiled(task, method, **settings):
    record = search(task, METHODS[method], Settings(**settings))
    return [record.best_f[0], record.final_f[0], record.cold_f[0], record.evaluations[0]]


def in_plain_python(task, method, **settings):
    s = Settings(**settings)
    c = run_to_the_end(
        chains.begin(task, chains.common_schedule(s, s.m if method == "PRSA" else 1), s), task.objective
    )
    state, begun = c.samplers, c.record
    finals, seen = getattr(plain_classes, method)(
        lambda x: evaluate(task.objective, [x])[0],
        task.box,
        state.x.T.tolist(),
        generator(c.streams[:, 0]),
        lambda share: begun.t_high[0] * (begun.t_low[0] / begun.t_high[0]) ** share,
        task.budget,
        s,
    )
    return [min(*state.f, *seen), min(finals), finals[0], len(seen)]


@pytest.mark.parametrize(("method", "settings"), CASES, ids=str)
def test_kernels_follow_the_plain_version_and_a_colder_one_does_not(task, method, settings):
    expected = pytest.approx(in_plain_python(task, method, **settings), rel=1e-9)
    assert compiled(task, method, **settings) == expected
    assert compiled(task, method, p_high=1e-9, p_low=1e-99, **settings) != expected


@pytest.mark.slow
@pytest.mark.parametrize("m", [2, 3, 8, 50, 1000])
@pytest.mark.parametrize(
    "settings",
    [{}, {"step": 0.4, "boundary": "reject"}, {"move": "all", "step": 0.1}, {"schedule": "inverse"}],
    ids=str,
)
def test_speculative_ends_exactly_where_sa_does(task, m, settings):
    serial = search(task, METHODS["SA"], Settings(**settings))
    ahead = search(task, METHODS["speculative"], Settings(m=m, discarded="free", **settings))
    assert (ahead.final_f, ahead.last_f) == (serial.final_f, serial.last_f)
    assert ahead.rounds[0] < serial.rounds[0] <= ahead.evaluations[0]


def points(method, maxfev, **settings):
    def holed(x):
        return math.nan if x[0] > 0 else x @ x

    fixed = {"t_high": 0.01, "t_low": 0.01, "step": 0.1, "x0": [0.9, 0.5], "seed": 3, "history": True}
    result = ssrepro.minimize(holed, [(-1, 1)] * 2, method=method, maxfev=maxfev, **fixed | settings)
    return list(map(tuple, result.history.x))


@pytest.mark.parametrize("m", [2, 8, 33])
def test_speculative_evaluates_all_that_sa_does_in_the_same_order(m):
    def holds_the_chain(method):
        rest = iter(points(method, 300 * m, m=m))
        return all(point in rest for point in points("SA", 300))

    assert holds_the_chain("speculative")
    assert not holds_the_chain("parallel_moves")


@pytest.mark.parametrize("rate", [0.02, 0.3, 0.5, 0.8, 0.99])
def test_the_tree_holds_the_likeliest_moves(rate):
    tree = speculative.new_tree(8)
    speculative.build_tree(tree, 8, rate)
    probabilities = np.ones(8)
    for (parent, verdict), child in np.ndenumerate(tree.children):
        if child != speculative.NONE:
            probabilities[child] = probabilities[parent] * (rate if verdict else 1 - rate)
    paths = (path for depth in range(8) for path in itertools.product([rate, 1 - rate], repeat=depth))
    assert sorted(probabilities) == pytest.approx(sorted(map(math.prod, paths))[-8:])


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_under_the_clock_of_rounds_each_method_gets_the_same_rounds(method):
    record = outcomes("Shekel5", method, 15, runs=2, m=4, clock="rounds")
    assert set(record.rounds) == {60}
    assert set(record.evaluations) == {240 if method in PARALLEL else 60}


def test_a_serial_round_still_costs_a_round():
    record = outcomes("Shekel5", "parallel_moves", 50, m=4, clock="rounds", switch="bevilacqua", step=0.5)
    assert set(record.rounds) == {200}
    assert 200 < record.evaluations.mean() < 800


@pytest.mark.slow
@pytest.mark.parametrize("method", PARALLEL)
def test_a_rounds_evaluations_reach_the_workers_together(method):
    sizes = []

    def workers(function, batch):
        sizes.append(len(batch))
        return map(function, batch)

    result = ssrepro.minimize(sum, [(0, 1)] * 7, method=method, m=8, maxfev=900, workers=workers, seed=0)
    assert np.median(sizes) >= 8
    assert sum(sizes) == result.nfev <= 900
