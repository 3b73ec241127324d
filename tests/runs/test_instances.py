"""Instance files, samplers and budgets in seconds. Most solvers here move a simulated clock."""

import json
import math
import re
import shutil
from pathlib import Path

import pandas as pd
import psutil
import pytest
from helpers import ROOT, cli, is_gone, write

import ssrepro
from ssrepro.runs import pools, stopwatch, timed
from ssrepro.runs.batch import from_outcomes, run_on_states
from ssrepro.runs.machine import provenance

RING = "4 4\n1 2 1\n2 3 1\n3 4 1\n4 1 1200\n"  # Its best cut is 1,203.
SOLVERS = """
import dimod
from ssrepro.runs.stopwatch import time

def lucky(instance, seconds, rng, chance=1, share=1):
    time.now += share * seconds
    instance.weights.data[:] = 5000
    return [0, 1, 0, 1] if rng.random() < chance else [0, 0, 1, 1]

def wrong(instance, seconds, rng):
    return [1, -1, 1, -1]

class Stepwise:
    "Its third call finds the best cut, and every call lies about the energies."
    parameters = {"seed": [], "takes": []}

    def __init__(self):
        self.seeds = []

    def sample(self, bqm, seed, takes):
        assert seed not in self.seeds
        self.seeds.append(seed)
        time.now += takes * (2 if len(self.seeds) == 3 else 1)
        rows = [[1, 1, 1, 1], [1, 1, -1, -1] if len(self.seeds) == 3 else [1, -1, 1, -1]]
        return dimod.SampleSet.from_samples((rows, [0, 2, 1, 3]), "SPIN", [-9999, 0], sort_labels=False)

class Limited:
    parameters = {"time_limit": []}

    def sample(self, bqm, time_limit):
        time.now += time_limit / 2
        return dimod.ExactSolver().sample(bqm)
"""


class Clock:
    now = 0.0
    cpu = "Abacus"

    def perf_counter(self):
        return self.now


@pytest.fixture
def clock(monkeypatch, without_worker_processes):
    """Timed runs are made in this process, on a clock that only the solvers move."""
    from ssrepro.problems.loading import loaded

    def compute(batch):
        with loaded(batch.code) as (functions, sources):
            watch = stopwatch.Stopwatch(batch.entry.cell.seconds)
            outcome = run_on_states(batch, functions, batch.runs.start, watch)
        made = provenance(False)._replace(cpu=stopwatch.time.cpu)
        return from_outcomes([outcome], sources)._replace(provenance=made)

    monkeypatch.setattr(stopwatch, "time", Clock())
    monkeypatch.setattr(pools, "compute", lambda batch, halt: compute(batch))
    monkeypatch.setattr(pools, "timed", pools.processes)
    return stopwatch.time


def study(methods, rest="seconds: 2\nruns: 3", best=1203, code=SOLVERS):
    write(RING, "graphs/ring.txt")
    write(f"instance,value\nring,{best}\n", "graphs/best.csv")
    write(code, "mine.py")
    functions = "{instances: graphs/*, format: maxcut, best_known: graphs/best.csv}"
    return write(f"functions: [{functions}]\nmethods: [{methods}]\n{rest}\n")


def records(*arguments):
    return json.loads(cli("table", "--format", "json", *arguments).stdout)


def test_a_solver_is_judged_by_our_costs_and_a_late_answer_does_not_count(clock):
    printed = cli("run", study("Mine: {solver: mine.py:lucky, options: {share: [1.04, 1.06]}}")).stdout
    rows = ssrepro.load("results/study")
    assert rows.best_f.tolist() == [-1203] * 3 + [math.inf] * 3
    assert rows.elapsed.tolist() == pytest.approx([2.08] * 3 + [2.12] * 3)
    assert (set(rows.seconds), set(rows.optimum), rows.best_state[0]) == ({2}, {-1203}, "[0,1,0,1]")
    assert rows.iterations_per_dimension.isna().all()
    assert re.search(r"ring +1,203 +1,203 +1,203.0\* +0.000 +1.00 +n/a +n/a +n/a +0.00 +3", printed)
    assert "no solution in time in 3 of 6 runs" in printed
    assert "do not repeat exactly" in printed


def test_what_is_no_solution_stops_the_experiment(clock):
    assert "each node needs 0 or 1" in cli("run", study("Mine: {solver: mine.py:wrong}"), status=1).stderr


def test_a_value_better_than_the_best_known_is_reported(clock):
    printed = cli("run", study("Mine: {solver: mine.py:lucky}", best=1200)).stdout
    assert "reached 1203, which is better than the best known value of 1200" in printed
    assert [(each["gap"], each["best_value"], each["rate"]) for each in records()] == [(-0.25, 1203, 1)]


def test_samplers_get_a_time_limit_or_are_called_until_the_time_is_up(clock):
    methods = (
        "A: {sampler: mine.py:Stepwise, options: {takes: [0.25, 0.6, 0.9]}}, B: {sampler: mine.py:Limited}"
    )
    rows = ssrepro.run(study(methods), runs=1)
    assert rows.best_f.tolist() == [-1203, -1201, -1201, -1203]
    assert rows.elapsed.tolist() == pytest.approx([2, 2.4, 1.8, 1])
    typo = study("A: {sampler: mine.py:Stepwise, options: {take: 1}}")
    assert "Did you mean takes?" in cli("run", typo, "--fresh", status=2).stderr


def test_the_time_to_solution_is_what_the_formula_gives(clock):
    """The true time lies outside the interval for one seed in twenty."""
    cli("run", study("A: {solver: mine.py:lucky, options: {chance: [0, 0.3, 1]}}", "seconds: [2, 5]"))
    never, _, sometimes, _, always, _ = records("--runtimes")
    assert (never["tts"], always["tts"], always["tts_low"]) == (None, 2, 2)
    assert sometimes["tts"] == pytest.approx(2 * math.log(0.01) / math.log(1 - sometimes["rate"]))
    assert sometimes["tts_low"] < 2 * math.log(0.01) / math.log(0.7) < sometimes["tts_high"] < 40
    assert re.search(r"ring +over 611 +5 s .* 2 s +2 \(2 to 2.79\) +2 s", cli("table", "--runtimes").stdout)


def test_a_changed_file_is_a_changed_problem(clock):
    cli("run", path := study("Mine: {solver: mine.py:lucky}"))
    assert "Reused 3 stored runs; 1 to do" in cli("run", path, "--runs", 4).stderr
    write(RING.replace("1200", "1100"), "graphs/ring.txt")
    assert "the file of ring has changed" in cli("run", path, status=2).stderr
    assert set(ssrepro.run(path, update=True).best_f) == {-1103}


def test_runs_from_two_kinds_of_cpu_are_not_pooled(clock):
    cli("run", path := study("Mine: {solver: mine.py:lucky}", "seconds: 2\nruns: 30"))
    write(cli("table", "--format", "csv").stdout, "baseline.csv")
    cli("check", "--baseline", "baseline.csv")
    clock.cpu = "Slide rule"
    assert "timed on Abacus" in cli("run", path, "--runs", 31, status=2).stderr
    cli("run", path, "--out", "other")
    both = records("results/study", "other")
    assert [(each["cpu"], each["runs"]) for each in both] == [("Abacus", 30), ("Slide rule", 30)]
    assert "different CPUs" in cli("compare", "results/study", "other").stderr
    assert "another kind of CPU" in cli("check", "other", "--baseline", "baseline.csv", status=1).stdout


def test_check_and_a_published_table_notice_a_worse_solver(clock):
    write("instance,method,seconds,runs,successes\nring,Mine,0.5,30,29\n", "paper.csv")
    rest = "seconds: [0.5, 1]\nruns: 30\npublished: paper.csv"
    cli("run", path := study("Mine: {solver: mine.py:lucky}", rest))
    write(cli("table", "--format", "csv").stdout, "baseline.csv")
    cli("check", "--published")
    write(SOLVERS.replace("chance=1", "chance=0.2"), "mine.py")
    cli("run", path, "--update")
    cli("check", "--published", status=1)
    assert "at 0.5 s: 0." in cli("check", "--baseline", "baseline.csv", status=1).stdout


@pytest.mark.slow
@pytest.mark.parametrize("known", [True, False])
def test_every_table_and_the_report_take_late_runs_beside_other_results(clock, quick, known):
    write("instance,method,share,runs,mean,std\nring,A,2,9,1.5,0.5\nring,A,1,9,1.5,0.5\n", "paper.csv")
    rest = "seconds: 2\nruns: 3" + known * "\npublished: paper.csv"
    methods = "A: {solver: mine.py:lucky, options: {share: [1, 2]}}"
    cli("run", study(methods, rest, best=1203 if known else ""))
    shutil.copytree(quick, "results/quick")
    for form in "text", "latex", "csv":
        for option in "--best", "--errors", "--runtimes", "--published", "--intervals":
            printed = cli("table", option, "--format", form).stdout
            assert "ring" in printed or (option, known) == ("--runtimes", False)
            assert form == "csv" or not re.search("[-−]1,?203", printed)
        assert cli("compare", "--by-problem", "--format", form).stdout
    assert "never marked as the best" in " ".join(cli("table", "results/study").stdout.split())
    assert "ranks last there" in " ".join(cli("compare", "results/study").stdout.split())
    cli("report", "results/study")
    assert "Gap against the budget" in Path("report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("methods", "rest", "message"),
    [
        ("SA", "seconds: 1\niterations_per_dimension: 5", "either this or"),
        ("SA", "seconds: 0", "from 0.001"),
        ("SA", "seconds: 1\nhistory: true", "keeps none"),
        ("SS: {clock: rounds}", "seconds: 1", "needs iterations_per_dimension"),
        ("adaptive", "seconds: 1", "needs a box"),
        ("A: {solver: mine.py:lucky}", "iterations_per_dimension: 5", "needs a budget in seconds"),
        ("A: {sampler: mine.py:Limited, options: {seed: 1}}", "seconds: 1", "remove seed"),
    ],
)
def test_what_cannot_work_is_refused_with_its_line(methods, rest, message):
    assert re.search(rf"line \d: .*{message}", cli("run", study(methods, rest), status=2).stderr)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("functions: Branin\nseconds: 1", "Branin needs iterations_per_dimension"),
        ("functions: [{instances: no*, format: qaplib}]\nseconds: 1", "no file matches"),
    ],
)
def test_seconds_need_states_and_a_pattern_needs_files(text, message):
    assert message in cli("run", write(text), status=2).stderr


@pytest.mark.slow
@pytest.mark.usefixtures("without_worker_processes")
def test_a_budget_in_moves_repeats_and_resumes_beside_an_earlier_format():
    path = study("SA, parallel_moves", "iterations_per_dimension: 300\nruns: 2")
    first, again = ssrepro.run(path), ssrepro.run(path, "again")
    assert first.drop(columns="elapsed").equals(again.drop(columns="elapsed"))
    assert (set(first.best_f), set(first.evaluations)) == ({-1203}, {1200})
    assert first.first_hit.notna().all()
    assert (first.elapsed > 0).all()
    assert first.seconds.isna().all()
    shutil.copy(next((ROOT / "tests/data/format-4").glob("*.parquet")), "again")
    assert pd.read_parquet("again").elapsed.count() == 4


REAL = """
import os, subprocess, sys, time
from pathlib import Path

calls = []

def solve(instance, seconds, rng, act, workers=1):
    calls.append(seconds)
    assert os.environ["OMP_NUM_THREADS"] == str(workers)
    if act == "hang" and seconds > 0.5:
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"])
        Path("child.pid").write_text(str(child.pid))
        sum(range(10**18))  # This holds the GIL.
    if act == "compile" and seconds > 0.5 and "numba" not in sys.modules:
        import numba
        return numba.njit(lambda: [0, 0, 0, 0])()
    if act == "fill":
        raise MemoryError
    if act == "alone":
        os.mkdir("busy")
        time.sleep(0.05)
        os.rmdir("busy")
    return [0, 1, 0, 1] if len(calls) > 1 else [0, 0, 0, 0]
"""


@pytest.mark.slow
def test_a_real_process_is_warmed_up_and_is_stopped_with_its_children(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "7")
    methods = "A: {solver: mine.py:solve, options: {act: [answer, compile, hang, fill]}}"
    result = cli("run", study(methods, "seconds: 2\nruns: 1", code=REAL), "--jobs", 1)
    assert ssrepro.load("results/study").best_f.tolist() == [-1203, -1203, math.inf, math.inf]
    assert "memory was running out" in result.stderr
    child = int(Path("child.pid").read_text())
    assert not psutil.pid_exists(child) or is_gone(psutil.Process(child))


@pytest.mark.slow
def test_dask_makes_no_more_timed_runs_at_once_than_there_are_cores(monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(timed, "usable_cores", lambda: 1)
    path = study("A: {solver: mine.py:solve, options: {act: alone}}", "seconds: 30\nruns: 6", code=REAL)
    options = {"processes": False, "host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=3, **options) as cluster:
        assert ssrepro.run(path, scheduler=cluster.scheduler_address).best_f.tolist() == [-1203] * 6
    pools._timed_runs.cache_clear()


@pytest.mark.slow
def test_own_states_by_the_clock_keep_the_best_that_came_in_time(clock):
    code = "from ssrepro.runs.stopwatch import time\n"
    code += "def cost(n):\n    time.now += 0.01 * (n < 97)\n    return n\n"
    write(code + "start = 100\ndef move(n, rng): return n - 1\n", "walk.py")
    functions = "{name: Walk, objective: walk.py:cost, start: walk.py:start, move: walk.py:move}"
    [row] = ssrepro.run(write(f"functions: [{functions}]\nmethods: SA\nseconds: 0.2\nruns: 1")).itertuples()
    assert 75 <= row.best_f == int(row.best_state) <= 100
