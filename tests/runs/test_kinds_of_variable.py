"""Experiments describe the same variables as `minimize`."""

import numpy as np
import pytest
from helpers import assert_same_rows, cli, rows, write

from ssrepro.runs import probe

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
        assert row.best_f == row.improved_to[-1] == 1e150


CAN = """
from math import pi
from scipy.optimize import NonlinearConstraint
def f(x, unit=1):
    return unit * 2 * pi * x[0] * (x[0] + x[1])
VOLUME = NonlinearConstraint(lambda x: pi * x[0] ** 2 * x[1], 2 * pi, 2 * pi)
ROOMY = NonlinearConstraint(lambda x: pi * x[0] ** 2 * x[1], 2 * pi, 1000)
def search(fun, bounds, budget, rng):
    fun([float("nan"), 1]), fun([0.1, 0.1]), fun([1, 2.001])
"""


def can(methods, constraints="VOLUME", unit=1.0, budget=200, runs=2):
    """Of the cans whose volume is 2 pi, the one of radius 1 and height 2 has the least surface, 6 pi."""
    write(CAN, "can.py")
    function = f"name: Can, objective: can.py:f, bounds: [[0.1, 5], [0.1, 9]], optimum: {6 * np.pi * unit}"
    function += f", options: {{unit: {unit}}}" + (
        f", constraints: can.py:{constraints}" if constraints else ""
    )
    rest = f"iterations_per_dimension: {budget}\nruns: {runs}\nhistory: true"
    return write(f"functions: [{{{function}}}]\nmethods: {methods}\n{rest}")


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1.0, 1e200])
def test_a_curved_equality_is_solved_and_its_real_costs_are_stored(unit):
    cli("run", can("[adaptive, dual_annealing, SA: {step: 0.2}]", unit=unit))
    for row in rows().itertuples():
        radius, height = row.best_x
        assert radius**2 * height == pytest.approx(2, abs=1e-6)
        assert row.best_f == row.improved_to[-1] == unit * 2 * np.pi * radius * (radius + height)
        assert row.best_f == pytest.approx(6 * np.pi * unit, rel=1e-5 if row.method == "adaptive" else 0.05)
        assert row.evaluations == 400


def test_runs_on_an_equality_do_not_depend_on_their_batches(monkeypatch):
    for size in 1, 2:
        monkeypatch.setattr("ssrepro.runs.batching.Timings.runs_per_batch", lambda *_, size=size: size)
        cli("run", can("adaptive", budget=30), "--out", size, "--jobs", 1)
    assert_same_rows(rows("1"), rows("2"))


def test_a_penalty_or_a_nan_is_counted_but_reaches_no_target():
    cli("run", can("[Mine: {solver: can.py:search}]", "ROOMY", unit=1e200, runs=1))
    [row] = rows().itertuples()
    assert (row.first_hit, row.evaluations, list(row.improved_at)) == (3, 3, [3])


@pytest.mark.slow
def test_huge_costs_are_minimised_in_a_plain_box():
    cli("run", can("[adaptive, SA: {step: 0.2}]", None, unit=1e200, runs=1))
    assert (rows().best_f < 1e200).all()  # Under 0.2% of the box is so low.


def test_constrained_runs_that_were_not_projected_are_not_added_to(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("ssrepro.runs.runner.engine_id", probe._short_run)
        cli("run", can("adaptive", budget=10))
    assert "now gives other numbers" in cli("run", "study.yaml", "--runs", 3, status=2).stderr


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [("[n]", "[m]", "line 6: integrality names 'm'"), ("1e-6", "0", "line 7: log needs bounds above 0")],
)
def test_refusals(old, new, words):
    assert words in cli("run", write(TEXT.replace(old, new)), status=2).stderr
