"""Nothing finished is lost, and nothing is mixed."""

import errno
import inspect
import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from helpers import SMALL, assert_same_rows, cli, own, parts, rows, snapshot, write

import ssrepro
from ssrepro.cli import main
from ssrepro.runs import batch, probe
from ssrepro.store import lock


@pytest.fixture
def stored(a_file_a_batch):
    cli("run", write(SMALL))
    return snapshot()


def test_the_rows_need_no_help(stored):
    frame = pd.read_parquet("results/study")
    assert sorted(frame.run) == sorted([*range(6)] * 4)
    assert frame.query("method == 'SA'")[["m", "N"]].isna().all(axis=None)
    assert set(frame.query("method == 'SS'")[["m", "N", "sort"]].itertuples(index=False)) == {(10, 1, "copy")}
    assert (frame.best_f <= frame.final_f).all()
    assert (frame.t_low < frame.t_high).all()
    assert (frame.evaluations == 100 * frame.best_x.map(len)).all()
    assert (frame.first_hit.notna() == (frame.best_f <= frame.optimum + 0.05 * abs(frame.optimum))).all()


def test_running_again_does_nothing(stored):
    assert "Reused 24 stored runs; 0 to do" in cli("run", "study.yaml").stderr
    assert snapshot() == stored


def test_more_runs_and_cells_in_another_order_keep_the_earlier_files(stored):
    larger = write("runs: 9\niterations_per_dimension: 100\nfunctions: [Shekel5, Hartman3, Branin]")
    assert "Reused 24 stored runs; 30 to do" in cli("run", larger).stderr
    assert stored.keys() < snapshot().keys()
    cli("run", larger, "--out", "whole")
    assert_same_rows(rows(), rows("whole"))


def test_fewer_runs_remove_nothing(stored):
    assert "16 more than asked for" in cli("run", "study.yaml", "--runs", 2).stderr
    assert len(rows()) == 24


def test_another_score_needs_no_new_run(stored):
    result = cli("run", write(SMALL + "score: final\ntolerance: 100"))
    assert "0 to do" in result.stderr
    assert "score=final tolerance=100" in result.stdout


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SMALL + "seed: 1", "seed: was 2005, is now 1"),
        (SMALL + "sort: swap", "sort: was copy, is now swap"),
        (SMALL + "m: 5", "m: was 10, is now 5"),
        (SMALL + "methods: SS", "SA: stored, but no longer"),
    ],
)
def test_other_results_are_neither_mixed_in_nor_overwritten(stored, text, words):
    message = cli("run", write(text), status=2).stderr
    assert all(each in message for each in (words, "--update", "--fresh", "--out"))
    assert snapshot() == stored


def test_an_engine_with_other_numbers_is_noticed_and_its_results_stay_readable(stored, monkeypatch):
    search = batch.search
    monkeypatch.setattr(batch, "search", lambda task, *rest: search(task._replace(key=task.key + 1), *rest))
    monkeypatch.setattr(probe, "_probe", probe._probe.__wrapped__)
    assert "SS now gives other numbers" in cli("run", "study.yaml", "--runs", 7, status=2).stderr
    assert "Branin" in cli("table").stdout


@pytest.mark.usefixtures("without_worker_processes")
@pytest.mark.parametrize(
    ("function", "method"),
    [
        ("Branin", "SS"),
        ("Branin", "adaptive"),
        ("{name: N, objective: n.py:cost, start: n.py:start, move: n.py:move}", "SS"),
    ],
)
def test_finished_cells_of_an_earlier_engine_are_kept_until_an_update(function, method, monkeypatch):
    write("cost, start, move = abs, 50, lambda n, rng: n + rng.normal()", "n.py")
    text = f"functions: [{function}]\niterations_per_dimension: 50\nruns: 2\nmethods: "
    with monkeypatch.context() as earlier:
        earlier.setattr("ssrepro.runs.runner.engine_id", lambda *_: "earlier")
        cli("run", write(text + method))
    before = snapshot()
    notice = cli("run", write(f"{text}[{method}, SA]")).stderr
    assert f"Kept 1 finished cell from an earlier version of {method}" in notice
    assert before.keys() < snapshot().keys()
    refusal = cli("run", "study.yaml", "--runs", 3, status=2).stderr
    assert f"{method} now gives other numbers" in refusal and "--update to redo 1 cell (3 runs)" in refusal
    assert "Reused 2 stored runs; 4 to do" in cli("run", "study.yaml", "--runs", 3, "--update").stderr
    assert "Kept" not in cli("run", "study.yaml", "--runs", 3).stderr
    assert len(rows()) == 6


@pytest.mark.parametrize("edited", ["mine.py", "helper.py"])
def test_an_edited_objective_is_noticed(edited, without_worker_processes):
    write("SCALE = 2\n", "helper.py")
    cli("run", own("from helper import SCALE\ndef f(x): return SCALE * x @ x\n"), "--jobs", 1)
    before = rows()
    write(Path(edited).read_text() + "SCALE = -2\n", edited)
    assert "objective of Mine" in cli("run", "study.yaml", status=2).stderr
    cli("run", "study.yaml", "--fresh", "--jobs", 1)
    assert rows().best_f.max() < 0 < before.best_f.min()


def test_fresh_removes_only_our_files(stored):
    theirs = [
        write("mine", f"results/study/{name}") for name in ("notes.txt", "x.parquet", ".hidden", "sub/a")
    ]
    assert "notes.txt" in cli("run", "study.yaml", "--seed", 1, "--fresh").stderr
    assert [Path(name).read_text() for name in theirs] == ["mine"] * 4
    assert set(ssrepro.load("results/study").seed) == {1}


def test_fresh_removes_nothing_if_the_experiment_cannot_start(stored):
    assert "no function f" in cli("run", own("g = 1"), "--fresh", status=2).stderr
    assert snapshot() == stored


@pytest.mark.parametrize(
    "damage", [lambda data: data[:100] + bytes([data[100] ^ 1]) + data[101:], lambda data: b""]
)
def test_a_damaged_file_is_named_and_then_repaired(stored, damage):
    whole, victim = rows(), parts()[0]
    victim.write_bytes(damage(victim.read_bytes()))
    assert victim.name in cli("table").stdout
    with pytest.raises(ssrepro.RunError, match=victim.name):
        ssrepro.load("results/study")
    assert victim.name in cli("run", "study.yaml").stderr
    assert_same_rows(rows(), whole)


@pytest.mark.parametrize("damage", ["", "[]", '{"format": 1}'])
def test_a_damaged_manifest_loses_no_run(stored, damage):
    write(damage, "results/study/_experiment.json")
    assert "lost its list of cells" in cli("table").stdout
    assert "0 to do" in cli("run", "study.yaml").stderr
    assert snapshot() == stored


def test_a_full_disk(monkeypatch, a_file_a_batch):
    room = iter(range(3))

    def fsync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        assert "No space left" in cli("run", write(SMALL), status=1).stderr
    assert len(rows()) == 12
    assert "Reused 12 stored runs; 12 to do" in cli("run", "study.yaml").stderr


def test_a_second_writer_is_turned_away(stored):
    with lock.locked(Path("results/study"), print):
        assert "another run is writing" in cli("run", "study.yaml", "--fresh", status=1).stderr
    assert snapshot() == stored


def test_unfinished_results_say_so(stored):
    next(path for path in parts() if set(pd.read_parquet(path).method) == {"SA"}).unlink()
    table = cli("table").stdout
    assert "unfinished: it lacks 6 runs" in table
    assert ["runs", "6", "0"] in [line.split() for line in table.splitlines()]
    assert "unfinished" in cli("table", "--format", "csv").stderr
    with pytest.warns(UserWarning, match="6 runs are missing"):
        assert len(ssrepro.load("results/study")) == 18


def test_the_same_run_counts_once(stored):
    cli("run", "study.yaml", "--runs", 9, "--out", "longer")
    alone = cli("table", "longer", "--format", "json").stdout
    assert cli("table", "results/study", "longer", "longer", "--format", "json").stdout == alone
    for path in parts():
        shutil.copy(path, "longer")
    assert cli("table", "longer", "--format", "json").stdout == alone


def test_two_seeds_are_kept_apart(stored):
    cli("run", "study.yaml", "--seed", 1, "--out", "other")
    records = json.loads(cli("table", "results/study", "other", "--format", "json").stdout)
    assert [(record["seed"], record["runs"]) for record in records] == [(2005, 6)] * 4 + [(1, 6)] * 4
    shutil.copy(parts("other")[0], "results/study")
    assert "mixes runs" in cli("table", status=2).stderr


def test_a_dry_run_counts_what_is_left_and_writes_nothing(stored):
    printed = cli("run", "study.yaml", "--runs", 10, "--dry-run").stdout
    assert "Hartman3 SS m=10 N=1 at 100" in printed
    assert "16 runs and 4,000 evaluations" in printed
    assert "Estimated time" in printed
    assert snapshot() == stored


@pytest.mark.parametrize("name", ["reference.yaml", "...yaml"])
def test_a_files_name_cannot_aim_results_at_the_wrong_place(name):
    assert "--out" in cli("run", write(SMALL, name), status=2).stderr


def test_a_dry_run_from_python(stored):
    left = ssrepro.run("study.yaml", runs=10, dry_run=True, quiet=True)
    assert (left.runs.tolist(), left.evaluations.sum()) == ([4] * 4, 4000)
    assert (left.core_seconds > 0).all()
    assert snapshot() == stored


def test_run_takes_every_option_of_the_command():
    assert {each.name for each in main.commands["run"].params} == set(
        inspect.signature(ssrepro.run).parameters
    )
