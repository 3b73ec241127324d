"""`fun.batch` stores what the same calls, made one by one, would."""

import numpy as np
import pytest
from helpers import assert_same_rows, write

import ssrepro
from ssrepro.model import bundled

pytestmark = pytest.mark.usefixtures("without_worker_processes")

SOLVER = """
import numpy as np

def search(fun, bounds, budget, rng):
    centre, width = bounds.mean(axis=1), np.ptp(bounds, axis=1)
    for size in [1, 7, 0, 30] * budget:
        points = centre + width * rng.normal(0, 0.4, (size, len(bounds)))  # Some lie outside the box.
        if size == 7:
            points[3, 0] = np.nan
        if size:
            centre = points[np.argmin(COSTS)]
"""
OWN = """
import numba
from scipy.optimize import NonlinearConstraint

def f(x): return x[0] ** 2 + x[1] if x[0] < 0.9 else float("nan")
compiled = numba.njit(f) if COMPILED else None
LINE = NonlinearConstraint(lambda x: x[0] + x[1], 0.5, 0.5)
"""
BOX = "name: F, bounds: [[-1, 1], [-1, 1]], optimum: -1"
FUNCTIONS = {
    "built in": "Hartman3",
    "cec": "{suite: cec2017, numbers: 21}",
    "bbob": "{suite: bbob, numbers: 15}",
    "python": f"{{{BOX}, objective: own.py:f}}",
    "constrained": f"{{{BOX}, objective: own.py:f, constraints: own.py:LINE}}",
    "numba": pytest.param(f"{{{BOX}, objective: own.py:compiled}}", marks=pytest.mark.slow),
}


def run(solver, function="Branin", budget=45):
    write(solver, "solver.py")
    methods = "methods: [A: {solver: solver.py:search}]"
    text = f"functions: [{function}]\niterations_per_dimension: {budget}\n{methods}"
    return ssrepro.run(write(text), runs=2, fresh=True)


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
def test_the_rows_are_those_of_single_calls(function, monkeypatch):
    monkeypatch.setattr(
        "ssrepro.methods.solver_batches.MOST_NUMBERS", 40
    )  # So 30 points take several pieces.
    write(OWN.replace("COMPILED", str("compiled" in function)), "own.py")
    single = run(SOLVER.replace("COSTS", "[fun(x) for x in points]"), function)
    assert len(single.improved_at[0]) > 1
    for costs in "fun.batch(points)", "fun.batch(points.tolist())":
        assert_same_rows(run(SOLVER.replace("COSTS", costs), function), single)


def test_the_bundled_jso_stores_the_same_rows_with_single_calls():
    solver = (bundled.EXPERIMENTS / "jso.py").read_text()
    assert "fun.batch(points).tolist()" in solver
    single = solver.replace("fun.batch(points).tolist()", "list(map(fun, points))")
    assert_same_rows(*(run(code, FUNCTIONS["cec"], 100) for code in (solver, single)))


def test_rows_past_the_budget_cost_infinity_and_the_next_batch_ends_the_run():
    code = """
import numpy as np
def search(fun, bounds, budget, rng):
    np.save("costs.npy", fun.batch([[0, 0]] * (budget + 2) + [[np.pi, 2.275]]))
    fun.batch([[0, 0]])
    np.save("costs.npy", [])
"""
    frame = run(code, budget=2)
    assert np.isinf(np.load("costs.npy")).tolist() == [False] * 4 + [True] * 3
    assert set(frame.evaluations) == {4} and frame.best_f.min() > 50


@pytest.mark.parametrize("points", ["[1.0, 2.0]", "[[1.0, 2.0, 3.0]]", "bounds[:, :1]"])
def test_another_shape_is_refused(points):
    with pytest.raises(ssrepro.RunError, match="takes rows of 2 numbers"):
        run(f"def search(fun, bounds, budget, rng): fun.batch({points})")


def test_a_solver_cannot_hide_the_objectives_error():
    write("def f(x): raise KeyError('lost')", "own.py")
    code = (
        "def search(fun, bounds, budget, rng):\n    try: fun.batch(bounds.T)\n    except BaseException: pass"
    )
    with pytest.raises(ssrepro.RunError, match="lost"):
        run(code, FUNCTIONS["python"])


def test_a_solver_that_keeps_fun_keeps_no_memory_of_the_run_and_cannot_add_to_it():
    code = """
import weakref
kept = []
def search(fun, bounds, budget, rng):
    for old, record in kept:
        assert record() is None
        try: old.batch(bounds.T)
        except BaseException: continue
        raise AssertionError
    fun.batch(bounds.T)
    kept.append((fun, weakref.ref(fun._cost.record.history)))
"""
    assert set(run(code).evaluations) == {2}
