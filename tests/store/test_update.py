"""`run --update` redoes only what has changed, and a kill leaves the old results or the new."""

import itertools
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from helpers import SMALL, assert_same_rows, cli, parts, rows, write

import ssrepro

pytestmark = pytest.mark.usefixtures("without_worker_processes")

SOLVER = """
def search(fun, bounds, budget, rng):
    open("calls.txt", "a").write("{name} ")
    for _ in range({points}):
        fun(rng.uniform(*bounds.T))
"""
BENCH = """
functions: [{suite: bbob, numbers: [1, 8], instances: [1, 2]}]
methods: [SS, SA, Mine: {solver: mine.py:search}, Other: {solver: other.py:search}]
iterations_per_dimension: 10
runs: 2
"""


def edit(name, points):
    write(SOLVER.format(name=name, points=points), f"{name}.py")


def calls():
    """The solvers that have run since this was last called."""
    names = Path("calls.txt").read_text().split() if os.path.exists("calls.txt") else []
    write("", "calls.txt")
    return names


@pytest.fixture
def before():
    edit("mine", 3)
    edit("other", 4)
    frame = ssrepro.run(write(BENCH))
    calls()
    return frame


@pytest.mark.slow
def test_an_edit_redoes_that_solvers_cells_alone_and_the_folder_equals_a_fresh_run(before):
    edit("mine", 5)
    facts = "the code of mine.py:search has changed (4 cells)", "redo 4 cells (8 runs) and keep 12 unchanged"
    for flags, status in ([], 2), (["--dry-run"], 2), (["--dry-run", "--update"], 0):
        result = cli("run", "study.yaml", *flags, status=status)
        assert all(fact in result.stderr for fact in facts)
        assert ("Add --update" in result.stderr) == (status == 2)
    assert "To do: 8 runs" in result.stdout
    assert ssrepro.load("results/study").equals(before)
    calls()
    assert "Reused 24 stored runs; 8 to do" in cli("run", "study.yaml", "--update").stderr
    assert calls() == ["mine"] * 8
    assert_same_rows(ssrepro.load("results/study"), ssrepro.run("study.yaml", "fresh"))
    assert_same_rows(rows(), rows("fresh"))
    assert cli("table", "--format", "csv").stdout == cli("table", "fresh", "--format", "csv").stdout
    assert "0 to do" in cli("run", "study.yaml").stderr


def test_the_replaced_rows_can_be_read_and_dropped(before):
    for points in 5, 6:
        edit("mine", points)
        cli("run", "study.yaml", "--update")
    first = ssrepro.load("results/study/_replaced/1")
    assert first.best_f.tolist() == before.query("method == 'Mine'").best_f.tolist()
    assert pd.read_parquet("results/study/_replaced/2").evaluations.tolist() == [5] * 8
    assert len(rows()) == len(before)
    note = write("mine", "results/study/_replaced/2/_note.txt")
    cli("run", "study.yaml", "--fresh")
    assert [path for path in Path("results/study/_replaced").rglob("*") if path.is_file()] == [Path(note)]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("m: 5", "set aside 2 cells that the experiment no longer has, run 2 new cells and keep 2"),
        ("methods: SA", "set aside 2 cells that the experiment no longer has and keep 2"),
        ("seed: 1", "redo 4 cells"),
        ("history: true", "redo 4 cells"),
    ],
)
def test_a_changed_experiment_updates_to_a_fresh_run(change, words):
    cli("run", write(SMALL))
    assert words in cli("run", write(SMALL + change), "--update").stderr
    assert_same_rows(ssrepro.load("results/study"), ssrepro.run("study.yaml", "fresh"))
    assert_same_rows(rows(), rows("fresh"))


def test_the_refusal_names_imported_files_and_each_new_value_of_an_option():
    write("import helper\ndef search(fun, bounds, budget, rng, sigma, mu): pass", "es.py")
    write("", "helper.py")
    text = SMALL + "methods: [ES: {solver: es.py:search, options: {mu: 1, sigma: 0.1}}]"
    cli("run", write(text))
    said = cli("run", write(text.replace("0.1", "[0.2, 0.3]")), status=2).stderr
    assert "option sigma of ES: was 0.1, is now 0.2 or 0.3 (2 cells)" in said
    write("# An edit.", "helper.py")
    assert "helper.py, which the runs read, has changed (" in cli("run", write(text), status=2).stderr


def test_an_update_that_fails_changes_nothing_and_resumes(before):
    failing = "    if __import__('os').path.exists('broken') and len(open('calls.txt').read()) > 15: 1 / 0\n"
    write(SOLVER.format(name="mine", points=5) + failing, "mine.py")
    write("", "broken")
    assert "ZeroDivisionError" in cli("run", "study.yaml", "--update", status=1).stderr
    with pytest.warns(UserWarning, match="has not finished"):
        assert ssrepro.load("results/study").equals(before)
    assert "results from before it" in " ".join(cli("table").stdout.split())
    Path("broken").unlink()
    shutil.copytree("results/study", "undone")
    shutil.copytree("results/study", "edited again")
    calls()
    assert_same_rows(ssrepro.run("study.yaml", update=True), ssrepro.run("study.yaml", "fresh"))
    assert 8 < calls().count("mine") < 16  # Eight are the fresh run's.
    edit("mine", 6)
    assert set(
        ssrepro.run("study.yaml", "edited again", update=True).query("method == 'Mine'").evaluations
    ) == {6}
    edit("mine", 3)
    assert ssrepro.run("study.yaml", "undone").equals(before)
    assert not Path("undone/_update").exists()


class Killed(BaseException):
    pass


def is_killed_after(steps, monkeypatch):
    """Update, but fail every change to the file system after this many."""
    count = itertools.count()

    def counted(real):
        def step(path, *arguments, **keywords):
            if "study" in str(path) and path.exists() and path.suffix != ".lock" and next(count) >= steps:
                raise Killed
            return real(path, *arguments, **keywords)

        return step

    with monkeypatch.context() as patch:
        for name in "unlink", "replace", "rmdir":
            patch.setattr(Path, name, counted(getattr(Path, name)))
        try:
            ssrepro.run("study.yaml", update=True)
        except Killed:
            return True
    return False


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:An update")
def test_a_kill_at_every_step_leaves_the_old_results_or_the_new(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)
    text = "functions: Branin\nmethods: [SA, Mine: {solver: mine.py:search}]\niterations_per_dimension: 10\n"
    edit("mine", 3)
    for runs in 1, 3:  # So that each cell is in several files.
        old = ssrepro.run(write(f"{text}runs: {runs}"), "old")
    edit("mine", 5)
    new = ssrepro.run("study.yaml", "new")
    seen = []
    for steps in itertools.count():
        shutil.rmtree("results", ignore_errors=True)
        shutil.copytree("old", "results/study")
        if not is_killed_after(steps, monkeypatch):
            break
        found = ssrepro.load("results/study")
        seen.append(found.drop(columns="elapsed").equals(new.drop(columns="elapsed")))
        assert seen[-1] or found.equals(old)
        if parts():
            assert rows().query("method == 'Mine'").evaluations.nunique() <= 1
            assert not rows().duplicated(["method", "run"]).any()
        assert_same_rows(ssrepro.run("study.yaml", update=True), new)
        assert pd.read_parquet("results/study/_replaced").evaluations.tolist() == [3] * 3
    assert seen == sorted(seen) and set(seen) == {False, True}


def test_update_and_fresh_contradict_each_other():
    assert "only one" in cli("run", "quick", "--update", "--fresh", status=2).stderr
