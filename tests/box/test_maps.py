"""Whatever ends a search, the evaluations that a map has finished are kept."""

import pickle
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest

import ssrepro


@pytest.fixture(params=["executor", "pool", "wrapped", "list", "lazy"])
def workers(request):
    with ThreadPoolExecutor(3) as executor, ThreadPool(3) as pool:
        yield {
            "executor": executor.map,
            "pool": pool.map,
            "wrapped": lambda fun, points: executor.map(fun, points),
            "list": lambda fun, points: [fun(x) for x in points],
            "lazy": map,
        }[request.param]


def search(fun, workers, **options):
    return ssrepro.minimize(fun, [(0, 1)], workers=workers, seed=2, checkpoint="a.log", **options)


def test_maxtime_keeps_them(workers):
    finished = []

    def cost(x):
        time.sleep(0.005)
        finished.append(x[0])
        return x[0]

    result = search(cost, workers, maxtime=1e-3)
    time.sleep(0.02)
    assert sorted(ssrepro.load("a.log").fun) == sorted(finished)
    assert (result.nfev, result.fun) == (len(finished), min(finished))
    assert workers is not map or len(finished) == 1


def test_an_exception_keeps_them(workers):
    finished, calls = [], iter(range(99))

    def cost(x):
        if next(calls) == 2:
            time.sleep(0.1)  # Other threads finish the rest of the batch meanwhile.
            raise OSError("no licence")
        finished.append(x[0])
        return x[0]

    with pytest.raises(OSError, match="no licence") as caught:
        search(cost, workers)
    assert sorted(ssrepro.load("a.log").fun) == sorted(finished)
    assert caught.value.result.nfev == len(finished) >= 2


@pytest.mark.parametrize("make", [ThreadPoolExecutor, ThreadPool])
def test_a_pools_costs_are_stored_while_an_earlier_point_still_runs(make):
    is_stored = threading.Event()

    def cost(x):
        while x[0] == 0.5 and not is_stored.wait(0.01):
            if len(ssrepro.load("a.log")) == 7:
                is_stored.set()
        return x[0]

    with make(2) as pool:
        assert search(cost, pool.map, x0=[0.5], maxfev=8).nfev == 8


def test_a_pool_that_would_repeat_the_noise_is_refused():
    def in_other_processes(fun, points):
        return [pickle.loads(pickle.dumps(fun))(x) for x in points]

    rng = np.random.default_rng(3)
    with pytest.raises(ssrepro.InputError, match="random generator"):
        search(lambda x: rng.random(), in_other_processes)
    assert search(lambda x, unused=rng: x[0], in_other_processes, maxfev=5).nfev == 5
