"""Whole processes with nothing cached, beside the first release."""

import compileall
import contextlib
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.first_release import FIRST, python_in, unpack
from benchmarks.support import ROOT, figures, race
from ssrepro.render.tables.table import Table

CALL = "(lambda x: x @ x, [(-5, 5)] * 3)"
SHORT_RUN = "functions: all\nmethods: [SS, SA]\niterations_per_dimension: 1000\n"
COMMANDS = {
    "One call of minimize": ["-c", f"import ssrepro; ssrepro.minimize{CALL}"],
    "A short run of the nine functions": ["-m", "ssrepro", "run", "short.yaml", "--fresh"],
}
IN_SCIPY = ["-c", f"import scipy.optimize; scipy.optimize.dual_annealing{CALL}"]


def measure() -> list[Table]:
    unpack()
    for tree in ROOT, FIRST:
        compileall.compile_dir(tree / "ssrepro", quiet=1)  # As installing does.
    starts = [partial(_cold, tree, command) for command in COMMANDS.values() for tree in (ROOT, FIRST)]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("short.yaml").write_text(SHORT_RUN)
        *times, scipys = race(*starts, partial(_cold, ROOT, IN_SCIPY))
    rows = [
        [name, f"{now:.1f}", f"{first:.1f}", f"{first / now:.1f}×"]
        for name, now, first in zip(COMMANDS, times[::2], times[1::2], strict=True)
    ]
    rows.append(["One call of scipy's dual_annealing", f"{scipys:.1f}", "", ""])
    return [figures("Seconds, from start to exit", ["Process", "Now", "The first release", "Ratio"], rows)]


def _cold(tree: Path, arguments: list[str]) -> None:
    with tempfile.TemporaryDirectory() as cache:
        python_in(tree, *arguments, NUMBA_CACHE_DIR=cache)
