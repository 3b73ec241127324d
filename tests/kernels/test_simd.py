"""Vectors of 4 and of 8 lanes give the same bits. LLVM can compile either width for any CPU."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from ssrepro.kernels import simd
from ssrepro.model.errors import InputError

# Thirteen runs leave the last vector partly filled at both widths. The long budget unrolls the loops.
PRINT_THE_WIDTH_AND_RESULTS = """
from ssrepro.methods import chains
from ssrepro.methods.table import METHODS
from ssrepro.model.cells import Series
from ssrepro.model.settings import Scoring, Settings
from ssrepro.problems.catalogue import PROBLEMS
from ssrepro.runs.batch import Batch, compute

widths, advance = set(), chains.advance
chains.advance = lambda task, c: widths.add(c.width) or advance(task, c)
for method, budget in ("SS", 50), ("SS", 3400), ("interacting", 300), ("adaptive", 20):
    entry = Series(METHODS[method], Settings(m=3), Scoring()).entry(PROBLEMS["Hartman3"], budget)
    print([column.tolist() for column in compute(Batch(entry, 0, range(13))).record])
print(*widths)
"""


def run_with_width(width):
    environment = os.environ | {"SSREPRO_VECTOR_WIDTH": str(width)}
    command = [sys.executable, "-c", PRINT_THE_WIDTH_AND_RESULTS]
    *results, width_used = subprocess.check_output(command, env=environment, text=True).splitlines()
    assert width_used == str(width)
    return results


@pytest.mark.slow
def test_both_widths_give_the_same_results():
    with ThreadPoolExecutor() as pool:
        narrow, wide = pool.map(run_with_width, (4, 8))
    assert len(set(narrow)) == 4
    assert wide == narrow


@pytest.mark.parametrize(
    ("features", "requested", "width"),
    [
        ("+avx2,+avx512f,+fma", "", 8),
        ("+avx2,-avx512f,+avx512fp16", "", 4),
        ("+neon", "", 4),
        ("", "", 4),
        ("+avx512f", "4", 4),
        ("+avx2", "8", 8),
    ],
)
def test_the_width_follows_the_cpu_unless_it_is_given(features, requested, width):
    assert simd.choose_width(features, requested) == width


def test_another_width_is_refused():
    with pytest.raises(InputError, match="SSREPRO_VECTOR_WIDTH must be 4 or 8, not '16'"):
        simd.choose_width("", "16")


def test_with_wide_vectors_few_runs_take_no_more_memory_and_none_fall_back_to_scalar_code(monkeypatch):
    monkeypatch.setattr(simd, "VECTOR_WIDTH", 8)
    assert [simd.round_up_to_vectors(runs) for runs in (1, 4, 5, 8, 100)] == [4, 4, 8, 8, 104]
    assert [simd.widest_dividing(runs).lanes for runs in (3, 4, 8, 100, 104)] == [1, 4, 8, 4, 8]
