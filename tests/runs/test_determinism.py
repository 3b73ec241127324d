"""A run's outcome depends on the seed, its cell and its number, and on nothing else."""

import os
import subprocess
import sys

import pytest
from helpers import SSREPRO, assert_same_rows, cli, rows, write

EXPERIMENT = "functions: all\nmethods: [SS, SA, adaptive]\nm: 5\niterations_per_dimension: 150\nruns: 9\n"


@pytest.fixture
def usual():
    cli("run", write(EXPERIMENT), "--out", "usual", "--jobs", 2)
    return rows("usual")


@pytest.mark.parametrize("jobs", [1, 5])
def test_any_jobs(usual, jobs):
    cli("run", "study.yaml", "--jobs", jobs)
    assert_same_rows(rows(), usual)


def test_any_run_count(usual):
    cli("run", "study.yaml", "--runs", 140)
    assert_same_rows(rows().query("run < 9"), usual)


def test_any_order_and_company(usual):
    text = "iterations_per_dimension: [200, 150]\nruns: 9\nm: [100, 5]\nmethods: [dual_annealing, SA, SS]\n"
    cli("run", write(text + "functions: [Shekel5, Branin]"))
    shared = (
        "function in ['Shekel5', 'Branin'] and iterations_per_dimension == 150 and (method == 'SA' or m == 5)"
    )
    assert_same_rows(rows().query(shared), usual.query(shared + " and method != 'adaptive'"))


def test_any_cpu(usual):
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": "cache"}
    done = subprocess.run([*SSREPRO, "run", "study.yaml"], env=environment, capture_output=True, check=True)
    assert b"Compiling" in done.stderr
    assert_same_rows(rows(), usual)


@pytest.mark.parametrize("seed", [2006, 2005 + 2**32])
def test_but_another_seed_gives_other_runs(usual, seed):
    cli("run", "study.yaml", "--seed", seed)
    assert not set(rows().t_high.dropna()) & set(usual.t_high.dropna())


def test_without_the_compiler():
    """The usual switch for debugging numba code. The paper's methods even keep their bits."""
    methods = "[SA, Hajek, interacting, adaptive, SS: {boundary: [reflect, wrap, none], step: 0.5}]"
    experiment = write(f"functions: all\nmethods: {methods}\niterations_per_dimension: 10\nruns: 1")
    cli("run", experiment, "--out", "usual")
    # The probe of the engine would take minutes in Python.
    script = "import ssrepro; from ssrepro.runs import probe; probe._probe = lambda *_: ''\n"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    subprocess.run(
        [sys.executable, "-Werror", "-c", script + "ssrepro.run('study.yaml')"], env=environment, check=True
    )
    assert_same_rows(rows().query("method != 'adaptive'"), rows("usual").query("method != 'adaptive'"))
    assert set(rows().evaluations) == set(rows("usual").evaluations)
