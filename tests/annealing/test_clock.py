"""`maxfev=None`. The clock here advances only when a move is made, so that nothing depends on the machine."""

import time

import numpy as np
import pytest

import ssrepro
from experiments import tours
from ssrepro.methods.table import METHODS

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*swapped in only")
START = tours.scatter(np.random.default_rng(0))[:20]


class Clock:
    now = 0.0
    step = 1e-3


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    for name in "monotonic", "perf_counter":
        monkeypatch.setattr(time, name, lambda: clock.now)
    return clock


def search(clock, kind="incremental", **options):
    def move(tour, rng):
        clock.now += clock.step
        change = tours.reverse_a_stretch(tour, rng)
        return change if kind == "incremental" else tours.reverse(tour, change[0])

    apply = tours.reverse if kind == "incremental" else None
    options = {"maxfev": None, "maxtime": 4, "seed": 0, "start": START} | options
    return ssrepro.anneal(tours.length, move=move, apply=apply, **options)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["incremental", "plain"])
@pytest.mark.parametrize("method", [name for name, each in METHODS.items() if each.on_states])
def test_every_method_uses_its_time_and_succeeds(clock, method, kind):
    result = search(clock, kind, method=method, m=3, maxtime=2)
    assert clock.now == pytest.approx(2, abs=0.01)
    assert (result.success, result.message) == (
        True,
        f"Cooled for 2 seconds, in {result.nfev:,} evaluations.",
    )
    assert result.fun == tours.length(result.x) and 70 <= result.stages["stage"][-1] <= 110


@pytest.mark.parametrize("step", [1e-3, 0.02])
def test_it_ends_cold_even_if_a_move_takes_half_a_stage(clock, step):
    clock.step = step
    temperatures = search(clock).stages["temperature"]
    assert temperatures[-1] == 0 < temperatures.max()
    temperatures = search(clock, t_high=100, t_low=2).stages["temperature"]
    assert (temperatures[0], temperatures[-1]) == pytest.approx((100, 2), rel=0.05)


def test_it_follows_the_schedule_of_a_search_with_the_same_number_of_moves(clock):
    by_time, by_moves = (search(clock, t_high=100, t_low=2, maxfev=each).stages for each in (None, 4000))
    assert np.interp(by_moves["nfev"], by_time["nfev"], by_time["temperature"]) == pytest.approx(
        by_moves["temperature"], rel=0.05
    )


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["incremental", "plain"])
def test_a_resumed_search_uses_the_time_that_is_left(clock, kind):
    first = search(clock, kind, checkpoint="run.log", callback=lambda x: clock.now > 1.5)
    whole = search(clock, kind, checkpoint="run.log")
    assert clock.now == pytest.approx(4, abs=0.05) and whole.success and whole.stages["temperature"][-1] == 0
    assert whole.stages[: len(first.stages)].tobytes() == first.stages.tobytes()
    clock.now = 0
    assert search(clock, kind, checkpoint="run.log").fun == whole.fun and clock.now < 0.15
    clock.now = 0
    more = search(clock, kind, checkpoint="run.log", maxtime=7)
    assert clock.now == pytest.approx(3, abs=0.15) and more.fun <= whole.fun
    assert more.stages["temperature"][len(whole.stages) :].max() > 0 == more.stages["temperature"][-1]
    with pytest.raises(ssrepro.InputError, match="differs in maxfev=None"):
        search(clock, kind, checkpoint="run.log", maxfev=100)


def test_a_search_whose_time_ran_out_between_two_moves_is_not_resumed(clock):
    def wait(x):
        clock.now += 1 if clock.now > 0.9 else 0

    first = search(clock, maxtime=1, checkpoint="run.log", callback=wait)
    assert first.nfev < 950
    assert search(clock, maxtime=1, checkpoint="run.log").nfev == first.nfev


@pytest.mark.slow
def test_workers_in_real_time():
    options = {"method": "independent", "m": 2, "workers": 2, "maxfev": None, "maxtime": 0.3, "seed": 0}
    result = ssrepro.anneal(tours.length, START, tours.reverse_a_stretch, apply=tours.reverse, **options)
    assert result.success and result.fun == tours.length(result.x) < tours.length(START)


def test_the_target_and_the_callback_still_stop_it(clock):
    assert search(clock, target=tours.length(START) - 1).message == "Reached the target." and clock.now < 1
    assert not search(clock, callback=lambda x: True).success
    assert not search(clock, target=0).success


def test_it_needs_maxtime(clock):
    with pytest.raises(ssrepro.InputError, match="needs maxtime"):
        search(clock, maxtime=None)


@pytest.mark.parametrize("method", ["SA", "independent"])
def test_a_slow_search_ends_within_one_evaluation_of_its_time_and_stays_finished(clock, method):
    clock.step = 0.3
    options = {"method": method, "maxtime": 10, "checkpoint": "run.log"}
    first = search(clock, "plain", **options)
    assert 10 <= clock.now <= 10.3
    assert [search(clock, "plain", **options).nfev for _ in range(3)] == [first.nfev] * 3
    assert clock.now <= 10.3


def test_starts_that_use_up_the_time_are_no_success(clock):
    def slow(n):
        clock.now += 1
        return n

    result = ssrepro.anneal(slow, 9, lambda n, rng: n - 1, method="SS", maxfev=None, maxtime=5, seed=0)
    assert not result.success and "used up maxtime" in result.message


def test_maxtime_alone_warns_if_the_default_budget_leaves_most_of_it_unused():
    options = {"apply": lambda *_: None, "maxtime": 1000, "seed": 0}
    with pytest.warns(UserWarning, match="give maxfev=None"):
        assert ssrepro.anneal(abs, 1, lambda n, rng: (0, 0), **options).nfev == 100_000
    ssrepro.anneal(abs, 1, lambda n, rng: (0, 0), maxfev=100_000, **options)


def _as_a_slow_import():
    time.sleep(0.5)
    return abs


class SlowToLoad:
    def __call__(self, n):
        return abs(n)

    def __reduce__(self):
        return _as_a_slow_import, ()


@pytest.mark.slow
def test_the_start_of_the_workers_is_not_counted():
    options = {"method": "independent", "m": 2, "workers": 2, "maxfev": None, "maxtime": 0.4, "seed": 0}
    assert ssrepro.anneal(SlowToLoad(), 500, lambda n, rng: n - 1, **options).stages["stage"][-1] > 20
