"""Real processes, really killed."""

import multiprocessing
import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from helpers import assert_same_rows, cli, is_gone, own, parts, rows, start, wait_for, write

pytestmark = pytest.mark.slow

MANY_CELLS = f"functions: all\niterations_per_dimension: {list(range(10_000, 10_008))}\nruns: 40\n"
ENDLESS = "iterations_per_dimension: 1e11\nruns: 4\n"
SLEEPER = "import pathlib, time\ndef f(x):\n    pathlib.Path('begun').touch()\n    time.sleep(1000)\n"


def test_killed_at_twenty_random_moments(a_file_a_batch):
    """Each victim is forked, so that it neither imports nor compiles anything."""
    cli("run", write(MANY_CELLS), "--out", "whole")
    rng = random.Random(0)
    for _ in range(20):
        before = set(parts())
        process = multiprocessing.get_context("fork").Process(
            target=cli, args=("run", "study.yaml", "--jobs=1")
        )
        process.start()
        wait_for(lambda before=before, process=process: set(parts()) > before or not process.is_alive())
        time.sleep(rng.uniform(0, 0.02))
        process.kill()
        process.join()
        assert process.exitcode == -signal.SIGKILL
    assert "Reused" in cli("run", "study.yaml").stderr
    assert_same_rows(rows(), rows("whole"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
@pytest.mark.parametrize("in_python", [False, True])
def test_a_signal_stops_an_endless_run_and_leaves_no_worker(number, in_python):
    experiment = own(SLEEPER, ENDLESS) if in_python else write("functions: Branin\n" + ENDLESS)
    with start("run", experiment, start_new_session=True) as process:
        wait_for(lambda: "cells of 4 runs" in process.stderr.readline())
        wait_for(Path("begun").exists) if in_python else time.sleep(0.3)
        workers = psutil.Process(process.pid).children(recursive=True)
        assert bool(workers) == in_python
        (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
        _, errors = process.communicate(timeout=60)
    wait_for(lambda: all(map(is_gone, workers)), 60)
    if number != signal.SIGKILL:
        assert process.returncode == 130
        assert errors == "Stopped. Finished runs are kept. To resume, run the same command again.\n"


def test_a_signal_while_compiling():
    script = """import os, signal
from llvmlite import ir
from ssrepro.cli import main
once = iter([signal.SIGTERM])  # The signal 0 does nothing.
ir.Module.__str__ = lambda module: os.kill(os.getpid(), next(once, 0)) or repr(module)
main(["run", "quick", "--quiet"])"""
    process = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60)
    errors = process.stderr
    assert process.returncode == 130
    assert errors.startswith("Stopped.")


def test_a_dead_worker_is_named_and_the_next_run_finishes():
    code = "import os\ndef f(x):\n    if os.path.exists('crash'):\n        os._exit(1)\n    return x @ x\n"
    write("", "crash")
    with start("run", own(code), "--jobs", 1) as process:
        _, errors = process.communicate()
    assert process.returncode == 1
    assert "a worker died" in errors
    assert "Traceback" not in errors
    os.remove("crash")
    cli("run", "study.yaml", "--jobs", 1)
    assert len(rows()) == 12


def test_two_runs_at_once_cannot_corrupt_a_folder():
    experiment = write("functions: all\niterations_per_dimension: [1000, 2000, 3000]")
    with start("run", experiment) as first, start("run", experiment) as second:
        endings = [(each.communicate()[1], each.returncode) for each in (first, second)]
    assert all(status == 0 or "another run is writing" in errors for errors, status in endings)
    cli("run", experiment, "--out", "whole")
    assert_same_rows(rows(), rows("whole"))
