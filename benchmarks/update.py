"""`run --update` in a folder of four methods on BBOB: what an edit costs, and what kills do to it."""

import contextlib
import random
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

import pandas as pd

import ssrepro
from benchmarks.support import are_the_same_runs, figures
from ssrepro.render.tables.table import Table
from ssrepro.store.names import INCOMING, JOURNAL

KILLS = 50
EXPERIMENT = """
functions: [{suite: bbob, instances: [1, 2]}]
methods: [SS, SA, Mine: {solver: mine.py:search}, Other: {solver: other.py:search}]
iterations_per_dimension: 50
runs: 3
"""
SOLVER = """
import time
def search(fun, bounds, budget, rng):
    with open("calls.txt", "a") as calls:
        print("{name}", file=calls)
    time.sleep(0.005)
    for _ in range({points}):
        fun(rng.uniform(*bounds.T))
"""


def measure() -> list[Table]:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("bench.yaml").write_text(EXPERIMENT)
        _write_solver("mine", 30)
        _write_solver("other", 30)
        old = ssrepro.run("bench.yaml", "old", jobs=1)
        _write_solver("mine", 40)
        new = ssrepro.run("bench.yaml", "new", jobs=1)
        rows = [*_one_update(new), *_kills(old, new)]
    return [figures("An edit to one of four methods on BBOB", ["What", "Measured"], rows)]


def _write_solver(name: str, points: int) -> None:
    Path(f"{name}.py").write_text(SOLVER.format(name=name, points=points))


def _one_update(new: pd.DataFrame) -> list[list[str]]:
    shutil.copytree("old", "updated")
    Path("calls.txt").unlink()
    left = ssrepro.run("bench.yaml", "updated", update=True, dry_run=True).runs.sum()
    Path("calls.txt").unlink()
    updated = ssrepro.run("bench.yaml", "updated", jobs=1, update=True)
    calls = Counter(Path("calls.txt").read_text().split())
    return [
        ["Runs redone", f"{left} of {len(new)}"],
        ["Calls of the edited solver, and of the other solver", f"{calls['mine']} and {calls['other']}"],
        ["The folder equals a fresh run", "yes" if are_the_same_runs(updated, new) else "no"],
    ]


def _kills(old: pd.DataFrame, new: pd.DataFrame) -> list[list[str]]:
    rng = random.Random(0)
    phases: Counter[str] = Counter()
    harmed = 0
    for kill in range(KILLS):
        shutil.rmtree("killed", ignore_errors=True)
        shutil.copytree("old", "killed")
        _kill_while_updating([None, INCOMING, JOURNAL][kill % 3], rng)
        with warnings.catch_warnings(action="ignore"):
            found = ssrepro.load("killed")
        phases[
            "during" if Path("killed", JOURNAL).exists() else "before" if found.equals(old) else "after"
        ] += 1
        is_intact = (found.equals(old) or are_the_same_runs(found, new)) and _plain_reader_sees_no_mixture()
        finished = ssrepro.run("bench.yaml", "killed", jobs=1, update=True)
        replaced = pd.read_parquet("killed/_replaced")
        kept_the_old_rows = sorted(replaced.best_f) == sorted(old.query("method == 'Mine'").best_f)
        harmed += not (is_intact and are_the_same_runs(finished, new) and kept_the_old_rows)
    return [
        ["Kills that lost or mixed any rows", f"{harmed} of {KILLS}"],
        [
            "Kills before, during and after replacing the files",
            "{before}, {during} and {after}".format_map(phases),
        ],
    ]


def _plain_reader_sees_no_mixture() -> bool:
    if not any(Path("killed").glob("*.parquet")):
        return True
    rows = pd.read_parquet("killed")
    is_doubled = rows.duplicated(["function", "method", "run"]).any()
    return not is_doubled and rows.query("method == 'Mine'").evaluations.nunique() <= 1


def _kill_while_updating(trigger: str | None, rng: random.Random) -> None:
    """Kill at a random time, or just after the file or folder `trigger` appears."""
    command = [
        sys.executable,
        "-m",
        "ssrepro",
        "run",
        "bench.yaml",
        "--out",
        "killed",
        "--update",
        "--jobs",
        "1",
    ]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        next(line for line in process.stderr or () if b"Reused" in line)
        while trigger and process.poll() is None and not Path("killed", trigger).exists():
            time.sleep(0.0002)
        time.sleep(rng.uniform(0, {None: 1.5, INCOMING: 0.1, JOURNAL: 0.002}[trigger]))
        process.kill()
