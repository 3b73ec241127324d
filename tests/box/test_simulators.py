"""What the user of a simulator brings: a timeout, choices, earlier evaluations and returned constraints."""

import math
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from helpers import is_gone, wait_for
from scipy.optimize import NonlinearConstraint

import ssrepro
from ssrepro import Choice, InputError, Optimizer

pytestmark = pytest.mark.slow

BOX = [(-2, 2)] * 2
DESIGN = {"size": (0, 1), "mesh": Choice([64, 16, "auto", None])}
both_methods = pytest.mark.parametrize("method", ["adaptive", "surrogate"])


@pytest.mark.skipif(sys.platform == "win32", reason="It starts its simulator with sh.")
@pytest.mark.parametrize("workers", [1, 2])
def test_a_timeout_ends_the_simulation_and_what_it_started(workers):
    def fun(x):
        if x.tolist() == [1, 1]:  # One is an orphan in a session of its own, and one a plain child.
            subprocess.run("sleep 600 & echo $! >> pids", shell=True, start_new_session=True)
            subprocess.run("echo $$ >> pids; exec sleep 600", shell=True)
        return x @ x

    def check(x):
        for pid in map(int, Path("pids").read_text().split()):
            wait_for(lambda pid=pid: not psutil.pid_exists(pid) or is_gone(psutil.Process(pid)), 20)
            ended.add(pid)

    ended = set()
    with pytest.warns(UserWarning, match="1 of 20 evaluations failed.*timeout of 2 s"):
        result = ssrepro.minimize(
            fun, BOX, x0=[1, 1], maxfev=20, timeout=2, workers=workers, callback=check, seed=0
        )
    assert (result.nfail, result.success, len(ended)) == (1, True, 2)


def test_the_start_of_a_worker_is_not_charged_to_the_timeout():
    class SlowToLoad:
        def __reduce__(self):
            return time.sleep, (1.5,)

    assert ssrepro.minimize(lambda x, _: x @ x, BOX, SlowToLoad(), maxfev=3, timeout=1, seed=0).nfail == 0


@pytest.mark.parametrize("method", ["adaptive", "surrogate", "SS", "differential_evolution"])
def test_fun_and_params_get_a_choices_value_and_x_its_index(method):
    seen = set()

    def fun(design):
        seen.add(design["mesh"])
        return design["size"] + (design["mesh"] != "auto")

    not_none = NonlinearConstraint(lambda design: float(design["mesh"] is None), 0, 0.5)
    options = {"x0": {"size": 1, "mesh": 16}, "constraints": not_none, "checkpoint": "a.log", "seed": 0}
    result = ssrepro.minimize(
        fun, DESIGN, method=method, maxfev=40 if method == "surrogate" else 200, **options
    )
    assert (result.params["mesh"], result.x[1], seen) == ("auto", 2, {64, 16, "auto"})
    assert ssrepro.load("a.log").mesh[0] == 16
    with pytest.raises(InputError, match="differs in choices"):
        ssrepro.minimize(fun, DESIGN | {"mesh": Choice(["auto", 16, 64, None])}, method=method, **options)


def test_a_vectorized_function_gets_an_array_of_values():
    result = ssrepro.minimize(
        lambda design: design["mesh"] != "auto", DESIGN, vectorized=True, maxfev=50, seed=0
    )
    assert result.params["mesh"] == "auto"


@both_methods
def test_known_points_count_toward_the_best_and_are_not_paid_for(method):
    points = [[a, b] for a in range(-2, 3) for b in range(-2, 2)]
    costs = [math.nan, -7.0, *range(18)]
    options = {"method": method, "integrality": True, "history": True, "seed": 0}
    result = ssrepro.minimize(lambda x: -7 if max(x) == -1 else x @ x, BOX, known=(points, costs), **options)
    assert sorted(result.history.x.tolist()) == [[a, 2] for a in range(-2, 3)]
    assert (result.x.tolist(), result.fun, result.nfev) == ([-2, -1], -7, 5)
    reached = ssrepro.minimize(lambda x: 1 / 0, BOX, known=(points, costs), target=0, verify=False, **options)
    assert (reached.nfev, reached.success) == (0, True)


def test_surrogate_learns_from_known_points():
    points = np.random.default_rng(0).uniform(-2, 2, (30, 2))
    known = pd.DataFrame(points, columns=["b", "a"]), ((points - [1, 0.5]) ** 2).sum(axis=1)
    bounds = {"a": (-2, 2), "b": (-2, 2)}
    result = ssrepro.minimize(
        lambda p: (p["b"] - 1) ** 2 + (p["a"] - 0.5) ** 2,
        bounds,
        method="surrogate",
        known=known,
        maxfev=4,
        seed=0,
    )
    assert (result.nfev, result.fun < 1e-6) == (4, True)


def test_a_known_point_that_breaks_a_constraint_is_not_the_best():
    positive = NonlinearConstraint(lambda x: x[0], 0, np.inf)
    assert (
        ssrepro.minimize(sum, BOX, known=([[-1, 0]], [-9]), constraints=positive, maxfev=20, seed=0).x[0] >= 0
    )


def test_a_checkpoint_belongs_to_its_known_points():
    ssrepro.minimize(sum, BOX, known=([[0, 0]], [0]), maxfev=20, checkpoint="a.log", seed=0)
    with pytest.raises(InputError, match="differs in known"):
        ssrepro.minimize(sum, BOX, maxfev=20, checkpoint="a.log", seed=0)


def limited(x):
    return math.nan if x[1] > 1.5 else (x.sum(), [-x[0], 1 - x[1]])


@both_methods
def test_returned_constraints_in_workers_checkpoints_and_ask_and_tell(method):
    options = {"method": method, "constraints": "returned", "maxfev": 40, "m": 2, "seed": 0, "history": True}
    workers = 2 if method == "adaptive" else 1  # They treat every method alike, and are slow to start.
    result = ssrepro.minimize(limited, BOX, workers=workers, checkpoint="a.log", **options)
    history = result.history
    assert history.fun.min() < result.fun == history.fun[(history.g <= 0).all(axis=1)].min()
    assert (result.g.tolist(), result.constr_violation) == (limited(result.x)[1], 0)
    assert ssrepro.load("a.log").fun.tolist() == history.fun.tolist()
    optimizer = Optimizer(BOX, **options)
    while not optimizer.done:
        for trial in optimizer.ask():
            optimizer.tell(trial, limited(trial.x))
    for other in optimizer, Optimizer(BOX, checkpoint="a.log", **options):
        assert np.array_equal(other.result.history.g, history.g, equal_nan=True)


@both_methods
def test_with_no_feasible_point_the_result_is_the_nearest(method):
    result = ssrepro.minimize(
        lambda x: (5, 3 - x[0]), BOX, method=method, constraints="returned", maxfev=30, seed=0
    )
    assert (result.success, result.fun, result.constr_violation) == (False, 5, 3 - result.x[0])
    assert "meets the constraints" in result.message


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"timeout": 0}, "timeout must be"),
        ({"timeout": 1, "workers": map}, "number of processes"),
        ({"bounds": [Choice(["a", "b"])]}, "bounds as a dict"),
        ({"bounds": DESIGN, "x0": {"size": 0, "mesh": 2}}, "mesh the value 2"),
        ({"bounds": DESIGN, "log": ["mesh"]}, "is a Choice"),
        ({"known": [[0, 0]]}, r"known must be \(points, costs\)"),
        ({"known": ([[0, 0]], [1, 2])}, "1 points, but 2 costs"),
        ({"known": ([[0, 3]], [1])}, r"known point 0 puts x\[1\] at 3"),
        ({"constraints": "returned"}, r"must give \(cost, g\)"),
        ({"constraints": "returned", "fun": lambda x: (0, [True])}, r"must give \(cost, g\)"),
        ({"constraints": "returned", "fun": lambda x: (0, x[x > 0])}, "values at first"),
        ({"constraints": "returned", "method": "SS"}, "SS takes its temperatures"),
        ({"constraints": "returned", "noisy": True}, "averages only costs"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(InputError, match=words):
        ssrepro.minimize(**{"fun": sum, "bounds": BOX, "seed": 0} | options)


@pytest.mark.parametrize("values", ["oak", {"oak"}, [], ["oak", "oak"], 3])
def test_a_choice_needs_a_list_of_distinct_values(values):
    with pytest.raises(InputError, match="Choice"):
        Choice(values)


def test_surrogate_resumes_only_under_constraints_that_its_points_meet():
    def search(limit):
        at_least = NonlinearConstraint(sum, limit, np.inf)
        return ssrepro.minimize(
            sum, BOX, method="surrogate", maxfev=12, constraints=at_least, checkpoint="a.log", seed=0
        )

    first, again = search(0), search(0)
    assert (again.fun, again.success, again.message) == (first.fun, True, first.message)
    with pytest.raises(InputError, match="differs in constraints"):
        search(1)


def test_a_number_for_a_choice_is_never_guessed_at():
    def first(x0):
        return Optimizer({"ribs": Choice([1, 2, 4, 8])}, x0=x0, seed=0).ask()[0].params["ribs"]

    assert [first([8]), first({"ribs": 2}), first(np.array([2.0])), first([0])] == [8, 2, 4, 1]
    with pytest.raises(InputError, match="both a value"):
        first([2])


def test_a_known_point_is_not_rounded_to_one_that_was_never_evaluated():
    with pytest.raises(InputError, match="integer variable"):
        Optimizer([(0, 9)], integrality=True, known=([[2.5]], [0.0]), seed=0)


def test_a_checkpoints_table_serves_as_known():
    options = {"maxfev": 9, "constraints": "returned", "seed": 0}
    first = ssrepro.minimize(lambda d: (d["size"], [0.1 - d["size"]]), DESIGN, checkpoint="a.log", **options)
    known = ssrepro.load("a.log")
    second = ssrepro.minimize(lambda d: (9.0, [0.0]), DESIGN, known=known, verify=False, **options)
    assert (second.params, second.fun) == (first.params, first.fun)


def test_a_trial_of_another_optimizer_is_refused():
    ours, other = Optimizer(BOX, seed=1), Optimizer(BOX, seed=2)
    trial = ours.ask()[-1]
    with pytest.raises(InputError, match="another Optimizer"):
        ours.tell(other.ask()[-1], 0.0)
    trial.x[:] = 0
    ours.tell(trial, math.nan)
    assert ours.result.message.startswith("The search is not finished. No feasible point")


def test_a_pair_without_returned_constraints_is_named():
    with pytest.raises(TypeError, match='constraints="returned"'):
        ssrepro.minimize(lambda x: (1.0, [2.0]), BOX, seed=0)


@both_methods
@pytest.mark.parametrize("size", [1e100, 1e300])
def test_a_feasible_point_beats_an_infeasible_one_however_large_its_cost(method, size):
    def fun(x):
        return size * (5 - x[0]), [x[0]]

    options = {"method": method, "constraints": "returned", "maxfev": 16, "seed": 0, "target": size * 2}
    result = ssrepro.minimize(fun, BOX, **options)
    assert (result.x[0] <= 0, result.fun, result.nfev) == (True, fun(result.x)[0], 16)


def test_nfail_counts_errors_and_nan_alike():
    def fun(x):
        return math.nan if x[0] > 1 else 1 / int(x[0] > -1)

    with pytest.warns(UserWarning, match="ZeroDivisionError.* gave NaN or infinity"):
        result = ssrepro.minimize(fun, BOX, on_error="skip", maxfev=30, history=True, seed=0)
    assert result.nfail == (abs(result.history.x[:, 0]) >= 1).sum()


@pytest.mark.parametrize(
    ("fun", "is_warned"),
    [(lambda x, y: 0, True), (lambda x: {}[x[0]], True), (lambda x: 1 / int(x[0] == 1), False)],
    ids=["signature", "text that varies", "one success"],
)
def test_skipping_warns_at_once_if_the_first_evaluations_all_fail_alike(fun, is_warned):
    calls = []

    def counted(x):
        calls.append(x)
        return fun(x)

    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning) as caught:
        ssrepro.minimize(counted, BOX, x0=[1, 1], on_error="skip", maxfev=9, seed=0)
    assert ("The first 3" in str(caught.value), len(calls)) == (is_warned, 3 if is_warned else 9)


@pytest.mark.parametrize("bounds", [(0.1, 1.0), (-0.7, 0.1), (1e9 + 0.1, 1e9 + 0.3)])
@pytest.mark.parametrize("end", [0, 1])
def test_differential_evolution_starts_on_a_bound(bounds, end):
    options = {"method": "differential_evolution", "maxfev": 5, "history": True, "seed": 0}
    result = ssrepro.minimize(sum, [bounds], x0=[bounds[end]], **options)
    assert (result.history.x[0, 0], result.nfev) == (bounds[end], 5)


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_nan_in_g_is_a_failure_that_names_its_cause(workers):
    options = {"constraints": "returned", "maxfev": 30, "seed": 0, "workers": workers, "checkpoint": "a.log"}
    with pytest.warns(UserWarning, match="a value in g is NaN"):
        result = ssrepro.minimize(lambda x: (x[0], [np.nan if x[0] < 0.5 else -1]), [(0, 1)], **options)
    table = ssrepro.load("a.log")
    assert result.fun >= 0.5 and set(table.error[table.fun == np.inf]) == {"a value in g is NaN."}
