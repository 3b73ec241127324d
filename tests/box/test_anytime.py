"""A method that can be asked at any time: batches, asynchronous workers, and resuming from stored points."""

import json
import random
import time
import zlib
from pathlib import Path

import numpy as np
import pytest

import ssrepro
from ssrepro import InputError, Optimizer

OPTIONS = {"bounds": [(-4, 5)] * 2, "method": "surrogate", "maxfev": 26, "seed": 1, "history": True}


def bumpy(x):
    return np.nan if x[0] > 3 else float(x @ x + (3 * x % 1).sum())


def outcome(result):
    return result.history.x.tolist(), result.x.tolist(), result.nfev, result.nit, result.message


@pytest.mark.parametrize("checkpoint", [None, "shared.log"])
def test_batches_told_in_any_order_give_the_result_of_minimize(checkpoint):
    options = OPTIONS | {"m": 4, "checkpoint": checkpoint}
    first = Optimizer(**options)
    both = [first, Optimizer(**options) if checkpoint else first]
    rng = random.Random(0)
    while not first.done:
        trials = rng.choice(both).ask()
        for trial in rng.sample(trials, len(trials)):
            assert rng.choice(both).ask() == []
            rng.choice(both).tell(trial, bumpy(trial.x))
    assert outcome(first.result) == outcome(ssrepro.minimize(bumpy, m=4, **OPTIONS))


def test_it_gives_any_number_of_distinct_points_up_to_the_budget():
    optimizer = Optimizer(**OPTIONS)
    first = optimizer.ask(12)
    for trial in first[2:]:
        optimizer.tell(trial, bumpy(trial.x))
    more = optimizer.ask(100)
    assert [trial.number for trial in optimizer.pending] == [0, 1, *range(12, 26)]
    assert len(np.unique([trial.x for trial in first + more], axis=0)) == 26
    assert (optimizer.result.nfev, optimizer.done) == (10, False)
    with pytest.raises(InputError, match="already has a cost"):
        optimizer.tell(5, 1.0)
    with pytest.raises(InputError, match="unknown"):
        optimizer.tell(26, 1.0)


@pytest.mark.parametrize("m", [1, 4])
def test_an_interrupted_search_ends_as_an_unbroken_one(m):
    calls = []

    def fun(x):
        calls.append(x)
        if len(calls) in (3, 11, 20):
            raise KeyboardInterrupt
        return bumpy(x)

    for _ in range(3):
        with pytest.raises(KeyboardInterrupt):
            ssrepro.minimize(fun, m=m, checkpoint="a.log", **OPTIONS)
    result = ssrepro.minimize(fun, m=m, checkpoint="a.log", **OPTIONS)
    assert outcome(result) == outcome(ssrepro.minimize(bumpy, m=m, **OPTIONS))
    assert len(calls) == 26 + 3 + 3  # Three were interrupted, and three verified the best.


def test_it_resumes_from_points_that_this_machine_would_not_have_chosen():
    ssrepro.minimize(bumpy, checkpoint="a.log", **OPTIONS)
    header, *lines = Path("a.log").read_text().splitlines()
    entries = [json.loads(line[9:]) for line in lines]
    moved = [json.dumps([number, [0.99 * each for each in x], *rest]) for number, x, *rest in entries]
    Path("a.log").write_text("\n".join([header, *(f"{zlib.crc32(e.encode()):08x} {e}" for e in moved), ""]))
    stored = np.stack(ssrepro.load("a.log").x)
    result = ssrepro.minimize(bumpy, checkpoint="a.log", verify=False, **OPTIONS | {"maxfev": 30})
    assert result.nfev == len(ssrepro.load("a.log")) == 30
    assert np.array_equal(result.history.x[:26], stored)


def test_one_slow_evaluation_does_not_hold_up_the_other_worker():
    def fun(x):
        if x.tolist() == [1, 1]:
            while len(ssrepro.load("a.log")) < 25:
                time.sleep(0.05)
        return x @ x

    options = {"x0": [1, 1], "workers": 2, "asynchronous": True, "checkpoint": "a.log", "timeout": 120}
    result = ssrepro.minimize(fun, **OPTIONS | options)
    assert (result.nfev, result.nfail) == (26, 0)
    assert result.history.x[-1].tolist() == [1, 1]


def test_an_asynchronous_search_resumes_with_what_was_in_flight():
    options = OPTIONS | {"asynchronous": True, "checkpoint": "a.log"}
    optimizer = Optimizer(m=3, **options)
    for _ in range(10):
        trial = optimizer.ask()[-1]
        optimizer.tell(trial, bumpy(trial.x))
    in_flight = [trial.x.tolist() for trial in optimizer.pending]
    calls = []
    assert ssrepro.minimize(lambda x: calls.append(x.tolist()) or bumpy(x), **options).nfev == 26
    assert (len(in_flight), len(calls), calls[1:3]) == (2, 1 + 16, in_flight)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "adaptive", "asynchronous": True}, "adaptive .* cannot be asynchronous"),
        ({"asynchronous": True, "workers": map}, "number of processes"),
        ({"asynchronous": True, "vectorized": True}, "cannot be vectorized"),
        ({"noisy": True}, "surrogate never repeats"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(InputError, match=words):
        ssrepro.minimize(bumpy, **OPTIONS | options)


@pytest.mark.parametrize("method", ["adaptive", "surrogate"])
def test_costs_that_arrive_after_the_time_is_up_are_kept(method, monkeypatch):
    def at_once(fun, points):
        monkeypatch.setattr(time, "monotonic", lambda: np.inf)
        return [-number for number in range(len(points))]

    options = {"method": method, "m": 4, "workers": at_once, "maxtime": 999, "checkpoint": "a.log"}
    result = ssrepro.minimize(bumpy, **OPTIONS | options)
    assert len(ssrepro.load("a.log")) == result.nfev == 1 - result.fun >= 4
    assert "time" in result.message
