"""Experiments describe the same variables as `minimize`."""

import numpy as np
import pytest
from helpers import cli, rows, write

CODE = """
from scipy.optimize import NonlinearConstraint
def f(p):
    assert type(p["n"]) is int and p["n"] <= 7
    return (p["n"] - 9) ** 2 + abs(p["gap"] - 1e-3)
SMALL = NonlinearConstraint(lambda p: p["n"], 0, 7)
NEVER = NonlinearConstraint(lambda p: p["n"], 50, 60)
"""
TEXT = """
functions:
  - name: Fins
    objective: fins.py:f
    bounds: {n: [1, 20], gap: [1e-6, 1]}
    integrality: [n]
    log: [false, true]
    constraints: fins.py:SMALL
methods: [adaptive, SA]
iterations_per_dimension: 300
runs: 3
history: true
"""


@pytest.fixture(autouse=True)
def code(in_an_empty_folder, without_worker_processes):
    write(CODE, "fins.py")


@pytest.mark.slow
def test_stored_points_are_the_users_and_feasible():
    cli("run", write(TEXT))
    for row in rows().itertuples():
        n, gap = row.best_x
        assert n == int(n) <= 7
        assert row.best_f == (n - 9) ** 2 + abs(gap - 1e-3) == row.improved_to[-1]
        assert row.improved_to[0] < 100
    assert rows().query("method == 'adaptive'").best_f.max() == pytest.approx(4, abs=1e-4)
    assert "has changed" in cli("run", write(TEXT.replace("false, true", "false, false")), status=2).stderr


@pytest.mark.slow
def test_with_nothing_feasible_no_run_has_a_cost():
    cli("run", write(TEXT.replace("SMALL", "NEVER")))
    assert set(rows().best_f) == {np.inf}


@pytest.mark.parametrize("constraints", [True, False])
def test_huge_costs_are_not_taken_for_penalties(constraints):
    write(CODE.replace('(p["n"] - 9) ** 2', '1e150 * (8 - p["n"])'), "fins.py")
    text = TEXT if constraints else TEXT.replace("constraints: fins.py:SMALL", "").replace("20]", "7]")
    cli("run", write(text.replace("300", "50").replace(", SA", "")))
    for row in rows().itertuples():
        assert row.best_x[0] == 7
        assert row.best_f == row.improved_to[-1] == pytest.approx(1e150, rel=1e-12)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [("[n]", "[m]", "line 6: integrality names 'm'"), ("1e-6", "0", "line 7: log needs bounds above 0")],
)
def test_refusals(old, new, words):
    assert words in cli("run", write(TEXT.replace(old, new)), status=2).stderr
