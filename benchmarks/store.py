"""The stored format beside the first one: reading a large sweep, the size of a table, and kills."""

import contextlib
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

import ssrepro
from benchmarks.first_release import FIRST, python_in, ssrepro_in, unpack
from benchmarks.support import KEPT, ROOT, figures, race
from ssrepro.render.tables.table import Table

KILLS = 50
PLACE = ["function", "method", "iterations_per_dimension", "run"]
# The time that `load` takes, without that of starting Python.
LOAD = """
import sys, time
from ssrepro import load
started = time.perf_counter()
load(sys.argv[1])
print(time.perf_counter() - started)
"""


def prepare() -> None:
    """The sweep, as each release stores it. The present one gets there by migrating a copy."""
    unpack()
    if not (KEPT / "search-2").exists():
        ssrepro_in(FIRST, "run", "search", "--out", KEPT / "search-1")
        shutil.copytree(KEPT / "search-1", KEPT / "search-2")
        ssrepro_in(ROOT, "run", "search", "--out", KEPT / "search-2")


def measure() -> list[Table]:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        prepare()
        rows = [*_reading(), *_table1(), _kills()]
    return [figures("Format 1, in its own release, over format 2", ["What", "Measured"], rows)]


def _reading() -> Iterator[list[str]]:
    pairs = (FIRST, KEPT / "search-1"), (ROOT, KEPT / "search-2")
    files = [len(list(folder.glob("*.parquet"))) for _, folder in pairs]
    yield ["The sweep of 7,344 cells: files", "{:,} / {:,}".format(*files)]
    turns = [[float(python_in(tree, "-c", LOAD, folder)) for tree, folder in pairs] for _ in range(3)]
    old, new = map(min, zip(*turns, strict=True))
    yield ["Loading it", f"{old:.1f} s / {new:.1f} s = {old / new:.1f}×"]
    old, new = race(*(partial(ssrepro_in, tree, "rank", folder) for tree, folder in pairs), rounds=1)
    yield ["Ranking it, the whole command", f"{old:.1f} s / {new:.1f} s = {old / new:.1f}×"]


def _table1() -> Iterator[list[str]]:
    pairs = (FIRST, Path("old")), (ROOT, Path("new"))
    old, new = race(
        *(partial(ssrepro_in, tree, "run", "table1", "--fresh", "--out", out) for tree, out in pairs)
    )
    yield ["Running Table I", f"{old:.1f} s / {new:.1f} s = {old / new:.2f}×"]
    old, new = (sum(path.stat().st_size for path in out.iterdir()) / 1e3 for _, out in pairs)
    yield ["Its size", f"{old:.0f} kB / {new:.0f} kB = {old / new:.1f}×"]


def _kills() -> list[str]:
    """Each kill falls while files of format 1 are being merged into format 2."""
    Path("many.yaml").write_text(f"functions: all\niterations_per_dimension: {list(range(10, 30))}\nruns: 5")
    ssrepro_in(FIRST, "run", "many.yaml", "--out", "before")
    whole = ssrepro.load("before")
    rng = random.Random(0)
    harmed = 0
    midway = 0
    for _ in range(KILLS):
        shutil.rmtree("victim", ignore_errors=True)
        shutil.copytree("before", "victim")
        _kill_while_merging(rng)
        midway += any(Path("victim").glob(".*.merged"))
        visible = pd.read_parquet("victim") if any(Path("victim").glob("*.parquet")) else whole
        after_the_kill = ssrepro.load("victim")
        resumed = ssrepro.run("many.yaml", "victim")
        is_whole = after_the_kill.equals(whole) and resumed.equals(whole)
        harmed += (
            not is_whole or visible.duplicated(PLACE).any() or len(pd.read_parquet("victim")) != len(whole)
        )
    return [f"Kills that lost or doubled a row ({midway} fell mid-merge)", f"{harmed} of {KILLS}"]


def _kill_while_merging(rng: random.Random) -> None:
    command = [sys.executable, "-m", "ssrepro", "run", "many.yaml", "--out", "victim"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        next(line for line in process.stderr or () if b"Reused" in line)
        if rng.random() < 0.5:
            time.sleep(rng.uniform(0, 1))
        else:  # Aim at the instant in which files are removed.
            while process.poll() is None and not any(
                name.endswith(".merged") for name in os.listdir("victim")
            ):
                pass
            time.sleep(rng.uniform(0, 0.005))
        process.kill()
