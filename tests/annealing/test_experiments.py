"""Experiments on states of one's own, and under the clock of rounds."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_rows, cli, rows, write
from scipy.sparse import coo_array

import ssrepro
from experiments import tours
from ssrepro.analysis.speedups import rounds_to
from ssrepro.annealing.text import as_json

CODE = """
def cost(word): return sum(a != b for a, b in zip(word, "anneal"))
def start(rng): return "xxxxxx"
FIXED = "yyyyyy"
"""
MOVES = """
import words
def change(word, rng):
    i = rng.integers(6)
    return word[:i] + rng.choice(list("aelnxy")) + word[i + 1 :]
"""
WORDS = """
functions:
  - {name: Word, objective: words.py:cost, start: words.py:start, move: moves.py:change,
     optimum: 0, dimension: 6}
iterations_per_dimension: 200
runs: 4
"""


@pytest.fixture
def words():
    write(CODE, "words.py")
    write(MOVES, "moves.py")
    return WORDS


@pytest.mark.slow
def test_rows_tables_and_any_jobs(words):
    assert "Word" in cli("run", write(words + "history: true"), "--jobs", 1).stdout
    frame = rows()
    assert set(frame.evaluations) == {1200}
    assert frame.step.isna().all()
    for row in frame.itertuples():
        assert row.best_f == sum(a != b for a, b in zip(json.loads(row.best_state), "anneal", strict=True))
        assert row.improved_to[-1] == row.best_f
    assert frame.query("best_f == 0").eval("first_hit > 0").all()
    cli("run", "study.yaml", "--jobs", 2, "--out", "other")
    assert_same_rows(rows("other"), frame)
    assert '"anneal"' in cli("table", "--best").stdout
    write(cli("table", "--format", "csv").stdout, "base.csv")
    assert "moved" not in cli("check", "other", "--baseline", "base.csv", status=1).stdout


@pytest.mark.slow
def test_a_start_may_be_a_state_and_an_edited_move_is_noticed(words):
    cli("run", write(words.replace("py:start", "py:FIXED")))
    write(MOVES + "# edited", "moves.py")
    assert "has changed" in cli("run", "study.yaml", status=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("runs: 4", "methods: [SA, PRSA]", "line 6: methods: PRSA needs a box"),
        ("runs: 4", "step: 0.1", "line 6: step: this is for variables in a box"),
        (" move: moves.py:change,", "", "move: missing"),
        ("optimum: 0", "bounds: [[0, 1]]", "either it or bounds"),
        ("py:change", "py:chang", "Did you mean change"),
        ("optimum: 0", "apply: moves.py:change", "Word: with apply, move must return"),
    ],
)
def test_refusals(words, old, new, said):
    assert said in cli("run", write(words.replace(old, new)), status=2).stderr


def test_an_error_in_a_move_is_placed(words):
    write("def change(word, rng):\n    return 1 / 0\n", "moves.py")
    assert "moves.py, line 2" in cli("run", write(words), status=1).stderr


def test_a_dry_run(words):
    assert "9,600 evaluations" in cli("run", write(words), "--dry-run").stdout


def test_any_state_becomes_json():
    class Plan:
        def __init__(self):
            self.rooms = {(1, 2): np.arange(2), "s": {3, 1}}
            self.me = self
            self.odd = [math.inf, 1j]

    assert json.loads(as_json(Plan())) == {
        "rooms": {"[1, 2]": [0, 1], "s": [1, 3]},
        "me": "...",
        "odd": ["inf", "1j"],
    }


@pytest.mark.slow
def test_the_bundled_tours_and_their_picture():
    frame = ssrepro.run("tsp", runs=1)
    for row in frame.itertuples():
        assert row.best_f == pytest.approx(tours.length(json.loads(row.best_state)))
    cli("figures", "--format", "svg")
    picture = Path("figures/1-tsp-tours.svg").read_text(encoding="utf-8")
    assert all(name in picture for name in ("Grid", "Scatter", "Clusters"))


@pytest.mark.parametrize(("level", "rounds"), [(0.05, 10), (0.3, 10**1.5), (0.5, 100), (0.95, math.inf)])
def test_rounds_are_read_off_between_budgets(level, rounds):
    assert rounds_to(level, np.array([0.1, 0.5, 0.9]), [10, 100, 1000]) == pytest.approx(rounds)


@pytest.mark.slow
def test_the_clock_of_rounds_gives_speed_ups_a_picture_and_a_verdict():
    text = (
        "functions: all\nclock: rounds\nstep: 0.1\n"
        "m: [4, 16]\nmethods: [SA, SS]\niterations_per_dimension: [100, 1000]"
    )
    assert "speed-up over serial SA" in cli("run", write(text), "--runs", 16).stdout
    assert "rounds per dimension" in cli("table").stdout
    printed = cli("claims").stdout
    assert "In equal rounds, m=16 is above a tuned SA" in printed
    assert "×" in printed.split("over a tuned SA, m=16")[1].splitlines()[0]
    cli("report")
    page = Path("report.html").read_text(encoding="utf-8")
    assert all(
        words in page for words in ("largest speed-up over serial SA: with m = 4", "number of processors")
    )


def test_tables_and_their_like_become_their_values():
    frame = pd.DataFrame({"room": [7, 8], "jobs": [["a"], []]}, index=["x", "y"])
    assert json.loads(as_json([frame, frame.room, coo_array([[0, 5]])])) == [
        {"columns": ["room", "jobs"], "index": ["x", "y"], "data": [[7, ["a"]], [8, []]]},
        {"index": ["x", "y"], "data": [7, 8]},
        {"shape": [1, 2], "row": [0], "col": [1], "data": [5]},
    ]


@pytest.mark.slow
def test_moves_that_use_the_global_generators_repeat_and_differ_between_runs(words):
    write(
        "import random, numpy\ndef change(word, rng): return f'{random.random()} {numpy.random.rand()}'",
        "moves.py",
    )
    write(CODE + "def cost(word): return 9 if word == 'xxxxxx' else float(word.split()[1])", "words.py")
    first, second = (ssrepro.run(write(words), f"{jobs}", jobs=jobs).best_state for jobs in (1, 2))
    assert first.equals(second) and first.is_unique


@pytest.mark.slow
def test_runs_under_another_rule_for_the_temperatures_are_kept_and_never_extended(words, monkeypatch):
    fixed = "methods: [{SA: {t_high: 1, t_low: 0.1}}]\n"
    with monkeypatch.context() as earlier:
        earlier.setattr("ssrepro.annealing.schedules.self_set.REVISION", 1)
        stored = ssrepro.run(write(words + "methods: [SA]"), jobs=1)
        ssrepro.run(write(words + fixed, "fixed.yaml"), jobs=1)
    with pytest.raises(ssrepro.InputError, match="other numbers"):
        ssrepro.run("study.yaml", runs=5)
    assert_same_rows(ssrepro.load("results/study"), stored)
    assert len(ssrepro.run("fixed.yaml", runs=5, jobs=1)) == 5
