"""A run's outcome depends on the seed, its cell and its number, and on nothing else."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import SSREPRO, assert_same_rows, cli, own, rows, write

pytestmark = pytest.mark.slow

EXPERIMENT = "functions: all\nmethods: [SS, SA, adaptive]\nm: 5\niterations_per_dimension: 150\nruns: 9\n"


@pytest.fixture(scope="module")
def usual_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("determinism")
    cli("run", write(EXPERIMENT, folder / "study.yaml"), "--out", folder / "usual", "--jobs", 2)
    return folder / "usual"


@pytest.fixture
def usual(usual_folder):
    write(EXPERIMENT)
    return rows(usual_folder)


@pytest.mark.parametrize("jobs", [1, 3])
def test_any_jobs(usual, jobs):
    cli("run", "study.yaml", "--jobs", jobs)
    assert_same_rows(rows(), usual)


@pytest.mark.usefixtures("without_worker_processes")
def test_any_run_count(usual):
    cli("run", "study.yaml", "--runs", 130)
    assert_same_rows(rows().query("run < 9"), usual)


@pytest.mark.usefixtures("without_worker_processes")
def test_any_order_and_company(usual):
    text = "iterations_per_dimension: [200, 150]\nruns: 9\nm: [100, 5]\nmethods: [dual_annealing, SA, SS]\n"
    cli("run", write(text + "functions: [Shekel5, Branin]"))
    shared = (
        "function in ['Shekel5', 'Branin'] and iterations_per_dimension == 150 and (method == 'SA' or m == 5)"
    )
    assert_same_rows(rows().query(shared), usual.query(shared + " and method != 'adaptive'"))


def test_any_cpu(usual):
    """Our compiler and NumPy both act as on a CPU with no wide vectors or fused multiply-add."""
    patch = "import os\nfrom ssrepro.kernels import compiler\n"
    patch += "compiler.cpu = lambda: open(f'{os.getpid()}.patched', 'w').close() or ('generic', '')\n"
    write(patch, "sitecustomize.py")
    plain = {"OPENBLAS_CORETYPE": "Nehalem", "NPY_DISABLE_CPU_FEATURES": " ".join(numpys_optional_features())}
    environment = os.environ | plain | {"PYTHONPATH": str(Path.cwd())}
    subprocess.run(
        [*SSREPRO, "run", "study.yaml", "--jobs", "1"], env=environment, capture_output=True, check=True
    )
    assert len(list(Path().glob("*.patched"))) > 1
    assert_same_rows(rows(), usual)


def numpys_optional_features():
    return np.show_config("dicts")["SIMD Extensions"].get("found", [])


@pytest.mark.parametrize("seed", [2006, 2005 + 2**32])
def test_but_another_seed_gives_other_runs(usual, seed, without_worker_processes):
    cli("run", "study.yaml", "--seed", seed)
    assert not set(rows().t_high.dropna()) & set(usual.t_high.dropna())


@pytest.mark.usefixtures("without_worker_processes")
def test_numbas_switch_for_debugging_changes_no_row():
    experiment = own("import numba\n@numba.njit\ndef f(x): return x[0] * x[0] + x[1] * x[1]\n")
    cli("run", experiment, "--out", "usual")
    subprocess.run(
        [*SSREPRO, "run", experiment, "--jobs=1"], env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=True
    )
    assert_same_rows(rows(), rows("usual"))
