"""Ways to drive ssrepro from a test."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pyarrow.parquet as pq
from click.testing import CliRunner

from ssrepro.cli import main
from ssrepro.methods.table import METHODS
from ssrepro.model.cells import Series
from ssrepro.model.settings import Scoring, Settings
from ssrepro.problems.catalogue import PROBLEMS
from ssrepro.runs.batch import Batch, compute

ROOT = Path(__file__).parents[1]
SMALL = "functions: [Branin, Hartman3]\niterations_per_dimension: 100\nruns: 6\n"
CELL = ["function", "method", "m", "N", "iterations_per_dimension", "sort", "boundary", "step"]
SSREPRO = [sys.executable, "-m", "ssrepro"]


def cli(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def write(text, name="study.yaml"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")
    return name


def own(
    code, rest="iterations_per_dimension: 50\nruns: 6", name="Mine", bounds="[[-1, 1], [-1, 1]]", optimum=None
):
    """An experiment on the function `f` of this code."""
    write(code, "mine.py")
    known = "" if optimum is None else f", optimum: {optimum}"
    function = f"{{name: '{name}', objective: 'mine.py:f', bounds: {bounds}{known}}}"
    return write(f"functions: [{function}]\n{rest}\n")


def rows(folder="results/study"):
    return pd.read_parquet(folder).sort_values([*CELL, "run"]).reset_index(drop=True)


def assert_same_rows(a, b):
    """Apart from the time that they took."""
    a, b = (each.drop(columns="elapsed", errors="ignore").reset_index(drop=True) for each in (a, b))
    pd.testing.assert_frame_equal(a, b, check_exact=True)


def parts(folder="results/study"):
    return sorted(Path(folder).glob("*.parquet"))


def stored_runs(folder="results/study"):
    return sum(pq.read_metadata(path).num_rows for path in parts(folder))


def snapshot(folder="results/study"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.stat().st_size}


def batch(function="Branin", method="SS", iterations=1000, runs=8, seed=0, **settings):
    entry = Series(METHODS[method], Settings(**settings), Scoring()).entry(PROBLEMS[function], iterations)
    return Batch(entry, seed, range(runs))


def outcomes(*arguments, **keywords):
    return compute(batch(*arguments, **keywords)).record


def evaluate(objective, points):
    """The costs of `points[point, variable]`."""
    cost = np.empty(len(points))
    objective(np.array(points, float).T.copy(), cost)
    return cost


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*SSREPRO, *map(str, arguments)], **pipes | options)


def wait_for(condition, seconds=180):
    """The limit only keeps a broken test from hanging. Speeds are for the benchmarks."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def generator(state):
    bits = np.random.SFC64()
    bits.state = bits.state | {"state": {"state": state.copy()}}
    return np.random.Generator(bits)
