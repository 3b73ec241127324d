"""A slow function's evaluations are never lost: to an error, a crash, the clock or a kill."""

import os
import random
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import wait_for, write

import ssrepro
from ssrepro import InputError

BOX = [(-2, 2)] * 2


class Simulator:
    def __init__(self, lasts=np.inf):
        self.lasts = lasts
        self.costs = []

    def __call__(self, x):
        if len(self.costs) >= self.lasts:
            raise KeyboardInterrupt
        self.costs.append(x @ x)
        return self.costs[-1]


def search(fun, **options):
    return ssrepro.minimize(
        fun, **{"bounds": BOX, "maxfev": 200, "seed": 0, "checkpoint": "run.log", "verify": False} | options
    )


def outcome(result):
    return result.x.tolist(), result.fun, result.nfev, result.nit, result.message


def interrupted(after, **options):
    fun = Simulator(after)
    with pytest.raises(KeyboardInterrupt) as caught:
        search(fun, **options)
    return fun, caught.value.result


@pytest.mark.parametrize("method", ["adaptive", "SS", "SA"])
@pytest.mark.parametrize("checkpoint", [None, "run.log"])
def test_an_exception_carries_the_best_of_every_finished_evaluation(method, checkpoint):
    fun, result = interrupted(133, method=method, checkpoint=checkpoint)
    assert (result.fun, result.nfev, result.success) == (min(fun.costs), 133, False)


@pytest.mark.parametrize(
    "options",
    [{}, {"method": "SS"}, {"method": "SA"}, {"noisy": True}, {"integrality": [True, False]}],
    ids=str,
)
def test_resuming_repeats_nothing_and_ends_as_an_unbroken_search(options):
    whole = search(Simulator(), checkpoint=None, **options)
    interrupted(37, **options)
    interrupted(70, **options)
    rest = Simulator()
    assert outcome(search(rest, **options)) == outcome(whole)
    assert len(rest.costs) == whole.nfev - 107
    assert outcome(search(Simulator(0), **options)) == outcome(whole)


def test_with_no_seed_the_checkpoint_keeps_the_one_that_it_began_with():
    interrupted(50, seed=None)
    rest = Simulator()
    assert search(rest, seed=None).nfev == len(rest.costs) + 50


@pytest.mark.parametrize(
    "change",
    [
        {"bounds": [(-2, 3)] * 2},
        {"seed": 1},
        {"maxfev": 100},
        {"method": "SA"},
        {"m": 4},
        {"args": (1,)},
    ],
    ids=lambda change: next(iter(change)),
)
def test_another_problems_checkpoint_is_refused_by_name_and_left_alone(change):
    interrupted(20)
    before = Path("run.log").read_bytes()
    with pytest.raises(InputError, match=f"run.log is from another problem.*{next(iter(change))}"):
        search(**{"fun": Simulator()} | change)
    assert Path("run.log").read_bytes() == before


def test_another_kind_of_file_is_left_alone():
    with pytest.raises(InputError, match="other kind of file"):
        search(Simulator(), checkpoint=write("notes", "run.log"))
    assert Path("run.log").read_text() == "notes"


def test_a_checkpoint_cut_off_or_damaged_is_used_as_far_as_it_is_whole():
    whole = search(Simulator())
    data = Path("run.log").read_bytes()
    middle = data.index(b"[99,")
    damaged = data[:middle] + b"[98," + data[middle + 4 :]
    for broken, repeats in (
        (data[:10], 200),
        (data[:middle], 101),
        (data[:-1], 0),
        (data[:-3], 1),
        (damaged, 1),
    ):
        Path("run.log").write_bytes(broken)
        fun = Simulator()
        assert outcome(search(fun)) == outcome(whole)
        assert len(fun.costs) == repeats
        assert outcome(search(Simulator(0))) == outcome(whole)


SCRIPT = """
import os, time, ssrepro
def slow(x):
    with open("calls", "a") as file:
        file.write(f"{x.tolist()}\\n")
    time.sleep(0.01)
    return x @ x
result = ssrepro.minimize(slow, [(-2, 2)] * 2, maxfev=120, seed=0, workers=2, checkpoint="killed.log")
print(result.x.tolist())
"""


@pytest.mark.slow
def test_real_kills_repeat_only_what_was_in_flight():
    whole = search(Simulator(), checkpoint=None, maxfev=120)
    command = [sys.executable, write(SCRIPT, "script.py")]
    calls = Path(write("", "calls"))
    rng = random.Random(0)
    for _ in range(2):
        goal = calls.read_text().count("\n") + rng.randrange(5, 30)
        with subprocess.Popen(command) as process:
            wait_for(lambda goal=goal: calls.read_text().count("\n") >= goal)
            process.kill()
    assert subprocess.check_output(command, text=True) == f"{whole.x.tolist()}\n"
    # A kill repeats the two calls in flight, and each resumption verifies the best.
    assert 120 <= calls.read_text().count("\n") <= 120 + 2 * (2 + 1)


@pytest.mark.parametrize("options", [{}, {"workers": 2}, {"workers": map}, {"method": "SA"}], ids=str)
def test_skipping_counts_the_failures_and_shows_the_first(options):
    def fragile(x):
        return x @ x if x[0] < 1 else 1 / 0

    for _ in "first", "replayed":
        with pytest.warns(UserWarning, match="ZeroDivisionError"):
            result = search(fragile, on_error="skip", history=True, **options)
        failed = result.history.x[result.history.x[:, 0] >= 1]
        assert result.success
        assert f"{len(failed)} of 200 evaluations failed, first at {failed[0].tolist()}" in result.message
        assert result.nfail == len(failed)


def test_a_worker_that_crashes_costs_one_evaluation():
    def crashing(x):
        return x @ x if x[0] < 1 else os._exit(1)

    with pytest.warns(UserWarning, match="worker process died"):
        result = search(crashing, on_error="skip", workers=2, maxfev=24, history=True, x0=[1.5, 0])
    assert np.array_equal(result.history.fun == np.inf, result.history.x[:, 0] >= 1)
    assert result.nfev == 24


def test_maxtime_stops_within_a_batch(monkeypatch):
    fun = Simulator()
    monkeypatch.setattr(time, "monotonic", lambda: len(fun.costs))
    result = search(fun, method="SS", maxtime=20.5)
    assert (result.nfev, result.fun, result.success) == (21, min(fun.costs), False)
    assert "time" in result.message


def test_disp_shows_progress_on_stderr(capsys):
    result = search(Simulator(), disp=True)
    printed = capsys.readouterr()
    assert printed.out == ""
    assert printed.err.splitlines()[9:] == [f"200 of 200 evaluations, best {result.fun:.6g}"]
