"""Stored results: reading a large sweep, the size of a table, and kills while files are merged."""

import contextlib
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import pandas as pd

import ssrepro
from benchmarks.support import are_the_same_runs, figures, race
from ssrepro.render.tables.table import Table

KILLS = 50
RUN_KEY = ["function", "method", "iterations_per_dimension", "run"]


def measure() -> list[Table]:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        rows = [*_reading(), _kills()]
    return [figures("Stored results", ["What", "Measured"], rows)]


def _experiment(name: str, budgets: range, runs: int) -> str:
    Path(name).write_text(f"functions: all\niterations_per_dimension: {list(budgets)}\nruns: {runs}")
    return name


def _reading() -> Iterator[list[str]]:
    runs = len(ssrepro.run(_experiment("sweep.yaml", range(10, 410), 100), "sweep"))
    files = list(Path("sweep").glob("*.parquet"))
    size = sum(file.stat().st_size for file in files)
    yield [
        f"A sweep of {runs // 100:,} cells of 100 runs",
        f"{len(files)} files, {size / runs:.0f} bytes a run",
    ]
    ours, theirs = race(lambda: ssrepro.load("sweep"), lambda: pd.read_parquet("sweep"))
    yield ["ssrepro.load, which verifies and sorts it, against pandas.read_parquet", f"{ours / theirs:.1f}×"]


def _kills() -> list[str]:
    """Each kill falls while a few hundred small files are being merged."""
    with mock.patch("ssrepro.store.write.SAVE_SECONDS", 0), mock.patch("ssrepro.runs.runner.compact"):
        whole = ssrepro.run(_experiment("many.yaml", range(10, 30), 5), "before")
    rng = random.Random(0)
    harmed = 0
    midway = 0
    for _ in range(KILLS):
        shutil.rmtree("killed", ignore_errors=True)
        shutil.copytree("before", "killed")
        _kill_while_merging(rng)
        midway += any(Path("killed").glob(".*.merged"))
        visible = pd.read_parquet("killed") if any(Path("killed").glob("*.parquet")) else whole
        after_the_kill = ssrepro.load("killed")
        resumed = ssrepro.run("many.yaml", "killed")
        is_whole = are_the_same_runs(after_the_kill, whole) and are_the_same_runs(resumed, whole)
        harmed += (
            not is_whole or visible.duplicated(RUN_KEY).any() or len(pd.read_parquet("killed")) != len(whole)
        )
    return [f"Kills that lost or doubled a row ({midway} fell mid-merge)", f"{harmed} of {KILLS}"]


def _kill_while_merging(rng: random.Random) -> None:
    command = [sys.executable, "-m", "ssrepro", "run", "many.yaml", "--out", "killed"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        next(line for line in process.stderr or () if b"Reused" in line)
        if rng.random() < 0.5:
            time.sleep(rng.uniform(0, 1))
        else:  # Aim at the instant in which files are removed.
            while process.poll() is None and not any(
                name.endswith(".merged") for name in os.listdir("killed")
            ):
                time.sleep(0.0005)
            time.sleep(rng.uniform(0, 0.005))
        process.kill()
