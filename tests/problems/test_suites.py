"""BBOB, CEC 2017, histories and the export, against the suites' own packages."""

import json
import subprocess
import sys
from pathlib import Path

import cocoex
import minionpy
import numpy as np
import pytest
from helpers import SMALL, assert_same_rows, cli, rows, write

import ssrepro
from ssrepro.analysis.runtimes import TARGETS, Attempts, attempts, convergence, ratio, targets_reached
from ssrepro.analysis.study import gather
from ssrepro.methods.table import METHODS
from ssrepro.spec.experiment import read_experiment

SUITE = """
functions: [{suite: bbob, numbers: [1, 8, 21], dimensions: [2, 3], instances: [1, 2, 3]}]
methods: [adaptive, SA: {step: [0.01, 0.1]}]
iterations_per_dimension: 300
runs: 2
"""
# cocopp looks for its online archives as it loads. The tests stay off the network.
COCOPP = """
import json, sys, urllib.request
def offline(*_): raise OSError("offline")
urllib.request.urlretrieve = offline
from cocopp.pproc import DataSetList
found = {f"{each.funcId} {each.dim}": list(each.detERT([10, 0.1, 1e-8])) for each in DataSetList(sys.argv[1])}
print(json.dumps(found))
"""


@pytest.fixture(scope="module")
def suite(tmp_path_factory):
    folder = tmp_path_factory.mktemp("suite")
    ssrepro.run(write(SUITE, folder / "suite.yaml"), folder / "runs")
    return folder / "runs"


@pytest.mark.slow
def test_stored_costs_are_cocos_own(suite):
    frame = rows(suite)
    assert len(frame) == 18 * 3 * 2
    theirs = cocoex.Suite("bbob", "instances: 1-3", "function_indices: 1,8,21 dimensions: 2,3")
    for problem in theirs:
        own = frame[frame.function == problem.id]
        assert own.best_f.tolist() == [problem(x) for x in own.best_x] != []
    assert set(frame.absolute_tolerance) == {1e-8}


@pytest.mark.slow
def test_cocopp_reads_the_export_and_gets_our_running_times(suite, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    cli("export", suite, "--out", "exdata")
    assert sorted(path.name for path in Path("exdata").iterdir()) == ["SA", "SA_step_0_1", "adaptive_m_10"]
    for folder, method, step in ("adaptive_m_10", "adaptive", 0.01), ("SA_step_0_1", "SA", 0.1):
        command = [sys.executable, "-Werror:First evaluation", "-c", COCOPP, f"exdata/{folder}"]
        printed = subprocess.check_output(command, text=True)
        theirs = json.loads(printed.splitlines()[-1])
        assert len(theirs) == 6
        assert np.isfinite(list(theirs.values())).sum() > 6
        for index, tolerance in enumerate([10, 0.1, 1e-8]):
            [study] = gather([suite], {"absolute_tolerance": tolerance})
            for name, times in theirs.items():
                own = [
                    tally
                    for (cell, _), tally in study.tallies.items()
                    if (
                        f"{cell.problem.number} {cell.problem.dimension}",
                        cell.method.name,
                        cell.settings.step,
                    )
                    == (name, method, step)
                ]
                assert attempts(own).expected == pytest.approx(times[index], rel=1e-12)


def test_an_export_replaces_only_an_earlier_export(suite):
    cli("export", suite, "--out", "exdata")
    cli("export", suite, "--out", "exdata")
    write("suite = 'bbob'", "exdata/SA/bbobexp_f1.info")
    assert "did not write" in cli("export", suite, "--out", "exdata", status=2).stderr
    assert "pandas" in cli("export", suite, "--out", suite / "x", status=2).stderr


@pytest.mark.slow
@pytest.mark.usefixtures("without_worker_processes")
def test_an_export_needs_a_suite_and_its_history(quick):
    assert "no runs on a suite" in cli("export", quick, "--out", "x", status=2).stderr
    cli("run", write(SUITE + "history: false"), "--runs", 1)
    assert "kept no history" in cli("export", "--out", "x", status=2).stderr
    assert "kept no history" in cli("run", write(SUITE), "--runs", 1).stderr


@pytest.mark.slow
@pytest.mark.usefixtures("without_worker_processes")
def test_many_problems_are_summarised_by_dimension_and_group():
    text = "functions: [{suite: bbob, dimensions: [2, 3]}]\nmethods: adaptive\niterations_per_dimension: 200"
    printed, errors = cli("run", write(text), "--runs", 1).stdout.split("study: error at 200")
    assert "bbob_f" not in printed and errors.count("bbob_f") == 48
    gaps = rows().query("function.str.endswith('d03')").eval("best_f - optimum").to_numpy()
    expected = [np.mean(gaps <= 1e-8), np.mean(gaps[:, None] <= TARGETS)]
    found = [line.split()[-1] for line in printed.splitlines() if line.split()[:3] == ["all", "3", "24"]]
    assert found == [f"{each:.2f}" for each in expected]
    cli("figures")
    assert sorted(path.stem for path in Path("figures").iterdir()) == [
        "1-study-convergence",
        "1-study-targets",
    ]


@pytest.mark.parametrize(
    ("suite", "module", "extra"), [("bbob", "cocoex", "bbob"), ("cec2017", "minionpy", "cec")]
)
def test_without_a_suites_package_the_message_says_what_to_install(monkeypatch, suite, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    text = f"functions: [{{suite: {suite}}}]\niterations_per_dimension: 10"
    assert f"ssrepro[{extra}]" in cli("run", write(text), status=2).stderr


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("bbob, numbers: 25", "out of range"),
        ("bbob, numbers: 1-24", "Write every value in a list"),
        ("bbob, dimensions: 1", "2 to 40"),
        ("bbob, instances: 0", "out of range"),
        ("cec2017, numbers: 31", "out of range"),
        ("cec2017, dimensions: 5", "10, 20, 30, 50, 100"),
        ("cec2017, numbers: 29, dimensions: 20", "not defined in 20 dimensions"),
        ("cec2017, instances: [1, 2]", "only one instance"),
    ],
)
def test_what_the_suite_lacks_is_refused(keys, words):
    text = f"functions: [{{suite: {keys}}}]\niterations_per_dimension: 10"
    assert words in cli("run", write(text), status=2).stderr


@pytest.mark.slow
@pytest.mark.usefixtures("without_worker_processes")
def test_stored_costs_are_minionpys_own():
    text = "functions: [{suite: cec2017, dimensions: [2, 10, 20]}]\nmethods: SA\niterations_per_dimension: 3"
    frame = ssrepro.run(write(text), runs=1, jobs=1)
    assert frame.best_x.map(len).value_counts().to_dict() == {2: 15, 10: 29, 20: 18}
    for row in frame.itertuples():
        theirs = minionpy.CEC2017Functions(int(row.function.split("_")[1][1:]), len(row.best_x))
        assert (theirs([row.best_x.tolist()]), theirs.f_opt) == ([row.best_f], row.optimum)
    assert 90 < np.abs(np.concatenate(frame.best_x)).max() <= 100
    assert set(frame.absolute_tolerance) == {1e-8}
    assert "composition" in cli("table").stdout
    assert "cocopp reads" in cli("export", "--out", "x", status=2).stderr


def test_the_withdrawn_cec_function_draws_a_warning():
    text = "functions: [{suite: cec2017, numbers: [1, 2]}]\niterations_per_dimension: 10"
    [warning] = read_experiment(write(text)).warnings
    assert "function 2 was withdrawn" in warning


@pytest.mark.slow
@pytest.mark.parametrize("is_slow", [False, True])
@pytest.mark.usefixtures("without_worker_processes")
def test_every_method_keeps_a_true_history_and_that_changes_nothing_else(is_slow):
    methods = [name for name, method in METHODS.items() if method.is_anytime == is_slow]
    small = SMALL.replace("100", "6").replace("runs: 6", "runs: 2") if is_slow else SMALL
    text = small + f"methods: [{', '.join(methods)}]\ntolerance: 0.9\n"
    frame = ssrepro.run(write(text + "history: true"))
    for row in frame.itertuples():
        assert (np.diff(row.improved_at) > 0).all() and (np.diff(row.improved_to) < 0).all()
        assert row.improved_to[-1] == row.best_f and row.improved_at[-1] <= row.evaluations
        hits = row.improved_at[row.improved_to <= row.optimum + 0.9 * abs(row.optimum)]
        assert hits[:1].tolist() == ([] if np.isnan(row.first_hit) else [row.first_hit])
    without = ssrepro.run(write(text), "without")
    assert without.improved_at.isna().all()
    assert_same_rows(*(each.drop(columns=["improved_at", "improved_to"]) for each in (frame, without)))


@pytest.mark.slow
@pytest.mark.usefixtures("without_worker_processes")
def test_curves_from_a_known_history():
    write("def search(fun, *_):\n    for x in 1e3, 5, 7, 5e-4, 9: fun([x])", "s.py")
    function = "{name: F, objective: 'math:fsum', bounds: [[0, 1e3]], optimum: 0}"
    cli(
        "run",
        write(f"functions: [{function}]\nmethods: [A: {{solver: s.py:search}}]\niterations_per_dimension: 9"),
        "--runs",
        2,
    )
    tallies = list(gather([])[0].tallies.values())
    assert convergence(tallies, np.arange(1, 6))[1].tolist() == [1e3, 5, 5, 5e-4, 5e-4]
    assert (51 * targets_reached(tallies, np.arange(1, 6))).round().tolist() == [0, 7, 7, 27, 27]
    assert ["F", "4"] in [line.split() for line in cli("table", "--runtimes").stdout.splitlines()]


def test_the_interval_for_a_ratio_of_running_times_covers_it():
    """It covers about 94 times in 100. Under 48 of 60 would come for about 1 seed in 10,000."""
    rng = np.random.default_rng(0)

    def runs(mean):
        times = rng.exponential(mean, 40)
        return Attempts(np.minimum(times, 300), times < 300)

    intervals = [ratio(runs(300), runs(100)) for _ in range(60)]
    assert sum(low < 3 < high for _, low, high in intervals) >= 48
    assert sum(low < 1 < high for _, low, high in intervals) < 10


def test_the_nine_functions_in_python_and_the_best_point(quick):
    assert len(ssrepro.functions) == 9
    for record in json.loads(cli("table", quick, "--best", "--format", "json").stdout):
        function = ssrepro.functions[record["function"]]
        own = rows(quick).query(f"function == '{record['function']}'")
        assert function(record["best_x"]) == record["best_f"] == own.best_f.min() >= function.optimum - 1e-9
        assert own.run[own.best_f.idxmin()] == record["run"]
        assert function(function.bounds).shape == (2,)
    with pytest.raises(ssrepro.InputError, match="takes 2 variables"):
        ssrepro.functions["Branin"]([1, 2, 3])
