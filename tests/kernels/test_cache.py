"""The kernel cache, and the private parts of numba that we lean on."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from helpers import ROOT, write

from ssrepro.kernels import jit


def branin_at_origin(**environment):
    code = (
        "import numpy as np; from ssrepro.problems.formulas import branin\n"
        "f = np.empty(1); branin(np.zeros((2, 1)), f); print(round(f[0], 2), len(branin.stats.cache_hits))"
    )
    environment = os.environ | {"PYTHONPATH": "."} | environment
    return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).split()


def test_kernels_are_cached_until_a_callee_in_another_file_is_edited():
    shutil.copytree(ROOT / "ssrepro", "ssrepro")
    assert branin_at_origin(NUMBA_CACHE_DIR="cache") == ["55.6", "0"]
    assert branin_at_origin(NUMBA_CACHE_DIR="cache") == ["55.6", "1"]
    maths = Path("ssrepro/kernels/maths.py")
    maths.write_text(maths.read_text().replace("return sin_pi(fma(", "return 0 * sin_pi(fma("))
    assert branin_at_origin(NUMBA_CACHE_DIR="cache") == ["46.0", "0"]


def test_it_runs_with_nowhere_to_cache():
    assert branin_at_origin(NUMBA_CACHE_DIR=write("", "a_file") + "/cache") == ["55.6", "0"]


@pytest.mark.parametrize("pattern", ["*.nbc", "*.nbi"])
@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[: len(data) // 2] + b"\xcc" * 8 + data[len(data) // 2 + 8 :]],
    ids=["emptied", "overwritten"],
)
def test_a_damaged_file_is_rebuilt(pattern, damage):
    branin_at_origin(NUMBA_CACHE_DIR="cache")
    [victim] = Path("cache").rglob(pattern)
    victim.write_bytes(damage(victim.read_bytes()))
    assert branin_at_origin(NUMBA_CACHE_DIR="cache") == ["55.6", "0"]
    assert branin_at_origin(NUMBA_CACHE_DIR="cache") == ["55.6", "1"]


def test_two_kinds_of_cpu_share_no_file():
    branin_at_origin(NUMBA_CACHE_DIR="cache")
    first = {path: path.read_bytes() for path in Path("cache").rglob("*.nb?")}
    assert branin_at_origin(NUMBA_CACHE_DIR="cache", NUMBA_CPU_NAME="generic") == ["55.6", "0"]
    assert len(list(Path("cache").rglob("*.nb?"))) == 2 * len(first)
    assert all(path.read_bytes() == data for path, data in first.items())
    assert branin_at_origin(NUMBA_CACHE_DIR="cache") == ["55.6", "1"]


def test_the_users_own_cache_setting_is_left_alone():
    assert os.environ.get("NUMBA_CACHE_DIR", "") == numba.config.CACHE_DIR


def test_a_kernel_has_no_reference_counts():
    """That is the private option `_nrt`. Without them, nothing can be allocated."""

    def allocate():
        return np.zeros(1)[0]

    with pytest.raises(numba.TypingError, match="zeros"):
        jit.kernel(allocate)()
    assert numba.njit(allocate)() == 0
