"""With SSREPRO_CHECK_INDICES=1, an index outside its axis raises. conftest.py turns that on here."""

import os
import subprocess
import sys

import numpy as np
import pytest
from helpers import outcomes, write

import ssrepro
from ssrepro.kernels import bounds_checks, compiler
from ssrepro.kernels.compiler import Kernel, call
from ssrepro.kernels.flow import loop, loop_sum
from ssrepro.kernels.memory import Lanes
from ssrepro.methods import rounds

READS_PAST_THE_END = """
import numpy as np
from ssrepro.kernels.compiler import Kernel
print(Kernel(lambda a: a[a.shape[0]])(np.arange(10, 20)[:3]))
"""


@pytest.mark.parametrize(
    ("switch", "output"),
    [("1", "index 3 is out of bounds for axis 0 with size 3, at slip.py:4"), ("0", "13")],
)
def test_control_a_read_past_the_end_fails_only_with_the_switch(switch, output, tmp_path):
    environment = os.environ | {"SSREPRO_CHECK_INDICES": switch}
    command = [sys.executable, write(READS_PAST_THE_END, "slip.py")]
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert result.returncode == int(switch)
    assert (result.stdout + result.stderr).replace(f"{tmp_path}{os.sep}", "").strip().endswith(output)


@pytest.mark.parametrize(
    ("place", "last_valid", "words"),
    [
        (lambda a, i: (a, (i, 0)), 2, "index 3 is out of bounds for axis 0 with size 3"),
        # This one would still be inside the array, in the next row.
        (lambda a, i: (a, (0, i)), 5, "index 6 is out of bounds for axis 1 with size 6"),
        (lambda a, i: (a, (1, 2 - i)), 2, "index -1 is out of bounds for axis 1"),
        (lambda a, i: (a[i], 0), 2, "index 3 is out of bounds for axis 0"),
        (lambda a, i: (a[1::2, 0], i), 0, "index 1 is out of bounds for axis 0 with size 1"),
        (lambda a, i: (a[1:, 0], 0 - i), 0, "index -1 is out of bounds for axis 0 with size 2"),
        (lambda a, i: (a, (0, Lanes(i, 4))), 2, "lanes 3 to 6 are out of bounds for axis 1 with size 6"),
    ],
)
@pytest.mark.parametrize("access", ["read", "write"])
def test_the_first_bad_index_is_refused_and_the_last_good_one_is_not(place, last_valid, words, access):
    @Kernel
    def touch(array, i):
        view, index = place(array, i)
        if access == "read":
            view[index]
        else:
            view[index] = 1.0

    surroundings = np.zeros((5, 6))
    with pytest.raises(IndexError, match=words):
        touch(surroundings[1:4], last_valid + 1)
    assert not surroundings.any()
    touch(surroundings[1:4], last_valid)
    assert surroundings.any() == (access == "write")


def test_a_failure_passes_through_a_kernel_that_calls_another():
    inner = Kernel(lambda a: a[5]).bind(np.arange(3))
    with pytest.raises(IndexError, match="index 5"):
        Kernel(lambda handle: call(handle) * 0)(inner.handle())


@pytest.mark.parametrize(
    "search",
    [
        lambda: ssrepro.minimize(lambda x: x @ x, [(-1, 1)], method="PRSA", seed=0),
        lambda: outcomes("Branin", "PRSA", 100, runs=1),
    ],
    ids=["minimize", "fused loop"],
)
def test_control_a_slip_in_a_method_reaches_the_caller(search, monkeypatch):
    def draw_one_too_many(run):
        rounds.draw_moves(run, run.m + 1)
        return 0

    monkeypatch.setattr("ssrepro.methods.prsa._breed", draw_one_too_many)
    with pytest.raises(IndexError, match=r"axis 1 with size 10, at .*rounds\.py"):
        search()


def test_no_code_is_emitted_when_the_checks_are_off(monkeypatch):
    def total(a):
        return loop_sum((a[i] for i in loop(a.shape[0])), start=0)

    def comparisons():
        return compiler._trace(total, compiler._layout((np.arange(3),), [])).count("icmp")

    assert comparisons() == 2
    monkeypatch.setattr(bounds_checks, "ENABLED", False)
    assert comparisons() == 1  # The loop's own.
