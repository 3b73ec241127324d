"""Copies of a state are independent, but for the objects that the user's functions know by identity."""

import functools
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pytest
from numba import typed

import ssrepro
from ssrepro import InputError


class Job:
    def __init__(self, number):
        self.number = number
        self.slot = number


def swap(row, rng):
    i, j = rng.integers(len(row), size=2)
    row[i], row[j] = row[j], row[i]


def lateness(row, urgent):
    return sum(place for place, job in enumerate(row) if job in urgent)


class Planner:
    def __init__(self, urgent):
        self.weight = {(job, "weight"): 1 for job in urgent}

    def cost(self, row):
        return sum(place * self.weight.get((job, "weight"), 0) for place, job in enumerate(row))


WAYS_TO_KNOW = {
    "set in a closure": lambda urgent: {"cost": lambda row: lateness(row, frozenset(urgent))},
    "set in args": lambda urgent: {"cost": lateness, "args": (set(urgent),)},
    "list in a partial": lambda urgent: {"cost": functools.partial(lateness, urgent=urgent)},
    "keys in an object": lambda urgent: {"cost": Planner(urgent).cost},
    "index": lambda urgent: {"cost": lambda row: sum(map(row.index, urgent))},
    "id": lambda urgent: {"cost": lambda row, ids=set(map(id, urgent)): lateness(map(id, row), ids)},  # noqa: B008
}


@pytest.mark.parametrize("method", ["SA", "SS"])
@pytest.mark.parametrize("way", WAYS_TO_KNOW)
def test_objects_that_are_known_by_identity_stay_the_callers_own(way, method):
    jobs = [Job(number) for number in range(6)]
    result = ssrepro.anneal(
        start=jobs, move=swap, method=method, maxfev=600, seed=0, **WAYS_TO_KNOW[way](jobs[4:])
    )
    assert (result.fun, set(result.x[:2])) == (1, set(jobs[4:]))
    assert [job.number for job in jobs] == list(range(6))


def test_objects_that_a_move_draws_from_a_pool():
    jobs = [Job(number) for number in range(6)]

    def toggle(chosen, rng):
        chosen ^= {jobs[rng.integers(6)]}

    result = ssrepro.anneal(lambda s: sum(2.5 - job.number for job in s), set(), toggle, maxfev=500, seed=0)
    assert result.x == set(jobs[3:])


def reslot(jobs, rng):
    jobs[rng.integers(len(jobs))].slot = int(rng.integers(5))


def test_objects_that_a_move_changes_are_copied():
    jobs = [Job(number) for number in range(4)]
    result = ssrepro.anneal(lambda row: sum(job.slot for job in row), jobs, reslot, maxfev=500, seed=0)
    assert result.fun == sum(job.slot for job in result.x) == 0
    assert [job.slot for job in jobs] == [0, 1, 2, 3]


def test_objects_that_are_both_changed_and_known_by_identity_are_refused_and_restored():
    jobs = [Job(number) for number in range(4)]
    weight = dict.fromkeys(jobs, 2)
    with pytest.raises(InputError, match=r"a Job in the state was changed.*by identity"):
        ssrepro.anneal(lambda row: sum(weight[job] * job.slot for job in row), jobs, reslot, seed=0)
    assert [job.slot for job in jobs] == [0, 1, 2, 3]


def test_identity_survives_in_threads_and_keeps_the_search_out_of_processes():
    jobs = [Job(number) for number in range(6)]
    options = {"args": (set(jobs[4:]),), "method": "SS", "maxfev": 600, "seed": 0}
    with ThreadPoolExecutor(2) as pool:
        assert ssrepro.anneal(lateness, jobs, swap, workers=pool.map, **options).fun == 1
    with pytest.warns(UserWarning, match="workers is ignored.*lost in another process"):
        assert ssrepro.anneal(lateness, jobs, swap, workers=2, **options).fun == 1


@pytest.mark.slow
def test_a_shared_object_that_first_enters_a_state_in_a_worker_is_refused():
    jobs, parent = [Job(number) for number in range(6)], os.getpid()

    def add(chosen, rng):
        chosen.append(jobs[0] if os.getpid() != parent else 0)

    with pytest.raises(InputError, match="lost in another process"):
        ssrepro.anneal(len, [], add, method="independent", m=2, maxfev=600, workers=2, seed=0)


@pytest.mark.parametrize(
    ("make", "inner"),
    [
        (lambda: pd.DataFrame({"jobs": [[9]]}), lambda state: state.iat[0, 0]),
        (lambda: {"plan": pd.Series([{"a": [9]}])}, lambda state: state["plan"].iat[0]["a"]),
        (lambda: np.array([([9], 1)], "O, i8"), lambda state: state[0][0]),
    ],
    ids=["DataFrame", "Series in a dict", "structured array"],
)
def test_lists_within_tables_are_copied(make, inner):
    def move(state, rng):
        inner(state)[0] += int(rng.integers(-2, 3))

    start = make()
    options = {"maxfev": 60, "seed": 0, "t_high": 50, "t_low": 50}
    result = ssrepro.anneal(lambda state: abs(inner(state)[0]), start, move, **options)
    assert result.fun == abs(inner(result.x)[0]) and inner(start) == [9]


def test_a_state_that_cannot_be_copied_is_refused():
    with pytest.raises(InputError, match=r"cannot be copied.*lock"):
        ssrepro.anneal(len, [threading.Lock()], swap, seed=0)


def lower(cells, rng):
    cells[0] += int(rng.integers(-2, 3))


@pytest.mark.slow
def test_numbas_typed_containers_are_copied():
    start = typed.Dict()
    start[0] = 9
    result = ssrepro.anneal(lambda cells: abs(cells[0]), start, lower, maxfev=60, seed=0, t_high=50, t_low=50)
    assert result.fun == abs(result.x[0]) and dict(start) == {0: 9}


class Shallow(list):
    def __deepcopy__(self, memo):
        return Shallow(self)


def with_a_class_attribute():
    class Plan:
        cells = [9]  # noqa: RUF012

    return Plan(), lambda state: state.cells


def with_a_global():
    cells = [9]
    return [0], lambda state: cells


@pytest.mark.parametrize("method", ["SA", "SS"])
@pytest.mark.parametrize(
    "make", [lambda: (Shallow([[9]]), lambda state: state[0]), with_a_class_attribute, with_a_global]
)
def test_moves_that_change_what_the_copies_share_are_refused(make, method):
    start, cells = make()
    with pytest.raises(InputError, match="copies of a state share"):
        ssrepro.anneal(
            lambda s: cells(s)[0], start, lambda s, rng: cells(s).insert(0, cells(s)[0] + 1), method=method,
            maxfev=300, seed=0,
        )  # fmt: skip


def test_a_random_cost_is_not_taken_for_that():
    noise = np.random.default_rng(0)
    assert ssrepro.anneal(lambda s: abs(s[0]) + noise.random(), [9], lower, maxfev=300, seed=0).x == [0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "start", [np.zeros(10**6), lambda rng: bytearray(b"x" * 8 * 10**6)], ids=["array", "made"]
)
def test_only_chains_that_cannot_fit_are_refused(start, monkeypatch):
    """The machine is given 200 MB more than this process uses, and each state takes 8 MB."""

    def search(m):
        total = psutil.Process().memory_info().rss + 2e8 - psutil.swap_memory().total
        monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=total))
        level = lambda state, rng: (0, 0.0)  # noqa: E731
        return ssrepro.anneal(
            len, start, level, apply=lambda *_: 0, method="independent", m=m, maxfev=m, seed=0
        )

    assert len(search(12).population) == 12
    with pytest.raises(InputError, match=r"m=1,000 chains need about \d\.\d GB"):
        search(1000)
