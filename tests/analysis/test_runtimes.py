"""Running times, curves and the export count every call of the objective."""

from pathlib import Path

import numpy as np
import pytest
from helpers import SMALL, cli, write

import ssrepro
from ssrepro.analysis.panels import panels, readings
from ssrepro.analysis.runtimes import attempts, convergence, runtime, targets_reached
from ssrepro.analysis.study import gather
from ssrepro.methods.table import METHODS
from ssrepro.problems.loading import load
from ssrepro.render.pictures.plots import plots
from ssrepro.runs.batch import Batch, compute
from ssrepro.spec.experiment import read_experiment

COUNTING = """
calls = []
def f(x):
    calls.append(1)
    return float(sum(x))
f.calls = calls
def start(rng): return [rng.random()]
def move(x, rng): return [x[0] + rng.normal()]
"""
BOX = "bounds: [[0, 1], [0, 1]]"
STATES = "start: mine.py:start, move: mine.py:move"
ON_STATES = [name for name, method in METHODS.items() if method.on_states]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("variables", "methods", "settings"),
    [
        (BOX, list(METHODS), ""),
        (
            BOX,
            ["SS", "SA", "Hajek"],
            "t_high: [calibrated, 9]\nt_low: [calibrated, 1]\nstart: [shared, best]",
        ),
        (BOX, ["SS", "speculative"], "calibration: cell\nclock: [evaluations, rounds]"),
        (BOX, ["speculative"], "discarded: free"),
        (STATES, ON_STATES, "t_high: [calibrated, 9]"),
    ],
)
def test_a_run_calls_the_objective_for_its_setup_and_its_counted_evaluations(variables, methods, settings):
    write(COUNTING, "mine.py")
    text = f"functions: [{{name: F, objective: mine.py:f, {variables}}}]\nmethods: {methods}\nm: 4\n"
    experiment = read_experiment(write(f"{text}iterations_per_dimension: 12\n{settings}"))
    for entry in experiment.cells():
        code = experiment.code_for(entry.cell)
        calls = load(code)["objective"].calls
        calls.clear()
        [counted] = compute(Batch(entry, 0, range(1), code)).record.evaluations
        checks = variables == STATES  # Under plain moves, one more call checks the cost of the best state.
        assert len(calls) == entry.cell.setup_evaluations + counted + checks, entry.cell


def test_a_target_that_a_start_reaches_costs_the_whole_setup():
    text = "functions: Branin\nmethods: SS\nm: 50\niterations_per_dimension: 100\nruns: 3\nhistory: true\n"
    frame = ssrepro.run(write(text + "absolute_tolerance: 1000"))
    assert (set(frame.first_hit), set(frame.evaluations)) == ({0}, {200})
    for scoring in {}, {"absolute_tolerance": 999}:  # The second is read from the histories.
        [tally] = gather([], scoring)[0].tallies.values()
        assert attempts([tally]).spent.tolist() == [150] * 3
    assert ["Branin", "150"] in [line.split() for line in cli("table", "--runtimes").stdout.splitlines()]
    assert np.isinf(convergence([tally], np.array([149, 150]))[1]).tolist() == [True, False]
    assert (targets_reached([tally], np.array([74, 75])) > 0).tolist() == [False, True]
    assert runtime(tally).evaluations[-1] == pytest.approx(350)
    [failing] = gather([], {"absolute_tolerance": 0})[0].tallies.values()
    assert attempts([failing]).spent.tolist() == [350] * 3


@pytest.mark.slow
@pytest.mark.usefixtures("without_worker_processes")
def test_the_export_starts_after_the_setup_and_ends_with_the_total():
    text = "functions: [{suite: bbob, numbers: 1}]\nmethods: SS\nm: 50\niterations_per_dimension: 100"
    cli("run", write(text), "--runs", 1, "--jobs", 1)
    cli("export", "--out", "coco")
    [data] = Path("coco").glob("*/data_f1/*.dat")
    assert np.loadtxt(data, comments="%")[[0, 1, -1], 0].tolist() == [1, 150, 350]
    assert "1:350|" in next(Path("coco").glob("*/*.info")).read_text()


@pytest.mark.parametrize("score", ["best", "last"])
def test_each_method_has_its_best_budget_under_the_score(score):
    frame = ssrepro.run(write("functions: Branin\nmethods: SA\niterations_per_dimension: [5, 500, 20000]"))
    succeeded = frame[f"{score}_f"] <= 1.05 * frame.optimum
    spent = 101 + (frame.first_hit.fillna(frame.evaluations) if score == "best" else frame.evaluations)
    times = (
        spent.groupby(frame.iterations_per_dimension).sum()
        / succeeded.groupby(frame.iterations_per_dimension).sum()
    )
    printed = cli("table", "--runtimes", "--score", score).stdout
    assert ["Branin", f"{times.min():,.0f}", f"{times.idxmin():,}"] in map(str.split, printed.splitlines())
    assert ("judged when it ends" in printed) == (score == "last")
    [reading] = readings(panels(gather([], {"score": score})))
    [label] = dict(plots(reading))["running-time"](False).axes[0].texts
    assert (label.get_text(), label.xy[0]) == (f"{times.idxmin():,}", pytest.approx(times.min()))


def test_a_missing_running_time_is_explained():
    cli("run", write(SMALL))
    for form in "text", "json":
        assert "'history: true'" in cli("table", "--runtimes", "--tolerance", 0.5, "--format", form).output
        assert "histor" not in cli("table", "--runtimes", "--format", form).output
