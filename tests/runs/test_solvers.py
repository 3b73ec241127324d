"""A user's solver gets all that a built-in method does, and cannot misreport its work."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_same_rows, cli, own, parts, rows, start, wait_for, write

import ssrepro

pytestmark = pytest.mark.usefixtures("without_worker_processes")

GUESS = """
def search(fun, bounds, budget, rng, **options):
    while True:
        fun(rng.uniform(*bounds.T))
"""
HEAD = "def search(fun, bounds, budget, rng):\n    "


def experiment(code=GUESS, method="solver: solver.py:search", rest="runs: 3"):
    write(code, "solver.py")
    return write(
        f"functions: Branin\niterations_per_dimension: 50\nmethods:\n  - Mine: {{{method}}}\n{rest}\n"
    )


ENDLESS = "while True:\n        try: fun(rng.uniform(*bounds.T))\n        except "
IN_CPP = "import minionpy; minionpy.jSO(lambda X: [*map(fun, X)], [(0, 1)] * 2, maxevals=999).optimize()"


@pytest.mark.parametrize(
    "code",
    [
        ENDLESS + "Exception: pass",
        ENDLESS + "BaseException: pass",
        ENDLESS + "BaseException: raise SystemExit('failed')",
        ENDLESS + "BaseException as error: raise BaseExceptionGroup('failed', [error])",
        IN_CPP,
    ],
    ids=["catches", "swallows", "exits", "wraps", "in C++"],
)
def test_the_budget_ends_a_run_whatever_the_solver_does_about_it(code):
    assert set(ssrepro.run(experiment(HEAD + code)).evaluations) == {100}


def test_an_objectives_error_is_reported_and_not_the_solvers_version_of_it():
    write(HEAD + IN_CPP, "s.py")
    file = own("def f(x): return 1 / 0", "methods: [A: {solver: s.py:search}]\niterations_per_dimension: 50")
    assert "mine.py:f raised ZeroDivisionError" in cli("run", file, status=1).stderr


def test_its_claims_are_ignored_and_our_record_is_true():
    frame = ssrepro.run(
        experiment(HEAD + "x = bounds.mean(axis=1); fun(x); x += 1; bounds[:] = 0; return -1e9")
    )
    assert set(frame.evaluations) == {1}
    assert [list(x) for x in frame.best_x] == [[5, 7.5]] * 3
    assert set(frame.best_f) == {ssrepro.functions["Branin"]([5, 7.5])}


def test_outside_the_box_it_gets_the_nearest_point():
    assert ssrepro.run(experiment(HEAD + "fun([99, -99])")).best_x[0].tolist() == [15, 0]


@pytest.mark.slow
def test_one_that_never_evaluates_fails_every_run():
    assert "0.00" in cli("run", experiment(HEAD + "pass")).stdout
    assert (set(rows().best_f), set(rows().evaluations)) == ({np.inf}, {0})
    assert "none" in cli("table", "--best").stdout
    cli("report")


@pytest.mark.parametrize(
    ("line", "words"), [("1 / 0", "ZeroDivisionError"), ("fun([1])", "one point of 2 numbers")]
)
def test_one_that_raises_is_named_with_its_line(line, words):
    said = cli("run", experiment(HEAD + line), status=1).stderr
    assert all(
        each in said for each in ("solver.py:search raised", words, "line 2", "Branin Mine", "add --update")
    )


def test_a_misspelt_option_is_bad_input_and_not_a_run_to_resume():
    file = experiment(HEAD + "pass", "solver: solver.py:search, options: {sigm: 1}")
    said = cli("run", file, status=2).stderr
    assert "'sigm'" in said and "under `options`" in said and "resume" not in said


def test_an_objectives_error_cannot_be_swallowed():
    write(
        HEAD + "\n    for _ in range(budget):\n        try: fun([0, 0])\n        except Exception: pass",
        "s.py",
    )
    file = own("def f(x): return 1 / 0", "methods: [A: {solver: s.py:search}]\niterations_per_dimension: 5")
    assert "mine.py:f raised ZeroDivisionError" in cli("run", file, status=1).stderr


def test_options_keep_their_types_and_a_list_is_a_sweep():
    options = "{m: [1, 2], a: 1e-3, b: '5', c: true, d: text, e: [[1, 2]], f: {g: null}}"
    code = "def search(fun, bounds, budget, rng, **o): print(o); fun([o['m'], 0])"
    printed = cli("run", experiment(code, f"solver: solver.py:search, options: {options}")).stdout
    assert all(f"options.m={m}" in printed for m in (1, 2))
    for row in rows().itertuples():
        rest = {"a": 0.001, "b": "5", "c": True, "d": "text", "e": [1, 2], "f": {"g": None}}
        assert json.loads(row.options) == {"m": row.best_x[0], **rest}


@pytest.mark.slow
def test_the_same_rows_for_any_jobs_and_after_a_kill_even_with_global_generators():
    code = "import random, time\nimport numpy as np\n" + HEAD
    file = experiment(
        code + "time.sleep(0.12); fun([random.random(), np.random.rand() + rng.random()])", rest="runs: 12"
    )
    cli("run", file, "--jobs", 2, "--out", "whole")
    with start("run", file, "--jobs", 1) as process:
        wait_for(parts)
        process.kill()
    assert 0 < len(rows()) < 12
    assert "Reused" in cli("run", file, "--jobs", 3).stderr
    assert_same_rows(rows(), rows("whole"))
    assert rows().best_f.nunique() == 12


@pytest.mark.slow
def test_an_edit_is_noticed_and_reading_needs_no_code():
    cli("run", experiment(rest="runs: 100"))
    write(GUESS + "# edited", "solver.py")
    assert "solver of Mine" in cli("run", "study.yaml", status=2).stderr
    Path("solver.py").unlink()
    write(cli("table", "--format", "csv").stdout, "base.csv")
    assert ",user," in Path("base.csv").read_text()
    assert "PASSED" in cli("check", "--baseline", "base.csv").stdout
    cli("report")
    assert "Convergence" in Path("report.html").read_text(encoding="utf-8")


def test_a_solver_and_an_objective_in_one_file_share_it():
    code = "calls = []\ndef f(x): return len(calls)\n" + HEAD + "calls.append(1); fun([0, 0])"
    rest = "methods: [A: {solver: mine.py:search}]\niterations_per_dimension: 5\nruns: 1"
    assert ssrepro.run(own(code, rest)).best_f.tolist() == [1]


@pytest.mark.parametrize(
    ("method", "words"),
    [
        ("solver: absent.py:search", "cannot read"),
        ("solver: solver.py:serch", "Did you mean search"),
        ("solver: solver.py:search, m: 3", "under options"),
        ("solver: solver.py:search, sigma: 2", "put it under `options:`"),
        ("solver: solver.py:search, optoins: {}", "Did you mean options"),
        ("solver: solver.py:search, options: [1]", "names and values"),
        ("solver: solver.py:search}\n  - sa: {solver: solver.py:search", "taken by another method"),
    ],
)
def test_refusals(method, words):
    assert words in cli("run", experiment(method=method), status=2).stderr
