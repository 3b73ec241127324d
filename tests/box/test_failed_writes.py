"""When a checkpoint cannot be written, the error says so, nothing is lost, and the call can be repeated."""

import contextlib
import errno
import os
from pathlib import Path

import numpy as np
import pytest

import ssrepro
from ssrepro import Optimizer

OPTIONS = {"bounds": [(-2, 2)] * 2, "maxfev": 12, "m": 2, "seed": 1, "history": True}
both_methods = pytest.mark.parametrize("method", ["adaptive", "surrogate"])


@contextlib.contextmanager
def room_for(size):
    """The disk is full after this many more bytes."""
    write = os.write

    def limited(descriptor, data):
        nonlocal size
        if not os.path.samestat(os.fstat(descriptor), os.stat("a.log")):
            return write(descriptor, data)
        if not size:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        written = write(descriptor, data[:size])
        size -= written
        return written

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "write", limited)
        yield


def after_a_failure(call, *arguments, room=20):
    before = Path("a.log").read_bytes()
    try:
        with room_for(room):
            return call(*arguments)
    except OSError as error:
        assert error.filename == "a.log" and hasattr(error, "result")
        assert Path("a.log").read_bytes() == before
    return call(*arguments)


@both_methods
def test_every_ask_and_tell_can_be_repeated(method):
    optimizer = Optimizer(method=method, checkpoint="a.log", **OPTIONS)
    while not optimizer.done:
        trials = after_a_failure(optimizer.ask, room=80)  # That is room for one of the trials.
        assert trials == optimizer.pending != []
        for trial in trials:
            after_a_failure(optimizer.tell, trial, trial.x @ trial.x)
    whole = ssrepro.minimize(lambda x: x @ x, method=method, **OPTIONS)
    assert np.array_equal(optimizer.result.history.x, whole.history.x)
    assert ssrepro.load("a.log").fun.tolist() == whole.history.fun.tolist()


def test_a_failure_to_store_a_larger_budget_does_not_end_the_search():
    trials = Optimizer(checkpoint="a.log", **OPTIONS | {"m": 8}).ask()
    optimizer = Optimizer(checkpoint="a.log", **OPTIONS | {"m": 8, "maxfev": 20})
    for trial in trials[1:]:
        optimizer.tell(trial, 1.0)
    entry = f'12345678 [0, {trials[0].x.tolist()}, 1.0, ""]\n'
    with pytest.raises(OSError), room_for(len(entry)):
        optimizer.tell(trials[0], 1.0)
    assert (optimizer.result.nfev, optimizer.done, len(optimizer.ask())) == (12, False, 8)


@both_methods
def test_minimize_keeps_the_cost_that_it_could_not_store(method):
    costs = []

    def falling(x):
        costs.append(-len(costs))
        return costs[-1]

    with pytest.raises(OSError, match=r"a\.log") as caught, room_for(1100):
        ssrepro.minimize(falling, method=method, checkpoint="a.log", **OPTIONS)
    assert (caught.value.result.fun, caught.value.result.nfev) == (costs[-1], len(costs))
    assert 0 < len(costs) - 1 <= len(ssrepro.load("a.log")) < 12
